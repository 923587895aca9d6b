"""What a well measures: the depth of a horizon, and the one-way time straight down to a level."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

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
            levels = None if measure == "top" else numbers[:, 3:]
            self._groups.append((route, numbers[:, 0].astype(int), surfaces, levels))
        self.cost = sum(
            (0.1 + 0.01 * len(rows)) * len(surfaces) for _, rows, surfaces, _ in self._groups
        )

    def fill(self, models: Floats, values: Floats, failures: Ints) -> None:
        """Set the requests' rows, in km and s. The last layer goes on below its base."""
        for route, rows, surfaces, levels in self._groups:
            layers = range(route.first, route.last + 1)
            with np.errstate(all="ignore"):
                if levels is None:
                    predicted = surfaces[0](models)
                else:
                    predicted = _vertical_times(models, layers, surfaces, levels)
            code = np.where(np.isfinite(predicted), codes.TRACED, codes.CROSSING)
            code[:, ~is_physical(models, layers)] = codes.UNPHYSICAL
            values[rows], failures[rows] = np.where(code, np.nan, predicted), code


def _vertical_times(models: Floats, layers: range, tops: list[Depths], levels: Floats) -> Floats:
    """One-way times (levels, models) in s; NaN where interfaces cross above a level."""
    times, below = np.zeros((len(levels), models.shape[1])), levels
    for index, top in zip(reversed(layers), reversed(tops), strict=True):
        above = np.minimum(top(models), levels)
        crossed = np.where(below >= above, below - above, np.nan)
        times, below = times + crossed * vertical_slowness(layer_rows(models, index)), above
    return times
