"""The schema of the study file, and its violations in plain words."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model, model_validator

from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.errors import InputError, suggest
from svtbayes.files import read_text
from svtbayes.picks.columns import MEASURED
from svtbayes.study import values
from svtbayes.study.quantities import BASE, ROCK
from svtbayes.units import Dimension


class Section(BaseModel):
    """A TOML table that accepts only the keys that it declares."""

    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                cure = suggest(key, cls.model_fields)
                if key == "thickness" and "depth" in cls.model_fields:
                    cure = "Only a layer's base has a thickness. Give a depth."
                elif key in _HOMES:
                    cure = f"It belongs {_HOMES[key]}."
                raise values.invalid(f"unknown key '{key}'", cure)
        return table

    def given(self) -> dict[str, Any]:
        """The keys that the file sets, with their values."""
        return {key: value for key, value in self if key in self.model_fields_set}


def _optional(keys: Mapping[str, Any], name: str, base: type[Section] = Section) -> Any:
    """A section in which each key may be left out. The keys come from the shared tables."""
    fields: dict[str, Any] = {key: (kind | None, None) for key, kind in keys.items()}
    return create_model(name, __base__=base, **fields)


class _Named(Section):
    name: values.Name


class _Hosted(_Named):
    layer: str


class UnitsSection(Section):
    """[units]"""

    length: Annotated[str, values.unit_of(Dimension.LENGTH)] = "km"
    time: Annotated[str, values.unit_of(Dimension.TIME)] = "s"
    velocity: Annotated[str, values.unit_of(Dimension.VELOCITY)] = "km/s"


class InferenceSection(Section):
    """[inference]"""

    budget: values.Positive = 10.0  # nominal minutes for each hypothesis
    sensitivity: bool = True
    strip: bool = False


_ROCK_KEYS = dict.fromkeys(ROCK, values.SETTING) | {"axis": Literal["bedding"]}
_BASE_KEYS = dict.fromkeys(BASE, values.SETTING) | values.SHAPE_KEYS
_SURFACE_KEYS = {key: kind for key, kind in _BASE_KEYS.items() if key != "thickness"}
_NOISE_KEYS = [key for name, column in MEASURED.items() for key in (name, *column.noise)]
_Layer: Any = _optional(
    {"symmetry": values.Symmetries, "rock": str, "base": _optional(_BASE_KEYS, "Base")}
    | _ROCK_KEYS
    | dict.fromkeys(SYMMETRIES, _optional(_ROCK_KEYS, "Overrides")),
    "Layer",
    _Named,
)
_Reflector: Any = _optional(_SURFACE_KEYS, "Reflector", _Hosted)
_Surface: Any = _optional(_SURFACE_KEYS, "Surface")
_Noise: Any = _optional(dict.fromkeys(_NOISE_KEYS, values.NOISE_LEVEL), "Noise")


class _Column(Section):
    origin: values.Point | None = None
    surface: _Surface | None = None
    layer: Annotated[list[_Layer], Field(min_length=1)]
    reflector: list[_Reflector] = Field(default_factory=list)


class _Block(_Column, _Named):
    pass


class StudyFile(_Column):
    """The whole file, with its numbers still in the user's units."""

    format: values.Format = values.STUDY_FORMAT
    title: str = ""
    picks: values.Paths = Field(default_factory=list)
    units: UnitsSection = UnitsSection()
    noise: _Noise = _Noise()
    inference: InferenceSection = InferenceSection()
    weights: dict[str, values.Positive] = Field(default_factory=dict)
    block: list[_Block] = Field(default_factory=list)


_HOMES = (
    dict.fromkeys(["depth", "thickness", "dip", "shape"], "under [layer.base]")
    | dict.fromkeys([*ROCK, "symmetry"], "under [[layer]], before any [layer.base]")
    | dict.fromkeys(["title", "picks", "origin"], "at the top of the file, before any table")
    | dict.fromkeys(InferenceSection.model_fields, "under [inference]")
)
_LISTS = ("block", "layer", "reflector")
_MISSING = {
    "layer": "Add a [[layer]] for each layer, from the top down.",
    "block.layer": "Add a [[block.layer]] for each of the block's layers, from the top down.",
    "reflector.layer": 'Add layer = "...", the layer that it lies in.',
    "name": 'Add name = "...". A horizon is named after the layer above it.',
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
        if path.suffix.lower() in (".csv", ".tsv", ".txt"):
            cure = "This looks like a table. Give the study, which 'svtbayes init PICKS' writes."
        elif "hex value" in str(error) or "escaped" in str(error):
            cure = "Write paths with forward slashes, or put them in single quotes."
        raise InputError(f"invalid TOML: {error}", cure, file=path) from None
    try:
        return StudyFile.model_validate(raw), text
    except ValidationError as invalid:
        problem = invalid.errors()[0]
    location, context = problem["loc"], problem.get("ctx", {})
    if problem["type"] == "study":
        cause, cure = context["cause"], context["cure"]
    elif problem["type"] == "missing":
        keys = [part for part in location if isinstance(part, str)]
        cause, cure = (
            f"'{keys[-1]}' is missing",
            _MISSING.get(".".join(keys[-2:]), _MISSING[keys[-1]]),
        )
        location = location[:-1]
    elif location[-1] in _LISTS and problem["type"] in ("list_type", "too_short"):
        kind = location[-1]
        cause, cure = (
            f"this is not a list of {kind}s",
            f"Add a [[{kind}]] for each, in double brackets.",
        )
    else:
        wanted = "a table" if problem["type"] == "model_type" else ""
        cause = f"{problem['input']!r} is not valid here"
        cure = f"It should be {wanted}." if wanted else f"{problem['msg']}."
    raise InputError(cause, cure, file=path, place=_describe_place(location, raw))


def _describe_place(location: tuple[int | str, ...], table: Any) -> str:
    """Such as "block 'east', layer 'shale', base.depth"."""
    labels = []
    while location[1:] and location[0] in _LISTS and isinstance(location[1], int):
        kind, index, location = location[0], location[1], location[2:]
        table = table[kind][index]
        name = table.get("name") if isinstance(table, dict) else None
        labels.append(
            f"{kind} '{name}'" if isinstance(name, str) and name else f"{kind} {index + 1}"
        )
    keys = ".".join(part for part in location if isinstance(part, str))
    return ", ".join(filter(None, [*labels, keys]))
