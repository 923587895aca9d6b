"""Snell's law: the slowness of a mode, given its component along an interface."""

import math

from svtbayes.arrays import Record
from svtbayes.jit import kernel
from svtbayes.rays.christoffel import is_sheet, named_sheet, wave
from svtbayes.rays.codes import S1, S2, P
from svtbayes.rays.vectors import Vector, dot, step, to_medium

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

    # Near a polarisation of 45° both shear roots can bear the name, or neither. The tie goes to
    # the sheet that bears it in the arriving direction, so that an interface within one rock
    # changes nothing.
    arriving = to_medium(medium, slowness) if dot(slowness, slowness) > 0 else own_normal
    first = named_sheet(medium, mode, arriving)
    q = _normal_slowness(medium, first, own_tangent, own_normal)
    if math.isnan(q) or named_sheet(medium, mode, step(own_tangent, q, own_normal)) != first:
        second = S1 + S2 - first
        other = _normal_slowness(medium, second, own_tangent, own_normal)
        if math.isnan(other) or (
            named_sheet(medium, mode, step(own_tangent, other, own_normal)) == second
        ):
            return step(tangent, other, normal), second
    return step(tangent, q, normal), first
