"""The forward operator: every requested measure, for a whole ensemble of models in one call."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.earth.models import FIELDS, Recipe
from svtbayes.earth.shapes import Curved
from svtbayes.rays.codes import DATUM, Route
from svtbayes.rays.general_tracer import Switches, fill_general
from svtbayes.rays.measures import A4, ETA, FAST_AZIMUTH, MEASURES, TIME
from svtbayes.rays.plane_tracer import fill_planes, sum_planes
from svtbayes.rays.requests import Hint, Request, make_plan
from svtbayes.rays.spreads import SpreadFits
from svtbayes.rays.wells import IN_WELLS, Wells


class Traced(NamedTuple):
    """Arrays of (requests, models). A value is NaN where its failure code is not TRACED."""

    values: Floats
    failures: Ints


def surfaces_of(route: Route) -> set[int]:
    """The layers whose bases can affect a reflection."""
    return {*range(route.first, route.last + 1), route.reflector, route.top} - {DATUM}


class Survey:
    """Requests, each given to the cheapest tracer that can serve it."""

    def __init__(
        self, requests: Sequence[Request], curved: Mapping[int, Curved] | None = None
    ) -> None:
        routes = {request.route: surfaces_of(request.route) for request in requests}
        used = set().union(*routes.values())
        self._count = max(used, default=-1) + 1
        self._curved = {index: item for index, item in (curved or {}).items() if index in used}
        plain = {r for r, own in routes.items() if r.top == DATUM and own.isdisjoint(self._curved)}
        self._size = len(requests)

        # The times that spreads need go after the requests themselves.
        extra: dict[Request, int] = {}
        self._fitted = [index for index, request in enumerate(requests) if request.spread]
        if self._fitted:
            self._fits = SpreadFits(
                [requests[index] for index in self._fitted],
                lambda time: extra.setdefault(time, len(requests) + len(extra)),
            )
        self.rows = len(requests) + len(extra)
        planes: list[tuple[int, Request]] = []
        others: list[tuple[int, Request]] = []
        for position, request in enumerate([*requests, *extra]):
            if request.spread or request.measure in IN_WELLS:
                continue
            if request.route in plain:
                request = request._replace(hint=Hint())
            cheap = request.route in plain and MEASURES.index(request.measure) < A4
            (planes if cheap else others).append((position, request))
        self._planes, self._others = make_plan(planes), make_plan(others)
        wells = [item for item in enumerate(requests) if item[1].measure in IN_WELLS]
        self._wells = Wells(wells, self._curved)
        kinds = set(self._others["kind"].tolist())
        self._switches = Switches(bool(kinds & {A4, ETA}), TIME in kinds, bool(self._curved))
        directions = FAST_AZIMUTH in self._planes["kind"]
        self.can_sum = not (others or wells or self._fitted or directions)

    def __len__(self) -> int:
        return self._size

    @property
    def cost(self) -> float:
        """Roughly the microseconds that a model takes on two cores, counted and never timed."""
        planes, others = self._planes, self._others
        legs = others["last"] - others["first"] + 1
        unguided = (others["hint_seen_nn"] + others["hint_seen_ee"] == 0) & bool(self._curved)
        rays = others["new_event"] * np.where(unguided, 6, 1) + (others["kind"] == TIME)
        plane_legs = planes["new_ray"] @ (planes["last"] - planes["first"] + 1)
        return float(0.9 * rays @ legs + 0.03 * plane_legs + 0.005 * self.rows + self._wells.cost)

    def trace(self, models: Floats, *, give_up: bool = False) -> Traced:
        """Compute the requests, in km and s, for a matrix of `earth.models`.

        With `give_up`, a model that fails on one route may be marked as failing on later ones.
        """
        if len(models) < self._count * FIELDS:
            raise ValueError("a request names a layer that the models do not have")
        models = np.ascontiguousarray(models)
        values = np.empty((self.rows, models.shape[1]))
        failures = np.empty(values.shape, np.int8)
        if len(self._planes):
            fill_planes(models, self._count, self._planes, values, failures)
        if len(self._others) and models.size:
            shapes, output = self._pack_shapes(models), (values, failures)
            fill_general(models, shapes, self._others, output, give_up, self._switches)
        self._wells.fill(models, values, failures)
        if self._fitted:
            values[self._fitted], failures[self._fitted] = self._fits.evaluate(values, failures)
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
            layouts[index] = sum(block.shape[1] for block in blocks), *shape.terms.shape[1:]
            terms = shape.terms.reshape(len(shape.terms), -1)
            edges = np.concatenate([shape.north_edges, shape.east_edges])
            weighted = np.einsum("km,kc->mc", models[rows], terms[1:])
            blocks += [np.tile(edges, (models.shape[1], 1)), terms[0] + weighted]
        return layouts, np.ascontiguousarray(np.concatenate(blocks, axis=1))
