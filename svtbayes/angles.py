"""Circular statistics: arithmetic on angles and other periodic quantities."""

import numpy as np

from svtbayes.arrays import Floats


def shortest_turn(difference: Floats, period: Floats | float) -> Floats:
    """The difference reduced to within half a period of zero."""
    return difference - period * np.round(difference / period)


def wrapped_difference(values: Floats, reference: Floats, periods: Floats | None) -> Floats:
    """values − reference, the short way round in each column whose period is not NaN."""
    difference = values - reference
    if periods is not None:
        wraps = np.isfinite(periods)
        difference[..., wraps] = shortest_turn(difference[..., wraps], periods[wraps])
    return difference


def unwrap(angles: Floats, period: float, start: float = 0.0) -> Floats:
    """Unwrap samples of an angle, cutting the circle where that leaves the least variance.

    Their mean then lies in [start, start + period), and ordinary statistics apply to them.
    """
    ordered = np.sort(np.ravel(angles) % period)
    # Cutting before element k moves the k smallest angles up by one period.
    moved = np.arange(ordered.size)
    moved_sum = np.cumsum(ordered) - ordered
    means = (ordered.sum() + moved * period) / ordered.size
    squares = ((ordered**2).sum() + 2 * period * moved_sum + moved * period**2) / ordered.size
    centre = start + (means[np.argmin(squares - means**2)] - start) % period
    return centre + shortest_turn(angles - centre, period)
