"""Quantities that follow from a layer's parameters and that users quote."""

from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from svtbayes.arrays import Floats
from svtbayes.earth.layers import Layer
from svtbayes.earth.models import FIELDS, layer_rows, row_of
from svtbayes.earth.symmetries.base import Derived, LevelMoveout
from svtbayes.parameters.defaults import ROCK
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.parameter import Tie
from svtbayes.rays.codes import Route
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.grading import GRADIENTS
from svtbayes.rays.requests import Request
from svtbayes.rays.wells import Depths
from svtbayes.units import Dimension

_LEVEL_REFLECTOR = ForwardOperator(
    [Request(Route(0, 0, 0), "P", 0, 0, name) for name in LevelMoveout._fields]
)


def derive(model_map: ModelMap, models: Floats) -> Iterator[Derived]:
    """Every derived quantity of the models, named "part.quantity"."""
    for index, part in enumerate(model_map.parts):
        layer = layer_rows(models, index)
        found = [*_tied(model_map, index, models), *_landmarks(model_map, index, models)]
        if part.symmetry:
            top = models[model_map.rows[part.above][0]] if part.above else 0.0
            thickness = layer.base_depth - top
            found.append(Derived("thickness", thickness, Dimension.LENGTH))
            if layer.base_dip.any() and _is_slab(model_map, index, models):
                across = thickness * np.cos(np.radians(layer.base_dip))
                found.append(Derived("true_thickness", across, Dimension.LENGTH))
            if row_of(index, "gradient") in model_map.nonzero:
                found.append(_average_velocity(layer, thickness))
        if part.symmetry and not part.borrows_rock:
            found += _of_rock(model_map, index, layer)
        yield from (item._replace(name=f"{part.name}.{item.name}") for item in found)


def level_moveout(layer: Layer) -> LevelMoveout:
    """That of the rock itself, at the layer's top: without gradients or beds."""
    zeros = dict.fromkeys((*GRADIENTS, "layering", "base_dip"), np.zeros_like(layer.vp0))
    level = layer._replace(base_depth=np.ones_like(layer.vp0), **zeros)
    return LevelMoveout(*_LEVEL_REFLECTOR.trace(np.array(level)).values)


def _average_velocity(layer: Layer, thickness: Floats) -> Derived:
    """Thickness over vertical time: the logarithmic mean of the velocities at top and base."""
    # A draw of the prior may lose all its velocity above its base, and must still have a value.
    growth = np.maximum(layer.gradient * thickness / layer.vp0, 1e-9 - 1)
    average = 2 / level_moveout(layer).t0 * exprel(np.log1p(growth))
    return Derived("vp_average", average, Dimension.VELOCITY)


def _is_slab(model_map: ModelMap, index: int, models: Floats) -> bool:
    """Whether a layer lies between two parallel planes."""
    above = model_map.parts[index].above
    if above is None:
        return False
    top = model_map.rows[above][0] // FIELDS
    upper, lower = (layer_rows(models, part)[-2:] for part in (top, index))
    return {top, index}.isdisjoint(model_map.curved) and np.array_equal(upper, lower)


def _tied(model_map: ModelMap, index: int, models: Floats) -> Iterator[Derived]:
    """The parameters that are tied to others, except where they only repeat a borrowed rock's."""
    part = model_map.parts[index]
    for item in part.parameters:
        repeats = part.borrows_rock and not item.key.startswith("base.")
        if isinstance(item.setting, Tie) and (item.fields or item.key in ROCK) and not repeats:
            yield Derived(
                item.key, models[model_map.rows[item.name][0]], item.dimension, item.period
            )


def _landmarks(model_map: ModelMap, index: int, models: Floats) -> Iterator[Derived]:
    """The depth of a spline at each of its nodes."""
    if landmarks := model_map.parts[index].landmarks:
        points = np.array([point for _, *point in landmarks])
        depths = Depths(index, model_map.curved[index], points)(models)
        for (name, *_), values in zip(landmarks, depths, strict=True):
            yield Derived(name, values, Dimension.LENGTH)


def _of_rock(model_map: ModelMap, index: int, layer: Layer) -> list[Derived]:
    """The quantities, such as η and crack density, that the layer's symmetry defines."""
    symmetry, parameters = model_map.layers[index], model_map.parts[index].parameters
    moveout = level_moveout(layer)
    # From a γ that is given, crack density would get a tiny error bar that no pick earned.
    gammas = [model_map.values[item.name] for item in parameters if item.key.startswith("gamma")]
    infers_splitting = not symmetry.is_linear or any(gamma.factors for gamma in gammas)
    with np.errstate(all="ignore"):
        found = list(symmetry.derived(layer, moveout))
        if infers_splitting:
            found += symmetry.shear_splitting(layer)
    return found
