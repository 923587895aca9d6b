"""A table of the study file that accepts only the keys that it declares."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, create_model, model_validator

from svtbayes.errors import suggest
from svtbayes.parameters.defaults import HETEROGENEITY, ROCK
from svtbayes.schema.values import invalid

# Where keys belong that are often put in the wrong table.
_RIGHT_PLACES = (
    dict.fromkeys(["depth", "thickness", "dip", "shape"], "under [layer.base]")
    | dict.fromkeys([*ROCK, "symmetry"], "under [[layer]], before any [layer.base]")
    | dict.fromkeys(
        HETEROGENEITY, "under [[layer]], before any [layer.base] or table of one symmetry"
    )
    | dict.fromkeys(
        ["title", "picks", "origin", "truth", "heterogeneity"],
        "at the top of the file, before any table",
    )
    | dict.fromkeys(["budget", "sensitivity", "strip"], "under [inference]")
    | dict.fromkeys(["scale", "student_t", "correlation_length"], "under [noise]")
    | dict.fromkeys(["shift", "gain", "polarity"], "under [noise]")
    | dict.fromkeys(
        ["columns", "sheet", "encoding", "decimal", "null", "units"],
        'beside its file, as in picks = { file = "picks.csv", ... }',
    )
)


class Section(BaseModel):
    """A TOML table."""

    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        for key in table:
            if key not in cls.model_fields:
                cure = suggest(key, cls.model_fields)
                if key == "thickness" and "depth" in cls.model_fields:
                    cure = "Only a layer's base has a thickness. Give a depth."
                elif key.endswith("_offset") and "offsets" in cls.model_fields:
                    cure = "List the offsets that will be picked, as in offsets = [0.5, 1, 1.5]."
                elif key in _RIGHT_PLACES:
                    cure = f"It belongs {_RIGHT_PLACES[key]}."
                raise invalid(f"unknown key '{key}'", cure)
        return table

    def given(self) -> dict[str, Any]:
        """The keys that the file sets, with their values."""
        return {key: value for key, value in self if key in self.model_fields_set}


def optional(name: str, keys: Mapping[str, Any], module: str, base: type[Section] = Section) -> Any:
    """A section in which each key may be left out.

    It must be assigned to `name` in `module`, where pickle will look for it.
    """
    fields: dict[str, Any] = {key: (kind | None, None) for key, kind in keys.items()}
    return create_model(name, __base__=base, __module__=module, **fields)
