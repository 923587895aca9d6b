"""A cheap stand-in for the likelihood of many picks, from the rays of a few of them.

Predictions vary smoothly from CMP to CMP, so near the posterior those of a few CMPs give all the
rest by a linear map. The map is learnt from exact predictions and checked on others. It only guides
the sampler: the draws that count are weighted by the exact likelihood.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.study.likelihood import Likelihood

_PER_EVENT = 6  # rays of each horizon and mode that are always kept
_LEAST_SAVING = 3.0
_LEAST_COST = 10.0  # nominal microseconds, below which the sampler's own work matters more
_TOLERANCE = 0.02  # of the log likelihood, in nine trials out of ten
_MISSED = 0.005  # share of the models in which only a ray that was left out may fail
_RIDGE = 1e-5  # sigmas; changes smaller than this are not learnt from


@dataclass(frozen=True)
class Condensed:
    """χ² = |matrix · (the residuals of the kept picks) + offset|² + a constant."""

    kept: Likelihood
    matrix: Floats
    offset: Floats
    log_peak: float

    @property
    def cost(self) -> float:
        """As `Survey.cost`."""
        return self.kept.cost + 2e-4 * self.matrix.size

    def residuals(self, models: Floats) -> Floats:
        """As `Likelihood.residuals`, but in fewer rows."""
        return self.matrix @ self.kept.checked_residuals(models) + self.offset[:, None]

    def log_density(self, models: Floats) -> Floats:
        """As `Likelihood.log_density`."""
        squares = np.square(self.residuals(models)).sum(axis=0)
        return np.fmax(self.log_peak - 0.5 * squares, -np.inf)


def _rays(likelihood: Likelihood) -> tuple[Ints, Floats]:
    """For each pick, the number of the ray that it needs. For each ray, its event and place."""
    events: dict[object, int] = defaultdict(lambda: len(events))
    places = []
    for item in likelihood.requests:
        reach = item.spread[1] if item.spread else item.offset
        line = np.radians(item.azimuth or 0.0)
        own = item.north, item.east, reach * np.cos(line) + 0.0, reach * np.sin(line) + 0.0
        places.append((events[item.route, item.mode], *own))
    distinct, numbers = np.unique(places, axis=0, return_inverse=True)
    return numbers, distinct


def thin(likelihood: Likelihood, unknowns: int) -> Bools:
    """Picks that are spread over the survey and the kinds of pick, or all if they are few."""
    everything = np.ones(len(likelihood.picks), dtype=bool)
    if likelihood.cost < _LEAST_COST:
        return everything
    numbers, places = _rays(likelihood)
    count = max(_PER_EVENT, unknowns // (2 * len(likelihood.routes)))
    chosen = []
    for event in np.unique(places[:, 0]):
        own = np.flatnonzero(places[:, 0] == event)
        chosen += own[_far_apart(places[own, 1:], count)].tolist()
    kept = np.isin(numbers, chosen)
    kinds = np.array([f"{item.route} {item.mode} {item.measure}" for item in likelihood.requests])
    for kind in np.setdiff1d(kinds, kinds[kept]):
        own = np.unique(numbers[kinds == kind])
        kept |= np.isin(numbers, own[_far_apart(places[own, 1:], count)])
    return kept if _LEAST_SAVING * kept.sum() < len(kept) else everything


def _far_apart(places: Floats, count: int) -> list[int]:
    distances = np.linalg.norm(places - places.mean(axis=0), axis=1)
    chosen = [int(distances.argmin())]
    distances = np.full(len(places), np.inf)
    while len(chosen) < min(count, len(places)):
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return chosen


def condense(likelihood: Likelihood, kept: Bools, models: Floats) -> Condensed | None:
    """A stand-in that keeps at least some picks and is good near the models; None if none is."""
    numbers, kept = _rays(likelihood)[0], kept.copy()
    residuals = likelihood.residuals(models, give_up=False)
    failed = np.isnan(residuals)
    while (missed := failed[:, ~failed[kept].any(axis=0)]).any(
        axis=0
    ).sum() > _MISSED * models.shape[1]:
        kept |= numbers == numbers[missed.sum(axis=1).argmax()]

    residuals = residuals[:, ~failed.any(axis=0)]
    squares = np.square(residuals).sum(axis=0)
    if len(squares) < 40:
        return None
    # Models far from the posterior are taught and tested less strictly.
    weights = 1 / np.sqrt(1 + np.maximum(squares - np.quantile(squares, 0.25), 0) / 20)
    tested = np.arange(len(squares)) % 5 == 0
    while _LEAST_SAVING * kept.sum() < len(kept):
        matrix, offset = _learn(residuals[:, ~tested], kept, weights[~tested])
        errors = matrix @ residuals[kept][:, tested] + offset[:, None] - residuals[:, tested]
        slips = 0.5 * (errors * (errors + 2 * residuals[:, tested])).sum(axis=0)
        if np.quantile(np.abs(slips) * weights[tested] ** 2, 0.9) < _TOLERANCE:
            rotation, triangle = np.linalg.qr(matrix)
            inside = rotation.T @ offset
            log_peak = likelihood.log_peak - 0.5 * (offset @ offset - inside @ inside)
            return Condensed(likelihood.subset(kept), triangle, inside, log_peak)
        worst = np.bincount(numbers, np.square(errors * weights[tested]).sum(axis=1) * ~kept)
        kept |= np.isin(numbers, _worst_apart(worst, len(np.unique(numbers[kept]))))
    return None


def _worst_apart(errors: Floats | Ints, present: int) -> Ints:
    """The worst ray in each of a few stretches, since neighbours would mend the same error."""
    stretches = np.array_split(np.arange(len(errors)), max(2, present // 4))
    return np.array([own[errors[own].argmax()] for own in stretches])


def _learn(residuals: Floats, kept: Bools, weights: Floats) -> tuple[Floats, Floats]:
    """All the residuals as a linear function of the kept ones, by ridge regression."""
    mean = np.average(residuals, axis=1, weights=weights**2)
    changes = (residuals - mean[:, None]) * weights
    left, values, right = np.linalg.svd(changes[kept], full_matrices=False)
    matrix = (changes @ right.T * values / (values**2 + _RIDGE**2 * len(weights))) @ left.T
    # The kept picks count as themselves, so that far away the misfit cannot come out small.
    matrix[kept] = np.eye(kept.sum())
    return matrix, mean - matrix @ mean[kept]
