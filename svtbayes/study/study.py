"""Loading a study: its layers, picks and noise, checked against each other."""

import hashlib
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from svtbayes.errors import InputError
from svtbayes.picks.columns import ERROR_SUFFIX, MEASURED
from svtbayes.picks.measurements import Measurement, collect_measurements, spread_of
from svtbayes.picks.oddities import find_oddities
from svtbayes.picks.slopes import slope_hints
from svtbayes.picks.table import Row, Table, read_table
from svtbayes.rays.requests import Hint, Request
from svtbayes.rays.survey import surfaces_of
from svtbayes.study.choices import (
    Choice,
    Plan,
    Weights,
    covering,
    extend,
    plan_stripping,
    refuse_too_many,
    stage_sizes,
)
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.interfaces import Site
from svtbayes.study.likelihood import Likelihood
from svtbayes.study.noise import Noise
from svtbayes.study.physical import require_physical
from svtbayes.study.schema import read_study_file
from svtbayes.study.stack import Stack
from svtbayes.study.structure import Structure
from svtbayes.units import Dimension, Units

_FAR = 100.0  # km from the origin; no layer is homogeneous over such a distance


def load_study(path: str | os.PathLike[str]) -> "Study":
    """Read and check a study file and its picks. Raises `InputError` if anything is wrong."""
    study = Study(Path(path))
    for stack in study.stacks:
        require_physical(stack)
    _ = study.likelihood  # reads the picks, so that their faults show now
    return study


def centre_of(rows: Sequence[Row]) -> tuple[float, float]:
    """The centre (east, north) of the CMPs' bounding box, or (0, 0) if there are none."""
    east, north = zip(*([row.event[2:] for row in rows] or [(0.0, 0.0)]), strict=True)
    return 0.5 * (min(east) + max(east)), 0.5 * (min(north) + max(north))


class Study:
    """A study file. `load_study` makes these.

    Attributes:
        title: The study's title, or else its file's name.
        hypotheses: Every combination of the layers' symmetries.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file, self.text = read_study_file(path)
        self.title = self._file.title or path.name
        self.units = Units(**dict(self._file.units))
        self.noise = Noise(self._file.noise.given(), self.units, path)
        self.structure = Structure(self._file, self.units, path, self._site)
        self.settings = self._file.inference
        self.weights = Weights(self._file.weights, self.structure.choices, path)
        self.states_origin = self._file.origin is not None
        self.horizons = list(self.structure.routes)

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {len(self.horizons)} horizons>"

    @cached_property
    def tables(self) -> list[Table]:
        """The picks files, as read."""
        paths = [self.path.parent / name for name in self._file.picks]
        return [read_table(path, self.units, self.horizons) for path in paths]

    @cached_property
    def picks(self) -> list[Measurement]:
        """Every measurement, each with an error."""
        picks = collect_measurements(self._rows())
        for table in self.tables:
            if not any(name in MEASURED for row in table.rows for name in row.values):
                cure = f"Fill in at least one of: {', '.join(MEASURED)}."
                raise InputError("no row holds a measurement", cure, file=table.file)
        self.refuse_shear_in_fluids(pick.row for pick in picks)
        return [self._with_error(pick) for pick in picks]

    @cached_property
    def origin(self) -> tuple[float, float]:
        """Easting and northing, in km, of the point under which depths are given."""
        return self.origin_of(0) if self.states_origin else centre_of(list(self._rows()))

    @cached_property
    def stripping_plan(self) -> Plan:
        """The stages in which symmetries are compared. There is one, unless layers are stripped."""
        if self.settings.strip:
            return plan_stripping(self.structure, {pick.row.event.horizon for pick in self.picks})
        return [("", list(self.structure.choices))]

    @cached_property
    def stage_sizes(self) -> list[int]:
        """The most hypotheses that each stage runs. Raises if that is too many."""
        sizes = stage_sizes(self.stripping_plan, self.structure.choices)
        refuse_too_many(max(sizes), self.settings.strip, self.path)
        return sizes

    @cached_property
    def stacks(self) -> list[Stack]:
        """Every combination of symmetries or, if layers are stripped, a few that show each."""
        if len(self.stage_sizes) > 1:
            return self._samples
        options = self.structure.choices
        return [self.structure.stack(choice) for choice in extend([{}], list(options), options)]

    @cached_property
    def _samples(self) -> list[Stack]:
        return [self.structure.stack(choice) for choice in covering(self.structure.choices)]

    @cached_property
    def hypotheses(self) -> list[Hypothesis]:
        """Every combination of the layers' symmetries, with the top layer's changing slowest."""
        options = self.structure.choices
        refuse_too_many(math.prod(map(len, options.values())), self.settings.strip, self.path)
        return [self.hypothesis(choice) for choice in extend([{}], list(options), options)]

    def hypothesis(self, choice: Choice) -> Hypothesis:
        """One hypothesis. A layer that is left out has its first symmetry."""
        symmetry = {
            layer: choice.get(layer, own[0]) for layer, own in self.structure.choices.items()
        }
        stack = self.structure.stack(symmetry)
        return Hypothesis(stack, self.likelihood, self.weights.of(symmetry))

    @cached_property
    def likelihood(self) -> Likelihood | None:
        """That of the picks, which every hypothesis shares; None if there are none."""
        if not self.picks:
            return None
        hints = slope_hints(list(self._rows()))
        requests = [
            self.request(pick.row, pick.column, hints.get((pick.row.file, pick.row.line), Hint()))
            for pick in self.picks
        ]
        return Likelihood(self.picks, requests, self._samples[0])

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what each step of sampling depends on: not comments, the title or a budget."""
        inert: dict[str, object] = {"title": "", "picks": [], "weights": {}, "inference": None}
        picks = [(pick.value, pick.error) for pick in self.picks]
        requests = self.likelihood and self.likelihood.requests
        content = repr((self._file.model_copy(update=inert), picks, requests))
        return hashlib.sha256(content.encode()).hexdigest()

    @property
    def notes(self) -> list[str]:
        """What was ignored or looks odd, but does not stop a run."""
        notes = self.structure.notes + [note for table in self.tables for note in table.notes]
        routes = {self.structure.routes[pick.row.event.horizon] for pick in self.picks}
        felt = set().union(*map(surfaces_of, routes))
        for name, route in self.structure.routes.items():
            if routes and route.reflector not in felt:
                notes.append(f"No picked ray reaches horizon '{name}'.")
        if self.settings.strip and len(self.stage_sizes) == 1:
            notes.append(
                "strip = true has no effect: no picked horizon lies between two layers whose "
                "symmetries are compared."
            )
        if self.structure.has_coefficients and not self.states_origin and any(self.origin):
            notes.append(
                "The coefficients are about the centre of the picks, since no origin is given. "
                "Set origin if they were worked out about another point."
            )
        for row in self._rows():
            if math.hypot(*self._from_origin(row)) > _FAR:
                notes.append(
                    f"{row.file.name}, line {row.line}: the CMP is over {_FAR:g} km from the "
                    "origin. Check the origin and the unit of the coordinates."
                )
                break
        return notes + find_oddities(self.picks)

    def require_picks(self) -> None:
        """Raise unless there is something to invert."""
        if not self.picks:
            cure = 'Add picks = "picks.csv" at the top of the file, before any table.'
            raise InputError("the study names no picks", cure, file=self.path)

    def origin_of(self, block: int) -> tuple[float, float]:
        """A block's own origin, in km, or else the study's."""
        own = [self._file, *self._file.block][block].origin
        size = self.units.of(Dimension.LENGTH).size
        return self.origin if own is None else (own[0] * size, own[1] * size)

    def request(self, row: Row, column: str, hint: Hint) -> Request:
        """What the ray tracer must compute to predict one cell."""
        route, (east, north) = self.structure.routes[row.event.horizon], self._from_origin(row)
        offset = row.offset if column == "time" and row.offset else 0.0
        spread = spread_of(row, column)
        return Request(
            route, row.event.mode, north, east, column, row.azimuth, offset, spread, hint
        )

    def refuse_shear_in_fluids(self, rows: Iterable[Row]) -> None:
        """Raise if a shear wave must cross a layer that is a fluid under every hypothesis."""
        first = self._samples[0]
        fluids = [k for k in first.layers if all(stack.is_fluid(k) for stack in self._samples)]
        for row in (row for row in rows if fluids and row.event.mode != "P"):
            route = self.structure.routes[row.event.horizon]
            for index in (index for index in fluids if route.first <= index <= route.last):
                cause = f"{row.event.mode} waves cannot cross the fluid '{first.parts[index].name}'"
                cure = "Use P picks alone, or refer all picks to the sea floor and drop the water."
                raise row.error(cause, cure)

    def _rows(self) -> Iterator[Row]:
        return (row for table in self.tables for row in table.rows)

    def _from_origin(self, row: Row) -> tuple[float, float]:
        east, north = self.origin_of(self.structure.blocks[row.event.horizon])
        return row.event.easting - east, row.event.northing - north

    def _site(self, block: int) -> Site:
        def reach() -> tuple[float, float]:
            rows = [
                row for row in self._rows() if self.structure.blocks[row.event.horizon] == block
            ]
            east, north = zip(*map(self._from_origin, rows), (0.0, 0.0), strict=True)
            return max(map(abs, east)), max(map(abs, north))

        return Site(lambda: self.origin_of(block), reach)

    def _with_error(self, pick: Measurement) -> Measurement:
        error = pick.error or self.noise.sigma(pick.column, pick.value)
        if error is None:
            key = (pick.column, *MEASURED[pick.column].noise)[-1]
            raise pick.row.error(
                f"{pick.column} has no error",
                f"Give one sigma in a column '{pick.column}{ERROR_SUFFIX}', or set {key} under "
                f"[noise] in {self.path.name}.",
            )
        return replace(pick, error=error)
