"""The tables of a study file that name its data files and describe their errors."""

import codecs
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, TypeAdapter

from svtbayes.errors import suggest
from svtbayes.picks.columns import KINDS, LOGGED, MEASURED
from svtbayes.picks.rows import read_mode
from svtbayes.picks.tabular.source import Source
from svtbayes.schema import values
from svtbayes.schema.base import Section, optional
from svtbayes.schema.values import Many
from svtbayes.units import Dimension, split_amount

Length: TypeAlias = Annotated[str, values.amount_of(Dimension.LENGTH)]
Distance: TypeAlias = Annotated[str, values.amount_of(Dimension.LENGTH, positive=True)]
Time: TypeAlias = Annotated[str, values.amount_of(Dimension.TIME, positive=True)]
Azimuth: TypeAlias = Annotated[values.Finite, Field(ge=-720, le=720)]
Label: TypeAlias = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


def _known_mode(text: str) -> str:
    try:
        return read_mode(text)
    except ValueError as error:
        raise values.invalid(*error.args) from None


def _known_encoding(name: str) -> str:
    try:
        b"0".decode(name, "ignore")
    except (LookupError, ValueError):
        raise values.invalid(f"unknown encoding '{name}'", 'Write it as in "cp1251".') from None
    return codecs.lookup(name).name


def _heading_or_number(value: Any) -> str | int:
    if not ((isinstance(value, str) and value.strip()) or (type(value) is int and value > 0)):
        raise values.invalid(
            f"{values.shown(value)} is not a column", "Give its heading, or its number from 1."
        )
    return value


def _as_table(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _either(choose: Callable[[Any], bool], one: Any, other: Any) -> Any:
    """A value of one of two types. Unlike a union, it reports the errors of the one meant."""
    adapters = {True: TypeAdapter(one), False: TypeAdapter(other)}
    return PlainValidator(lambda value: adapters[choose(value)].validate_python(value, strict=True))


Mode: TypeAlias = Annotated[str, AfterValidator(_known_mode)]
_Nulls: TypeAlias = Annotated[Many[values.Finite], BeforeValidator(values.as_list)]


class UnitsSection(Section):
    """[units], for a study or for one file."""

    length: Annotated[str, values.unit_of(Dimension.LENGTH)] = "km"
    time: Annotated[str, values.unit_of(Dimension.TIME)] = "s"
    velocity: Annotated[str, values.unit_of(Dimension.VELOCITY)] = "km/s"


class _Options(Section):
    units: UnitsSection = UnitsSection()
    columns: dict[str, Annotated[str | int, PlainValidator(_heading_or_number)]] = {}  # noqa: RUF012
    sheet: Label | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    null: _Nulls | None = None

    def source(self, path: Path) -> Source:
        """The file at `path`, to be read with these options."""
        options = {key: getattr(self, key) for key in _Options.model_fields}
        options["units"] = self.units.given()
        return Source(path, **options)


class FileSection(_Options):
    """A data file, with the options for reading it."""

    file: str


File: TypeAlias = Annotated[FileSection, BeforeValidator(_as_table)]


class _Stacked(FileSection):
    mode: Mode | None = None
    line: Label | None = None
    min_offset: Length | None = None
    max_offset: Distance | None = None


class PicksSection(_Stacked):
    """One entry of `picks`."""

    horizon: Label | None = None
    azimuth: Azimuth | None = None


_ListedPositions: TypeAlias = Annotated[
    Many[Annotated[Many[values.Finite], Field(min_length=3, max_length=4)]], Field(min_length=1)
]


class VelocitiesSection(_Stacked):
    """[[velocities]]: a file of stacking-velocity functions along one line."""

    azimuth: Azimuth
    positions: Annotated[Any, _either(lambda v: isinstance(v, list), _ListedPositions, File)] = None
    spacing: Length | None = None
    cdps: values.Point | None = None


class HorizonSection(_Options):
    """[[horizon]]: a horizon's two-way times, as a constant or a file."""

    name: Label
    time: Time | None = None
    file: str | None = None
    mode: Mode = "P"
    line: Label = ""
    slope_radius: Distance | None = None


def _lists_tops(value: Any) -> bool:
    return isinstance(value, dict) and "file" not in value


class SonicSection(Section):
    """A well's LAS file, with what its header may not say."""

    file: str
    curve: str | None = None
    elevation: Length | None = None
    unit: str | None = None
    depth_unit: Annotated[str, values.unit_of(Dimension.LENGTH)] | None = None
    decimal: Literal[".", ","] | None = None
    null: _Nulls | None = None

    def source(self, path: Path) -> Source:
        """The file at `path`, to be read with these options."""
        units = {"velocity": self.unit, "length": self.depth_unit}
        given = {dimension: unit for dimension, unit in units.items() if unit}
        return Source(path, units=given, decimal=self.decimal, null=self.null)


class WellSection(Section):
    """[[well]]: a well's checkshots, formation tops and sonic log."""

    name: Label | None = None
    position: values.Point | None = None
    checkshots: File | None = None
    tops: Annotated[Any, _either(_lists_tops, dict[str, Length], File)] = None
    sonic: Annotated[SonicSection, BeforeValidator(_as_table)] | None = None
    depth_shift: Length = "0"
    max_depth: Length | None = None
    block: str | None = None


Picks: TypeAlias = Annotated[
    Many[Annotated[PicksSection, BeforeValidator(_as_table)]], BeforeValidator(values.as_list)
]
EVERY = ""  # the key of a setting that is for every kind of pick, or every line


def _by_name(kind: Any, names: Mapping[str, str] | None = None) -> Any:
    """The type of a setting that is one value for all, or a table of values by name."""

    def as_table(value: Any) -> Any:
        if not isinstance(value, dict) or values.is_prior(value):
            return {EVERY: value}
        for key in value:
            if names and key not in names.values():
                cure = suggest(names.get(key, key), dict.fromkeys(KINDS.values()))
                raise values.invalid(f"'{key}' is not a kind of pick", cure)
        return value

    return Annotated[dict[str, kind], BeforeValidator(as_table)]


class CorrelationSection(Section):
    """[[noise.correlation]]: the correlation of errors among the picks of one event."""

    between: Annotated[Many[str], Field(min_length=2), values.at_most(1000, "picks")]
    coefficient: Annotated[
        Any, _either(lambda v: isinstance(v, list), Many[Many[values.Finite]], values.Finite)
    ]
    horizon: str | None = None
    mode: Mode | None = None


def _drift(value: Any) -> str:
    number, unit = split_amount(value) if isinstance(value, str) else (0.0, "")
    if unit != "%" or not 0 < number <= 50:
        cure = 'Give a percentage of the velocity, above 0 and up to 50, as in "3%".'
        raise values.invalid(f"{values.shown(value)} is not a drift", cure)
    return value


_LEVELS = [
    key for name, column in MEASURED.items() if name not in LOGGED for key in (name, *column.noise)
]
_SCALE = Annotated[Any, _either(lambda v: isinstance(v, bool), bool, values.SETTING)]
_SHIFT = Annotated[Any, _either(lambda v: isinstance(v, str), Time, values.SETTING)]
_RANGE = Annotated[Any, _either(lambda v: isinstance(v, dict), values.SETTING, Distance)]
_DEGREES_OF_FREEDOM = Annotated[values.Finite, Field(ge=1, le=1000)]
Noise: Any = optional(
    "Noise",
    dict.fromkeys(_LEVELS, values.NOISE_LEVEL)
    | {
        "sonic": Annotated[str, PlainValidator(_drift)],
        "scale": _by_name(_SCALE, KINDS),
        "student_t": Annotated[
            Any, _either(lambda v: isinstance(v, bool), bool, _DEGREES_OF_FREEDOM)
        ],
        "correlation_length": _by_name(_RANGE, KINDS),
        "correlation": Annotated[Many[CorrelationSection], values.at_most(1000, "tables")],
        "shift": _by_name(_SHIFT),
        "gain": _by_name(values.SETTING),
        "polarity": _by_name(Literal["normal", "reversed"]),
    },
    __name__,
)
