"""The zero-offset ray under plane interfaces, and the NMO ellipse that it carries.

The slowness is normal to the reflector and follows Snell's law upward, so it is the same at
every CMP; only the time spent in each layer changes (Pech's thesis, 2.1). With P = ∂p/∂p₀ the
change of a layer's slowness with the horizontal slowness at the surface, and τ its one-way time,
W⁻¹ = Σ τ PᵀHP / Σ τ.
"""

import numpy as np

from svtbayes.arrays import Record, Records, record_type
from svtbayes.jit import kernel
from svtbayes.rays.christoffel import wave
from svtbayes.rays.codes import CROSSING, POST_CRITICAL, SHEAR_IN_FLUID, TRACED, UNPHYSICAL, P
from svtbayes.rays.snell import refract
from svtbayes.rays.vectors import (
    DOWN,
    Vector,
    base_normal,
    dot,
    from_medium,
    step,
    times,
    to_medium,
)

# The ray within one layer: downgoing slowness p, group velocity g, and PᵀHP.
LEG = record_type(
    [
        *[(name, np.float64) for name in ("p_n", "p_e", "p_d", "g_n", "g_e", "g_d")],
        *[(name, np.float64) for name in ("spread_nn", "spread_ne", "spread_ee")],
        ("time_per_distance", np.float64),  # measured along the normal of the base
        ("sheet", np.int64),
        ("climbs", np.bool_),  # whether it heads back towards some shallower interface
    ]
)

# What one event's normal ray gives: two-way time (s), its gradient (s/km) and W (s²/km²).
MOVEOUT = record_type(
    [(name, np.float64) for name in ("t0", "slope_n", "slope_e", "w_nn", "w_ne", "w_ee")]
)


@kernel
def _top_normal(media: Records, layer: int) -> Vector:
    return DOWN if layer == 0 else base_normal(media[layer - 1])


@kernel
def find_slownesses(media: Records, reflector: int, mode: int, legs: Records) -> int:
    """Fill in each leg's slowness, from the reflector up. Returns a failure code."""
    for layer in range(reflector + 1):
        if not media[layer].physical:
            return UNPHYSICAL
        if media[layer].fluid and mode != P:
            return SHEAR_IN_FLUID
        if not media[layer].normal_d > 0:
            return CROSSING
    p = (0.0, 0.0, 0.0)
    for layer in range(reflector, -1, -1):
        leg = legs[layer]
        p, leg.sheet = refract(media[layer], mode, p, base_normal(media[layer]))
        if np.isnan(p[2]):
            return POST_CRITICAL
        leg.p_n, leg.p_e, leg.p_d = p
    return TRACED


@kernel
def find_spreading(media: Records, reflector: int, legs: Records) -> int:
    """Fill in each leg's group velocity and PᵀHP, from the surface down. Returns a failure code."""
    north, east = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)  # the two columns of P
    for layer in range(reflector + 1):
        medium, leg, top = media[layer], legs[layer], _top_normal(media, layer)
        slowness = to_medium(medium, (leg.p_n, leg.p_e, leg.p_d))
        _, own_group, hessian = wave(medium, leg.sheet, slowness)
        group = from_medium(medium, own_group)
        descent = dot(group, top)
        if not descent > 0:
            return POST_CRITICAL
        # A neighbouring ray keeps its tangential slowness and stays on the sheet: gᵀP = 0.
        north = step(north, -dot(group, north) / descent, top)
        east = step(east, -dot(group, east) / descent, top)
        own_north, own_east = to_medium(medium, north), to_medium(medium, east)
        leg.spread_nn = dot(own_north, times(hessian, own_north))
        leg.spread_ne = dot(own_east, times(hessian, own_north))
        leg.spread_ee = dot(own_east, times(hessian, own_east))
        leg.g_n, leg.g_e, leg.g_d = group
        leg.time_per_distance = 1 / dot(group, base_normal(medium))
        leg.climbs = False
        for above in range(layer):
            leg.climbs = leg.climbs or dot(group, _top_normal(media, above)) < 0
    return TRACED


@kernel
def _has_escaped(media: Records, layer: int, point: Vector) -> bool:
    """Whether a point on a layer's base is above the surface or above a shallower interface."""
    for above in range(layer - 1):
        if dot(point, base_normal(media[above])) < media[above].distance:
            return True
    return point[2] < 0


@kernel
def find_moveout(
    media: Records, reflector: int, legs: Records, north: float, east: float, out: Record
) -> int:
    """Follow the legs down from one CMP and fill in `out`. Returns a failure code."""
    point = (north, east, 0.0)
    total = nn = ne = ee = 0.0
    for layer in range(reflector + 1):
        medium, leg = media[layer], legs[layer]
        time = (medium.distance - dot(point, base_normal(medium))) * leg.time_per_distance
        point = step(point, time, (leg.g_n, leg.g_e, leg.g_d))
        if not time > 0 or (leg.climbs and _has_escaped(media, layer, point)):
            return CROSSING
        total += time
        nn += time * leg.spread_nn
        ne += time * leg.spread_ne
        ee += time * leg.spread_ee
    scale = total / (nn * ee - ne * ne)
    out.t0, out.slope_n, out.slope_e = 2 * total, -2 * legs[0].p_n, -2 * legs[0].p_e
    out.w_nn, out.w_ne, out.w_ee = scale * ee, -scale * ne, scale * nn
    return TRACED if np.isfinite(scale) else POST_CRITICAL
