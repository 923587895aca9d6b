"""The arrays that the general tracer reads and fills, and how it reads one model from them."""

import math
from typing import NamedTuple

from svtbayes.arrays import Floats, Ints
from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import row_view
from svtbayes.earth.layers import make_plane, make_rock
from svtbayes.earth.models import read_layer
from svtbayes.rays import codes
from svtbayes.rays.surfaces import Earth, Surface


class Job(NamedTuple):
    """What `general_plan.GeneralPlan.fill` hands to the kernels."""

    models: Floats  # one to a row, here
    layouts: Ints
    numbers: Floats
    values: Floats
    failures: Ints
    give_up: bool
    first_legs: Ints  # the row of `legs` at which each request's ray begins
    legs: Floats  # empty unless the rays are to be kept


@kernel
def read_earth(job: Job, model: int, earth: Earth) -> Earth:
    """Fill in the rocks and surfaces of one model."""
    for index in range(len(job.layouts)):
        layer = read_layer(row_view(job.models, model), index)
        plane = make_plane(layer.base_depth, layer.base_dip, layer.base_azimuth)
        north, east, down = plane.normal
        start, cells_n, cells_e, rows, columns = job.layouts[index]
        run = -1 / down if down > 0 else math.nan
        earth.rocks[index], earth.planes[index] = make_rock(layer), plane
        earth.surfaces[index] = Surface(
            layer.base_depth, run * north, run * east, start, cells_n, cells_e, rows, columns
        )
    earth.surfaces[codes.DATUM] = Surface(0.0, 0.0, 0.0, 0, 0, 0, 0, 0)
    return Earth(earth.rocks, earth.planes, earth.surfaces, row_view(job.numbers, model))
