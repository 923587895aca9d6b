"""The prior restricted to physical media: its normalising constant, and draws from it."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.earth.models import is_physical
from svtbayes.errors import InputError
from svtbayes.parameters.model_map import ModelMap

_LEAST_SHARE = 1e-3
_SCRAMBLES, _POINTS = 4, 1 << 14
# At the least share, the chance that so many of these points are physical is 1e-12.
_SCREENING_POINTS, _CLEARING_COUNT = 256, 10

# The same rock recurs in many hypotheses.
_shares: dict[Hashable, tuple[float, float]] = {}
_verdicts: dict[Hashable, bool] = {}


class _Group(NamedTuple):
    """Layers whose rocks share unknowns, and the columns of those. The groups are independent."""

    model_map: ModelMap
    layers: list[int]
    columns: list[int]

    def draw(self, cube: Floats) -> tuple[Floats, Bools]:
        """The unknowns at points (n, columns) of the unit cube, and if the rocks are physical."""
        theta, unknowns = np.empty(cube.shape, order="F"), {}
        for axis, column in enumerate(self.columns):
            item = self.model_map.free[column]
            theta[:, axis] = item.prior.quantile(cube[:, axis])
            unknowns[item.name] = theta[:, axis]
        physical = np.ones(len(cube), bool)
        for index in self.layers:
            physical &= is_physical(self.model_map.rock(index, unknowns, len(cube)), [0])
        return theta, physical

    def key(self) -> Hashable:
        """What decides the physical share. It holds no names, so that like layers share it."""
        free = [self.model_map.free[column] for column in self.columns]
        axes = {item.name: axis for axis, item in enumerate(free)}
        key: list[Hashable] = [item.prior for item in free]
        for index in self.layers:
            key.append(self.model_map.layers[index].name)
            for item in self.model_map.rock_parameters(index):
                value = self.model_map.values[item.name]
                terms = ((axes[name], factor) for name, factor in value.factors.items() if factor)
                key.append((item.key, value.constant, *terms))
        return tuple(key)

    def share(self) -> tuple[float, float]:
        """The physical share of the prior, and its standard error, from scrambled Sobol points."""
        if not self.columns:
            return float(self.draw(np.empty((1, 0)))[1][0]), 0.0
        # scipy.stats is slow to import, and a known model does not need it.
        from scipy.stats import qmc

        if (key := self.key()) not in _shares:
            engines = (qmc.Sobol(len(self.columns), rng=seed) for seed in range(_SCRAMBLES))
            shares = [self.draw(engine.random(_POINTS))[1].mean() for engine in engines]
            error = float(np.std(shares, ddof=1)) / math.sqrt(_SCRAMBLES)
            _shares[key] = float(np.mean(shares)), error
        return _shares[key]

    def is_mostly_unphysical(self) -> bool:
        """Whether the share is under `_LEAST_SHARE`. A few draws clear most groups."""
        if (key := self.key()) not in _verdicts:
            cube = np.random.default_rng(0).random((_SCREENING_POINTS, len(self.columns)))
            is_cleared = self.draw(cube)[1].sum() >= _CLEARING_COUNT
            _verdicts[key] = not is_cleared and self.share()[0] < _LEAST_SHARE
        return _verdicts[key]


def _groups(model_map: ModelMap) -> list[_Group]:
    """The groups, in the order of their deepest layers."""
    groups: dict[int, tuple[set[int], set[int]]] = {}  # by their deepest layer
    group_of: dict[int, int] = {}  # by column
    for index in model_map.layers:
        layers, columns = {index}, model_map.unknowns_of([index], rock_only=True)
        for joined in {group_of[column] for column in columns if column in group_of}:
            more_layers, more_columns = groups.pop(joined)
            layers, columns = layers | more_layers, columns | more_columns
        groups[index] = layers, columns
        group_of |= dict.fromkeys(columns, index)
    return [_Group(model_map, *map(sorted, group)) for group in groups.values()]


def log_physical_fraction(model_map: ModelMap) -> tuple[float, float]:
    """The log of the share of the stated prior that is physical, and its standard error."""
    shares = [group.share() for group in _groups(model_map)]
    value = sum(math.log(share) for share, _ in shares)
    return value, math.hypot(*(error / share for share, error in shares))


def is_mostly_unphysical(model_map: ModelMap) -> bool:
    """Whether `require_physical` would raise."""
    return any(group.is_mostly_unphysical() for group in _groups(model_map))


def require_physical(model_map: ModelMap) -> None:
    """Raise if under `_LEAST_SHARE` of some layer's prior is a physical medium."""
    for group in _groups(model_map):
        if not group.is_mostly_unphysical():
            continue
        layers, share = group.layers, group.share()[0]
        symmetry = model_map.layers[layers[0]]
        amount = "almost no" if share > 0 else "no"
        cause = f"{amount} physical {symmetry.name} medium fits these settings"
        cure = symmetry.unphysical_cure
        if model_map.is_fluid(layers[0]) and not symmetry.can_be_fluid:
            cure = 'vs0 = 0 makes a fluid, which needs symmetry = "isotropic".'
        place = " and ".join(f"layer '{model_map.parts[index].name}'" for index in layers)
        raise InputError(cause, cure, file=model_map.file, place=place)


def draw_prior(model_map: ModelMap, count: int, rng: np.random.Generator) -> Floats:
    """Unknowns (count, d) from the prior restricted to physical media, by rejection sampling."""
    theta = model_map.prior_transform(rng.random((count, len(model_map.free))))
    for group in _groups(model_map):
        kept = np.empty((0, len(group.columns)))
        while len(kept) < count:
            drawn, physical = group.draw(rng.random((4 * count, len(group.columns))))
            kept = np.concatenate([kept, drawn[physical]])
        theta[:, group.columns] = kept[:count]
    return theta
