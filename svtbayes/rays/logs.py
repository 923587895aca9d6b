"""What a sonic log measures in one layer: a vertical time, the gradient and the layering."""

from collections.abc import Callable, Sequence

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.earth.models import layer_rows
from svtbayes.rays.requests import Request
from svtbayes.rays.vertical_ray import vertical_slowness


class Logs:
    """Requests of `IN_LOGS`. `place` asks for a checkshot's time, and returns its output row."""

    def __init__(self, requests: Sequence[Request], place: Callable[[Request], int]) -> None:
        def level(request: Request, depth: float) -> int:
            return place(request._replace(measure="checkshot", depth=depth, upper_depth=0.0))

        self._tops = [level(request, request.upper_depth) for request in requests]
        self._bases = [level(request, request.depth) for request in requests]
        self._of_rock = [
            (row, request.measure, request.route.last)
            for row, request in enumerate(requests)
            if request.measure != "sonic_time"
        ]

    def evaluate(self, models: Floats, values: Floats, failures: Ints) -> tuple[Floats, Ints]:
        """The requests' values, in s, 1/s or as a ratio, and their failure codes."""
        reasons = np.where(failures[self._tops], failures[self._tops], failures[self._bases])
        predicted = values[self._bases] - values[self._tops]
        for row, measure, index in self._of_rock:
            layer = layer_rows(models, index)
            if measure == "sonic_layering":
                predicted[row] = layer.layering
            else:
                # The log sees the vertical velocity, which is not vp0 if the axis is tilted.
                with np.errstate(all="ignore"):
                    predicted[row] = layer.gradient / (layer.vp0 * vertical_slowness(layer))
        return np.where(reasons, np.nan, predicted), reasons
