"""Interval moveout: the time between two reflections on one trace (the fracture thesis, 3.4)."""

from collections.abc import Callable, Sequence

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.rays.requests import Hint, Request


class Intervals:
    """Requests that have an `upper` route. `place` asks for a time, and returns its output row."""

    def __init__(self, requests: Sequence[Request], place: Callable[[Request], int]) -> None:
        pairs = []
        for request in requests:
            assert request.upper is not None
            base = request._replace(measure="time", upper=None)
            pairs.append((place(base._replace(route=request.upper, hint=Hint())), place(base)))
        self._tops, self._bases = np.transpose(pairs)

    def evaluate(self, models: Floats, values: Floats, failures: Ints) -> tuple[Floats, Ints]:
        """The requests' values in seconds, and their failure codes."""
        reasons = np.where(failures[self._tops], failures[self._tops], failures[self._bases])
        return values[self._bases] - values[self._tops], reasons
