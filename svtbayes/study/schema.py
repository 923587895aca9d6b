"""The schema of the study file, and its violations in plain words."""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic_core import PydanticCustomError

from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.errors import InputError, nearest, suggest
from svtbayes.files import read_text
from svtbayes.picks.columns import MEASURED
from svtbayes.study.priors import LogUniform, Normal, Prior, Uniform
from svtbayes.study.quantities import BASE, ROCK
from svtbayes.units import SIZES, Dimension, find_unit

STUDY_FORMAT = 1

_PRIOR_KEYS = ("uniform", "log_uniform", "normal", "bounds")
_PRIOR_FORMS = (
    "Write a number, { uniform = [low, high] }, { log_uniform = [low, high] } or "
    "{ normal = [mean, sigma] }, the last with bounds = [low, high] if you wish."
)


def _invalid(cause: str, cure: str) -> PydanticCustomError:
    return PydanticCustomError("study", "{cause}", {"cause": cause, "cure": cure})


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _pair(key: str, value: Any) -> tuple[float, float]:
    open_ends = (math.inf, -math.inf) if key == "bounds" else ()
    is_pair = isinstance(value, list) and len(value) == 2
    if not (is_pair and all(_is_number(item) or item in open_ends for item in value)):
        raise _invalid(f"'{key}' needs two numbers, not {value!r}", _PRIOR_FORMS)
    first, second = map(float, value)
    if key != "normal" and first == second:
        raise _invalid(f"both bounds are {first:g}", "To fix the value, write the number alone.")
    if key != "normal" and first > second:
        cure = "Put the lower one first. An azimuth range across north is written [-10, 10]."
        raise _invalid(f"the bounds [{first:g}, {second:g}] are reversed", cure)
    return first, second


def _read_prior(value: Any) -> Prior | float:
    if _is_number(value):
        return float(value)
    if not isinstance(value, dict):
        raise _invalid(f"{value!r} is neither a number nor a prior", _PRIOR_FORMS)
    pairs = {}
    for written, numbers in value.items():
        key = "log_uniform" if written in ("log-uniform", "loguniform") else written
        if key not in _PRIOR_KEYS:
            raise _invalid(f"unknown key '{key}'", suggest(key, _PRIOR_KEYS))
        pairs[key] = _pair(key, numbers)
    if list(pairs) == ["uniform"]:
        return Uniform(*pairs["uniform"])
    if list(pairs) == ["log_uniform"]:
        if pairs["log_uniform"][0] <= 0:
            raise _invalid("log_uniform needs bounds above zero", "Raise them, or use uniform.")
        return LogUniform(*pairs["log_uniform"])
    if pairs.keys() - {"bounds"} != {"normal"}:
        raise _invalid("a prior needs exactly one distribution", _PRIOR_FORMS)
    if pairs["normal"][1] <= 0:
        raise _invalid("sigma must be above zero", "Write { normal = [mean, sigma] }.")
    normal = Normal(*pairs.get("bounds", (-math.inf, math.inf)), *pairs["normal"])
    if normal.mass < 1e-12:
        raise _invalid("the bounds lie far outside the normal", "Check the numbers and units.")
    return normal


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _known_symmetries(names: list[str]) -> list[str]:
    names = [name.strip().lower() for name in names]
    for name in names:
        if name not in SYMMETRIES:
            raise _invalid(f"unknown symmetry '{name}'", suggest(name, SYMMETRIES))
        if names.count(name) > 1:
            raise _invalid(f"'{name}' is listed twice", "List each symmetry once.")
    return names


def check_layer_name(name: str) -> str:
    """The name without stray spaces. Raises ValueError if results could not be stored under it."""
    name = name.strip()
    if not name or "/" in name or not name.isprintable() or name.endswith(".base"):
        cure = "Use a printable name that has no '/' and does not end in '.base'."
        raise _invalid(f"{name!r} cannot name a layer", cure)
    return name


def _supported_format(number: int) -> int:
    if number != STUDY_FORMAT:
        cause = f"this version of svtbayes reads format {STUDY_FORMAT}, not {number}"
        raise _invalid(cause, "Upgrade svtbayes.")
    return number


def _unit_of(dimension: Dimension) -> AfterValidator:
    def read(text: str) -> str:
        unit = find_unit(text, dimension)
        if unit is None:
            cure = f"Use one of: {', '.join(SIZES[dimension])}."
            raise _invalid(f"'{text}' is not a unit of {dimension}", cure)
        return unit.name

    return AfterValidator(read)


def _read_noise(value: Any) -> str:
    if not (_is_number(value) or isinstance(value, str)):
        raise _invalid(f"{value!r} is not an error", 'Write one sigma, such as "4 ms" or "2%".')
    return str(value)


Setting: TypeAlias = Annotated[Prior | float, PlainValidator(_read_prior)]
_Finite: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]


class Section(BaseModel):
    """A TOML table that accepts only the keys that it declares."""

    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                cure = suggest(key, cls.model_fields)
                if key in _HOMES and key != nearest(key, cls.model_fields):
                    cure = f"It belongs {_HOMES[key]}."
                raise _invalid(f"unknown key '{key}'", cure)
        return table

    def given(self) -> dict[str, Any]:
        """The keys that the file sets, with their values."""
        return {key: value for key, value in self if key in self.model_fields_set}


def _optional(keys: Mapping[str, Any], name: str, base: type[Section] = Section) -> Any:
    """A section in which each key may be left out. The keys come from the shared tables."""
    fields: dict[str, Any] = {key: (kind | None, None) for key, kind in keys.items()}
    return create_model(name, __base__=base, **fields)


class _Named(Section):
    name: Annotated[str, AfterValidator(check_layer_name)]
    symmetry: Annotated[
        list[str], Field(min_length=1), BeforeValidator(_as_list), AfterValidator(_known_symmetries)
    ]


class UnitsSection(Section):
    """[units]"""

    length: Annotated[str, _unit_of(Dimension.LENGTH)] = "km"
    time: Annotated[str, _unit_of(Dimension.TIME)] = "s"
    velocity: Annotated[str, _unit_of(Dimension.VELOCITY)] = "km/s"


_ROCK_KEYS = dict.fromkeys(ROCK, Setting)
_BASE_KEYS = dict.fromkeys(BASE, Setting) | {"shape": Literal["plane"]}
_NOISE_KEYS = [key for name, column in MEASURED.items() for key in (name, *column.noise)]
_LayerSection = _optional(
    _ROCK_KEYS
    | dict.fromkeys(SYMMETRIES, _optional(_ROCK_KEYS, "Overrides"))
    | {"base": _optional(_BASE_KEYS, "Base")},
    "Layer",
    _Named,
)
_NoiseSection = _optional(
    dict.fromkeys(_NOISE_KEYS, Annotated[str, PlainValidator(_read_noise)]), "Noise"
)


class StudyFile(Section):
    """The whole file, with its numbers still in the user's units."""

    format: Annotated[int, AfterValidator(_supported_format)] = STUDY_FORMAT
    title: str = ""
    picks: Annotated[list[str], BeforeValidator(_as_list)] = []
    origin: Annotated[list[_Finite], Field(min_length=2, max_length=2)] | None = None
    units: UnitsSection = UnitsSection()
    noise: _NoiseSection = _NoiseSection()  # type: ignore[valid-type]
    weights: dict[str, Annotated[_Finite, Field(gt=0)]] = {}
    layer: Annotated[list[_LayerSection], Field(min_length=1)]  # type: ignore[valid-type]


_HOMES = (
    dict.fromkeys(["depth", "dip"], "under [layer.base]")
    | dict.fromkeys(["vp0", "vs0", "symmetry"], "under [[layer]], before any [layer.base]")
    | dict.fromkeys(["title", "picks", "origin"], "at the top of the file, before any table")
)
_MISSING = {
    "layer": "Add a [[layer]] with a name and a symmetry for each layer, from the top down.",
    "name": 'Add name = "...", the horizon at the base of this layer.',
    "symmetry": f'Add symmetry = "vti", or a list from: {", ".join(SYMMETRIES)}.',
}


def read_study_file(path: Path) -> tuple[StudyFile, str]:
    """Parse and validate a study. Returns it with its text."""
    text = read_text(path)
    if not text.strip():
        raise InputError("the file is empty", "'svtbayes init' writes a study.", file=path)
    try:
        raw = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cure = "A study is a TOML file: text needs quotes, and numbers are written like 0.5."
        raise InputError(f"invalid TOML: {error}", cure, file=path) from None
    try:
        return StudyFile.model_validate(raw), text
    except ValidationError as invalid:
        problem = invalid.errors()[0]
    location, context = problem["loc"], problem.get("ctx", {})
    if problem["type"] == "study":
        cause, cure = context["cause"], context["cure"]
    elif problem["type"] == "missing":
        cause, cure = f"'{location[-1]}' is missing", _MISSING.get(str(location[-1]), "Add it.")
        location = location[:-1]
    elif location == ("layer",):
        cause, cure = "this is not a list of layers", _MISSING["layer"]
    else:
        wanted = "a table" if problem["type"] == "model_type" else ""
        cause = f"{problem['input']!r} is not valid here"
        cure = f"It should be {wanted}." if wanted else f"{problem['msg']}."
    raise InputError(cause, cure, file=path, place=_describe_place(location, raw))


def _describe_place(location: tuple[int | str, ...], raw: dict[str, Any]) -> str:
    keys = [part for part in location if isinstance(part, str)]
    if len(location) < 2 or location[0] != "layer" or not isinstance(location[1], int):
        return ".".join(keys)
    layer = raw["layer"][location[1]]
    name = layer.get("name") if isinstance(layer, dict) else None
    label = f"layer '{name}'" if isinstance(name, str) and name else f"layer {location[1] + 1}"
    return ", ".join(filter(None, [label, ".".join(keys[1:])]))
