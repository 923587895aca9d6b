"""The prior restricted to physical media: its share of the stated prior, and draws from it."""

import math
from collections.abc import Hashable

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.earth.models import is_physical
from svtbayes.errors import InputError
from svtbayes.parameters.model_map import ModelMap

_LEAST_SHARE = 1e-3
_SCRAMBLES, _POINTS = 4, 1 << 14

# The same rock recurs in many hypotheses.
_shares: dict[Hashable, tuple[float, float]] = {}


def _groups(model_map: ModelMap) -> list[tuple[list[int], list[int]]]:
    """Layers whose rocks share unknowns, with those columns. The groups are independent."""
    groups: list[tuple[set[int], set[int]]] = []
    for index in model_map.layers:
        layers, columns = {index}, model_map.unknowns_of([index], rock_only=True)
        for group in [group for group in groups if group[1] & columns]:
            groups.remove(group)
            layers, columns = layers | group[0], columns | group[1]
        groups.append((layers, columns))
    return [(sorted(layers), sorted(columns)) for layers, columns in groups]


def _are_physical(
    model_map: ModelMap, layers: list[int], columns: list[int], cube: Floats
) -> tuple[Floats, Bools]:
    """Some unknowns at points of their unit cube, and whether the layers are then physical."""
    theta = np.zeros((len(cube), len(model_map.free)), order="F")
    for axis, column in enumerate(columns):
        theta[:, column] = model_map.free[column].prior.quantile(cube[:, axis])
    return theta[:, columns], is_physical(model_map.models(theta), layers)


def _share(model_map: ModelMap, layers: list[int], columns: list[int]) -> tuple[float, float]:
    """The physical share of a group's prior, and its error, from scrambled Sobol points."""
    if not columns:
        return float(_are_physical(model_map, layers, columns, np.empty((1, 0)))[1][0]), 0.0
    # scipy.stats is slow to import, and a known model does not need it.
    from scipy.stats import qmc

    names = [item.name for index in layers for item in model_map.parts[index].parameters]
    key = (
        repr([(name, model_map.values[name]) for name in names]),
        *(model_map.free[c] for c in columns),
    )
    if key not in _shares:
        cubes = (qmc.Sobol(len(columns), rng=seed).random(_POINTS) for seed in range(_SCRAMBLES))
        shares = [_are_physical(model_map, layers, columns, cube)[1].mean() for cube in cubes]
        _shares[key] = float(np.mean(shares)), float(np.std(shares, ddof=1)) / math.sqrt(_SCRAMBLES)
    return _shares[key]


def log_physical_fraction(model_map: ModelMap) -> tuple[float, float]:
    """The log of the share of the stated prior that is physical, and its standard error."""
    shares = [_share(model_map, *group) for group in _groups(model_map)]
    value = sum(math.log(share) for share, _ in shares)
    return value, math.hypot(*(error / share for share, error in shares))


def is_mostly_unphysical(model_map: ModelMap) -> bool:
    """Whether `require_physical` would raise."""
    return any(_share(model_map, *group)[0] < _LEAST_SHARE for group in _groups(model_map))


def require_physical(model_map: ModelMap) -> None:
    """Raise if some layer's settings leave next to no physical medium."""
    for layers, columns in _groups(model_map):
        share, symmetry = _share(model_map, layers, columns)[0], model_map.layers[layers[0]]
        if share >= _LEAST_SHARE:
            continue
        amount = "almost no" if share > 0 else "no"
        cause = f"{amount} physical {symmetry.name} medium fits these settings"
        cure = symmetry.unphysical_cure
        if model_map.is_fluid(layers[0]) and not symmetry.can_be_fluid:
            cure = 'vs0 = 0 makes a fluid, which needs symmetry = "isotropic".'
        place = " and ".join(f"layer '{model_map.parts[index].name}'" for index in layers)
        raise InputError(cause, cure, file=model_map.file, place=place)


def draw_prior(model_map: ModelMap, count: int, rng: np.random.Generator) -> Floats:
    """Unknowns (count, d) from the prior restricted to physical media."""
    theta = model_map.prior_transform(rng.random((count, len(model_map.free))))
    for layers, columns in _groups(model_map):
        kept = np.empty((0, len(columns)))
        while len(kept) < count:
            drawn, physical = _are_physical(
                model_map, layers, columns, rng.random((4 * count, len(columns)))
            )
            kept = np.concatenate([kept, drawn[physical]])
        theta[:, columns] = kept[:count]
    return theta
