"""Reparameterise a graded or bedded layer by its average velocity and its effective anisotropy.

The picks fix those, whatever the gradient and the layering. They trade against `vp0`, which is at
the layer's top under the origin, along strongly curved ridges.
"""

from collections.abc import Set
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from svtbayes.arrays import Floats
from svtbayes.earth.layers import Layer
from svtbayes.earth.models import layer_rows, row_of
from svtbayes.parameters.model_map import ModelMap
from svtbayes.posterior.equivalent_layers import Column
from svtbayes.posterior.rock_coordinates import is_vague
from svtbayes.rays.grading import GRADIENTS

# The powers of 1 + s² by which level beds multiply 1 + 2δ and 1 + 2ε.
_POWERS = {"delta": 1, "delta1": 1, "delta2": 1, "epsilon": 2, "epsilon1": 2, "epsilon2": 2}


class _Change(NamedTuple):
    """A layer's column of `theta` for vp0, and those for anisotropy with their `_POWERS`."""

    layer: int
    column: Column
    velocity: int
    anisotropy: dict[int, int]


class GradedCoordinates:
    """Replaces the `columns` of `theta` by others of the same unit, at the layers' picked CMPs.

    The velocity is the layer's average. Beds and a gradient raise the NMO velocity above that: the
    coordinate includes this, unless a well measures the average itself. Then δ and ε do, if free.
    """

    def __init__(
        self, model_map: ModelMap, columns: list[Column], *, has_well: bool, keep: Set[str]
    ) -> None:
        self._model_map, self._has_well = model_map, has_well
        self._changes: list[_Change] = []
        for index, column in enumerate(columns):
            if not (_varies(model_map, index) and index in model_map.layers):
                continue
            part, is_level = model_map.parts[index], _has_level_axis(model_map, index)
            found = {key: part.find(key) for key in ("vp0", *_POWERS)}
            free = {
                key: model_map.columns[item.name]
                for key, item in found.items()
                if item and item.name not in keep and is_vague(item)
            }
            if "vp0" in free:
                powers = {free[key]: n for key, n in _POWERS.items() if key in free}
                anisotropy = powers if has_well and is_level else {}
                self._changes.append(_Change(index, column, free["vp0"], anisotropy))
        self.columns = [k for item in self._changes for k in (item.velocity, *item.anisotropy)]
        self._moved = [item for item in self._changes if _is_off_origin(model_map, item)]

    def to_tops(self, models: Floats, sign: int = 1) -> tuple[Floats, Floats | float]:
        """Models with the velocities at the tops of the columns, and ln|∂those/∂coordinates|.

        A `sign` of −1 gives the inverse.
        """
        if not self._changes:
            return models, 0.0
        theta, log_jacobian = self._model_map.unknowns(models), np.zeros(models.shape[1])
        for index, column, velocity, anisotropy in self._changes:
            layer = self._as_stated(models, index)
            growth = column.growth(layer)
            # To a ray, a gradient is beds whose velocities have the variance growth²/12.
            factor = 1 + layer.layering**2 + growth**2 / 12
            scale = (exprel(growth) * (1.0 if self._has_well else np.sqrt(factor))) ** -sign
            theta[:, velocity] *= scale
            for k, power in anisotropy.items():
                theta[:, k] = (theta[:, k] + 0.5) * factor ** (-sign * power) - 0.5
            log_jacobian += np.log(scale * factor ** (-sign * sum(anisotropy.values())))
        return self._model_map.models(theta), log_jacobian

    def to_origin(self, models: Floats, sign: int = 1) -> Floats:
        """Models with the velocities under the origin. It is a shear, whose Jacobian is one."""
        if not self._moved:
            return models
        theta = self._model_map.unknowns(models)
        for index, column, velocity, _ in self._moved:
            layer = self._as_stated(models, index)
            faster = layer.gradient_north * column.north + layer.gradient_east * column.east
            if index:
                faster += layer.gradient * column.deepening(layer_rows(models, index - 1))
            theta[:, velocity] -= sign * faster / self._model_map.free[velocity].unit.size
        return self._model_map.models(theta)

    def _as_stated(self, models: Floats, index: int) -> Layer:
        """A layer with the gradients of its stated vp0, which for cracked rock is the host's."""
        stated = filter(None, map(self._model_map.parts[index].find, GRADIENTS))
        rows = {item.key: models[self._model_map.rows[item.name][0]] for item in stated}
        return layer_rows(models, index)._replace(**rows)


def _varies(model_map: ModelMap, index: int) -> bool:
    """Whether a layer may have a gradient or beds."""
    return any(row_of(index, field) in model_map.nonzero for field in (*GRADIENTS, "layering"))


def _has_level_axis(model_map: ModelMap, index: int) -> bool:
    symmetry = model_map.layers[index]
    return symmetry.is_linear and "tilt" not in {*symmetry.fields, *symmetry.constants}


def _is_off_origin(model_map: ModelMap, change: _Change) -> bool:
    """Whether the velocity at the top of a column can differ from that under the origin."""
    rows = [row_of(change.layer, field) for field in ("gradient_east", "gradient_north")]
    rows += [row_of(change.layer - 1, "base_dip")] if change.layer else []
    return any(change.column[:2]) and not model_map.nonzero.isdisjoint(rows)
