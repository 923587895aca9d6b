"""The arrays that the general tracer reads and fills, and how it reads one model from them."""

import math
from typing import NamedTuple

import numba
from numba.extending import overload

from svtbayes.arrays import Floats, Ints
from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import row_view
from svtbayes.earth.layers import make_plane, make_rock
from svtbayes.earth.models import read_layer
from svtbayes.rays import codes
from svtbayes.rays.arcs import STRAIGHT, Arc, Trend
from svtbayes.rays.codes import Route
from svtbayes.rays.surfaces import Earth, Surface, probe
from svtbayes.rays.vectors import scaled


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


def straight_arc(gradients: bool | None) -> Arc | None:
    """`Earth.straight`, for a switch that is None if no layer is graded."""
    return STRAIGHT if gradients else None


@overload(straight_arc)
def _straight_arc(gradients):  # type: ignore[no-untyped-def]
    # Compiled as it stands, the result would be of one optional type, and no code would be dropped.
    if gradients == numba.none:
        return lambda gradients: None
    return lambda gradients: STRAIGHT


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
    numbers = row_view(job.numbers, model)
    return Earth(earth.rocks, earth.planes, earth.surfaces, numbers, earth.trends, earth.straight)


@kernel
def read_trends(job: Job, model: int, earth: Earth, straight: Arc | None, route: Route) -> None:
    """Fill in the trends of a route's layers and the next. f is 1 at each top under the origin."""
    if straight is not None:
        for index in range(route.first, min(route.last + 2, len(earth.trends))):
            layer = read_layer(row_view(job.models, model), index)
            top = earth.surfaces[route.top if index == route.first else index - 1]
            slopes = layer.gradient_north, layer.gradient_east, layer.gradient
            gradient, depth = scaled(slopes, 1 / layer.vp0), probe(top, earth.numbers, 0.0, 0.0)[0]
            earth.trends[index] = Trend(1 - gradient[2] * depth, gradient)
