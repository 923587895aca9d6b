"""Which layers may have a velocity gradient, so that their rays curve."""

from collections.abc import Collection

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

    def __init__(self, routes: Collection[Route], nonzero: Collection[int] | None) -> None:
        crossed = {layer for route in routes for layer in range(route.first, route.last + 1)}
        rows = {row_of(layer, field): layer for layer in crossed for field in GRADIENTS}
        self.layers = {layer for row, layer in rows.items() if row in (nonzero or ())}
        self._nonzero = set(nonzero or ())
        level = (route for route in routes if self.bends(route) and self.is_level(route))
        dips = sorted({row for route in level for row in _dip_rows(route)})
        self._zero_rows = np.array([*sorted(rows.keys() - self._nonzero), *dips], np.intp)

    def bends(self, route: Route) -> bool:
        """Whether a route crosses a graded layer."""
        return not self.layers.isdisjoint(range(route.first, route.last + 1))

    def is_vertical(self, route: Route) -> bool:
        """Whether the velocities of the layers on a route change with depth alone."""
        layers = range(route.first, route.last + 1)
        return self._nonzero.isdisjoint(row_of(k, field) for k in layers for field in GRADIENTS[1:])

    def is_level(self, route: Route) -> bool:
        """Whether, besides, nothing on it dips. Under planes all CMPs are then alike."""
        return self.is_vertical(route) and self._nonzero.isdisjoint(_dip_rows(route))

    def check(self, models: Floats) -> None:
        """Raise ValueError if the models have a gradient or a dip that would be ignored."""
        gradients = models[self._zero_rows]
        if gradients.any() and (np.abs(gradients) > 0).any():
            raise ValueError("the models have a gradient or a dip whose row is not among `nonzero`")


def _dip_rows(route: Route) -> list[int]:
    return [row_of(k, "base_dip") for k in (*range(route.first, route.last + 1), route.reflector)]
