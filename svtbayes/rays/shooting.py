"""Shooting one ray through curved interfaces, down to its reflector and perhaps back up."""

import math
from typing import Any

import numpy as np

from svtbayes.compiled.jit import inlined, kernel
from svtbayes.earth.layers import Rock, from_rock, to_rock
from svtbayes.rays import codes
from svtbayes.rays.arcs import (
    NO_SPREAD,
    ORIGIN,
    Arc,
    Line,
    Track,
    blend,
    bulge,
    is_graded,
    rates_of,
    stretch_of,
)
from svtbayes.rays.christoffel import is_fast, wave
from svtbayes.rays.intersections import intersect_arc, intersect_line
from svtbayes.rays.plane_ray import base_of
from svtbayes.rays.snell import changes_sheet, refract, refract_near
from svtbayes.rays.surfaces import Earth, probe, velocity_scale
from svtbayes.rays.vectors import DOWN, Symmetric, Vector, dot, scaled, step, times, unit
from svtbayes.rays.vertices import Pair, Path, Shot, Vertex, arriving_slowness, leg_of, rises

# A plain 0 would make numba compile `shoot` over again for it.
UNGUIDED: Any = np.int64(0)
SAME_SHEETS: Any = np.int64(1 << 30)

_GRAZE = 1e-9  # km by which a ray may leave its layer through rounding
_CHECKS, _DIVING_CHECKS = 2, 32  # the pieces of a leg, at whose ends it is checked


@inlined
def _in_earth_axes(rock: Rock, m: Symmetric) -> Symmetric:
    north = from_rock(rock, times(m, to_rock(rock, (1.0, 0.0, 0.0))))
    east = from_rock(rock, times(m, to_rock(rock, (0.0, 1.0, 0.0))))
    down = m[0] + m[1] + m[2] - north[0] - east[1]
    return north[0], east[1], down, east[2], north[2], north[1]


@inlined
def _aimed(
    rock: Rock, mode: int, aim: Vector, onward: Vector, neighbour: tuple[Vector, bool], guided: int
) -> tuple[Vector, bool]:
    """The direction of a ray's first slowness, and its sheet."""
    fast = neighbour[1] if guided else is_fast(rock, mode, to_rock(rock, aim))
    if guided and changes_sheet(rock, mode, aim, neighbour):
        # A mode changes its sheet by the rule for any interface, and not by its aim alone.
        p = scaled(aim, 1 / math.sqrt(wave(rock, mode, fast, to_rock(rock, aim))[0]))
        return refract_near(rock, mode, p, onward, neighbour)
    return aim, fast


@kernel
def _shoot(
    earth: Earth,
    straight: Arc | None,
    shot: Shot,
    source: Pair,
    aim: Vector,
    path: Path,
    guided: int,
) -> int:
    rocks, surfaces, numbers = earth.rocks, earth.surfaces, earth.numbers
    depth, normal, curvature = probe(surfaces[shot.route.top], numbers, source[0], source[1])
    if rises(shot):
        depth, normal, curvature = shot.depth, DOWN, ORIGIN
    point, p = (source[0], source[1], depth), ORIGIN
    for leg in range(len(path) - 1):
        layer, mode, side, behind, ahead = leg_of(shot, leg)
        rock, arriving, onward = rocks[layer], p[2], scaled(unit(normal), side)
        # Where the velocities are f times the rock's, the slowness times f is one of the rock's.
        scale = velocity_scale(earth, straight, layer, point)
        if not scale > 0:
            return codes.ZERO_VELOCITY
        neighbour = scaled(path[leg].slowness, scale), path[leg].fast
        if guided == SAME_SHEETS and mode > codes.S2 and not rock.transversely_isotropic:
            mode = codes.S1 if neighbour[1] else codes.S2
        if leg == 0:
            onward = unit(aim) if rises(shot) else onward
            p, fast = _aimed(rock, mode, aim, onward, neighbour, guided)
        elif leg < guided:
            p, fast = refract_near(rock, mode, scaled(p, scale), onward, neighbour)
        else:
            p, fast = refract(rock, mode, scaled(p, scale), onward, rock.physical)
        value, rock_group, rock_hessian = wave(rock, mode, fast, to_rock(rock, p))
        size = 1 / math.sqrt(value) if leg == 0 else 1.0
        p, group = scaled(p, size / scale), scaled(from_rock(rock, rock_group), size)
        if not dot(group, onward) > 0:
            return codes.POST_CRITICAL

        if straight is not None and is_graded(earth.trends[layer]):
            gradient = earth.trends[layer].gradient
            line = Line(rock, mode, fast, to_rock(rock, p), to_rock(rock, gradient))
            rates = rates_of((1 / scale**2, scaled(rock_group, size / scale), rock_hessian))
            track = Track(0.0, 0.0, ORIGIN, NO_SPREAD, rates)
            stretch = stretch_of(path[leg].arc) if leg < guided else 1.0
            failure, track, notes, next_normal, next_curvature = intersect_arc(
                (surfaces[behind], surfaces[ahead]), numbers, point, side, line, track, stretch
            )
            if failure:
                return failure
            time, end = track.time, step(point, 1.0, from_rock(rock, track.shift))
            group = from_rock(rock, rates.group)
            rock_hessian = blend(0.0, NO_SPREAD, 1 / track.s, track.spread)
            arc: Arc | None = Arc(track.s, gradient, from_rock(rock, track.rates.group), *notes)
        else:
            time, next_normal, next_curvature = intersect_line(
                surfaces[ahead], numbers, point, group, side
            )
            if not time > 0:
                return codes.CROSSING if time <= 0 else codes.POST_CRITICAL
            end, arc = step(point, time, group), straight
        hessian, jump = _in_earth_axes(rock, rock_hessian), p[2] - arriving
        vertex = Vertex(point, normal, curvature, jump, p, group, hessian, time, fast, arc)
        path[leg], p = vertex, arriving_slowness(vertex)
        point, normal, curvature = end, next_normal, next_curvature
    last = path[-2]
    path[-1] = Vertex(
        point, normal, curvature, 0.0, p, last.group, last.hessian, 0.0, last.fast, straight
    )
    return codes.TRACED


@inlined
def shoot(earth: Earth, shot: Shot, source: Pair, aim: Vector, path: Path, guided: int) -> int:
    """Fill in the path of the ray whose first slowness points along `aim`.

    `source` is in km north and east. The first `guided` legs of `path` hold a neighbouring ray, on
    whose branch they stay. With `SAME_SHEETS` all do, and SV and SH keep to its sheets in
    orthorhombic rock, whichever they resemble. Returns a failure code.
    """
    return _shoot(earth, earth.straight, shot, source, aim, path, guided)


@kernel
def check_path(earth: Earth, shot: Shot, path: Path) -> int:
    """A failure code for a finished ray that leaves its layer, judged at a few points of a leg."""
    route, surfaces, numbers = shot.route, earth.surfaces, earth.numbers
    for leg in range(len(path) - 1):
        layer, vertex = leg_of(shot, leg)[0], path[leg]
        chord = step(path[leg + 1].point, -1.0, vertex.point)
        pieces = _DIVING_CHECKS if leg == 0 and rises(shot) and vertex.group[2] > 0 else _CHECKS
        for piece in range(pieces + 1):
            aside = bulge(vertex.arc, vertex.group, chord, piece / pieces)
            north, east, depth = step(step(vertex.point, piece / pieces, chord), 1.0, aside)
            for above in range(route.first - 1, layer):
                ceiling = surfaces[route.top if above < route.first else above]
                if depth < probe(ceiling, numbers, north, east)[0] - _GRAZE:
                    return codes.CROSSING
            if depth > probe(surfaces[layer], numbers, north, east)[0] + _GRAZE:
                return codes.CROSSING if base_of(route, layer) == layer else codes.OUTSIDE_LAYER
    return codes.TRACED
