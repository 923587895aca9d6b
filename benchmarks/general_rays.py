"""One ray against two-point rays, the growth with CMPs, and what unused measures cost."""

from functools import partial
from pathlib import Path

import numba
import numpy as np

from benchmarks.plane_likelihood import on_threads
from benchmarks.timing import best_seconds
from svtbayes.earth.models import row_of
from svtbayes.rays.codes import Route
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Hint, Request
from svtbayes.schema.specification import read_specification
from svtbayes.study.fixed_model import known_model
from svtbayes.study.study import Study

FORWARD = Path(__file__).parents[1] / "tests/reference/forward"
BOTTOM = Route(0, 2, 2)
# A4 is a quartic form in the line's direction, so five lines fix it.
LINES = (0.0, 36.0, 72.0, 108.0, 144.0)
ELLIPSE = ("t0", "slope_north", "slope_east", "w_nn", "w_ne", "w_ee")


class Bench:
    def __init__(self, case: str, count: int) -> None:
        self.model_map, self.model = known_model(
            Study(read_specification(FORWARD / case / "model.toml")), []
        )
        self.models = np.repeat(self.model, count, axis=1)

    def events(self, cmps) -> list[Request]:
        """With slopes such as a picker would give: 0.005 s/km off."""
        bare = [Request(BOTTOM, "P", north, east, "t0") for north, east in cmps]
        slopes = [event._replace(measure=name) for event in bare for name in ELLIPSE[1:3]]
        picked = (
            ForwardOperator(slopes, self.model_map.curved).trace(self.model).values.reshape(-1, 2)
            + 0.005
        )
        pairs = zip(bare, picked, strict=True)
        return [event._replace(hint=Hint(*slope, 1, 0, 1)) for event, slope in pairs]

    def job(self, requests, gradient=0.0):
        rows = [row_of(layer, "gradient") for layer in range(3)]
        models = self.models.copy()
        models[rows] = gradient
        operator = ForwardOperator(
            requests, self.model_map.curved, nonzero=rows if gradient else None
        )
        assert not operator.trace(models[:, :1]).failures.any()
        return partial(operator.trace, models)


def ellipses(events):
    return [event._replace(measure=name) for event in events for name in ELLIPSE]


def quartics(events):
    return [event._replace(measure="a4", azimuth=line) for event in events for line in LINES]


def one_ray_against_two_point_rays(case: str) -> None:
    """The two-point side is the least that meets the references' tolerance on A4."""
    bench = Bench(case, 256)
    events = bench.events([(0.1 * k, 0.0) for k in range(4)])
    series = [
        event._replace(measure="time", azimuth=line, offset=offset)
        for event in events
        for line in LINES
        for offset in (0.2, 0.4, 0.6)
    ]
    shifted = [
        event._replace(
            north=event.north + north, east=event.east + east, measure="time", azimuth=0.0
        )
        for event in events
        for north, east in ((0, 0), (1e-3, 0), (-1e-3, 0), (0, 1e-3), (0, -1e-3))
    ]
    one, many = best_seconds(
        bench.job(ellipses(events) + quartics(events)), bench.job(series + shifted)
    )
    print(f"{case}: one ray {one / 1024 * 1e6:.1f} µs, two-point rays {many / one:.1f} times that")


def growth_with_cmps(case: str, count: int) -> None:
    bench = Bench(case, count)
    rng = np.random.default_rng(1)
    events = bench.events(rng.uniform(-0.5, 0.5, (2400, 2)))
    few, many = bench.job(ellipses(events[:240])), bench.job(ellipses(events))
    small, large, shared = best_seconds(
        *(partial(on_threads, *run) for run in ((1, few), (1, many), (2, many)))
    )
    numba.set_num_threads(1)
    print(
        f"{case}: {large / 2400 / count * 1e6:.3f} µs a CMP; 2,400 CMPs cost {large / small:.1f} "
        f"times 240; two threads are {large / shared:.2f} times one"
    )


def cost_of_each_measure(case: str) -> None:
    bench = Bench(case, 256)
    events = bench.events([(0.05 * k, 0.0) for k in range(8)])
    lines = [event._replace(measure="vnmo", azimuth=line) for event in events for line in LINES]
    request_sets = {
        "vnmo": lines,
        "vnmo without slopes": [line._replace(hint=Hint()) for line in lines],
        "vnmo and a4": lines + quartics(events),
        "vnmo over 3 km": [line._replace(spread=(0.0, 3.0)) for line in lines],
    }
    seconds = best_seconds(*map(bench.job, request_sets.values()))
    costs = (
        f"{name} {time / 2048 * 1e6:.2f}" for name, time in zip(request_sets, seconds, strict=True)
    )
    print(f"{case}, µs an event on five lines: {', '.join(costs)}")


def cost_of_gradients(case: str) -> None:
    bench = Bench(case, 64)
    events = bench.events([(0.05 * k, 0.0) for k in range(8)])
    times = [event._replace(measure="time", azimuth=0.0, offset=1.5) for event in events]
    for name, requests in (("a4", quartics(events)), ("a time", times)):
        straight, curved = best_seconds(bench.job(requests), bench.job(requests, 0.4))
        print(
            f"{case}, {name} with gradients: {curved / 512 * 1e6:.1f} µs an event, "
            f"{curved / straight:.1f} times that without"
        )


if __name__ == "__main__":
    numba.set_num_threads(1)
    for name, models in (("three-dipping-vti", 256), ("curved-tti-vti-hti", 32)):
        one_ray_against_two_point_rays(name)
        growth_with_cmps(name, models)
        cost_of_each_measure(name)
        cost_of_gradients(name)
