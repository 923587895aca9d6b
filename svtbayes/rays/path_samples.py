"""Keeping a traced ray, as a few points along each of its legs."""

from svtbayes.arrays import Floats
from svtbayes.compiled.jit import kernel
from svtbayes.rays.shooting import Path, Shot, leg_of
from svtbayes.rays.surfaces import Earth
from svtbayes.rays.vectors import step

SAMPLES = 5
# A leg's row holds north, east, down and time for each sample. These columns follow.
SLOWNESSES = 4 * SAMPLES
LAYER = SLOWNESSES + 6
SURFACE, LEG_SIZE = LAYER + 1, LAYER + 2


@kernel
def keep_legs(earth: Earth, shot: Shot, path: Path, backward: bool, legs: Floats) -> None:
    """Fill in a row for each leg of a path, in the opposite sense of travel if `backward`."""
    count, sign = len(path) - 1, -1.0 if backward else 1.0
    for leg in range(count):
        vertex, row = path[leg], legs[count - 1 - leg if backward else leg]
        layer, _, _, ahead = leg_of(shot, leg)
        behind = leg_of(shot, leg - 1)[3] if leg else shot.route.top
        row[LAYER], row[SURFACE] = layer, behind if backward else ahead
        for sample in range(SAMPLES):
            time = vertex.time * sample / (SAMPLES - 1)
            point = step(vertex.point, time, vertex.group)
            column = 4 * (SAMPLES - 1 - sample if backward else sample)
            row[column], row[column + 1], row[column + 2] = point
            row[column + 3] = vertex.time - time if backward else time
        for axis in range(3):
            row[SLOWNESSES + axis] = row[SLOWNESSES + 3 + axis] = sign * vertex.slowness[axis]
