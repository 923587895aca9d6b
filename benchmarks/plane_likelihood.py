"""The plane likelihood against `eigh`, SIMD against scalars, and two threads against one."""

from functools import partial

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import eigh_likelihood
from benchmarks.timing import best_seconds, traceable_models
from svtbayes.compiled.simd import WIDTH
from svtbayes.compiled.stack_arrays import row_view, slots
from svtbayes.earth.layers import make_plane, make_rock
from svtbayes.earth.models import read_layer
from svtbayes.rays.measures import Moveout, measure
from svtbayes.rays.plane_ray import Leg, descend, face, find_legs
from svtbayes.rays.requests import make_plan, route_of

COUNT = 200_000
CASES = {
    "dipping-tti": "tti",
    "dipping-orthorhombic": "orthorhombic",
    "three-dipping-vti": "vti+vti+vti",
}


@numba.njit(error_model="numpy")
def trace_scalars(models, count, plan, values):
    """The same physics as `plane_tracer`, compiled for one model at a time."""
    level, layer = make_plane(0.0, 0.0, 0.0), read_layer(row_view(models, 0), 0)
    rocks, planes = slots(make_rock(layer), count), slots(level, count)
    legs = slots(Leg(level.normal, level.normal, level, 0.0, False), count)
    slowness, failure, moveout = level.normal, 0.0, Moveout(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    system = level.normal, (level.normal, level.normal, level.normal)
    for model in range(len(models)):
        for index in range(count):
            layer = read_layer(row_view(models, model), index)
            rocks[index] = make_rock(layer)
            planes[index] = make_plane(layer.base_depth, layer.base_dip, layer.base_azimuth)
        for step in plan:
            if step.new_route:
                system = face(rocks, planes, route_of(step))
            if step.new_ray:
                slowness, failure = find_legs(
                    rocks, planes, route_of(step), step.down, system, legs
                )
            if step.new_event:
                moveout = descend(legs, route_of(step), slowness, (step.north, step.east), failure)[
                    0
                ]
            values[model, step.position] = measure(step.kind, moveout, step.line_n, step.line_e)


def on_threads(threads, job):
    numba.set_num_threads(threads)
    return job()


def measure_case(case: str, name: str) -> None:
    hypothesis, theta = traceable_models(case, name, COUNT)
    ours = partial(hypothesis.log_likelihood, theta)
    few = theta[: COUNT // 100]
    theirs = partial(eigh_likelihood.log_likelihood, hypothesis, few)
    agree = np.isclose(theirs(), ours()[: len(few)], rtol=1e-6).mean()

    likelihood, models = hypothesis.likelihood, hypothesis.model_map.models(few)
    plan = make_plan(list(enumerate(likelihood.requests)))
    values = np.empty((len(few), len(plan)))
    one, two, eigh, lanes, scalars = best_seconds(
        partial(on_threads, 1, ours),
        partial(on_threads, 2, ours),
        partial(on_threads, 1, theirs),
        partial(likelihood.operator.trace, models),
        partial(trace_scalars, models.T.copy(), len(hypothesis.model_map.parts), plan, values),
    )
    np.testing.assert_allclose(values.T, likelihood.operator.trace(models).values, 1e-9)
    print(
        f"| {case} | {one / COUNT * 1e6:.2f} | {100 * eigh / one:.0f} | {agree:.1%} "
        f"| {scalars / lanes:.1f} | {one / two:.2f} |"
    )


if __name__ == "__main__":
    print(f"| Case | µs per model | Times eigh | Agree to 1e-6 | {WIDTH} lanes | Two threads |")
    with threadpool_limits(1, user_api="blas"):
        for case, name in CASES.items():
            measure_case(case, name)
