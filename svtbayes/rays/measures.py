"""The quantities that can be picked, each as a function of an event's moveout."""

import math

from svtbayes.arrays import Record
from svtbayes.jit import kernel

MEASURES = (
    *("t0", "vnmo", "slope", "slope_east", "slope_north"),
    *("w_nn", "w_ne", "w_ee", "vfast", "vslow", "fast_azimuth"),
)
T0, VNMO, SLOPE, SLOPE_EAST, SLOPE_NORTH, W_NN, W_NE, W_EE, VFAST, VSLOW, FAST_AZIMUTH = range(
    len(MEASURES)
)

# An ellipse whose axes differ by less than this, relatively, is a circle to within rounding.
_CIRCULAR = 1e-11


@kernel
def _velocity(w: float) -> float:
    return 1 / math.sqrt(w) if w > 0 else math.nan


@kernel
def measure(kind: int, m: Record, north: float, east: float) -> float:
    """One measure of a MOVEOUT record, along the unit vector (north, east) if it has a direction.

    The NMO velocity follows equation 2.1.4 of Pech's thesis. It is NaN for reverse moveout, and
    so is the fast azimuth of a circle.
    """
    if kind == T0:
        return m.t0
    if kind == VNMO:
        return _velocity(m.w_nn * north**2 + 2 * m.w_ne * north * east + m.w_ee * east**2)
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
    radius = math.sqrt(half_difference**2 + m.w_ne**2)
    if kind == VFAST:
        return _velocity(mean - radius)
    if kind == VSLOW:
        return _velocity(mean + radius)
    if radius <= _CIRCULAR * abs(mean):
        return math.nan
    # Adding 180 first keeps a rounding error just below zero from coming out as 180.
    return (0.5 * math.degrees(math.atan2(-m.w_ne, half_difference)) + 180.0) % 180.0
