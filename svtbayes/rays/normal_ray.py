"""The zero-offset (normal-incidence) ray under curved interfaces, by shooting, and its moveout.

Where a CMP has several normal rays, the one whose slope is nearest the picked slope is taken.
Without a picked slope it is the earliest. Nothing is carried over from another model or CMP.
"""

import math

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import slots
from svtbayes.earth.layers import to_rock
from svtbayes.rays import codes
from svtbayes.rays.arcs import ORIGIN, scale_at
from svtbayes.rays.christoffel import is_fast, wave
from svtbayes.rays.measures import Moveout
from svtbayes.rays.paraxial import EAST, NONE, NORTH, carry, focusing, solve, spreading, turn
from svtbayes.rays.plane_ray import ascend, face
from svtbayes.rays.requests import Hint
from svtbayes.rays.shooting import SAME_SHEETS, UNGUIDED, check_path, shoot
from svtbayes.rays.snell import refract
from svtbayes.rays.surfaces import Earth, probe, velocity_scale
from svtbayes.rays.vectors import DOWN, Vector, dot, scaled, step, unit
from svtbayes.rays.vertices import (
    Pair,
    Path,
    Shot,
    along_surface,
    blank,
    copy_path,
    guide,
    leg_of,
    travel_time,
)

_TOLERANCE = 1e-11  # radians from the reflector's normal
_MAX_SHOTS = 24
_MAX_TURN = 0.4  # radians in one step
# Below this ratio of its focusing to a plane's, a reflector is close to giving several rays.
_MIN_FOCUSING = 0.5


def _fan(*rings: tuple[float, int]) -> Floats:
    """The vertical, and rings of directions given as (degrees from it, how many)."""
    aims = [DOWN]
    for index, (angle, count) in enumerate(rings):
        for azimuth in 2 * np.pi * (np.arange(count) + index / 2) / count:
            radius = math.tan(math.radians(angle))
            aims.append((radius * math.cos(azimuth), radius * math.sin(azimuth), 1.0))
    return np.array(aims)


_COARSE_FAN = _fan((15, 6), (35, 6), (55, 6))
_FINE_FAN = _fan((7, 6), (18, 8), (30, 10), (45, 10), (62, 10))


@kernel
def _normal_misfit(path: Path) -> float:
    """Roughly the angle by which the ray misses the reflector's normal."""
    end = path[-1]
    north, east = along_surface(end, end.slowness)
    return math.sqrt((north * north + east * east) / dot(end.slowness, end.slowness))


@kernel
def _newton_shoot(
    earth: Earth, shot: Shot, cmp: Pair, aim: Vector, path: Path, guided: int
) -> tuple[int, bool]:
    """Find a normal ray by damped Newton steps from an aim.

    Returns a failure code, and whether every step cut the misfit to under 0.3 of what it was. The
    first shot keeps to the branch of the first `guided` legs of `path`.
    """
    trial = slots(blank(earth), len(path))
    copy_path(path, trial)
    miss, converged_fast, length, change = math.inf, True, 1.0, aim
    for attempt in range(_MAX_SHOTS):
        failure = shoot(earth, shot, cmp, aim, trial, max(len(path), guided) if attempt else guided)
        achieved = _normal_misfit(trial) if failure == codes.TRACED else math.inf
        converged_fast = converged_fast and achieved < 0.3 * miss
        if achieved < miss:
            copy_path(trial, path)
            if achieved < _TOLERANCE:
                return check_path(earth, shot, path), converged_fast
            north, east = along_surface(path[-1], path[-1].slowness)
            change = turn(path, NONE, solve(focusing(path, True), -north, -east))
            p, miss = path[0].slowness, achieved
            length = min(1.0, _MAX_TURN * math.sqrt(dot(p, p) / dot(change, change)))
        elif attempt == 0:
            return failure or codes.NOT_FOUND, False
        elif length > 0.01:
            copy_path(path, trial)
            length *= 0.3
        else:
            break
        aim = step(path[0].slowness, length, change)
    return codes.NOT_FOUND, False


@kernel
def _is_far_from_caustic(path: Path) -> bool:
    """Whether the reflector is far from folding the wavefront over here."""
    plane, curved = focusing(path, False), focusing(path, True)
    a, b = solve(plane, curved[0][0], curved[0][1]), solve(plane, curved[1][0], curved[1][1])
    least = _MIN_FOCUSING  # both eigenvalues of the matrix (a, b) must exceed it
    return a[0] + b[1] > 2 * least and (a[0] - least) * (b[1] - least) > a[1] * b[0]


@kernel
def _selection_cost(path: Path, hint: Hint) -> float:
    """What the chosen ray minimises. With a slope picked along one line only, time breaks ties."""
    north, east = along_surface(path[0], path[0].slowness)
    north, east = -2 * north - hint.north, -2 * east - hint.east
    gap = hint.seen_nn * north**2 + 2 * hint.seen_ne * north * east + hint.seen_ee * east**2
    return math.sqrt(max(gap, 0.0)) + 1e-4 * travel_time(path)


@kernel
def _aim_by_slope(earth: Earth, shot: Shot, cmp: Pair, hint: Hint) -> Vector:
    """The slowness at the surface that the picked slope implies, or else the vertical."""
    depth, normal, _ = probe(earth.surfaces[shot.route.top], earth.numbers, cmp[0], cmp[1])
    rock, along = earth.rocks[shot.route.first], (-0.5 * hint.north, -0.5 * hint.east, 0.0)
    scale = velocity_scale(earth, earth.straight, shot.route.first, (cmp[0], cmp[1], depth))
    aim, _ = refract(rock, shot.down, scaled(along, scale), unit(normal), rock.physical)
    return DOWN if math.isnan(aim[2]) else aim


@kernel
def _aim_by_fan(earth: Earth, shot: Shot, cmp: Pair, path: Path, ends: Path) -> Vector:
    """The earliest ray of a fan to reach the reflector. Each ray's end goes into `ends`."""
    best, aim = math.inf, DOWN
    for index in range(len(ends)):
        ray = _COARSE_FAN[index, 0], _COARSE_FAN[index, 1], _COARSE_FAN[index, 2]
        ends[index] = blank(earth)
        if shoot(earth, shot, cmp, ray, path, UNGUIDED) == codes.TRACED:
            ends[index] = path[-1]
            if travel_time(path) < best:
                best, aim = travel_time(path), ray
    return aim


@kernel
def _time_falls_away(path: Path, ends: Path) -> bool:
    """Whether time decreases away from this ray at any fan ray's end: a sign of a second ray."""
    for index in range(len(ends)):
        north, east = along_surface(ends[index], ends[index].slowness)
        away = step(ends[index].point, -1.0, path[-1].point)
        if north * away[0] + east * away[1] < -1e-12:
            return True
    return False


@kernel
def search_curved(earth: Earth, shot: Shot, cmp: Pair, hint: Hint, path: Path) -> int:
    """Fill in the one-way path of a CMP's zero-offset ray. Returns a failure code."""
    hinted = hint.seen_nn + hint.seen_ee > 0
    ends, candidate = (
        slots(blank(earth), 0 if hinted else len(_COARSE_FAN)),
        slots(blank(earth), len(path)),
    )
    aim = (
        _aim_by_slope(earth, shot, cmp, hint)
        if hinted
        else _aim_by_fan(earth, shot, cmp, path, ends)
    )
    failure, converged_fast = _newton_shoot(earth, shot, cmp, aim, path, UNGUIDED)
    if failure == codes.TRACED and (
        (hinted and converged_fast)
        or (_is_far_from_caustic(path) and not _time_falls_away(path, ends))
    ):
        return failure
    for index in range(len(_FINE_FAN)):
        aim = _FINE_FAN[index, 0], _FINE_FAN[index, 1], _FINE_FAN[index, 2]
        if _newton_shoot(earth, shot, cmp, aim, candidate, UNGUIDED)[0] == codes.TRACED and (
            failure != codes.TRACED
            or _selection_cost(candidate, hint) < _selection_cost(path, hint) - 1e-9
        ):
            copy_path(candidate, path)
            failure = codes.TRACED
    return failure


@kernel
def search_planes(earth: Earth, shot: Shot, cmp: Pair, path: Path) -> int:
    """Fill in the one-way path of a CMP's zero-offset ray under planes. Returns a failure code."""
    waves = slots((DOWN, earth.rocks[0].physical), len(earth.rocks))
    system = face(earth.rocks, earth.planes, shot.route)
    failure = int(ascend(earth.rocks, earth.planes, shot.route, shot.down, system, waves)[0])
    if failure:
        return failure
    # Staying on the branches that were found going up gives the plane tracer's ray.
    for leg in range(len(path) - 1):
        p, fast = waves[shot.route.first + leg]
        path[leg] = guide(earth, p, fast)
    return _newton_shoot(earth, shot, cmp, path[0].slowness, path, len(path))[0]


@kernel
def _guide_arcs(earth: Earth, shot: Shot, cmp: Pair, path: Path) -> int:
    """Fill in rough guides for the normal ray, from the reflector up. Returns a failure code.

    It takes the velocities and thicknesses under the CMP, so it is exact as the gradients vanish.
    """
    p, fast, (north, east) = ORIGIN, False, cmp
    for leg in range(len(path) - 2, -1, -1):
        layer, mode, _, top, base = leg_of(shot, leg)
        rock, trend, normal = earth.rocks[layer], earth.trends[layer], earth.planes[base].normal
        upper = north, east, probe(earth.surfaces[top], earth.numbers, north, east)[0]
        lower = north, east, probe(earth.surfaces[base], earth.numbers, north, east)[0]
        top_scale, base_scale = scale_at(trend, upper), scale_at(trend, lower)
        if not (top_scale > 0 and base_scale > 0):
            return codes.ZERO_VELOCITY if normal[2] > 0 else codes.CROSSING
        if leg == len(path) - 2:
            fast = is_fast(rock, mode, to_rock(rock, normal))
            p = scaled(normal, 1 / math.sqrt(wave(rock, mode, fast, to_rock(rock, normal))[0]))
        else:
            p, fast = refract(rock, mode, scaled(p, base_scale), normal, rock.physical)
        if math.isnan(p[2]):
            return codes.POST_CRITICAL
        p = scaled(p, 1 / base_scale)
        length = (lower[2] - upper[2]) * normal[2] * dot(p, p) / (dot(p, normal) * top_scale)
        p = step(p, length, trend.gradient)
        path[leg] = guide(earth, p, fast)
    return codes.TRACED


@kernel
def search_graded_planes(earth: Earth, shot: Shot, cmp: Pair, path: Path) -> int:
    """As `search_planes`, where the legs may be curved."""
    failure = _guide_arcs(earth, shot, cmp, path)
    failure = failure or _newton_shoot(earth, shot, cmp, path[0].slowness, path, SAME_SHEETS)[0]
    if failure:
        aim = _aim_by_fan(earth, shot, cmp, path, slots(blank(earth), len(_COARSE_FAN)))
        if _newton_shoot(earth, shot, cmp, aim, path, UNGUIDED)[0] == codes.TRACED:
            return codes.TRACED
    return failure


@kernel
def moveout_of(path: Path) -> Moveout:
    """The moveout of a normal ray, with offsets measured horizontally.

    W is the one-way time times the curvature, along the surface, of the wavefront from a point
    source at the reflection point (the NIP theorem; Hubral and Krey, 1980).
    """
    time, spread = travel_time(path), spreading(path)
    north, east = carry(path, NORTH, NONE)[0], carry(path, EAST, NONE)[0]
    w_nn, w_en = solve(spread, time * north[0], time * north[1])
    w_ne, w_ee = solve(spread, time * east[0], time * east[1])
    p_n, p_e = along_surface(path[0], path[0].slowness)
    return Moveout(2 * time, -2 * p_n, -2 * p_e, w_nn, 0.5 * (w_ne + w_en), w_ee)
