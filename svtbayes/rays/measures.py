"""The quantities that can be picked, and those that follow from an event's moveout."""

import math
from typing import NamedTuple

from svtbayes.compiled.jit import shared
from svtbayes.compiled.simd import Real, atan2, floor, sqrt, where

# Those up to fast_azimuth need no more than the NMO ellipse.
MEASURES = (
    *("t0", "vnmo", "slope", "slope_east", "slope_north", "w_nn", "w_ne", "w_ee"),
    *("vfast", "vslow", "fast_azimuth", "a4", "eta", "time", "direct_time"),
)
T0, VNMO, SLOPE, SLOPE_EAST, SLOPE_NORTH, W_NN, W_NE, W_EE = range(8)
VFAST, VSLOW, FAST_AZIMUTH, A4, ETA, TIME, DIRECT_TIME = range(8, len(MEASURES))

# These follow from the rays of several times, or without a ray.
AVO_FITS = ("avo_intercept", "avo_gradient")
AMPLITUDES = ("amplitude", *AVO_FITS)
IN_LOGS = ("sonic_time", "sonic_gradient", "sonic_layering")
IN_WELLS = ("checkshot", "top", *IN_LOGS)

# An ellipse whose axes differ by less than this, relatively, is a circle to within the rays' error.
_CIRCULAR = 1e-8


class Moveout(NamedTuple):
    """What one event's normal ray gives: two-way time (s), its gradient (s/km) and W (s²/km²)."""

    t0: Real
    slope_n: Real
    slope_e: Real
    w_nn: Real
    w_ne: Real
    w_ee: Real


@shared
def _velocity(w: Real) -> Real:
    """The NMO velocity (km/s) from W along a line (s²/km²); NaN unless W is positive."""
    return 1 / sqrt(where(w > 0, w, math.nan))


@shared
def measure(kind: int, m: Moveout, north: Real, east: Real) -> Real:
    """One measure up to fast_azimuth, in km, s and degrees, along the unit vector (north, east).

    The NMO velocity follows equation 2.1.4 of Pech's thesis. It is NaN for reverse moveout, and
    so is the fast azimuth of a circle.
    """
    if kind == T0:
        return m.t0
    if kind == VNMO:
        return _velocity(m.w_nn * north**2 + m.w_ne * (2 * north * east) + m.w_ee * east**2)
    if kind == SLOPE:
        return m.slope_n * north + m.slope_e * east
    if kind == SLOPE_EAST:
        return m.slope_e
    if kind == SLOPE_NORTH:
        return m.slope_n
    if kind == W_NN:
        return m.w_nn
    if kind == W_NE:
        return m.w_ne
    if kind == W_EE:
        return m.w_ee
    mean, half_difference = 0.5 * (m.w_nn + m.w_ee), 0.5 * (m.w_ee - m.w_nn)
    radius = sqrt(half_difference * half_difference + m.w_ne * m.w_ne)
    if kind == VFAST:
        return _velocity(mean - radius)
    if kind == VSLOW:
        return _velocity(mean + radius)
    # Adding a turn first keeps a rounding error just below zero from coming out as 180.
    turns = atan2(-m.w_ne, half_difference) * (0.5 / math.pi) + 1
    return where(radius > _CIRCULAR * abs(mean), 180 * (turns - floor(turns)), math.nan)
