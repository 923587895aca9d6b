"""All of a study's parts under one choice of symmetries: from unknowns to earth models."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.models import FIELDS, Recipe, row_of
from svtbayes.earth.shapes import Curved
from svtbayes.parameters.defaults import ROCK
from svtbayes.parameters.parameter import ModelPart, Parameter, Setting
from svtbayes.parameters.ties import Linear, resolve_ties
from svtbayes.units import Units

_ROCK_FIELDS = row_of(0, "base_depth")


class ModelMap:
    """A map from unknowns, in the study's units, to the matrix of `earth.models`.

    It is linear, except that a symmetry such as a cracked rock's may keep its parameters in extra
    rows, from which its layer's rows are then worked out.

    Attributes:
        parts: The layers and surfaces, in the order of their rows.
        nuisances: The noise's scales, shifts and gains, which fill the last rows.
        layers: The symmetry of each part that is a layer, by its index.
        symmetry, name: As a `Hypothesis` has them.
        free: The unknowns, in the order of the columns of `theta`.
        recipe: The map itself, or None if it is not linear.
        curved: The shapes, by part.
        rows: For each parameter's name, the rows that it fills. A thickness fills none.
        values: For each parameter's name, its value in terms of the unknowns.
    """

    def __init__(
        self,
        parts: Sequence[ModelPart],
        units: Units,
        file: Path,
        nuisances: Sequence[Parameter] = (),
    ) -> None:
        self.units, self.file, self.nuisances = units, file, nuisances
        self.parts = _settle_azimuths(parts, file)
        self.layers = {k: part.symmetry for k, part in enumerate(self.parts) if part.symmetry}
        self.symmetry = {
            part.name: part.symmetry.name
            for part in parts
            if part.symmetry and not part.borrows_rock
        }
        self.name = "+".join(self.symmetry.values())
        parameters = [*(item for part in self.parts for item in part.parameters), *nuisances]
        self.free = [item for item in parameters if item.is_free]
        self.values = resolve_ties(parameters, file)
        self.rows: dict[str, list[int]] = {}
        self.curved: dict[int, Curved] = {}
        height = FIELDS * len(self.parts)
        for index, part in enumerate(self.parts):
            self.rows |= {
                p.name: [row_of(index, name) for name in p.fields] for p in part.parameters
            }
            if part.shape is not None:
                self.curved[index] = Curved(part.shape, range(height, height + len(part.weights)))
                self.rows |= {f"{part.name}.{k}": [height + n] for n, k in enumerate(part.weights)}
                height += len(part.weights)
        self._nonlinear = {
            index: [item for item in self.parts[index].parameters if item.key in ROCK]
            for index, symmetry in self.layers.items()
            if not symmetry.is_linear
        }
        rest = [item for own in self._nonlinear.values() for item in own if not item.fields]
        self.rows |= {item.name: [height + n] for n, item in enumerate([*rest, *nuisances])}
        height += len(rest) + len(nuisances)

        columns = {item.name: column for column, item in enumerate(self.free)}
        constants, self._factors = np.zeros(height), np.zeros((height, len(self.free)))
        for index, symmetry in self.layers.items():
            for field, value in symmetry.constants.items():
                constants[row_of(index, field)] = value
        for name, rows in self.rows.items():
            constants[rows] = self.values[name].constant
            for source, factor in self.values[name].factors.items():
                self._factors[rows, columns[source]] = factor
        self._linear, self._inverse = _as_recipe(constants, self._factors), self._invert(height)
        self.recipe = None if self._nonlinear else self._linear

    def with_settings(self, settings: Mapping[str, Setting]) -> "ModelMap":
        """The same parts, with other priors or values for the named parameters."""

        def changed(item: Parameter) -> Parameter:
            return replace(item, setting=settings.get(item.name, item.setting))

        parts = [replace(p, parameters=tuple(map(changed, p.parameters))) for p in self.parts]
        return ModelMap(parts, self.units, self.file, list(map(changed, self.nuisances)))

    def prior_transform(self, cube: Floats) -> Floats:
        """Unknowns of shape (n, d) from points of the unit cube."""
        theta = np.empty(cube.shape, order="F")
        for column, item in enumerate(self.free):
            theta[:, column] = item.prior.quantile(cube[:, column])
        return theta

    def models(self, theta: Floats) -> Floats:
        """The models, one to a column, for unknowns of shape (n, d)."""
        models = self._linear.apply(theta.T)
        for index, parameters in self._nonlinear.items():
            given = {item.key: models[self.rows[item.name][0]] for item in parameters}
            with np.errstate(all="ignore"):
                rock = self.layers[index].layer_fields(given)
            for field, values in rock.items():
                models[row_of(index, field)] = values
        return models

    def unknowns(self, models: Floats) -> Floats:
        """The inverse of `models`."""
        return self._inverse.apply(models).T

    def unknowns_of(self, parts: Iterable[int], *, rock_only: bool = False) -> set[int]:
        """The columns of `theta` on which the picks of some parts depend, or only their rocks."""
        rows = [] if rock_only else [self.rows[item.name][0] for item in self.nuisances]
        for index in parts:
            rows += range(index * FIELDS, index * FIELDS + (_ROCK_FIELDS if rock_only else FIELDS))
            rows += [self.rows[item.name][0] for item in self._nonlinear.get(index, ())]
            rows += self.curved[index].rows if index in self.curved and not rock_only else []
        return set(np.flatnonzero(self._factors[rows].any(axis=0)).tolist())

    def dependants(self, item: Parameter) -> set[str]:
        """The names of the other parameters that follow a free one."""
        return {name for name, value in self.values.items() if item.name in value.factors} - {
            item.name
        }

    def is_fluid(self, index: int) -> bool:
        """Whether a layer's vs0 is fixed at zero."""
        return self.values[f"{self.parts[index].name}.vs0"].is_zero

    def _invert(self, height: int) -> Recipe:
        matrix = np.zeros((len(self.free), height))
        parts = {part.name: part for part in self.parts}
        for column, item in enumerate(self.free):
            if self.rows[item.name]:
                matrix[column, self.rows[item.name][0]] = 1 / item.unit.size
            else:
                matrix[column, self.rows[f"{item.part}.base.depth"]] = 1 / item.unit.size
                matrix[column, self.rows.get(parts[item.part].above or "", [])] = (
                    -1 / item.unit.size
                )
        return _as_recipe(np.zeros(len(matrix)), matrix)


def _as_recipe(constants: Floats, factors: Floats) -> Recipe:
    """Only the terms that are there, so that a NaN in one layer stays out of the others."""
    rows, inputs = map(np.ascontiguousarray, np.nonzero(factors))
    return Recipe(constants, rows, inputs, factors[rows, inputs])


def _settle_azimuths(parts: Sequence[ModelPart], file: Path) -> tuple[ModelPart, ...]:
    """Fix each azimuth that only gives a direction to level things, and find each one's period."""
    parameters = [item for part in parts for item in part.parameters]
    values = resolve_ties(parameters, file)

    def lean(item: Parameter) -> Linear:
        angle = "tilt" if item.fields == ("azimuth",) else item.key.removesuffix("azimuth") + "dip"
        return values.get(f"{item.part}.{angle}", Linear(1.0))

    def is_level(item: Parameter) -> bool:
        return bool(item.period) and lean(item).is_zero

    def period(item: Parameter) -> float:
        """A horizontal axis is the same from either end."""
        return 180.0 if lean(item) in (Linear(90.0), Linear(-90.0)) else item.period or 0.0

    def settle(item: Parameter) -> Parameter:
        if not (item.is_free and item.period):
            return item
        served = [other for other in parameters if item.name in values[other.name].factors]
        if all(map(is_level, served)):
            return replace(item, setting=0.0)
        turns_alike = all(o.period and abs(values[o.name].factors[item.name]) == 1 for o in served)
        return replace(item, period=max(map(period, served)) if turns_alike else None)

    return tuple(replace(part, parameters=tuple(map(settle, part.parameters))) for part in parts)
