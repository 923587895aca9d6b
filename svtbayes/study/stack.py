"""A stack of layers with chosen symmetries: from a vector of unknowns to an earth model."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from svtbayes.arrays import Floats, Records
from svtbayes.earth.layers import LAYER, LAYER_FIELDS, is_physical
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.study.parameters import Layer


class Stack:
    """Layers, top down. Its unknowns, `free`, are in that order and in the study's units."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = tuple(layers)
        self.free = [item for layer in layers for item in layer.parameters if item.is_free]
        self._fixed = np.zeros(len(layers), LAYER)
        places: list[list[int]] = []  # of each unknown in a flattened model
        for index, layer in enumerate(layers):
            for field, value in SYMMETRIES[layer.symmetry].constants.items():
                self._fixed[field][index] = value
            for item in layer.parameters:
                if isinstance(item.setting, float):
                    for field in item.fields:
                        self._fixed[field][index] = item.setting * item.unit.size
                else:
                    start = index * len(LAYER_FIELDS)
                    places.append([start + LAYER_FIELDS.index(name) for name in item.fields])
        self.sizes = np.array([item.unit.size for item in self.free])
        self.slots = np.array([own[0] for own in places], dtype=np.int64)
        self._targets = np.array([slot for own in places for slot in own], dtype=np.int64)
        self._sources = np.repeat(np.arange(len(places)), [len(own) for own in places])

    def prior_transform(self, cube: Floats) -> Floats:
        """Unknowns of shape (n, d) from points of the unit cube."""
        theta = np.empty_like(cube)
        for column, item in enumerate(self.free):
            theta[:, column] = item.prior.quantile(cube[:, column])
        return theta

    def models(self, theta: Floats) -> Records:
        """LAYER records of shape (n, layers), in km and s, for unknowns of shape (n, d)."""
        flat = np.tile(self._fixed.view(np.float64), (len(theta), 1))
        flat[:, self._targets] = (theta * self.sizes)[:, self._sources]
        return flat.view(LAYER)

    def unknowns(self, models: Records) -> Floats:
        """The inverse of `models`."""
        return models.view(np.float64)[:, self.slots] / self.sizes

    def log_physical_fraction(self) -> tuple[float, float]:
        """The log of the share of the stated prior that is physical, and its standard error."""
        shares = [physical_fraction(layer) for layer in self.layers]
        value = sum(math.log(share) for share, _ in shares)
        return value, math.hypot(*(error / share for share, error in shares))


@cache
def physical_fraction(layer: Layer) -> tuple[float, float]:
    """The share of a layer's prior that is physical, and its error, from scrambled Sobol points."""
    stack = Stack([layer])
    if not stack.free:
        return float(is_physical(stack.models(np.empty((1, 0)))).item()), 0.0
    # scipy.stats is slow to import, and a known model does not need it.
    from scipy.stats import qmc

    shares = []
    for scramble in range(4):
        cube = qmc.Sobol(len(stack.free), rng=scramble).random_base2(14)
        theta = stack.prior_transform(cube)
        shares.append(is_physical(stack.models(theta)).mean())
    return float(np.mean(shares)), float(np.std(shares, ddof=1)) / math.sqrt(len(shares))
