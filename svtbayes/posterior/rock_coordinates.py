"""Reparameterise each rock by what moveout measures, such as Vnmo and η in place of vp0 and ε.

These stay constant along the ridges of the posterior, which therefore become straight. Each
symmetry gives its own rules, in `Symmetry.coordinates`.
"""

from collections.abc import Set

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.layers import Layer
from svtbayes.earth.models import layer_rows
from svtbayes.earth.symmetries.base import CoordinateRule
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.parameter import Parameter
from svtbayes.sampling import tuning


class RockCoordinates:
    """Replaces the `columns` of `theta` by moveout coordinates of the same unit."""

    def __init__(self, model_map: ModelMap, *, shear: bool, keep: Set[str]) -> None:
        self.columns: list[int] = []
        self._steps: list[tuple[int, list[int], CoordinateRule]] = []
        for index, symmetry in model_map.layers.items():
            chosen = []
            for key, rule in symmetry.coordinates(shear=shear).items():
                item = model_map.parts[index].find(key)
                # What is tied to a parameter would be left holding its new coordinate.
                if (
                    item
                    and is_vague(item)
                    and not (item.name in keep or model_map.dependants(item))
                ):
                    chosen.append((item, rule))
            for item, rule in _triangular(chosen) if symmetry.is_linear else ():
                self.columns.append(model_map.free.index(item))
                self._steps.append((index, model_map.rows[item.name], rule))

    def to_parameters(self, models: Floats) -> Floats:
        """Turn coordinates into parameters, in place. Returns ln|∂parameters/∂coordinates|."""
        log_jacobian = np.zeros(models.shape[1])
        # An unphysical rock gives NaN, which the caller treats as outside the prior.
        with np.errstate(all="ignore"):
            for index, rows, rule in self._steps:
                offset, scale = rule(layer_rows(models, index))
                models[rows] = offset + scale * models[rows[0]]
                log_jacobian += np.log(scale)
        return log_jacobian

    def to_coordinates(self, models: Floats) -> None:
        """The inverse of `to_parameters`, for physical rocks."""
        for index, rows, rule in reversed(self._steps):
            offset, scale = rule(layer_rows(models, index))
            models[rows] = (models[rows[0]] - offset) / scale


def is_vague(item: Parameter) -> bool:
    """Whether a rock's parameter is unknown, with a prior so wide that replacing it can help."""
    if not item.is_free:
        return False
    scale = item.prior.at(0.5) if item.key in ("vp0", "vs0") else 1
    return item.prior.spread > tuning.MIN_ROCK_SPREAD * scale


def _triangular(
    rules: list[tuple[Parameter, CoordinateRule]],
) -> list[tuple[Parameter, CoordinateRule]]:
    """The rules that read no field which they, or later ones, replace.

    Only then is the Jacobian the product of their scales. Any other would bias the evidence.
    """
    probe = Layer(*np.full((len(Layer._fields), 1), 0.1))._replace(vp0=np.ones(1))
    kept: list[tuple[Parameter, CoordinateRule]] = []
    for item, rule in reversed(rules):
        masked = probe._replace(**dict.fromkeys(item.fields, np.full(1, np.nan)))
        offset, scale = rule(masked)
        if np.isfinite(offset + scale).all():
            probe = masked
            kept.insert(0, (item, rule))
    return kept
