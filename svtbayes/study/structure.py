"""A study's blocks, layers and reflectors: their names, their order and their parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.earth.symmetries.base import Symmetry
from svtbayes.errors import InputError, suggest
from svtbayes.parameters.defaults import BASE, REFLECTOR, ROCK
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.parameter import ModelPart, Parameter, Setting, Tie
from svtbayes.rays.codes import DATUM, Route
from svtbayes.schema.study_file import StudyFile
from svtbayes.study.heterogeneity import Heterogeneity, check_heterogeneity
from svtbayes.study.layer_parameters import (
    BEDDING,
    ParameterScope,
    rock_parameters,
    rock_settings,
    unused_keys,
)
from svtbayes.study.surface_parameters import read_surface
from svtbayes.study.surfaces import Site, refuse_large_splines
from svtbayes.units import Units

SURFACE = "surface"


@dataclass(frozen=True)
class _Entry:
    scope: ParameterScope
    section: Any
    block: int
    above: str | None = None


def _surface_keys(entry: _Entry) -> dict[str, Any]:
    keys = entry.section.given()
    if entry.scope.kind == "layer":
        return keys["base"].given() if "base" in keys else {}
    return {key: value for key, value in keys.items() if key not in ("name", "layer")}


class Structure:
    """Everything in a study's earth that does not depend on the choice of symmetries.

    Attributes
    ----------
    routes
        For each horizon, top down and block by block, the layers that its reflections cross.
    blocks
        For each horizon, the number of its block. The top-level layers are block 0.
    choices
        For each layer that states a `symmetry`, the symmetries that are compared.
    rocks
        For each layer, the layer of `choices` whose rock it is made of: itself, or its `rock`.
    heterogeneity
        The layers' gradients, layering and lateral variation.
    notes
        Sentences on the keys that have no effect or look odd.
    """

    def __init__(
        self, file: StudyFile, units: Units, path: Path, site: Callable[[int], Site]
    ) -> None:
        self.routes: dict[str, Route] = {}
        self.blocks: dict[str, int] = {}
        self.choices: dict[str, list[str]] = {}
        self.rocks: dict[str, str] = {}
        self.notes: list[str] = []
        self._units, self._path, self._site = units, path, site
        self.heterogeneity = Heterogeneity(by_default=file.heterogeneity)
        self._entries: dict[str, _Entry] = {}
        self._surfaces: dict[str, ModelPart] = {}
        self._layers: dict[tuple[str, str], ModelPart] = {}
        for number, block in enumerate([file, *file.block]):
            self._add_block(number, block)
        self.notes += self.heterogeneity.notes
        refuse_large_splines(map(_surface_keys, self._entries.values()), path)

    @property
    def has_coefficients(self) -> bool:
        """Whether some surface is a polynomial whose coefficients the study gives."""
        return any("coefficients" in _surface_keys(entry) for entry in self._entries.values())

    @cached_property
    def above(self) -> dict[str, str]:
        """For each horizon but those of a block's first layer, the top of its layer."""
        bases = {
            route.last: name for name, route in self.routes.items() if route.reflector == route.last
        }
        return {
            name: bases[route.last - 1]
            for name, route in self.routes.items()
            if route.last > route.first
        }

    @cached_property
    def beneath(self) -> dict[str, str]:
        """For each layer but a block's last, the next one down."""
        return {top: name for name, top in self.above.items() if name in self.rocks}

    def rocks_above(self, horizon: str) -> set[str]:
        """The layers of `choices` whose rocks a horizon's reflections cross."""
        route = self.routes[horizon]
        return {self.rocks[name] for name in list(self._entries)[route.first : route.last + 1]}

    def model_map(
        self, symmetries: Mapping[str, str], nuisances: Sequence[Parameter] = ()
    ) -> ModelMap:
        """The map from unknowns to models, given a symmetry for each layer of `choices`."""
        parts: dict[str, ModelPart] = {}
        for name, entry in self._entries.items():
            if entry.scope.kind != "layer":
                parts[name] = self._surface(name)
                continue
            source_layer = parts.get(entry.section.rock)
            symmetry = (source_layer and source_layer.symmetry) or SYMMETRIES[symmetries[name]]
            if (name, symmetry.name) not in self._layers:
                self._layers[name, symmetry.name] = self._layer(name, symmetry, source_layer)
            parts[name] = self._layers[name, symmetry.name]
        model_map = ModelMap(list(parts.values()), self._units, self._path, nuisances)
        check_heterogeneity(model_map)
        return model_map

    def _layer(self, name: str, symmetry: Symmetry, source_layer: ModelPart | None) -> ModelPart:
        """A layer's rock under one symmetry, with its base. `source_layer` is its `rock`."""
        entry, base = self._entries[name], self._surface(name)
        settings = self._ties_to(source_layer) | rock_settings(entry.section, symmetry)
        rock = rock_parameters(entry.scope, symmetry, settings)
        if base.shape and symmetry.axis_keys and settings.get(symmetry.axis_keys[0]) == BEDDING[0]:
            cause = "a homogeneous layer's axis cannot follow a curved base"
            raise entry.scope.error(cause, "Give its tilt and azimuth, or use blocks.")
        parameters = (*rock, *self.heterogeneity.parameters[name], *base.parameters)
        return replace(
            base, parameters=parameters, symmetry=symmetry, borrows_rock=bool(source_layer)
        )

    def _ties_to(self, source_layer: ModelPart | None) -> dict[str, Setting]:
        """Ties to another layer's rock, except that an axis follows each layer's own bedding."""
        settings: dict[str, Setting] = {}
        if source_layer is not None and source_layer.symmetry:
            for item in source_layer.parameters:
                if item.key in ROCK:
                    follows_bedding = item.setting in BEDDING
                    settings[item.key] = item.setting if follows_bedding else Tie((item.name,))
        return settings

    def _surface(self, name: str) -> ModelPart:
        """A part with only its surface, which every hypothesis shares."""
        if name not in self._surfaces:
            entry = self._entries[name]
            keys, kind = _surface_keys(entry), entry.scope.kind
            if kind == SURFACE and not keys.keys() & {"coefficients", "depths"}:
                keys = {"depth": 0.0, "dip": 0.0} | keys
            part = ModelPart(name, (), is_layer=kind == "layer", above=entry.above)
            defaults = REFLECTOR if kind == "reflector" else BASE
            self._surfaces[name] = read_surface(
                part, keys, entry.scope, self._site(entry.block), defaults
            )
        return self._surfaces[name]

    def _add(self, kind: str, name: str, section: Any, block: int, above: str | None = None) -> int:
        if name.casefold() in map(str.casefold, self._entries):
            cure = "Give each layer and reflector its own name, in every block."
            raise InputError(f"the name '{name}' is used twice", cure, file=self._path)
        self._entries[name] = _Entry(
            ParameterScope(kind, name, self._units, self._path), section, block, above
        )
        return len(self._entries) - 1

    def _add_block(self, number: int, block: Any) -> None:
        first = len(self._entries)
        surface = f"{block.name}.{SURFACE}" if number else SURFACE
        top = DATUM if block.surface is None else first + len(block.layer)
        above = None if block.surface is None else f"{surface}.depth"
        layers = {}
        for section in block.layer:
            layers[section.name] = index = self._add("layer", section.name, section, number, above)
            self.routes[section.name] = Route(first, index, index, top)
            self._choose_rock(section)
            above = f"{section.name}.base.depth"
        if block.surface is not None:
            self._add(SURFACE, surface, block.surface, number)
        for section in block.reflector:
            index = self._add("reflector", section.name, section, number)
            if section.layer not in layers:
                cause = f"its block has no layer '{section.layer}'"
                raise self._entries[section.name].scope.error(cause, suggest(section.layer, layers))
            self.routes[section.name] = Route(first, layers[section.layer], index, top)
        self.blocks |= {name: number for name in self.routes if name not in self.blocks}

    def _choose_rock(self, section: Any) -> None:
        scope = self._entries[section.name].scope
        if (section.symmetry is None) == (section.rock is None):
            cause = (
                "'symmetry' is missing" if section.rock is None else "it has a rock and a symmetry"
            )
            cure = (
                f'Give symmetry = "vti" or a list from {", ".join(SYMMETRIES)}; '
                "or instead name an earlier layer as its rock."
            )
            raise scope.error(cause, cure)
        if section.rock is None:
            self.choices[section.name] = section.symmetry
        elif section.rock not in self.choices:
            cause = f"no earlier layer with a symmetry is named '{section.rock}'"
            raise scope.error(cause, suggest(section.rock, self.choices), "rock")
        self.rocks[section.name] = section.rock or section.name
        symmetries = [SYMMETRIES[name] for name in self.choices[self.rocks[section.name]]]
        self.heterogeneity.add(scope, section, symmetries)
        if unused := unused_keys(section, symmetries):
            listed = ", ".join(unused)
            why = (
                " (axis overrides tilt and azimuth)"
                if section.axis and "axis" not in unused
                else ""
            )
            self.notes.append(f"Layer '{section.name}': none of its symmetries uses {listed}{why}.")
