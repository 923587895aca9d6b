"""The forward operator: every requested measure, for a whole ensemble of models in one call."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.earth.models import FIELDS, Recipe
from svtbayes.earth.shapes import Curved
from svtbayes.rays.amplitudes import Amplitudes
from svtbayes.rays.codes import DATUM, Route
from svtbayes.rays.general_tracer import Switches, fill_general
from svtbayes.rays.intervals import Intervals
from svtbayes.rays.measures import (
    A4,
    AMPLITUDES,
    DIRECT_TIME,
    ETA,
    FAST_AZIMUTH,
    IN_WELLS,
    MEASURES,
    TIME,
)
from svtbayes.rays.plane_spreads import SpreadPlan, fill_spreads
from svtbayes.rays.plane_tracer import fill_planes, sum_planes
from svtbayes.rays.requests import Hint, Request, make_plan
from svtbayes.rays.spreads import SpreadFits, plan_spreads, spread_cost
from svtbayes.rays.two_point import BOUNCE_SIZE
from svtbayes.rays.wells import Wells

_MOST_COEFFICIENTS = 1 << 22  # of curved surfaces, over all the models that are traced at once


class Traced(NamedTuple):
    """Arrays of (requests, models). A value is NaN where its failure code is not TRACED."""

    values: Floats
    failures: Ints


def surfaces_of(route: Route) -> set[int]:
    """The layers whose bases can affect a reflection."""
    return {*range(route.first, route.last + 1), route.reflector, route.top} - {DATUM}


def _maker(request: Request, plain: Collection[Route]) -> type | None:
    """What serves a request, unless a tracer of single rays does. `plain` routes are planar."""
    if request.measure in IN_WELLS:
        return Wells
    if request.measure in AMPLITUDES:
        return Amplitudes
    if request.upper:
        return Intervals
    if request.spread:
        return SpreadPlan if request.mode == "P" and request.route in plain else SpreadFits
    return None


class ForwardOperator:
    """Requests, each given to the cheapest tracer that can serve it.

    With a `tolerance` on the relative error of velocities, nearby spreads share more of their rays.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        curved: Mapping[int, Curved] | None = None,
        *,
        tolerance: float = 0.0,
    ) -> None:
        routes = {request.route: surfaces_of(request.route) for request in requests}
        used = set().union(*routes.values())
        self._count = max(used, default=-1) + 1
        self._curved = {index: item for index, item in (curved or {}).items() if index in used}
        self._size = len(requests)
        plain = self._plain(routes)

        # The times that other requests are made from go after the requests themselves.
        extra: dict[Request, int] = {}
        makers: dict[Any, list[tuple[int, Request]]] = defaultdict(list)
        for item in enumerate(requests):
            makers[_maker(item[1], plain)].append(item)
        traced, wells = makers.pop(None, []), makers.pop(Wells, [])
        self.shares_rays = SpreadPlan in makers
        self._spreads, self._made = plan_spreads(makers.pop(SpreadPlan, []), tolerance), []
        for maker, own in makers.items():
            positions, members = zip(*own, strict=True)
            made = maker(members, lambda time: extra.setdefault(time, len(requests) + len(extra)))
            self._made.append((list(positions), made))
        self.rows = len(requests) + len(extra)
        self._wells = Wells(wells, self._curved)
        self._make_plans([*traced, *enumerate(extra, start=len(requests))])
        self._amplitudes = next((own for _, own in self._made if isinstance(own, Amplitudes)), None)
        if self._amplitudes:
            bounces = np.zeros(self.rows, np.int64)
            bounces[self._amplitudes.times] = self._amplitudes.keep_from(self.rows)
            self._others["bounce"] = bounces[self._others["position"]]
            self.rows += BOUNCE_SIZE * len(self._amplitudes.times)
        directions = FAST_AZIMUTH in self._planes["kind"]
        self.can_sum = not (len(self._others) or self.shares_rays or wells or directions)

    def _plain(self, routes: Collection[Route]) -> set[Route]:
        return {r for r in routes if r.top == DATUM and surfaces_of(r).isdisjoint(self._curved)}

    def _make_plans(self, requests: Sequence[tuple[int, Request]]) -> None:
        plain = self._plain({request.route for _, request in requests})
        planes: list[tuple[int, Request]] = []
        others: list[tuple[int, Request]] = []
        for position, request in requests:
            if request.route in plain:
                request = request._replace(hint=Hint())
            cheap = request.route in plain and MEASURES.index(request.measure) < A4
            (planes if cheap else others).append((position, request))
        self._planes, self._others = make_plan(planes), make_plan(others)
        kinds = set(self._others["kind"].tolist())
        quartics, offsets = bool(kinds & {A4, ETA}), bool(kinds & {TIME, DIRECT_TIME})
        self._switches = Switches(quartics, offsets, bool(self._curved))

    def __len__(self) -> int:
        return self._size

    @property
    def cost(self) -> float:
        """Roughly the microseconds that a model takes on two cores, counted and never timed."""
        planes, others = self._planes, self._others
        legs = others["last"] - others["first"] + 1
        unguided = (others["hint_seen_nn"] + others["hint_seen_ee"] == 0) & bool(self._curved)
        rays = others["new_event"] * np.where(unguided, 6, 1) + (others["kind"] >= TIME)
        plane_legs = planes["new_ray"] @ (planes["last"] - planes["first"] + 1)
        rest = self._wells.cost + (self._amplitudes.cost if self._amplitudes else 0.0)
        rest += spread_cost(self._spreads)
        return float(0.9 * rays @ legs + 0.03 * plane_legs + 0.005 * self.rows + rest)

    def trace(self, models: Floats, *, give_up: bool = False) -> Traced:
        """Compute the requests, in km and s, for a matrix of `earth.models`.

        With `give_up`, a model that fails on one route may be marked as failing on later ones.
        """
        if len(models) < self._count * FIELDS:
            raise ValueError("a request names a layer that the models do not have")
        coefficients = sum(math.prod(shape.layout) for shape, _ in self._curved.values())
        if models.shape[1] > 1 and models.shape[1] * coefficients > _MOST_COEFFICIENTS:
            halves = [self.trace(half, give_up=give_up) for half in np.array_split(models, 2, 1)]
            return Traced(*map(np.hstack, zip(*halves, strict=True)))
        models = np.ascontiguousarray(models)
        values = np.empty((self.rows, models.shape[1]))
        failures = np.empty(values.shape, np.int8)
        if self._amplitudes:
            values.fill(np.nan)  # a ray that is not traced has no bounce
        if len(self._planes):
            fill_planes(models, self._count, self._planes, values, failures)
        if self.shares_rays:
            fill_spreads(models, self._count, self._spreads, (values, failures), give_up)
        if len(self._others) and models.size:
            shapes, output = self._pack_shapes(models), (values, failures)
            fill_general(models, shapes, self._others, output, give_up, self._switches)
        self._wells.fill(models, values, failures)
        for positions, made in self._made:
            values[positions], failures[positions] = made.evaluate(models, values, failures)
        return Traced(values[: self._size], failures[: self._size])

    def sum_squares(
        self, inputs: Floats, recipe: Recipe | None, observed: Floats, weights: Floats
    ) -> Floats:
        """Σ ((value − observed)·weight)² for each model, or NaN, where `can_sum` is true.

        Nothing is stored on the way, which makes it several times faster than `trace`.
        """
        return sum_planes(inputs, recipe, self._count, self._planes, (observed, weights))

    def _pack_shapes(self, models: Floats) -> tuple[Ints, Floats]:
        """The integers of each `surfaces.Surface`, and each model's `Earth.numbers`."""
        layouts = np.zeros((self._count, 5), np.int64)
        blocks = [np.empty((models.shape[1], 0))]
        for index, (shape, rows) in self._curved.items():
            layouts[index] = sum(block.shape[1] for block in blocks), *shape.layout
            edges = np.concatenate([shape.north_edges, shape.east_edges])
            blocks += [np.tile(edges, (models.shape[1], 1)), shape.coefficients(models[rows])]
        return layouts, np.ascontiguousarray(np.concatenate(blocks, axis=1))
