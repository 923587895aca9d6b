"""Two-point ray tracing: the reflection between a source and a receiver, pure or converted.

Where there are several, as within a shear cusp, it is the one that is continuous with the
midpoint's zero-offset ray. Past the end of that branch it is the earliest that a fan finds.
"""

import math
from typing import TypeAlias

from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import slots
from svtbayes.rays import codes
from svtbayes.rays.paraxial import NONE, Columns, carry, determinant, solve, spreading, turn
from svtbayes.rays.shooting import UNGUIDED, check_path, shoot
from svtbayes.rays.surfaces import Earth, velocity_scale
from svtbayes.rays.vectors import Vector, dot, scaled, step, unit
from svtbayes.rays.vertices import (
    FROM_SURFACE,
    Pair,
    Path,
    Shot,
    along_surface,
    arriving_slowness,
    blank,
    copy_path,
    guide,
    is_curved,
    travel_time,
)

# Of the miss over the ray's length. The time is corrected for the miss, so its error is the square.
_TOLERANCE = 1e-6
_MAX_SHOTS = 120
# Radians in one step. Shear steps are short so as not to leap over a cusp onto another branch.
_MAX_TURN, _MAX_SHEAR_TURN = 0.7, 0.12
FAN = 16  # rays on each side of the vertical

# Where a ray reflects: the unit normal, the slownesses down and up, and if each is the fast shear.
# The slownesses are times the `velocity_scale` there. Last comes that below, over that above.
Bounce: TypeAlias = tuple[float, ...]
BOUNCE_SIZE = 12


@kernel
def _toward(point: tuple[float, ...], target: Pair) -> Pair:
    return target[0] - point[0], target[1] - point[1]


@kernel
def _size(a: Pair) -> float:
    return math.sqrt(a[0] ** 2 + a[1] ** 2)


@kernel
def _steer(p: Vector, length: float, change: Vector) -> Vector:
    """The next aim. A turn of azimuth keeps its angle from the vertical, which may be critical."""
    north, east, down = step(p, length, change)
    radius = _size(p[:2])
    if length * _size(change[:2]) > 0.5 * radius or radius == 0:
        return north, east, down
    scale = (north * p[0] + east * p[1]) / (radius * _size((north, east)))
    return scale * north, scale * east, down


@kernel
def _orientation(path: Path, spread: Columns) -> float:
    """The spreading's determinant, but for its change of sign as a buried ray starts level."""
    return determinant(spread) * math.copysign(1.0, dot(path[0].group, path[0].normal))


@kernel
def follow(earth: Earth, shot: Shot, path: Path, source: Pair, receiver: Pair) -> int:
    """Move a ray's ends to a source and a receiver (km north and east), by Newton continuation.

    The ray stays on its branch of the wavefront. Returns a failure code.
    """
    pure_p = shot.down == codes.P and shot.up == codes.P
    longest = _MAX_TURN if pure_p else _MAX_SHEAR_TURN
    trial, spread, length = slots(blank(earth), len(path)), spreading(path), 1.0
    reason = codes.NOT_FOUND
    for _ in range(_MAX_SHOTS):
        first, last = path[0], path[-1]
        shift, miss = _toward(first.point, source), _toward(last.point, receiver)
        reach = travel_time(path) / math.sqrt(dot(first.slowness, first.slowness))
        if _size(shift) <= 1e-13 * reach and _size(miss) <= _TOLERANCE * reach:
            return check_path(earth, shot, path)
        dragged = carry(path, shift, NONE)[0]
        change = turn(path, shift, solve(spread, miss[0] - dragged[0], miss[1] - dragged[1]))
        p = first.slowness
        length = min(length, longest * math.sqrt(dot(p, p) / dot(change, change)))
        if not length > 1e-4:
            break
        start = source[0] - (1 - length) * shift[0], source[1] - (1 - length) * shift[1]
        aimed = last.point[0] + length * miss[0], last.point[1] + length * miss[1]
        copy_path(path, trial)
        failure = shoot(earth, shot, start, _steer(p, length, change), trial, len(path))
        allowed = 0.7 * length * max(_size(shift), _size(miss)) + 0.1 * _TOLERANCE * reach
        if failure == codes.TRACED and _size(_toward(trial[-1].point, aimed)) <= allowed:
            trial_spread = spreading(trial)
            # The determinant changes sign at the tip of a cusp.
            if _orientation(trial, trial_spread) * _orientation(path, spread) > 0:
                copy_path(trial, path)
                spread, length = trial_spread, min(1.0, 3 * length)
                continue
        reason = failure if failure in (codes.TURNED, codes.ZERO_VELOCITY) else reason
        length *= 0.4
    return reason


@kernel
def reflect(earth: Earth, shot: Shot, normal_ray: Path, path: Path) -> int:
    """Fill in the normal ray and its reflection, which retraces it unless the mode converts."""
    legs = len(normal_ray) - 1
    for leg in range(legs):
        way = normal_ray[leg]
        back = guide(earth, scaled(arriving_slowness(way), -1.0), way.fast)
        path[leg], path[2 * legs - 1 - leg] = way, back
    guided = len(path) if shot.up == shot.down else legs
    return shoot(earth, shot, path[0].point[:2], path[0].slowness, path, guided)


@kernel
def arrival(path: Path, receiver: Pair) -> float:
    """The time at the receiver, in seconds, of a ray that ends next to it."""
    last = path[-1]
    (north, east), miss = along_surface(last, last.slowness), _toward(last.point, receiver)
    return travel_time(path) + north * miss[0] + east * miss[1]


@kernel
def bounce_of(earth: Earth, layer: int, path: Path, backward: bool) -> Bounce:
    """The `Bounce` at a layer's base of a path, traced from the receiver if `backward`."""
    before, after = path[len(path) // 2 - 1], path[len(path) // 2]
    above = velocity_scale(earth, earth.straight, layer, after.point)
    below = velocity_scale(earth, earth.straight, layer + 1, after.point)
    down = scaled(arriving_slowness(before), above), 1.0 if before.fast else 0.0
    up = scaled(after.slowness, above), 1.0 if after.fast else 0.0
    if backward:
        down, up = (scaled(up[0], -1.0), up[1]), (scaled(down[0], -1.0), down[1])
    return unit(after.normal) + down[0] + up[0] + (down[1], up[1], below / above)


@kernel
def time_from(
    earth: Earth, shot: Shot, launch: tuple[Pair, Vector], ends: tuple[Pair, Pair], path: Path
) -> tuple[float, int]:
    """The time between the ends on the branch of the ray launched from a place with an aim."""
    failure = shoot(earth, shot, launch[0], launch[1], path, UNGUIDED)
    failure = failure or follow(earth, shot, path, ends[0], ends[1])
    return math.inf if failure else arrival(path, ends[1]), failure


@kernel
def find_time(
    earth: Earth,
    shot: Shot,
    ends: tuple[Pair, Pair],
    line: Pair,
    branch: Path,
    has_branch: bool,
    path: Path,
) -> tuple[float, int, bool]:
    """Fill in the path. Returns its time (s), a failure code, and if it starts at the receiver.

    `branch` holds a ray that is continuous with zero offset, and is moved on to this one if it
    can be. A ray that is hard to find from one end may be easy from the other, so both are tried.
    """
    back, back_ends = Shot(shot.route, shot.up, shot.down, FROM_SURFACE), (ends[1], ends[0])
    reason = codes.NOT_FOUND
    if has_branch:
        copy_path(branch, path)
        reason = follow(earth, shot, path, ends[0], ends[1])
        if not reason:
            copy_path(path, branch)
            return arrival(path, ends[1]), reason, False
        launch = branch[-1].point[:2], scaled(branch[-1].slowness, -1.0)
        time, failure = time_from(earth, back, launch, back_ends, path)
        if not failure:
            return time, failure, True
        # Under planes P has one branch, so past its end a fan would be a long search for nothing.
        pure_p = shot.down == codes.P and shot.up == codes.P
        if reason == codes.TURNED and pure_p and not is_curved(earth, shot.route):
            return math.nan, reason, False
    trial, best, backward = slots(blank(earth), len(path)), math.inf, False
    for index in range(-FAN, FAN + 1):
        aim = fan_aim(line, index)
        time, failure = time_from(earth, shot, (ends[0], aim), ends, trial)
        if time < best:
            best, backward = time, False
            copy_path(trial, path)
        time = time_from(earth, back, (ends[1], aim), back_ends, trial)[0]
        if time < best:
            best, backward = time, True
            copy_path(trial, path)
        reason = failure if index == 0 and not has_branch else reason
    return (best, codes.TRACED, backward) if best < math.inf else (math.nan, reason, backward)


@kernel
def fan_aim(line: Pair, index: int) -> Vector:
    """One of the directions from −`FAN` to `FAN`, in the vertical plane of a line."""
    angle = 0.5 * math.pi * index / (FAN + 1)
    return line[0] * math.sin(angle), line[1] * math.sin(angle), math.cos(angle)
