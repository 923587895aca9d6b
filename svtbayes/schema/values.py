"""The types of value in a study file, each with its validator and its error message."""

import math
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator
from pydantic_core import PydanticCustomError

from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.errors import abridge, suggest
from svtbayes.parameters.parameter import Setting, Tie
from svtbayes.parameters.priors import LogUniform, Normal, Uniform
from svtbayes.units import SIZES, Dimension, find_unit, split_amount

STUDY_FORMAT = 1

_HIGHEST_DEGREE = 8
_MOST_UNKNOWN_NODES = 12
_MOST_NODES = 40  # along one axis of a spline
_PRIOR_KEYS = ("uniform", "log_uniform", "normal", "bounds")
_PRIOR_FORMS = (
    "Write a number, { uniform = [low, high] }, { log_uniform = [low, high] } or "
    "{ normal = [mean, sigma] }, the last with bounds = [low, high] if you wish."
)


def invalid(cause: str, cure: str) -> PydanticCustomError:
    """The error that a validator raises. `validate_study` adds the file and the place."""
    return PydanticCustomError("study", "{cause}", {"cause": cause, "cure": cure})


def shown(value: object) -> str:
    """A value as a message quotes it, abridged if it is long."""
    return abridge(repr(value), 100)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _pair(key: str, value: Any) -> tuple[float, float]:
    open_ends = (math.inf, -math.inf) if key == "bounds" else ()
    is_pair = isinstance(value, list) and len(value) == 2
    if not (is_pair and all(_is_number(item) or item in open_ends for item in value)):
        raise invalid(f"'{key}' needs two numbers, not {shown(value)}", _PRIOR_FORMS)
    first, second = map(float, value)
    if key != "normal" and first == second:
        raise invalid(f"both bounds are {first:g}", "To fix the value, write the number alone.")
    if key != "normal" and first > second:
        cure = "Put the lower one first. An azimuth range across north is written [-10, 10]."
        raise invalid(f"the bounds [{first:g}, {second:g}] are reversed", cure)
    return first, second


def _read_tie(table: dict[str, Any]) -> Tie:
    cure = 'Write { tie = "epsilon", factor = 0.5, offset = 0 }; the last two may be left out.'
    numbers = {key: value for key, value in table.items() if key != "tie"}
    if unknown := sorted(numbers.keys() - {"factor", "offset"}):
        raise invalid(f"unknown key '{unknown[0]}' in a tie", cure)
    if not isinstance(table["tie"], str) or not all(map(_is_number, numbers.values())):
        raise invalid("a tie needs a parameter's name, and plain numbers", cure)
    return Tie((table["tie"].strip(),), **{key: float(value) for key, value in numbers.items()})


def _read_setting(value: Any) -> Setting:
    if _is_number(value):
        return float(value)
    if not isinstance(value, dict):
        raise invalid(f"{shown(value)} is neither a number nor a prior", _PRIOR_FORMS)
    if "tie" in value:
        return _read_tie(value)
    pairs = {}
    for written, numbers in value.items():
        key = "log_uniform" if written in ("log-uniform", "loguniform") else written
        if key not in _PRIOR_KEYS:
            raise invalid(f"unknown key '{key}'", suggest(key, [*_PRIOR_KEYS, "tie"]))
        pairs[key] = _pair(key, numbers)
    if list(pairs) == ["uniform"]:
        return Uniform(*pairs["uniform"])
    if list(pairs) == ["log_uniform"]:
        if pairs["log_uniform"][0] <= 0:
            raise invalid("log_uniform needs bounds above zero", "Raise them, or use uniform.")
        return LogUniform(*pairs["log_uniform"])
    if pairs.keys() - {"bounds"} != {"normal"}:
        raise invalid("a prior needs exactly one distribution", _PRIOR_FORMS)
    if pairs["normal"][1] <= 0:
        raise invalid("sigma must be above zero", "Write { normal = [mean, sigma] }.")
    normal = Normal(*pairs.get("bounds", (-math.inf, math.inf)), *pairs["normal"])
    if normal.mass < 1e-12:
        raise invalid("the bounds lie far outside the normal", "Check the numbers and units.")
    return normal


def is_prior(table: dict[str, Any]) -> bool:
    """Whether a table is meant as a prior."""
    return any(key.replace("-", "_") in (*_PRIOR_KEYS, "loguniform") for key in table)


def as_list(value: Any) -> Any:
    """A list as it is, or any other value as a list of one."""
    return value if isinstance(value, list) else [value]


def at_most(count: int, things: str) -> BeforeValidator:
    """A check of a list's length, made before any of its items is read."""

    def check(value: Any) -> Any:
        if isinstance(value, list) and len(value) > count:
            cause = f"it lists {len(value):,} {things}, and the limit is {count:,}"
            raise invalid(cause, "List fewer.")
        return value

    return BeforeValidator(check)


def _known_symmetries(names: list[str]) -> list[str]:
    names = [name.strip().lower() for name in names]
    for name in names:
        if name not in SYMMETRIES:
            raise invalid(f"unknown symmetry '{name}'", suggest(name, SYMMETRIES))
        if names.count(name) > 1:
            raise invalid(f"'{name}' is listed twice", "List each symmetry once.")
    return names


def check_layer_name(name: str) -> str:
    """The name, stripped of spaces. Raises ValueError if results could not be stored under it."""
    name = name.strip()
    if name[:1] in "#" or "/" in name or not name.isprintable() or name.endswith(".base"):
        cure = "Use a printable name with no '/', no '#' at its start and no '.base' at its end."
        raise invalid(f"{shown(name)} cannot name a layer", cure)
    return name


def _supported_format(number: int) -> int:
    if number != STUDY_FORMAT:
        cause = f"this version of svtbayes reads format {STUDY_FORMAT}, not {number}"
        raise invalid(cause, "Upgrade svtbayes.")
    return number


def unit_of(dimension: Dimension) -> AfterValidator:
    """A check that text names a unit of this dimension."""

    def read(text: str) -> str:
        unit = find_unit(text, dimension)
        if unit is None:
            cure = f"Use one of: {', '.join(SIZES[dimension])}."
            raise invalid(f"'{text}' is not a unit of {dimension}", cure)
        return unit.name

    return AfterValidator(read)


def amount_of(dimension: Dimension, *, positive: bool = False) -> PlainValidator:
    """A validator of a number in the study's unit, or of text such as "12.5 m". It returns text."""

    def read(value: Any) -> str:
        number, unit = split_amount(str(value))
        known = not unit or find_unit(unit, dimension)
        if not (known and math.isfinite(number) and (number > 0 or not positive)):
            wanted = "a number above zero" if positive else "a number"
            cure = f"Write {wanted}, alone or in quotes with one of: "
            raise invalid(
                f"{shown(value)} is not a {dimension}", f"{cure}{', '.join(SIZES[dimension])}."
            )
        return str(value)

    return PlainValidator(read)


def _read_noise(value: Any) -> str:
    if not (_is_number(value) or isinstance(value, str)):
        raise invalid(f"{shown(value)} is not an error", 'Write one sigma, such as "4 ms" or "2%".')
    return str(value)


def _read_degree(value: Any) -> int | list[int]:
    degrees = value if isinstance(value, list) and len(value) == 2 else [value]
    if not all(type(degree) is int and 0 <= degree <= _HIGHEST_DEGREE for degree in degrees):
        cure = f"Give a whole number up to {_HIGHEST_DEGREE}, or two: [east, north]."
        raise invalid(f"{shown(value)} is not a degree", cure)
    return value


def _read_nodes(value: Any) -> list[int]:
    is_pair = isinstance(value, list) and len(value) == 2
    if not (is_pair and all(type(n) is int and 1 <= n <= _MOST_UNKNOWN_NODES for n in value)):
        cure = (
            f"Write [east, north], each from 1 to {_MOST_UNKNOWN_NODES}, such as [5, 1] for a line."
        )
        raise invalid(f"{shown(value)} is not a count of nodes", cure)
    return value


def _as_rows(value: Any) -> Any:
    """A flat list of depths as one row. The spline transposes it if its nodes run east."""
    return (
        [value]
        if isinstance(value, list) and not any(isinstance(v, list) for v in value)
        else value
    )


def _require_rows(value: Any) -> Any:
    if not (isinstance(value, list) and all(isinstance(row, list) for row in value)):
        cure = "Write [[c00, c01], [c10, c11]], or [[c00], [c10], [c20]] along easting alone."
        raise invalid("this needs a list for each power of easting", cure)
    return value


def _bounded_list(kind: Any, most: int) -> Any:
    return Annotated[list[kind], Field(min_length=1, max_length=most, fail_fast=True)]


_Item = TypeVar("_Item")
# A list whose check stops at its first bad item: only one error is reported, of perhaps a million.
Many: TypeAlias = Annotated[list[_Item], Field(fail_fast=True)]
Finite: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]
Positive: TypeAlias = Annotated[Finite, Field(gt=0)]
Point: TypeAlias = Annotated[Many[Finite], Field(min_length=2, max_length=2)]
Name: TypeAlias = Annotated[str, AfterValidator(check_layer_name)]
Format: TypeAlias = Annotated[int, AfterValidator(_supported_format)]
Symmetries: TypeAlias = Annotated[
    Many[str], Field(min_length=1), BeforeValidator(as_list), AfterValidator(_known_symmetries)
]
SETTING: Any = Annotated[Setting, PlainValidator(_read_setting)]
NOISE_LEVEL: Any = Annotated[str, PlainValidator(_read_noise)]
SHAPE_KEYS = {
    "shape": Literal["plane", "polynomial", "spline"],
    "coefficients": Annotated[
        _bounded_list(_bounded_list(SETTING, _HIGHEST_DEGREE + 1), _HIGHEST_DEGREE + 1),
        BeforeValidator(_require_rows),
    ],
    "degree": Annotated[int | list[int], PlainValidator(_read_degree)],
    "eastings": _bounded_list(Finite, _MOST_NODES),
    "northings": _bounded_list(Finite, _MOST_NODES),
    "depths": Annotated[
        _bounded_list(_bounded_list(Finite, _MOST_NODES), _MOST_NODES), BeforeValidator(_as_rows)
    ],
    "nodes": Annotated[list[int], PlainValidator(_read_nodes)],
    "relief": Positive,
}
