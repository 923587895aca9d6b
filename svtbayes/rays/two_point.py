"""The reflected ray between a source and a receiver, pure or converted.

Where there are several, as within a shear cusp, it is the one that is continuous with the
midpoint's zero-offset ray. Past the end of that branch it is the earliest that a fan finds.
"""

import math

from svtbayes.jit import kernel
from svtbayes.rays import codes
from svtbayes.rays.paraxial import NONE, carry, determinant, solve, spreading, turn
from svtbayes.rays.shooting import (
    UNGUIDED,
    Pair,
    Path,
    Shot,
    along_surface,
    blank,
    check_path,
    copy_path,
    shoot,
    travel_time,
)
from svtbayes.rays.surfaces import Earth
from svtbayes.rays.vectors import dot, step
from svtbayes.slots import slots

# Of the miss over the ray's length. The time is corrected for the miss, so its error is the square.
_TOLERANCE = 1e-6
_MOST_SHOTS = 120
# Radians in one step. Shear steps are short so as not to leap over a cusp onto another branch.
_LONGEST_TURN, _LONGEST_SHEAR_TURN = 0.7, 0.12
_FAN = 16  # rays on each side of the vertical


@kernel
def _toward(point: tuple[float, ...], target: Pair) -> Pair:
    return target[0] - point[0], target[1] - point[1]


@kernel
def _size(a: Pair) -> float:
    return math.sqrt(a[0] ** 2 + a[1] ** 2)


@kernel
def follow(earth: Earth, shot: Shot, path: Path, source: Pair, receiver: Pair) -> int:
    """Drag a ray's ends to a source and a receiver, on its own branch; a failure code."""
    pure_p = shot.down == codes.P and shot.up == codes.P
    longest = _LONGEST_TURN if pure_p else _LONGEST_SHEAR_TURN
    trial, spread, length = slots(blank(), len(path)), spreading(path), 1.0
    for _ in range(_MOST_SHOTS):
        first, last = path[0], path[-1]
        shift, miss = _toward(first.point, source), _toward(last.point, receiver)
        reach = travel_time(path) / math.sqrt(dot(first.slowness, first.slowness))
        if _size(shift) <= 1e-13 * reach and _size(miss) <= _TOLERANCE * reach:
            return check_path(earth, shot.route, path)
        dragged = carry(path, shift, NONE)[0]
        change = turn(path, shift, solve(spread, miss[0] - dragged[0], miss[1] - dragged[1]))
        p = first.slowness
        length = min(length, longest * math.sqrt(dot(p, p) / dot(change, change)))
        if not length > 1e-4:
            break
        start = source[0] - (1 - length) * shift[0], source[1] - (1 - length) * shift[1]
        aimed = last.point[0] + length * miss[0], last.point[1] + length * miss[1]
        copy_path(path, trial)
        failure = shoot(earth, shot, start, step(p, length, change), trial, len(path))
        allowed = 0.7 * length * max(_size(shift), _size(miss)) + 0.1 * _TOLERANCE * reach
        if failure == codes.TRACED and _size(_toward(trial[-1].point, aimed)) <= allowed:
            trial_spread = spreading(trial)
            # The determinant changes sign at the tip of a cusp.
            if determinant(trial_spread) * determinant(spread) > 0:
                copy_path(trial, path)
                spread, length = trial_spread, min(1.0, 3 * length)
                continue
        length *= 0.4
    return codes.NOT_FOUND


@kernel
def arrival(path: Path, receiver: Pair) -> float:
    """The time at the receiver, in seconds, of a ray that ends next to it."""
    last = path[-1]
    (north, east), miss = along_surface(last, last.slowness), _toward(last.point, receiver)
    return travel_time(path) + north * miss[0] + east * miss[1]


@kernel
def earliest(
    earth: Earth, shot: Shot, source: Pair, receiver: Pair, line: Pair, path: Path
) -> tuple[float, int]:
    """The first arrival among rays followed from a fan along the line, and a failure code.

    `path` is scratch space.
    """
    best, failure = math.inf, codes.NOT_FOUND
    for index in range(-_FAN, _FAN + 1):
        angle = 0.5 * math.pi * index / (_FAN + 1)
        aim = line[0] * math.sin(angle), line[1] * math.sin(angle), math.cos(angle)
        outcome = shoot(earth, shot, source, aim, path, UNGUIDED)
        if outcome == codes.TRACED:
            outcome = follow(earth, shot, path, source, receiver)
        if outcome == codes.TRACED:
            best = min(best, arrival(path, receiver))
        elif index == 0:
            failure = outcome
    return (best, codes.TRACED) if best < math.inf else (math.nan, failure)
