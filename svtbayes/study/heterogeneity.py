"""The parameters by which a layer departs from homogeneous rock, the same under every symmetry."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from svtbayes.earth.symmetries.base import Symmetry
from svtbayes.parameters.defaults import HETEROGENEITY, LATERAL
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.parameter import Parameter, Setting, Tie
from svtbayes.parameters.priors import Normal, Prior
from svtbayes.rays.grading import GRADIENTS
from svtbayes.study.layer_parameters import GRADIENT_CURE, ParameterScope, rock_settings
from svtbayes.units import Dimension

BY_DEFAULT = ("gradient", "layering", "lateral")
_FRACTIONS = ("layering", "lateral")
# Gradients in 1/s. Beyond these they may be in m/s per km, or in km/s per m or ft.
_STEEPEST, _GENTLEST = 5.0, 0.003


class Heterogeneity:
    """The gradients, layering and lateral variation of a study's layers, added from the top down.

    Parameters
    ----------
    by_default
        Whether solid layers get default priors for what they leave out: `heterogeneity = true`.

    Attributes
    ----------
    parameters
        For each layer, those of `HETEROGENEITY` that it has. Any other is zero. A layer whose
        `lateral` is not fixed at zero has a `lateral_length`.
    notes
        Sentences on the keys that have no effect, or that look as if they were in another unit.
    """

    def __init__(self, *, by_default: bool) -> None:
        self.parameters: dict[str, list[Parameter]] = {}
        self.notes: list[str] = []
        self._by_default, self._fluids = by_default, set[str]()

    def add(self, scope: ParameterScope, section: Any, symmetries: Sequence[Symmetry]) -> None:
        """Read a [[layer]] section. Its own keys override its `rock`'s, and those the defaults."""
        is_fluid = all(self._is_fluid(section, symmetry) for symmetry in symmetries)
        if is_fluid:
            self._fluids.add(section.name)
        settings: dict[str, Setting | None] = {}
        if self._by_default and not is_fluid:
            settings |= dict.fromkeys(BY_DEFAULT)
        if section.rock and is_fluid == (section.rock in self._fluids):
            for item in self.parameters[section.rock]:
                settings[item.key] = 0.0 if item.setting == 0 else Tie((item.name,))
        stated = {key: value for key, value in section.given().items() if key in HETEROGENEITY}
        settings |= {key: _checked(scope, key, setting) for key, setting in stated.items()}

        if "lateral" not in settings and "lateral_length" in stated:
            cause = "it has a lateral_length, but no lateral variation"
            cure = "Add its size, as in lateral = 0.02 for 2%, or remove lateral_length."
            raise scope.error(cause, cure)
        if settings.get("lateral", 0) != 0:
            settings.setdefault("lateral_length", None)
        else:
            settings.pop("lateral_length", None)
            if "lateral_length" in stated:
                self.notes.append(f"Layer '{scope.name}': lateral = 0 needs no lateral_length.")
        self.parameters[scope.name] = [
            scope.parameter(key, () if key in LATERAL else (key,), quantity, settings[key])
            for key, quantity in HETEROGENEITY.items()
            if key in settings
        ]
        self.notes += _doubt_gradients(scope, stated)

    def _is_fluid(self, section: Any, symmetry: Symmetry) -> bool:
        """Whether vs0 is zero, or is that of an earlier fluid."""
        borrowed = Tie((f"{section.rock}.vs0",)) if section.rock else None
        vs0 = rock_settings(section, symmetry).get("vs0", borrowed)
        if not isinstance(vs0, Tie):
            return vs0 == 0
        is_fluids = vs0.sources[0].removesuffix(".vs0") in self._fluids
        return vs0.offset == 0 and (vs0.factor == 0 or is_fluids)


def _checked(scope: ParameterScope, key: str, setting: Setting) -> Setting:
    """A stated setting, with the open ends of a normal prior cut off where the key's values end."""
    if key in GRADIENTS:
        return setting
    if isinstance(setting, Tie):
        # A tie to the rock would differ between hypotheses, which share one likelihood.
        if key in _FRACTIONS and setting.sources[0].rpartition(".")[2] not in _FRACTIONS:
            cause = f"it is tied to '{setting.sources[0]}', but is the same under every symmetry"
            raise scope.error(cause, "Tie it to the layering or lateral of a layer.", key)
        return setting
    if not isinstance(setting, Normal):
        return setting
    quantity = HETEROGENEITY[key]
    # The mean and a sigma above it must be possible, or cutting off would hide a wrong unit.
    if math.isinf(setting.low) or math.isinf(setting.high):
        for value in (setting.mean, min(setting.mean + setting.sigma, setting.high)):
            scope.check_plausible(key, quantity, value)
    low, high = (limit / scope.units.of(quantity.dimension).size for limit in quantity.limits)
    cut = replace(
        setting,
        low=low if math.isinf(setting.low) else setting.low,
        high=high if math.isinf(setting.high) else setting.high,
    )
    return cut if cut.low < cut.high else setting


def _doubt_gradients(scope: ParameterScope, stated: dict[str, Setting]) -> Iterator[str]:
    units = scope.units
    is_per_short_length = units.of(Dimension.VELOCITY).size > units.of(Dimension.LENGTH).size
    for key, setting in stated.items():
        if key not in GRADIENTS or isinstance(setting, Tie):
            continue
        ends = [setting.at(0.05), setting.at(0.95)] if isinstance(setting, Prior) else [setting]
        size = max(map(abs, ends))
        if size > _STEEPEST or (is_per_short_length and 0 < size < _GENTLEST):
            remark = "very steep" if size > _STEEPEST else "next to nothing"
            yield f"Layer '{scope.name}': a {key} of {size:.2g} is {remark}. {GRADIENT_CURE}"


def check_heterogeneity(model_map: ModelMap) -> None:
    """Raise for layering in a fluid, and for a tie that can leave its key's possible values."""
    for index in model_map.layers:
        part = model_map.parts[index]
        scope = ParameterScope("layer", part.name, model_map.units, model_map.file)
        for item in part.parameters:
            value = model_map.values[item.name]
            if item.key == "layering" and not value.is_zero and model_map.is_fluid(index):
                cause = "vs0 = 0 makes it a fluid, which has no beds"
                raise scope.error(cause, "Set layering = 0 in this layer.", item.key)
            if item.key in HETEROGENEITY and isinstance(item.setting, Tie):
                low, high = HETEROGENEITY[item.key].limits
                for end in _extremes(model_map, item):
                    if not low - 1e-12 <= end <= high + 1e-12:
                        cause = f"its tie lets it reach {item.unit.show(end / item.unit.size)}"
                        cure = (
                            f"Keep it between {low / item.unit.size:g} and "
                            f"{item.unit.show(high / item.unit.size)}: check the factor, the "
                            "offset and the bounds of what it is tied to."
                        )
                        raise scope.error(cause, cure, item.key)


def _extremes(model_map: ModelMap, item: Parameter) -> tuple[float, float]:
    """A tied parameter's least and greatest values. A gradient is judged by its centre."""
    value = model_map.values[item.name]
    least = greatest = value.constant
    for name, factor in value.factors.items():
        prior = model_map.free[model_map.columns[name]].prior
        ends = [prior.at(0.5)] if item.key in GRADIENTS or not factor else [prior.low, prior.high]
        least += min(factor * end for end in ends)
        greatest += max(factor * end for end in ends)
    return least, greatest
