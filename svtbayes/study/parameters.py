"""A layer's parameters under one symmetry: what the study says of each, or else the default."""

import math
from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from svtbayes.earth.symmetries import BOTH_PLANES, SYMMETRIES
from svtbayes.errors import InputError
from svtbayes.study.priors import Prior, Uniform
from svtbayes.study.quantities import BASE, ROCK, Quantity
from svtbayes.units import SIZES, Dimension, Unit, Units

_SHARED_KEY = {plane: name for name, planes in BOTH_PLANES.items() for plane in planes}
_SLOWEST = 0.01  # km/s; a prior wholly below this is in the wrong unit


@dataclass(frozen=True)
class Parameter:
    """One parameter, with its prior or fixed value in the study's unit."""

    layer: str
    key: str  # such as "vp0" or "base.dip"
    fields: tuple[str, ...]  # of earth.layers.LAYER
    setting: Prior | float
    unit: Unit
    is_default: bool
    period: float | None = None

    @property
    def name(self) -> str:
        """Such as "shale.base.dip"."""
        return f"{self.layer}.{self.key}"

    @property
    def prior(self) -> Prior:
        """The prior of a parameter that is not fixed."""
        assert isinstance(self.setting, Prior)
        return self.setting

    @property
    def is_free(self) -> bool:
        """Whether it has a prior rather than a value."""
        return isinstance(self.setting, Prior)

    @property
    def wraps(self) -> bool:
        """Whether it is an azimuth with a uniform prior over a whole number of periods."""
        if self.period is None or not isinstance(self.setting, Uniform):
            return False
        turns = (self.setting.high - self.setting.low) / self.period
        return turns > 0.5 and math.isclose(turns, round(turns))


@dataclass(frozen=True)
class Layer:
    """A layer with one symmetry."""

    name: str
    symmetry: str
    parameters: tuple[Parameter, ...]

    def find(self, key: str) -> Parameter | None:
        """The parameter with this key, if the layer has a use for it."""
        return next((item for item in self.parameters if item.key == key), None)

    @property
    def is_fluid(self) -> bool:
        """Whether vs0 is fixed at zero."""
        shear = self.find("vs0")
        return shear is not None and shear.setting == 0


def resolve_layer(section: Any, symmetry: str, units: Units, file: Path) -> Layer:
    """The parameters of a [[layer]] section under one of its symmetries."""
    kind = SYMMETRIES[symmetry]
    given = section.given()
    overrides = given[symmetry].given() if symmetry in given else {}
    base = given["base"].given() if "base" in given else {}

    def parameter(
        key: str, fields: tuple[str, ...], quantity: Quantity, period: float | None, *found: Any
    ) -> Parameter:
        unit = units.of(quantity.dimension)
        setting = next((item for item in found if item is not None), None)
        if setting is None:
            default = Uniform(0.0, period) if period else quantity.default.scaled(1 / unit.size)
            return Parameter(section.name, key, fields, default, unit, True, period)
        made = Parameter(section.name, key, fields, setting, unit, False, period)
        _check_plausible(made, quantity, file)
        return made

    parameters = [
        parameter(
            key,
            fields,
            ROCK[key],
            kind.azimuth_period if key == "azimuth" else None,
            *(table.get(name) for table in (overrides, given) for name in _spellings(key)),
        )
        for key, fields in kind.fields.items()
    ] + [
        parameter(
            f"base.{key}",
            (f"base_{key}",),
            quantity,
            360.0 if key == "azimuth" else None,
            base.get(key),
        )
        for key, quantity in BASE.items()
    ]
    # What is level has no direction.
    level = {item.key for item in parameters if item.setting == 0}
    idle = {"base.azimuth" if "base.dip" in level else "", "azimuth" if "tilt" in level else ""}
    used = tuple(item for item in parameters if not (item.key in idle and item.is_free))
    return Layer(section.name, symmetry, used)


def unused_keys(section: Any) -> list[str]:
    """The keys of a [[layer]] section that none of its symmetries reads."""

    def read_by(symmetry: str) -> set[str]:
        return {name for key in SYMMETRIES[symmetry].fields for name in _spellings(key)}

    given = section.given()
    read = set().union(*map(read_by, section.symmetry))
    unused = [key for key in given if key in ROCK and key not in read]
    for symmetry in (name for name in SYMMETRIES if name in given):
        wanted = read_by(symmetry) if symmetry in section.symmetry else set()
        unused += [f"{symmetry}.{key}" for key in given[symmetry].given() if key not in wanted]
    return unused


def keys_without_bearing(layer: Layer, modes: Set[str]) -> set[str]:
    """The keys that cannot affect the rays of these modes in this layer, whatever their values."""
    if not modes:
        return {item.key for item in layer.parameters}
    if layer.symmetry == "isotropic":
        return {"vs0"} if modes == {"P"} else set()
    return {"gamma"} if modes <= {"P", "SV"} else set()


def _spellings(key: str) -> tuple[str, ...]:
    return (key, _SHARED_KEY[key]) if key in _SHARED_KEY else (key,)


def _check_plausible(parameter: Parameter, quantity: Quantity, file: Path) -> None:
    setting, unit, dimension = parameter.setting, parameter.unit, quantity.dimension
    if isinstance(setting, Prior):
        # An unbounded normal is judged by its centre.
        ends = [end for end in (setting.low, setting.high) if math.isfinite(end)]
        numbers = [*ends, setting.at(0.5)]
    else:
        numbers = [setting]
    low, high = quantity.limits
    wrong = [number for number in numbers if not low <= number * unit.size <= high]
    if dimension is Dimension.VELOCITY and 0 < max(numbers) * unit.size < _SLOWEST:
        wrong = [max(numbers)]
    if not wrong:
        return
    cure = f"It should lie between {low / unit.size:g} and {unit.show(high / unit.size)}."
    if dimension is Dimension.NONE:
        cure = "Write a fraction, such as 0.1 for 10%."
    elif len(SIZES[dimension]) > 1 and wrong[0] > 0:
        likely = next(name for name in SIZES[dimension] if name != unit.name)
        cure = f'If it is in {likely}, convert it, or set {dimension} = "{likely}" under [units].'
    raise InputError(
        f"{unit.show(wrong[0])} is not a plausible {parameter.key.removeprefix('base.')}",
        cure,
        file=file,
        place=f"layer '{parameter.layer}', {parameter.key}",
    )
