"""Keeping a traced ray, as a few points along each of its legs."""

from svtbayes.arrays import Floats
from svtbayes.compiled.jit import kernel
from svtbayes.earth.layers import Rock, from_rock, to_rock
from svtbayes.rays.arcs import (
    MAX_SWEEP,
    NO_SPREAD,
    ORIGIN,
    Arc,
    Line,
    Track,
    extend,
    rates_of,
    sweep_rate,
)
from svtbayes.rays.christoffel import wave
from svtbayes.rays.surfaces import Earth
from svtbayes.rays.vectors import Vector, step
from svtbayes.rays.vertices import Path, Shot, Vertex, arriving_slowness, leg_of

SAMPLES = 5
# A leg's row holds north, east, down and time for each sample. These columns follow.
SLOWNESSES = 4 * SAMPLES
LAYER = SLOWNESSES + 6
SURFACE, LEG_SIZE = LAYER + 1, LAYER + 2

_MAX_STEPS = 50


@kernel
def _point_at(rock: Rock, mode: int, vertex: Vertex, arc: Arc | None, time: float) -> Vector:
    """Where the ray is, a time after it leaves a vertex."""
    if arc is not None and arc.length > 0:
        start = to_rock(rock, vertex.slowness)
        line = Line(rock, mode, vertex.fast, start, to_rock(rock, arc.gradient))
        track = Track(0.0, 0.0, ORIGIN, NO_SPREAD, rates_of(wave(rock, mode, vertex.fast, start)))
        for _ in range(_MAX_STEPS):
            length = (time - track.time) / track.rates.scale
            if abs(length) <= 1e-10 * arc.length:
                break
            track = extend(line, track, min(length, MAX_SWEEP / sweep_rate(line, track.s)))[0]
        return step(vertex.point, 1.0, from_rock(rock, track.shift))
    return step(vertex.point, time, vertex.group)


@kernel
def keep_legs(earth: Earth, shot: Shot, path: Path, backward: bool, legs: Floats) -> None:
    """Fill in a row for each leg of a path, in the opposite sense of travel if `backward`."""
    count = len(path) - 1
    for leg in range(count):
        vertex, row = path[leg], legs[count - 1 - leg if backward else leg]
        layer, mode, _, behind, ahead = leg_of(shot, leg)
        row[LAYER], row[SURFACE] = layer, behind if backward else ahead
        for sample in range(SAMPLES):
            time, point = vertex.time * sample / (SAMPLES - 1), path[leg + 1].point
            if sample < SAMPLES - 1:
                point = _point_at(earth.rocks[layer], mode, vertex, vertex.arc, time)
            column = 4 * (SAMPLES - 1 - sample if backward else sample)
            row[column], row[column + 1], row[column + 2] = point
            row[column + 3] = vertex.time - time if backward else time
        first, last = vertex.slowness, arriving_slowness(vertex)
        for axis in range(3):
            row[SLOWNESSES + axis] = -last[axis] if backward else first[axis]
            row[SLOWNESSES + 3 + axis] = -first[axis] if backward else last[axis]
