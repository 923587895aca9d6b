"""Shooting one ray through curved interfaces, down to its reflector and perhaps back up."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from svtbayes.compiled.jit import inlined, kernel
from svtbayes.compiled.stack_arrays import Slots
from svtbayes.earth.layers import Rock, from_rock, to_rock
from svtbayes.rays import codes
from svtbayes.rays.christoffel import is_fast, wave
from svtbayes.rays.codes import Route
from svtbayes.rays.plane_ray import base_of
from svtbayes.rays.snell import changes_sheet, refract, refract_near
from svtbayes.rays.surfaces import Earth, Surface, probe
from svtbayes.rays.vectors import DOWN, Symmetric, Vector, dot, scaled, step, times, unit

# A plain 0 would make numba compile `shoot` over again for it.
UNGUIDED: Any = np.int64(0)

_MAX_STEPS = 150
_STRIDE = 0.12  # a step towards a curved surface may always be this fraction of the leg so far
_GRAZE = 1e-9  # km by which a ray may leave its layer through rounding

Pair: TypeAlias = tuple[float, float]


class Vertex(NamedTuple):
    """Where a ray meets a surface, and the straight leg that leaves from there.

    The last vertex of a path has no leg, and holds the wave that arrives.
    """

    point: Vector
    normal: Vector  # downward, and scaled to a vertical component of 1
    curvature: Vector  # the nn, ne and ee derivatives of the surface's depth
    jump: float  # the slowness gains this multiple of the normal
    slowness: Vector
    group: Vector
    hessian: Symmetric
    time: float
    fast: bool


Path: TypeAlias = Slots[Vertex]


class Shot(NamedTuple):
    """A route, and the modes down and up. A path with room for one way ends at the reflector."""

    route: Route
    down: int
    up: int


@inlined
def leg_of(shot: Shot, leg: int) -> tuple[int, int, float, int]:
    """A leg's layer and mode, whether it goes down (+1) or up (−1), and the surface ahead of it."""
    route = shot.route
    layers = route.last - route.first + 1
    if leg < layers:
        return route.first + leg, shot.down, 1.0, base_of(route, route.first + leg)
    layer = route.last + layers - leg
    return layer, shot.up, -1.0, route.top if layer == route.first else layer - 1


@kernel
def guide(slowness: Vector, fast: bool) -> Vertex:
    """A vertex that only tells `shoot` which branch to take."""
    return Vertex(DOWN, DOWN, DOWN, 0.0, slowness, DOWN, DOWN + DOWN, 0.0, fast)


@kernel
def blank() -> Vertex:
    """A placeholder vertex, from which `slots` takes the type of a path."""
    return guide(DOWN, False)


@kernel
def copy_path(source: Path, target: Path) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def travel_time(path: Path) -> float:
    """The time along a path, in seconds."""
    total = 0.0
    for leg in range(len(path) - 1):
        total += path[leg].time
    return total


@kernel
def along_surface(vertex: Vertex, p: Vector) -> Pair:
    """The gradient of time, with respect to north and east, along the vertex's surface."""
    return p[0] - p[2] * vertex.normal[0], p[1] - p[2] * vertex.normal[1]


@kernel
def _intersect(
    surface: Surface, numbers: Slots[float], start: Vector, group: Vector, side: float
) -> tuple[float, Vector, Vector]:
    """The time, normal and curvature where a ray meets a surface below (+1) or above (−1) it.

    The time is negative if the ray starts beyond the surface, and NaN if it never meets it.
    """
    time, before, beyond = 0.0, 0.0, math.inf
    sideways = math.sqrt(group[0] ** 2 + group[1] ** 2)
    for attempt in range(_MAX_STEPS):
        point = step(start, time, group)
        depth, normal, curvature = probe(surface, numbers, point[0], point[1])
        gap, closing = side * (depth - point[2]), side * dot(normal, group)
        if attempt == 0 and not gap > 0:
            return -1.0, normal, curvature
        if surface.rows == 0:
            return gap / closing if closing > 0 else math.nan, normal, curvature
        if closing > 0 and abs(gap) <= 1e-13 * (time * closing + abs(depth)):
            return time, normal, curvature
        before, beyond = (time, beyond) if gap > 0 else (before, time)
        newton = time + gap / closing if closing > 0 else math.inf
        if beyond == math.inf:
            # A long stride could pass through a crest and out on its far side. So it allows for
            # a slope steeper by 1 than here, unless it is short compared with the path so far.
            safe = gap / (max(closing, 0.0) + sideways)
            time = min(newton, time + max(safe, _STRIDE * time))
        else:
            time = newton if before <= newton <= beyond else 0.5 * (before + beyond)
    return math.nan, group, group


@inlined
def _wave_in_earth_axes(
    rock: Rock, mode: int, fast: bool, p: Vector
) -> tuple[float, Vector, Symmetric]:
    """(G, g, H) of `christoffel.wave`, with p and the results in north, east, down."""
    value, group, hessian = wave(rock, mode, fast, to_rock(rock, p))
    north = from_rock(rock, times(hessian, to_rock(rock, (1.0, 0.0, 0.0))))
    east = from_rock(rock, times(hessian, to_rock(rock, (0.0, 1.0, 0.0))))
    down = hessian[0] + hessian[1] + hessian[2] - north[0] - east[1]
    return value, from_rock(rock, group), (north[0], east[1], down, east[2], north[2], north[1])


@kernel
def shoot(earth: Earth, shot: Shot, source: Pair, aim: Vector, path: Path, guided: int) -> int:
    """Fill in the path of the ray whose first slowness points along `aim`.

    `source` is in km north and east. The first `guided` legs of `path` hold a neighbouring ray, on
    whose branch they stay. Returns a failure code.
    """
    rocks, _, surfaces, numbers = earth
    depth, normal, curvature = probe(surfaces[shot.route.top], numbers, source[0], source[1])
    point, p = (source[0], source[1], depth), (0.0, 0.0, 0.0)
    for leg in range(len(path) - 1):
        layer, mode, side, ahead = leg_of(shot, leg)
        rock, arriving, onward = rocks[layer], p[2], scaled(unit(normal), side)
        if leg == 0:
            p, fast = aim, path[0].fast if guided else is_fast(rock, mode, to_rock(rock, aim))
            if guided and changes_sheet(rock, mode, aim, (path[0].slowness, fast)):
                # A mode changes its sheet by the rule for any interface, and not by its aim alone.
                p = scaled(aim, 1 / math.sqrt(wave(rock, mode, fast, to_rock(rock, aim))[0]))
                p, fast = refract_near(rock, mode, p, onward, (path[0].slowness, fast))
        elif leg < guided:
            p, fast = refract_near(rock, mode, p, onward, (path[leg].slowness, path[leg].fast))
        else:
            p, fast = refract(rock, mode, p, onward, rock.physical)
        value, group, hessian = _wave_in_earth_axes(rock, mode, fast, p)
        if leg == 0:
            p, group = scaled(p, 1 / math.sqrt(value)), scaled(group, 1 / math.sqrt(value))
        if not dot(group, onward) > 0:
            return codes.POST_CRITICAL
        time, next_normal, next_curvature = _intersect(surfaces[ahead], numbers, point, group, side)
        if not time > 0:
            return codes.CROSSING if time <= 0 else codes.POST_CRITICAL
        path[leg] = Vertex(point, normal, curvature, p[2] - arriving, p, group, hessian, time, fast)
        point, normal, curvature = step(point, time, group), next_normal, next_curvature
    last = path[-2]
    path[-1] = Vertex(point, normal, curvature, 0.0, p, last.group, last.hessian, 0.0, last.fast)
    return codes.TRACED


@kernel
def check_path(earth: Earth, route: Route, path: Path) -> int:
    """A failure code for a finished ray that leaves its layer, judged at three points of a leg."""
    _, _, surfaces, numbers = earth
    layers = route.last - route.first + 1
    for leg in range(len(path) - 1):
        layer = route.first + leg if leg < layers else route.last + layers - leg
        for part in range(3):
            vertex = path[leg]
            north, east, depth = step(vertex.point, 0.5 * part * vertex.time, vertex.group)
            for above in range(route.first - 1, layer):
                ceiling = surfaces[route.top if above < route.first else above]
                if depth < probe(ceiling, numbers, north, east)[0] - _GRAZE:
                    return codes.CROSSING
            if depth > probe(surfaces[layer], numbers, north, east)[0] + _GRAZE:
                return codes.CROSSING if base_of(route, layer) == layer else codes.OUTSIDE_LAYER
    return codes.TRACED
