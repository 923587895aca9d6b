"""Finding the modes: descents from many starts, stage by stage, summed up as a mixture."""

import numpy as np

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.sampling.levenberg_marquardt import ANCHOR, Descent, Ends
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.protocol import (
    SURROGATE_TRAINING_POINTS,
    LostError,
    Target,
    displacement,
    wrap,
)

_MOST_COMPONENTS = 48
_FEWEST_STARTS, _MOST_BATCHES = 64, 8
_ARRIVED, _RUGGED = 3.0, 0.25  # nats behind the best end, and a share of descents within them
_WORK = 50.0  # nominal microseconds for each of the wanted starts, over each unknown's nudge
# Squared sigmas, for each dimension, within which two ends count as one. Close spacing lays
# components along thin curved arms, which hold little probability but much of the variance.
_APART = 1.5
_HOPELESS = 25.0  # ln of the mass ratio beyond which a mode cannot matter
_RIDGE_STARTS, _PATCH_POINTS = 256, 20
_PATCH = 0.02  # prior widths


def find_modes(target: Target, starts: int, rng: np.random.Generator) -> Mixture | None:
    """Laplace approximations at the distinct ends of the descents; None if all of them failed.

    A costly target gets fewer starts than are wanted.
    """
    affordable = starts * _WORK / (target.search_cost * len(target.periodic))
    starts = int(min(starts, max(_FEWEST_STARTS, affordable)))
    settled = None
    for stage, columns in enumerate(target.stages):
        ends = _search(target, stage, target.guesses(starts, rng, stage, settled))
        for _ in range(1, min(_MOST_BATCHES, int(affordable / starts))):
            if not _may_hide_a_better_mode(target, stage, ends):
                break
            more = _search(target, stage, target.guesses(starts, rng, stage, settled))
            ends = Ends.joined([ends, more])
        chosen = _distinct(ends, columns, target.periodic)
        if not len(chosen):
            return None
        settled = rng.choice(ends.points[chosen], starts, p=_weights(ends.log_masses[chosen]))
    modes = _as_mixture(ends, chosen, target.periodic)
    if target.search_cost == target.cost:
        return modes
    ends = _on_all_picks(target, modes, rng)
    chosen = _distinct(ends, columns, target.periodic)
    return _as_mixture(ends, chosen, target.periodic) if len(chosen) else modes


def quick_fits(target: Target, starts: int, rng: np.random.Generator) -> Floats:
    """The ends of a few descents that fit about as well as the best, which comes first.

    Raises `LostError` if all of them failed.
    """
    settled = None
    for stage in range(len(target.stages)):
        ends = _search(target, stage, target.guesses(starts, rng, stage, settled))
        settled = _arrivals(ends)
        if not len(settled):
            raise LostError
    assert settled is not None
    if target.search_cost == target.cost:
        return settled
    chosen = _distinct(ends, target.stages[-1], target.periodic)
    refined = _arrivals(_on_all_picks(target, _as_mixture(ends, chosen, target.periodic), rng))
    return refined if len(refined) else settled


def _arrivals(ends: Ends) -> Floats:
    order = np.argsort(-ends.log_masses)
    return ends.points[order[ends.log_masses[order] > ends.log_masses.max() - _ARRIVED]]


def _on_all_picks(target: Target, modes: Mixture, rng: np.random.Generator) -> Ends:
    """A search that has seen only some of the picks ends with a look at the rest."""
    cheaper = target.near(modes.draw(SURROGATE_TRAINING_POINTS, rng)[0])
    return Descent(cheaper, len(target.stages) - 1, target.stages[-1]).run(modes.centres)


def _search(target: Target, stage: int, points: Floats) -> Ends:
    columns = target.stages[stage]
    if stage:
        # Until the new coordinates fit, their misfit would drag the settled ones away.
        rough = Descent(target, stage, np.setdiff1d(columns, target.stages[stage - 1])).run(points)
        points = rough.points[np.argsort(-rough.log_masses)[: len(points) // 4]]
    return Descent(target, stage, columns).run(points)


def _may_hide_a_better_mode(target: Target, stage: int, ends: Ends) -> bool:
    """Whether the best end leaves room for a better fit, and most descents were trapped short."""
    residuals = target.residuals(ends.points[[ends.log_masses.argmax()]], stage)
    arrived = np.mean(ends.log_masses > ends.log_masses.max() - _ARRIVED)
    freedom = max(int(np.count_nonzero(residuals)) - len(target.stages[stage]), 2)
    poor = np.square(residuals).sum() > freedom + np.sqrt(2 * freedom)
    return bool(poor and arrived < _RUGGED)


def trace_ridges(target: Target, modes: Mixture, rng: np.random.Generator) -> Floats:
    """Rough posterior draws from end to end of curved ridges, along which walkers spread slowly."""
    cheaper, size = target.near(modes.draw(SURROGATE_TRAINING_POINTS, rng)[0]), len(target.periodic)
    starts = rng.choice(modes.centres, _RIDGE_STARTS, p=modes.weights)
    ends = Descent(cheaper, len(target.stages) - 1, np.arange(size)).run_perturbed(starts, rng)
    sound = np.isfinite(ends.log_masses)
    # A small patch of the ridge around each end shows which way it runs there.
    factors = np.linalg.cholesky(ends.precisions[sound] + np.eye(size) / _PATCH**2)
    noise = rng.standard_normal((len(factors), size, _PATCH_POINTS))
    steps = np.linalg.solve(factors.transpose(0, 2, 1), noise).transpose(0, 2, 1)
    return wrap((ends.points[sound, None] + steps).reshape(-1, size), target.periodic)


def _distinct(ends: Ends, columns: Ints, periodic: Bools) -> Ints:
    """The heaviest ends that lie apart from each other, the heaviest first."""
    points, chosen = ends.points[:, columns], list[int]()
    uncovered = ends.log_masses > ends.log_masses.max() - _HOPELESS
    while uncovered.any() and len(chosen) < _MOST_COMPONENTS:
        best = int(np.where(uncovered, ends.log_masses, -np.inf).argmax())
        chosen.append(best)
        offsets = displacement(points, points[best], periodic[columns])
        distances = ((offsets @ ends.precisions[best]) * offsets).sum(axis=1)
        uncovered &= distances > _APART * (len(columns) + 2)
    return np.array(chosen, dtype=np.int64)


def _weights(log_masses: Floats) -> Floats:
    """The masses are rough, so they are flattened and tempering is left to correct them."""
    weights = np.exp(0.25 * (log_masses - log_masses.max()))
    return weights / weights.sum()


def _as_mixture(ends: Ends, chosen: Ints, periodic: Bools) -> Mixture:
    values, vectors = np.linalg.eigh(ends.precisions[chosen])
    scales = (vectors / np.maximum(values, ANCHOR)[:, None, :]) @ vectors.transpose(0, 2, 1)
    return Mixture(_weights(ends.log_masses[chosen]), ends.points[chosen], scales, periodic)
