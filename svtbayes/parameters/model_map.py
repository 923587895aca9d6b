"""The map from a hypothesis's unknowns to earth models."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from svtbayes.arrays import Floats
from svtbayes.earth.models import FIELDS, Recipe, row_of
from svtbayes.earth.shapes import Curved
from svtbayes.parameters.azimuths import settle_azimuths
from svtbayes.parameters.defaults import HETEROGENEITY, LATERAL, ROCK
from svtbayes.parameters.parameter import ModelPart, Parameter, Setting
from svtbayes.parameters.ties import resolve_ties
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.grading import GRADIENTS
from svtbayes.rays.requests import Request
from svtbayes.units import Dimension, Units


class ModelMap:
    """A map from unknowns, in the study's units, to the matrix of `earth.models`.

    It is linear, except that a symmetry such as a cracked rock's may keep its parameters in extra
    rows, from which its layer's rows are then computed.

    Attributes
    ----------
    parts
        The layers and surfaces, in the order of their rows.
    nuisances
        The noise's scales, shifts and gains, which fill the last rows.
    layers
        The symmetry of each part that is a layer, by the part's index.
    symmetry, name
        Each layer's symmetry by the layer's name, and those joined as in "isotropic+hti".
    free
        The unknowns, in the order of the columns of `theta`.
    columns
        Each unknown's column, by name.
    curved
        The curved shapes, by the part's index.
    rows
        For each parameter's name, the rows that it fills. A thickness fills none.
    values
        For each parameter's name, its value as a linear function of the unknowns.
    """

    def __init__(
        self,
        parts: Sequence[ModelPart],
        units: Units,
        file: Path,
        nuisances: Sequence[Parameter] = (),
    ) -> None:
        self.units, self.file, self.nuisances = units, file, nuisances
        stated = [*(item for part in parts for item in part.parameters), *nuisances]
        self.values = resolve_ties(stated, file)
        self.parts = settle_azimuths(parts, self.values)
        self.layers = {k: part.symmetry for k, part in enumerate(self.parts) if part.symmetry}
        self.symmetry = {
            part.name: part.symmetry.name
            for part in parts
            if part.symmetry and not part.borrows_rock
        }
        self.name = "+".join(self.symmetry.values())
        parameters = [*(item for part in self.parts for item in part.parameters), *nuisances]
        self.free = [item for item in parameters if item.is_free]
        # Some azimuths are now fixed, and only angles can be tied to them.
        self.values |= resolve_ties([p for p in parameters if p.dimension is Dimension.ANGLE], file)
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
        # The rays ignore these. They come before the rows that depend on the symmetries.
        lateral = [item for item in parameters if item.key in LATERAL]
        self.rows |= {item.name: [height + n] for n, item in enumerate(lateral)}
        height += len(lateral)
        self._nonlinear = {
            index: self.rock_parameters(index)
            for index, symmetry in self.layers.items()
            if not symmetry.is_linear
        }
        unplaced = [item for rock in self._nonlinear.values() for item in rock if not item.fields]
        for index in self._nonlinear:
            unplaced += self._gradients(index)
        self.rows |= {item.name: [height + n] for n, item in enumerate([*unplaced, *nuisances])}
        self._height = height + len(unplaced) + len(nuisances)
        self.columns = {item.name: column for column, item in enumerate(self.free)}

    @cached_property
    def recipe(self) -> Recipe | None:
        """The map in the form that the ray kernels apply, or None if it is not linear."""
        if self._nonlinear:
            return None
        terms = self._factors.tocoo()
        rows, columns = terms.row.astype(np.int64), terms.col.astype(np.int64)
        return Recipe(self._constants, rows, columns, terms.data)

    @cached_property
    def nonzero(self) -> frozenset[int]:
        """The rows of gradients, layering and dips that may not be zero, in any hypothesis."""
        places = {part.name: index for index, part in enumerate(self.parts)}
        found = self.heterogeneity([*GRADIENTS, "layering"])
        # A tied dip counts: it may follow an angle that is zero under some symmetries alone.
        dips = (part.find(part.prefix + "dip") for part in self.parts)
        found += [dip for dip in dips if dip and dip.setting != 0]
        return frozenset(row_of(places[item.part], item.fields[0]) for item in found)

    def heterogeneity(self, keys: Collection[str] = HETEROGENEITY) -> list[Parameter]:
        """The layers' parameters of heterogeneity, or some of its keys, that are not fixed at 0."""
        found = (item for part in self.parts for item in part.parameters if item.key in keys)
        return [item for item in found if not self.values[item.name].is_zero]

    def operator(self, requests: Sequence[Request], *, tolerance: float = 0.0) -> ForwardOperator:
        """The forward operator for these models, and for those of the study's other hypotheses."""
        return ForwardOperator(requests, self.curved, nonzero=self.nonzero, tolerance=tolerance)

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
        models: Floats = self._factors @ theta.T
        models += self._constants[:, None]
        for index, parameters in self._nonlinear.items():
            given = {item.key: models[self.rows[item.name][0]] for item in parameters}
            for field, values in self._nonlinear_fields(index, given).items():
                models[row_of(index, field)] = values
            # A gradient is of the stated vp0, such as a host's. All velocities scale alike.
            for item in self._gradients(index):
                with np.errstate(all="ignore"):
                    ratio = models[row_of(index, "vp0")] / given["vp0"]
                models[row_of(index, item.key)] = ratio * models[self.rows[item.name][0]]
        return models

    def rock(self, index: int, unknowns: Mapping[str, Floats], count: int) -> Floats:
        """One layer's rock as a matrix of `count` one-layer models, from its unknowns by name."""
        models, given = np.zeros((FIELDS, count)), {}
        for field, constant in self.layers[index].constants.items():
            models[row_of(0, field)] = constant
        for item in self.rock_parameters(index):
            value = self.values[item.name]
            terms = (factor * unknowns[name] for name, factor in value.factors.items() if factor)
            given[item.key] = sum(terms, np.full(count, value.constant))
            models[[row_of(0, field) for field in item.fields]] = given[item.key]
        if index in self._nonlinear:
            for field, values in self._nonlinear_fields(index, given).items():
                models[row_of(0, field)] = values
        return models

    def rock_parameters(self, index: int) -> list[Parameter]:
        """The parameters of a layer's rock, without those of its base."""
        return [item for item in self.parts[index].parameters if item.key in ROCK]

    def unknowns(self, models: Floats) -> Floats:
        """The unknowns (n, d) of a matrix of models: the inverse of `models`."""
        theta: Floats = (self._inverse @ models).T
        return theta

    def unknowns_of(self, parts: Iterable[int], *, rock_only: bool = False) -> set[int]:
        """The columns of `theta` on which the picks of some parts depend, or only their rocks."""
        parameters = [] if rock_only else list(self.nuisances)
        for index in parts:
            parameters += self.rock_parameters(index) if rock_only else self.parts[index].parameters
        terms = (term for item in parameters for term in self.values[item.name].factors.items())
        return {self.columns[name] for name, factor in terms if factor}

    def dependants(self, item: Parameter) -> set[str]:
        """The names of the other parameters that are tied, directly or not, to an unknown."""
        return {name for name, value in self.values.items() if item.name in value.factors} - {
            item.name
        }

    def is_fluid(self, index: int) -> bool:
        """Whether a layer's vs0 is fixed at zero."""
        return self.values[f"{self.parts[index].name}.vs0"].is_zero

    def _gradients(self, index: int) -> list[Parameter]:
        return [item for item in self.parts[index].parameters if item.key in GRADIENTS]

    def _nonlinear_fields(self, index: int, given: Mapping[str, Floats]) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            return self.layers[index].layer_fields(given)

    @cached_property
    def _constants(self) -> Floats:
        constants = np.zeros(self._height)
        for index, symmetry in self.layers.items():
            for field, value in symmetry.constants.items():
                constants[row_of(index, field)] = value
        for name, rows in self.rows.items():
            constants[rows] = self.values[name].constant
        return constants

    @cached_property
    def _factors(self) -> Any:
        terms = [
            (row, self.columns[source], factor)
            for name, rows in self.rows.items()
            for source, factor in self.values[name].factors.items()
            for row in rows
        ]
        return _sparse_matrix(terms, (self._height, len(self.free)))

    @cached_property
    def _inverse(self) -> Any:
        terms, above = [], {part.name: part.above for part in self.parts}
        for column, item in enumerate(self.free):
            # A thickness has no row: it is the difference of two depths.
            rows = self.rows[item.name] or self.rows[f"{item.part}.base.depth"]
            terms.append((column, rows[0], 1 / item.unit.size))
            if not self.rows[item.name] and (top := above[item.part]):
                terms.append((column, self.rows[top][0], -1 / item.unit.size))
        return _sparse_matrix(terms, (len(self.free), self._height))


def _sparse_matrix(terms: Sequence[tuple[int, int, float]], shape: tuple[int, int]) -> Any:
    """A matrix of (row, column, entry). It stores no zero, so a NaN stays within its own layer."""
    rows, columns, entries = np.reshape(terms, (-1, 3)).T
    matrix = sparse.csr_array((entries, (rows.astype(int), columns.astype(int))), shape)
    matrix.eliminate_zeros()
    return matrix
