"""Describing a rock by what moveout measures (Vnmo, η) instead of by vp0 and ε.

Along the ridges of the posterior these stay constant while δ, or ε in HTI, runs free, so the
ridges become straight (Alkhalifah and Tsvankin, 1995; Tsvankin, 1997).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.layers import Layer
from svtbayes.earth.models import layer_rows
from svtbayes.parameters.model_map import ModelMap

# parameter = offset + scale × its stand-in, where both depend on parameters settled before it.
_Rule: TypeAlias = Callable[[Layer], tuple[Floats | float, Floats]]

# A prior narrower than this is a ridge itself, which a stand-in would bend.
_VAGUE = 0.03


def _velocity(coefficient: str) -> _Rule:
    """vp0 from vp0·√(1 + 2·coefficient): Vnmo for δ, and HTI's vertical velocity for ε."""
    return lambda rock: (0.0, 1 / np.sqrt(1 + 2 * getattr(rock, coefficient)))


def _excess(delta: str) -> _Rule:
    """A coefficient from (coefficient − δ)/(1 + 2δ), which for ε is η."""
    return lambda rock: (getattr(rock, delta), 1 + 2 * getattr(rock, delta))


def _hti_delta(rock: Layer) -> tuple[Floats, Floats]:
    """δ from that of the equivalent VTI medium, which sets the NMO ellipse."""
    epsilon = rock.epsilon2
    ratio = epsilon / np.maximum(1 - (rock.vs0 / rock.vp0) ** 2, 0.4)
    # The floors spare the stand-in a pole where the shear wave is nearly as fast as P.
    return 2 * epsilon * (1 + ratio), (1 + 2 * epsilon) * np.maximum(1 + 2 * ratio, 0.5)


_AXIS_UPRIGHT = {"vp0": _velocity("delta2"), "epsilon": _excess("delta2")}
_RULES: dict[str, dict[str, _Rule]] = {
    "vti": _AXIS_UPRIGHT,
    "tti": _AXIS_UPRIGHT,
    "hti": {"vp0": _velocity("epsilon2"), "delta": _hti_delta},
    "orthorhombic": {
        "vp0": _velocity("delta2"),
        "delta1": _excess("delta2"),
        "epsilon1": _excess("delta1"),
        "epsilon2": _excess("delta2"),
    },
}

# Shear picks fix the ratios of the vertical velocities, and the horizontal velocity of SH.
_SHEAR = {"vs0": _velocity("delta2")} | dict.fromkeys(
    ["gamma", "gamma1", "gamma2"], _excess("delta2")
)
_SHEAR_RULES = dict.fromkeys(["vti", "orthorhombic"], _SHEAR)


class RockCoordinates:
    """Swaps some columns of `theta`, listed in `columns`, for stand-ins of the same unit."""

    def __init__(self, model_map: ModelMap, *, shear: bool) -> None:
        self.columns: list[int] = []
        self._steps: list[tuple[int, list[int], _Rule]] = []
        for index, part in enumerate(model_map.parts):
            rules = _RULES.get(part.symmetry or "", {})
            for key, rule in (
                rules | (_SHEAR_RULES.get(part.symmetry or "", {}) if shear else {})
            ).items():
                item = part.find(key)
                # What is tied to a parameter would be left holding its stand-in.
                if item is None or not item.is_free or model_map.dependants(item):
                    continue
                if item.prior.spread > _VAGUE * (
                    item.prior.at(0.5) if key in ("vp0", "vs0") else 1
                ):
                    self.columns.append(model_map.free.index(item))
                    self._steps.append((index, model_map.rows[item.name], rule))

    def to_parameters(self, models: Floats) -> Floats:
        """Turn stand-ins into parameters, in place. Returns ln|∂parameters/∂stand-ins|."""
        log_jacobian = np.zeros(models.shape[1])
        # An unphysical rock gives NaN, which the caller treats as outside the prior.
        with np.errstate(all="ignore"):
            for index, rows, rule in self._steps:
                offset, scale = rule(layer_rows(models, index))
                models[rows] = offset + scale * models[rows[0]]
                log_jacobian += np.log(scale)
        return log_jacobian

    def to_stand_ins(self, models: Floats) -> None:
        """The inverse of `to_parameters`, for physical rocks."""
        for index, rows, rule in reversed(self._steps):
            offset, scale = rule(layer_rows(models, index))
            models[rows] = (models[rows[0]] - offset) / scale
