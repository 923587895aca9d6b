"""Describing a rock by what moveout measures (Vnmo, η) instead of by vp0 and ε.

Along the ridges of the posterior these stay constant while δ, or ε in HTI, runs free, so the
ridges become straight (Alkhalifah and Tsvankin, 1995; Tsvankin, 1997).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from svtbayes.arrays import Floats, Records
from svtbayes.study.stack import Stack

# parameter = offset + scale × its stand-in, where both depend on parameters settled before it.
_Rule: TypeAlias = Callable[[Records], tuple[Floats | float, Floats]]

# A prior narrower than this is a ridge itself, which a stand-in would bend.
_VAGUE = 0.03


def _velocity(coefficient: str) -> _Rule:
    """vp0 from vp0·√(1 + 2·coefficient): Vnmo for δ, and HTI's vertical velocity for ε."""
    return lambda rock: (0.0, 1 / np.sqrt(1 + 2 * rock[coefficient]))


def _excess(delta: str) -> _Rule:
    """A coefficient from (coefficient − δ)/(1 + 2δ), which for ε is η."""
    return lambda rock: (rock[delta], 1 + 2 * rock[delta])


def _hti_delta(rock: Records) -> tuple[Floats, Floats]:
    """δ from that of the equivalent VTI medium, which sets the NMO ellipse."""
    epsilon = rock["epsilon2"]
    ratio = epsilon / np.maximum(1 - (rock["vs0"] / rock["vp0"]) ** 2, 0.4)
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


class RockCoordinates:
    """Swaps some columns of `theta`, listed in `columns`, for stand-ins of the same unit."""

    def __init__(self, stack: Stack) -> None:
        self.columns: list[int] = []
        self._steps: list[tuple[int, tuple[str, ...], _Rule]] = []
        for index, layer in enumerate(stack.layers):
            for key, rule in _RULES.get(layer.symmetry, {}).items():
                item = layer.find(key)
                if item is None or not item.is_free:
                    continue
                if item.prior.spread > _VAGUE * (item.prior.at(0.5) if key == "vp0" else 1):
                    self.columns.append(stack.free.index(item))
                    self._steps.append((index, item.fields, rule))

    def to_parameters(self, models: Records) -> Floats:
        """Turn stand-ins into parameters, in place. Returns ln|∂parameters/∂stand-ins|."""
        log_jacobian = np.zeros(len(models))
        # An unphysical rock gives NaN, which the caller treats as outside the prior.
        with np.errstate(all="ignore"):
            for index, fields, rule in self._steps:
                rock = models[:, index]
                offset, scale = rule(rock)
                value = offset + scale * rock[fields[0]]
                for field in fields:
                    rock[field] = value
                log_jacobian += np.log(scale)
        return log_jacobian

    def to_stand_ins(self, models: Records) -> None:
        """The inverse of `to_parameters`, for physical rocks."""
        for index, fields, rule in reversed(self._steps):
            rock = models[:, index]
            offset, scale = rule(rock)
            value = (rock[fields[0]] - offset) / scale
            for field in fields:
                rock[field] = value
