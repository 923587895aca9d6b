"""The Jacobian by finite differences, which the descents, `check`, `design` and PyMC all use."""

from collections.abc import Callable

import numpy as np

from svtbayes.angles import wrapped_difference
from svtbayes.arrays import Floats


def jacobian(
    function: Callable[[Floats], Floats],
    points: Floats,
    steps: Floats | float,
    *,
    central: bool = True,
    periods: Floats | None = None,
) -> tuple[Floats, Floats]:
    """A function and its derivatives at many points, from one vectorised call of it.

    Parameters
    ----------
    function
        Maps (n, k, d), which is k probes about each point, to (n, k, m). It is NaN where it has no
        value, as for a model without a ray.
    points
        (n, d).
    steps
        The step along each coordinate, which broadcasts to (n, d).
    central
        Whether to step both ways, at twice the cost. The difference is then one-sided only where
        the other side has no value.
    periods
        (m,), the period of each output that is an angle, and NaN for the others.

    Returns
    -------
    values
        (n, m).
    derivatives
        (n, d, m), the transposed Jacobians. NaN where the function gave no difference.
    """
    size, steps = points.shape[1], np.broadcast_to(steps, points.shape)[:, :, None]
    ahead = steps * np.eye(size)
    offsets = [np.zeros((len(points), 1, size)), ahead, *([-ahead] if central else [])]
    outputs = function(points[:, None] + np.concatenate(offsets, axis=1))
    values = outputs[:, 0]
    with np.errstate(invalid="ignore"):
        changes = wrapped_difference(outputs[:, 1:], values[:, None], periods)
    changes[~np.isfinite(changes)] = np.nan
    forward = changes[:, :size] / steps
    if not central:
        return values, forward
    backward = -changes[:, size:] / steps
    one_sided = np.where(np.isnan(forward), backward, forward)
    mean = (forward + backward) / 2
    return values, np.where(np.isnan(mean), one_sided, mean)
