"""The one earth whose rays carry unresolved variation to the picks, under every hypothesis."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.models import FIELDS
from svtbayes.parameters.model_map import ModelMap
from svtbayes.rays.codes import DATUM
from svtbayes.rays.wells import Depths

_THINNEST = 0.01  # km


class ReferenceEarth:
    """A model that roughly fits the picks. It is found only when first needed.

    Parameters
    ----------
    model_map
        That of any hypothesis, for the rows and priors that they all share.
    find
        Gives the model, of shape (rows, 1), and the map that made it.

    Attributes
    ----------
    covariances
        Those built on this earth so far, which the likelihoods of the same picks share.
    """

    def __init__(self, model_map: ModelMap, find: Callable[[], tuple[Floats, ModelMap]]) -> None:
        self.model_map, self.curved, self._find = model_map, model_map.curved, find
        self.covariances: dict[bytes, Any] = {}

    @classmethod
    def known(cls, model_map: ModelMap, model: Floats) -> Self:
        """The earth of one given model (rows, 1)."""
        return cls(model_map, lambda: (model, model_map))

    @cached_property
    def _found(self) -> tuple[Floats, ModelMap]:
        return self._find()

    @property
    def model(self) -> Floats:
        """The model, as one column."""
        return self._found[0]

    @property
    def nonzero(self) -> frozenset[int]:
        """The rows of the model that may be other than zero."""
        return self._found[1].nonzero

    def bounds(self, layer: int, places: Floats) -> tuple[Floats, Floats]:
        """The depths, in km, of a layer's top and base under places (n, 2), km north and east."""
        above = self.model_map.parts[layer].above
        parts = self.model_map.rows[above][0] // FIELDS if above else DATUM, layer
        top, base = (Depths(k, self.curved.get(k), places)(self.model)[:, 0] for k in parts)
        return top, base

    def thickness(self, layer: int) -> float:
        """A layer's vertical thickness under the origin, in km."""
        top, base = self.bounds(layer, np.zeros((1, 2)))
        return max((base - top).item(), _THINNEST)
