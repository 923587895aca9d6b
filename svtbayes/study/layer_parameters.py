"""From a section's keys to parameters: the study's setting, checked, or else the default."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.earth.symmetries.base import BOTH_PLANES, SHARED_KEY, Symmetry
from svtbayes.errors import InputError
from svtbayes.parameters.defaults import ROCK, Quantity, default_prior
from svtbayes.parameters.parameter import Parameter, Setting, Tie
from svtbayes.parameters.priors import Prior
from svtbayes.units import SIZES, Dimension, Units

DENSITY_CURE = "Give it in g/cm3, as in density = 2.3 or density = { normal = [2.3, 0.1] }."
GRADIENT_CURE = "Gradients are in 1/s whatever the units: 0.5 is 500 m/s for each km."

BEDDING = (Tie(("base.dip",)), Tie(("base.azimuth",)))  # an axis's tilt and azimuth
_SLOWEST = 0.01  # km/s; a prior wholly below this is in the wrong unit


@dataclass(frozen=True)
class ParameterScope:
    """The layer or surface whose keys are being read."""

    kind: str
    name: str
    units: Units
    file: Path

    def error(self, cause: str, cure: str, key: str = "") -> InputError:
        """An error that points at this part of the study."""
        label = self.kind if self.kind == self.name else f"{self.kind} '{self.name}'"
        return InputError(cause, cure, file=self.file, place=", ".join(filter(None, [label, key])))

    def parameter(
        self,
        key: str,
        fields: tuple[str, ...],
        quantity: Quantity,
        setting: Setting | None,
        period: float | None = None,
    ) -> Parameter:
        """A parameter with this setting, or with the quantity's default if it is None."""
        unit, is_default = self.units.of(quantity.dimension), setting is None
        if setting is None:
            setting = default_prior(quantity, unit, period)
        elif not isinstance(setting, Tie):
            self.check_plausible(key, quantity, setting)
        return Parameter(
            self.name, key, fields, setting, unit, quantity.dimension, is_default, period
        )

    def check_plausible(self, key: str, quantity: Quantity, setting: Prior | float) -> None:
        """Raise if a value or prior looks as if it were in another unit."""
        dimension, unit = quantity.dimension, self.units.of(quantity.dimension)
        if isinstance(setting, Prior):
            # An unbounded normal is judged by its centre.
            ends = [end for end in (setting.low, setting.high) if math.isfinite(end)]
            numbers = [*ends, setting.at(0.5)]
        else:
            numbers = [setting]
        low, high = quantity.limits
        wrong = [number for number in numbers if not low <= round(number * unit.size, 12) <= high]
        if dimension is Dimension.VELOCITY and 0 < max(numbers) * unit.size < _SLOWEST:
            wrong = [max(numbers)]
        if not wrong:
            return
        cure = f"It should lie between {low / unit.size:g} and {unit.show(high / unit.size)}."
        if dimension is Dimension.NONE and wrong[0] > high:
            cure = "Write a fraction, such as 0.1 for 10%."
        elif dimension is Dimension.GRADIENT:
            cure = GRADIENT_CURE
        elif dimension is Dimension.DENSITY:
            cure += " Divide kg/m3 by 1000."
        elif len(SIZES[dimension]) > 1 and wrong[0] > 0:
            likely = next(name for name in SIZES[dimension] if name != unit.name)
            cure = (
                f'If it is in {likely}, convert it, or set {dimension} = "{likely}" under [units].'
            )
        cause = f"{unit.show(wrong[0])} is not a plausible {key.removeprefix('base.')}"
        raise self.error(cause, cure, key)


def rock_fields(symmetry: Symmetry) -> dict[str, tuple[str, ...]]:
    """Each key of a rock under one symmetry, with the fields of `Layer` that it fills."""
    return {**symmetry.fields, "density": ("density",)}


def _bedding_ties(symmetry: Symmetry, table: dict[str, Any]) -> dict[str, Setting]:
    """What `axis = "bedding"` sets, if the table has it and the symmetry's axis can tilt."""
    if "axis" in table and symmetry.axis_keys:
        return dict(zip(symmetry.axis_keys, BEDDING, strict=True))
    return {}


def rock_settings(section: Any, symmetry: Symmetry) -> dict[str, Setting]:
    """What a [[layer]] section sets for each parameter of one symmetry."""
    given = section.given()
    overrides = given[symmetry.name].given() if symmetry.name in given else {}
    found: dict[str, Setting] = {}
    for table in (given, overrides):
        for key in rock_fields(symmetry):
            if key in table:
                found[key] = table[key]
            elif SHARED_KEY.get(key) in table:
                found[key] = _in_plane(table[SHARED_KEY[key]], key[-1])
        found |= _bedding_ties(symmetry, table)
    return found


def _in_plane(setting: Setting, plane: str) -> Setting:
    """Under orthorhombic, delta tied to epsilon means delta1 to epsilon1, and so on."""
    if isinstance(setting, Tie) and setting.sources[0] in BOTH_PLANES:
        return Tie((setting.sources[0] + plane,), setting.factor, setting.offset)
    return setting


def rock_parameters(
    scope: ParameterScope, symmetry: Symmetry, settings: dict[str, Setting]
) -> list[Parameter]:
    """Every parameter of the rock under one symmetry."""
    fields = rock_fields(symmetry)
    if "density" not in settings:
        if "fluid_modulus" in fields:
            cause = (
                f"{symmetry.name} needs the rock's density, to weigh the fluid's stiffness against"
            )
            raise scope.error(cause, DENSITY_CURE)
        del fields["density"]
    periods = dict.fromkeys(["azimuth", "strike"], symmetry.azimuth_period)
    return [
        scope.parameter(key, filled, ROCK[key], settings.get(key), periods.get(key))
        for key, filled in fields.items()
    ]


def unused_keys(section: Any, symmetries: list[Symmetry]) -> list[str]:
    """The keys of a [[layer]] section that none of its symmetries reads."""

    def read_by(symmetry: Symmetry, table: dict[str, Any]) -> set[str]:
        keys = set(rock_fields(symmetry))
        if ties := _bedding_ties(symmetry, table):
            keys = keys.difference(ties) | {"axis"}
        return keys | {SHARED_KEY[key] for key in keys if key in SHARED_KEY}

    given = section.given()
    read = set().union(*(read_by(symmetry, given) for symmetry in symmetries))
    unused = [key for key in given if key in (*ROCK, "axis") and key not in read]
    for name, symmetry in SYMMETRIES.items():
        table = given[name].given() if name in given else {}
        wanted = read_by(symmetry, table) if symmetry in symmetries else set()
        unused += [f"{name}.{key}" for key in table if key not in wanted]
    return unused
