"""PP + PS = SS (Grechka and Tsvankin, 2002).

    t_SS(x3, x4) = t_PS(x1, x3) + t_PS(x2, x4) − t_PP(x1, x2)

at the x1 and x2 where the right side is stationary. There PP and PS leave each source with the same
slope, so they share their P legs, which cancel. Stationarity also means that, to first order, an
error in x1 or x2 does not reach t_SS: its error is that of the three times alone.
"""

from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.picking.converted.surface import Surface

_STEPS = 20
_CONVERGED = 1e-7  # km


class ShearTimes(NamedTuple):
    """SS times in s.

    Attributes
    ----------
    from_pp, from_ps
        The derivatives (n, terms) of the times by the independent unit errors of each fit.
    covered
        Whether its three rays were found, and lie among the picks.
    branch
        The sign of the Hessian's determinant, which changes at a cusp of the SS wave.
    """

    times: Floats
    from_pp: Floats
    from_ps: Floats
    covered: Bools
    branch: Floats

    @property
    def errors(self) -> Floats:
        return np.hstack([self.from_pp, self.from_ps])


def normal_rays(pp: Surface, ps: Surface, stride: float) -> tuple[Floats, Floats] | None:
    """Where one reflection point's normal P and S rays emerge, either side of the PS picks' centre.

    In anisotropic rock they part by hundreds of metres, and this choice leaves the most room for
    offsets. No step of the search is longer than `stride`, in km. None if the search fails.
    """
    size, half = len(ps.centre), 0 * ps.centre
    for _ in range(_STEPS):
        p_end, s_end = ps.centre - half, ps.centre + half
        _, pp_slopes, pp_hessians = pp.expand(np.hstack([p_end, p_end])[None])
        _, slopes, hessians = ps.expand(np.hstack([p_end, s_end])[None])
        change = (hessians + pp_hessians)[:, :size, size:] - (hessians - pp_hessians)[
            :, :size, :size
        ]
        step = _newton(change, (slopes - pp_slopes)[:, :size], stride)[0]
        if np.abs(step).max() < _CONVERGED:
            return p_end, s_end
        half = half + step
    return None


def shear_times(pp: Surface, ps: Surface, x3: Floats, x4: Floats, stride: float) -> ShearTimes:
    """The SS times between the points x3 and x4, each (n, 1 or 2) in km, by Newton's method."""
    size = x3.shape[1]
    sources, moving = np.tile(ps.centre, (len(x3), 2)), np.ones(len(x3), bool)
    branch, halves = np.zeros(len(x3)), (slice(size), slice(size, None))
    for _ in range(_STEPS):
        _, slopes, hessians = (-part for part in pp.expand(sources[moving]))
        for half, receivers in zip(halves, (x3, x4), strict=True):
            _, slope, hessian = ps.expand(np.hstack([sources[moving, half], receivers[moving]]))
            slopes[:, half] += slope[:, :size]
            hessians[:, half, half] += hessian[:, :size, :size]
        steps, branch[moving] = _newton(hessians, slopes, stride), np.linalg.slogdet(hessians)[0]
        sources[moving] += steps
        moving[moving] = np.abs(steps).max(axis=1) > _CONVERGED
        if not moving.any():
            break
    one, other = np.hstack([sources[:, :size], x3]), np.hstack([sources[:, size:], x4])
    return ShearTimes(
        ps.expand(one)[0] + ps.expand(other)[0] - pp.expand(sources)[0],
        -pp.errors(sources),
        ps.errors(one) + ps.errors(other),
        ~moving & (branch != 0) & pp.covers(sources) & ps.covers(one) & ps.covers(other),
        branch,
    )


def _newton(hessians: Floats, slopes: Floats, stride: float) -> Floats:
    """Newton steps, cut to `stride` km so that the polynomials are not extrapolated far."""
    steps = -(np.linalg.pinv(hessians) @ slopes[..., None])[..., 0]
    return steps * stride / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), stride)
