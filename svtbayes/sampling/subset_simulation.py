"""Subset simulation (Au and Beck, 2001): uniform draws from a tiny part of the unit cube.

The part is where a constraint holds. The constraint is relaxed until most of the cube meets it,
and then tightened level by level. Each level keeps a fixed share of the points, and MCMC spreads
copies of those over the region that is left. So the work grows only as the log of the rarity.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.sampling import tuning

# Which points (n, d) meet the constraint at a level: the log of its relaxation, −inf for none.
Constraint: TypeAlias = Callable[[Floats, float], Bools]

_LOWEST, _HIGHEST = math.log(tuning.MIN_RELAXATION), math.log(tuning.MAX_RELAXATION)


class Subset(NamedTuple):
    """Where a search ended.

    Attributes
    ----------
    points : ndarray of shape (n, d)
        Points that meet the constraint if `found`, and otherwise those that came nearest.
    found : bool
    is_stuck : bool
        Whether MCMC hardly moved the points at some level, as in a thin and curved region.
    stalled_at : float or None
        The level, if the points converged on one that none of them could go below. Like any end of
        a stochastic search, it could be a local optimum or a premature one.
    log_volume_bound : float
        The estimated log volume of the last relaxed region that the points filled, plus three
        standard errors. That region holds the part that is sought.
    """

    points: Floats
    found: bool
    is_stuck: bool
    stalled_at: float | None
    log_volume_bound: float


class _Region:
    """Where a constraint holds at the present level. It counts its work, in nominal seconds."""

    def __init__(self, constraint: Constraint, cost: float) -> None:
        self._constraint, self._cost = constraint, cost
        self.level, self.work = _HIGHEST, 0.0

    def holds(self, points: Floats, level: float) -> Bools:
        self.work += 1e-6 * self._cost * len(points)
        return self._constraint(points, level)


def subset_simulation(
    constraint: Constraint, size: int, cost: float, rng: np.random.Generator
) -> Subset | None:
    """Search a cube of `size` dimensions; None if no point meets even the loosest constraint.

    `cost` is the nominal microseconds that the constraint takes for each point.
    """
    count = int(np.clip(tuning.SUBSET_LEVEL_COST / cost, *tuning.SUBSET_POINTS))
    region, points = (
        _Region(constraint, cost + tuning.sampler_cost(size, 0)),
        rng.random((count, size)),
    )
    kept = region.holds(points, region.level)
    if not kept.any():
        return None
    hits, stalled_at, stride = points[:0], None, math.inf
    log_volume = variance = bound = worst_correlation = 0.0
    while True:
        # Points that no longer fill their region say nothing of its volume.
        if worst_correlation < tuning.MAX_STAGE_CORRELATION:
            log_volume += math.log(kept.mean())
            variance += tuning.SUBSET_VARIANCE_FACTOR * (1 - kept.mean()) / kept.sum()
            bound = min(bound, log_volume + 3 * math.sqrt(variance))
        if not kept.all():
            points, correlation = _spread(region, points[kept], count, rng)
            worst_correlation = max(worst_correlation, correlation)
        if region.level == -math.inf:
            return Subset(points, True, worst_correlation > tuning.SUBSET_STUCK, None, bound)

        exact = region.holds(points, -math.inf)
        hits = points[exact] if exact.any() else hits
        if exact.mean() >= tuning.SUBSET_SHARE:
            region.level, kept = -math.inf, exact
        elif region.work > tuning.MAX_SUBSET_WORK or region.level < _LOWEST + 1:
            break
        elif region.holds(points, region.level - tuning.SUBSET_TOLERANCE).any():
            level, kept = _next_level(region, points, max(_LOWEST, region.level - stride))
            stride = tuning.SUBSET_STRIDE_GROWTH * max(
                region.level - level, tuning.SUBSET_TOLERANCE
            )
            region.level = level
        else:
            stalled_at = region.level if region.level < _HIGHEST else None
            break
    if len(hits):
        return Subset(hits, True, True, None, bound)
    return Subset(points, False, worst_correlation > tuning.SUBSET_STUCK, stalled_at, bound)


def _next_level(region: _Region, points: Floats, low: float) -> tuple[float, Bools]:
    """A level down to `low` that about the wanted share of the points meet, and which do."""
    high, kept = region.level, np.ones(len(points), dtype=bool)
    while high - low > tuning.SUBSET_TOLERANCE / 4 and kept.mean() > 2 * tuning.SUBSET_SHARE:
        middle = (low + high) / 2
        meets = region.holds(points, middle)
        if meets.mean() >= tuning.SUBSET_SHARE:
            high, kept = middle, meets
        else:
            low = middle
    # Most of the points may be tied on a plateau, with a few beyond it.
    if kept.mean() > 2 * tuning.SUBSET_SHARE and (meets := region.holds(points, low)).any():
        return low, meets
    return high, kept


def _spread(
    region: _Region, seeds: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """`count` points by MCMC from copies of the seeds, and their largest correlation with those."""
    start = seeds[np.arange(count) % len(seeds)]
    points, scale = start.copy(), 1.0
    for _ in range(tuning.SUBSET_STEPS):
        # Differential evolution, with the cube as a torus: an unknown that does not matter then
        # never causes a rejection, however many there are.
        steps = np.subtract(*rng.choice(seeds, (2, count)))
        steps *= rng.random(steps.shape) < rng.choice(tuning.SUBSET_CROSSOVER, (count, 1))
        is_jump = rng.random((count, 1)) < tuning.SUBSET_JUMP_SHARE
        offers = (points + np.where(is_jump, 1.0, scale * rng.random((count, 1))) * steps) % 1.0
        accepted = region.holds(offers, region.level)
        points[accepted] = offers[accepted]
        scale = min(scale * math.exp(accepted.mean() - tuning.SUBSET_ACCEPTANCE), 2.0)
        correlation = _largest_correlation(start, points)
        if correlation < tuning.MAX_STAGE_CORRELATION:
            break
    return points, correlation


def _largest_correlation(before: Floats, after: Floats) -> float:
    """That of any coordinate, or 1 if one is constant."""
    if not (np.ptp(before, axis=0).all() and np.ptp(after, axis=0).all()):
        return 1.0
    before, after = ((x - x.mean(axis=0)) / x.std(axis=0) for x in (before, after))
    return float((before * after).mean(axis=0).max())
