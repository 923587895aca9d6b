"""What a well measures: the depth of a horizon, and the one-way time straight down to a level."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.earth.models import is_physical, layer_rows
from svtbayes.earth.shapes import Curved
from svtbayes.rays import codes
from svtbayes.rays.requests import Request
from svtbayes.rays.vertical_ray import vertical_slowness


class Depths:
    """The depth of one part's surface under some points (n, 2), which are km north and east."""

    def __init__(self, part: int, curved: Curved | None, points: Floats) -> None:
        self._part, self._curved = part, curved
        self._points, self._repeats = np.unique(points, axis=0, return_inverse=True)
        if curved:
            self._heights = curved.shape.heights_at(self._points)

    def __call__(self, models: Floats) -> Floats:
        """The depths (points, models), in km."""
        if self._part == codes.DATUM:
            return np.zeros((len(self._repeats), models.shape[1]))
        layer = layer_rows(models, self._part)
        line, fall = np.radians(layer.base_azimuth), np.tan(np.radians(layer.base_dip))
        north, east = self._points.T[..., None]
        depths = layer.base_depth + fall * (north * np.cos(line) + east * np.sin(line))
        if self._curved:
            relief = self._heights[:, 1:] @ models[self._curved.rows]
            depths += self._heights[:, :1] + relief
        return depths[self._repeats]

    @cached_property
    def under_origin(self) -> "Depths":
        """The same surface, under the origin alone."""
        return Depths(self._part, self._curved, np.zeros((1, 2)))


class Wells:
    """Requests for tops and checkshots, each with its row in the output."""

    def __init__(
        self, requests: Sequence[tuple[int, Request]], curved: Mapping[int, Curved]
    ) -> None:
        grouped = defaultdict(list)
        for position, request in requests:
            row = position, request.north, request.east, request.depth
            grouped[request.route, request.measure].append(row)
        self._groups = []
        for (route, measure), group in grouped.items():
            numbers = np.array(group)
            above = [route.top, *range(route.first, route.last)]
            surfaces = [
                Depths(part, curved.get(part), numbers[:, 1:3])
                for part in ([route.reflector] if measure == "top" else above)
            ]
            levels = None if measure == "top" else numbers[:, 1:]
            self._groups.append((route, numbers[:, 0].astype(int), surfaces, levels))
        self.cost = sum(
            (0.1 + 0.01 * len(rows)) * len(surfaces) for _, rows, surfaces, _ in self._groups
        )

    def fill(self, models: Floats, values: Floats, failures: Ints) -> None:
        """Set the requests' rows, in km and s. The last layer goes on below its base."""
        physical = cache(lambda index: is_physical(models, [index]))
        for route, rows, surfaces, levels in self._groups:
            layers = range(route.first, route.last + 1)
            with np.errstate(all="ignore"):
                if levels is None:
                    predicted = surfaces[0](models)
                else:
                    predicted = _vertical_times(models, layers, surfaces, levels)
            code = np.where(np.isfinite(predicted), codes.TRACED, codes.CROSSING)
            code[np.isposinf(predicted) & (levels is not None)] = codes.ZERO_VELOCITY
            code[:, ~np.all(list(map(physical, layers)), axis=0)] = codes.UNPHYSICAL
            values[rows], failures[rows] = np.where(code, np.nan, predicted), code


def _vertical_times(models: Floats, layers: range, tops: list[Depths], places: Floats) -> Floats:
    """One-way times (places, models) in s, down to places (n, 3) in km north, east and down.

    They are NaN where interfaces cross above a place, and infinite past a velocity of zero.
    """
    north, east, levels = places.T[..., None]
    times, below = np.zeros((len(levels), models.shape[1])), levels
    for index, top in zip(reversed(layers), reversed(tops), strict=True):
        layer, above = layer_rows(models, index), np.minimum(top(models), levels)
        crossed = np.where(below >= above, below - above, np.nan)
        if layer.gradient.any() or layer.gradient_east.any() or layer.gradient_north.any():
            faster = layer.gradient * (above - top.under_origin(models))
            faster += layer.gradient_north * north + layer.gradient_east * east
            crossed = _graded_path(crossed, 1 + faster / layer.vp0, layer.gradient / layer.vp0)
        times, below = times + crossed * vertical_slowness(layer), above
    return times


def _graded_path(thickness: Floats, scale: Floats, gradient: Floats) -> Floats:
    """∫dz/f across a thickness, where f starts at `scale` and grows by `gradient` for each km."""
    growth = gradient * thickness / scale
    path = thickness / scale * np.where(growth == 0, 1.0, np.log1p(growth) / growth)
    return np.where(thickness > 0, np.where((scale > 0) & (growth > -1), path, np.inf), thickness)
