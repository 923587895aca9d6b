"""Which layers may have a velocity gradient, so that their rays curve."""

from collections.abc import Collection, Iterable

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.models import row_of
from svtbayes.rays.codes import Route

GRADIENTS = ("gradient", "gradient_east", "gradient_north")


class Grading:
    """The gradients of the layers that some routes cross, given the rows that may be non-zero.

    Attributes
    ----------
    layers
        Those that may have a gradient.
    """

    def __init__(self, routes: Iterable[Route], nonzero: Collection[int] | None) -> None:
        crossed = {layer for route in routes for layer in range(route.first, route.last + 1)}
        rows = {row_of(layer, field): layer for layer in crossed for field in GRADIENTS}
        self.layers = {layer for row, layer in rows.items() if row in (nonzero or ())}
        self._zero_rows = np.array(sorted(rows.keys() - set(nonzero or ())), np.intp)

    def bends(self, route: Route) -> bool:
        """Whether a route crosses a graded layer."""
        return not self.layers.isdisjoint(range(route.first, route.last + 1))

    def check(self, models: Floats) -> None:
        """Raise ValueError if the models have a gradient that would be ignored."""
        gradients = models[self._zero_rows]
        if gradients.any() and (np.abs(gradients) > 0).any():
            raise ValueError("the models have a gradient whose row is not among `nonzero`")
