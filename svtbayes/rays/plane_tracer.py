"""Times, slopes and NMO ellipses under plane interfaces, for eight models at a time."""

import math
from typing import NamedTuple

import numba
import numpy as np

from svtbayes.arrays import Floats, Ints, Records
from svtbayes.compiled.jit import kernel, parallel_kernel
from svtbayes.compiled.simd import WIDTH, filled, load, share_of, store, where
from svtbayes.compiled.stack_arrays import slots
from svtbayes.compiled.threads import thread_count
from svtbayes.earth.layers import make_plane, make_rock
from svtbayes.earth.models import Recipe, read_layer
from svtbayes.rays import codes
from svtbayes.rays.measures import Moveout, measure
from svtbayes.rays.plane_ray import (
    Leg,
    check_bounce,
    descend,
    face,
    find_legs,
    keep_measure,
    read_layers,
)
from svtbayes.rays.requests import route_of


class _Job(NamedTuple):
    """With observed values the output is each model's sum of squares, and otherwise every value."""

    inputs: Floats
    input_stride: int
    model_stride: int
    size: int
    layers: int
    observed: Floats
    weights: Floats
    values: Floats
    failures: Ints


def fill_planes(models: Floats, layers: int, plan: Records, values: Floats, failures: Ints) -> None:
    """Fill in the plan's rows of the output, for models whose first `layers` it uses."""
    size, nothing = models.shape[1], np.empty(0)
    job = _Job(
        models.ravel(), size, 1, size, layers, nothing, nothing, values.ravel(), failures.ravel()
    )
    _trace(job, Recipe.copying(len(models)), plan, thread_count())


def sum_planes(
    inputs: Floats, recipe: Recipe | None, layers: int, plan: Records, data: tuple[Floats, Floats]
) -> Floats:
    """Each model's weighted sum of squares about the observed values; NaN if a ray fails."""
    height, size = inputs.shape
    by_model = inputs.flags.f_contiguous
    flat, sums = np.require((inputs.T if by_model else inputs).ravel(), None, "W"), np.empty(size)
    strides = (1, height) if by_model else (size, 1)
    job = _Job(flat, strides[0], strides[1], size, layers, *data, sums, np.empty(0, np.int8))
    _trace(job, recipe or Recipe.copying(height), plan, thread_count())
    return sums


@kernel
def _trace_share(job: _Job, recipe: Recipe, plan: Records, first: int, end: int) -> None:
    """Trace the models from `first` up to `end`, a set of lanes at a time."""
    zero = filled(0.0)
    origin, model = (zero, zero, zero), slots(zero, len(recipe.constants))
    level = make_plane(zero, zero, zero)
    rocks, planes = slots(make_rock(read_layer(model, 0)), job.layers), slots(level, job.layers)
    legs = slots(Leg(origin, origin, level, zero, False), job.layers)
    slowness, moveout = origin, Moveout(zero, zero, zero, zero, zero, zero)
    system = origin, (origin, origin, origin)
    ray_failure = event_failure = zero
    for start in range(first, end, WIDTH):
        left = end - start
        for row in range(len(model)):
            model[row] = zero + recipe.constants[row]
        for term in range(len(recipe.rows)):
            place = recipe.inputs[term] * job.input_stride + start * job.model_stride
            added = recipe.factors[term] * load(job.inputs, place, job.model_stride, left)
            model[recipe.rows[term]] = model[recipe.rows[term]] + added
        read_layers(model, rocks, planes)

        total = zero
        for index in range(len(plan)):
            step = plan[index]
            if step.new_event:
                route = route_of(step)
                if step.new_route:
                    system = face(rocks, planes, route)
                if step.new_ray:
                    slowness, ray_failure = find_legs(rocks, planes, route, step.down, system, legs)
                cmp = step.north, step.east
                moveout, point, event_failure = descend(legs, route, slowness, cmp, ray_failure)
                event_failure = check_bounce(planes, route, point, event_failure)
                total = where(event_failure == codes.TRACED, total, math.nan)
            value = measure(step.kind, moveout, step.line_n, step.line_e)
            if len(job.observed):
                misfit = (value - job.observed[step.position]) * job.weights[step.position]
                total = total + misfit * misfit
                continue
            output, place = (job.values, job.failures), step.position * job.size + start
            keep_measure(output, place, left, step.kind, value, event_failure)
        if len(job.observed):
            store(job.values, start, left, total)


@parallel_kernel
def _trace(job: _Job, recipe: Recipe, plan: Records, threads: int) -> None:
    for thread in numba.prange(threads):
        first, end = share_of(job.size, thread, threads)
        _trace_share(job, recipe, plan, first, end)
