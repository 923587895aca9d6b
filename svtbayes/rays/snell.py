"""Snell's law: the slowness of a mode, given its component along an interface."""

import math

from svtbayes.arrays import Record
from svtbayes.jit import kernel
from svtbayes.rays.christoffel import is_sheet, resemblance, wave
from svtbayes.rays.codes import S1, S2, P
from svtbayes.rays.vectors import Vector, dot, scaled, step, to_medium

_TOLERANCE = 1e-9  # of the last Newton step, whose own error is about the square of this
_MOST_STEPS = 80
_SCAN_ANGLES = 90


@kernel
def _newton(
    medium: Record, sheet: int, tangent: Vector, normal: Vector, inside: float, q: float
) -> float:
    """The q at which tangent + q·normal leaves the sheet; NaN if Newton's method finds none.

    √G is convex for P, so from beyond the sheet the iteration either falls onto the root or
    shows that there is none. Shear sheets can be dented, hence the bracket (inside, outside).
    """
    outside = math.inf
    for _ in range(_MOST_STEPS):
        value, group, _ = wave(medium, sheet, step(tangent, q, normal))
        rise = dot(group, normal)
        if value < 1:
            inside = q
        elif rise > 0 or inside > -math.inf:
            outside = q
        else:
            return math.nan
        change = (math.sqrt(value) - value) / rise
        scale = abs(q) + math.sqrt(dot(tangent, tangent))
        if rise > 0 and abs(change) <= _TOLERANCE * scale:
            return q + change
        if rise > 0 and inside < q + change < outside:
            q += change
        else:
            q = 0.5 * (inside + outside) if outside < math.inf else q + scale
    return math.nan


@kernel
def _normal_slowness(medium: Record, sheet: int, tangent: Vector, normal: Vector) -> float:
    """The outermost root, which is the one that is continuous with normal incidence."""
    length = math.sqrt(dot(tangent, tangent))
    head_on = 1 / math.sqrt(wave(medium, sheet, normal)[0])
    if length == 0:
        return head_on
    q = _newton(medium, sheet, tangent, normal, -math.inf, head_on + 2 * length)
    if sheet == P or not math.isnan(q):
        return q
    # Newton's method can stall in a dent of a shear sheet, so look for any point inside it.
    for index in range(1, _SCAN_ANGLES):
        q = length / math.tan(math.pi * index / _SCAN_ANGLES)
        if wave(medium, sheet, step(tangent, q, normal))[0] < 1:
            return _newton(medium, sheet, tangent, normal, q, q)
    return math.nan


@kernel
def refract(medium: Record, mode: int, slowness: Vector, normal: Vector) -> tuple[Vector, int]:
    """The wave that matches `slowness` along a plane and carries energy along its normal.

    Vectors are in north, east, down. Returns its slowness in s/km, NaN if it is post-critical,
    and the sheet that this lies on.
    """
    tangent = step(slowness, -dot(slowness, normal), normal)
    own_tangent, own_normal = to_medium(medium, tangent), to_medium(medium, normal)
    if is_sheet(medium, mode):
        return step(tangent, _normal_slowness(medium, mode, own_tangent, own_normal), normal), mode

    fast = _normal_slowness(medium, S1, own_tangent, own_normal)
    slow = _normal_slowness(medium, S2, own_tangent, own_normal)
    if math.isnan(slow):
        return scaled(normal, math.nan), S2
    to_beat = 0.5
    if not math.isnan(fast):
        to_beat = resemblance(medium, S1, mode, step(own_tangent, fast, own_normal))
    if resemblance(medium, S2, mode, step(own_tangent, slow, own_normal)) > to_beat:
        return step(tangent, slow, normal), S2
    return step(tangent, fast, normal), S1
