"""Loading a study: its layers, picks and noise, checked against each other."""

import itertools
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from svtbayes.errors import InputError, suggest
from svtbayes.picks.columns import ERROR_SUFFIX, MEASURED
from svtbayes.picks.measurements import Measurement, collect_measurements
from svtbayes.picks.table import Row, Table, read_table
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.likelihood import Likelihood
from svtbayes.study.noise import Noise
from svtbayes.study.parameters import Layer, resolve_layer, unused_keys
from svtbayes.study.schema import read_study_file
from svtbayes.study.stack import Stack, physical_fraction
from svtbayes.units import Dimension, Units

MOST_HYPOTHESES = 256
_FAR = 100.0  # km from the origin; no plane layer is homogeneous over such a distance
_LEAST_PHYSICAL = 1e-3


def load_study(path: str | os.PathLike[str]) -> "Study":
    """Read and check a study file and its picks. Raises `InputError` if anything is wrong."""
    study = Study(Path(path))
    study.require_physical_priors()
    _ = study.hypotheses
    return study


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
        self.noise = Noise(self._file.noise.given(), self.units, path)  # type: ignore[attr-defined]
        self.candidates: list[list[Layer]] = []  # for each layer, under each of its symmetries
        self.horizons: list[str] = []
        self._notes: list[str] = []
        for section in self._file.layer:
            self._add_layer(section)

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {len(self.horizons)} layers>"

    @cached_property
    def tables(self) -> list[Table]:
        """The picks files, as read."""
        paths = [self.path.parent / name for name in self._file.picks]
        return [read_table(path, self.units, self.horizons) for path in paths]

    @cached_property
    def picks(self) -> list[Measurement]:
        """Every measurement, each with an error."""
        picks = collect_measurements(row for table in self.tables for row in table.rows)
        for table in self.tables:
            if not any(name in MEASURED for row in table.rows for name in row.values):
                cure = f"Fill in at least one of: {', '.join(MEASURED)}."
                raise InputError("no row holds a measurement", cure, file=table.file)
        self.refuse_shear_in_fluids(pick.row for pick in picks)
        return [self._with_error(pick) for pick in picks]

    @cached_property
    def origin(self) -> tuple[float, float]:
        """Easting and northing, in km, of the point under which depths are given."""
        if self._file.origin is not None:
            size = self.units.of(Dimension.LENGTH).size
            return self._file.origin[0] * size, self._file.origin[1] * size
        east = [row.event.easting for table in self.tables for row in table.rows] or [0.0]
        north = [row.event.northing for table in self.tables for row in table.rows] or [0.0]
        return 0.5 * (min(east) + max(east)), 0.5 * (min(north) + max(north))

    @cached_property
    def hypotheses(self) -> list[Hypothesis]:
        """Every combination of the layers' symmetries, with the top layer's changing slowest."""
        count = math.prod(map(len, self.candidates))
        if count > MOST_HYPOTHESES:
            cause = f"the symmetries make {count} hypotheses, and the limit is {MOST_HYPOTHESES}"
            cure = "Settle the upper layers first, then compare symmetries in the lower ones."
            raise InputError(cause, cure, file=self.path)
        likelihood = Likelihood(self.picks, self.horizons, self.origin) if self.picks else None
        stacks = [Stack(layers) for layers in itertools.product(*self.candidates)]
        hypotheses = {h.name: h for h in (Hypothesis(stack, likelihood, 1.0) for stack in stacks)}
        for name, weight in self._file.weights.items():
            if name not in hypotheses:
                cause, cure = f"there is no hypothesis '{name}'", suggest(name, hypotheses)
                raise InputError(cause, cure, file=self.path, place="weights")
            hypotheses[name].weight = weight
        return list(hypotheses.values())

    @property
    def notes(self) -> list[str]:
        """What was ignored or looks odd, but does not stop a run."""
        notes = self._notes + [note for table in self.tables for note in table.notes]
        picked = {pick.row.event.horizon for pick in self.picks}
        for name in (name for name in self.horizons if picked and name not in picked):
            notes.append(f"Horizon '{name}' has no picks.")
        rows = [row for table in self.tables for row in table.rows]
        for row in rows:
            if math.dist((row.event.easting, row.event.northing), self.origin) > _FAR:
                notes.append(
                    f"{row.file.name}, line {row.line}: the CMP is over {_FAR:g} km from the "
                    "origin. Check the origin and the unit of the coordinates."
                )
                break
        for row in rows:
            if row.values.get("vfast", math.inf) < row.values.get("vslow", 0.0):
                notes.append(f"{row.file.name}, line {row.line}: vfast is below vslow.")
                break
        return notes

    def require_picks(self) -> None:
        """Raise unless there is something to invert."""
        if not self.picks:
            cure = 'Add picks = "picks.csv" at the top of the file, before any table.'
            raise InputError("the study names no picks", cure, file=self.path)

    def require_physical_priors(self) -> None:
        """Raise if a layer's settings leave next to no physical medium."""
        for layer in itertools.chain(*self.candidates):
            self.require_physical(layer)

    def require_physical(self, layer: Layer) -> None:
        """Raise if this layer's settings leave next to no physical medium."""
        share = physical_fraction(layer)[0]
        if share >= _LEAST_PHYSICAL:
            return
        cause = f"{'almost ' * (share > 0)}no physical {layer.symmetry} medium fits these settings"
        cure = (
            "A solid needs vs0 well below vp0, delta above -(1 - vs0²/vp0²)/2, and a "
            "positive-definite stiffness. Check the values and their units."
        )
        if layer.is_fluid and layer.symmetry != "isotropic":
            cure = 'vs0 = 0 makes a fluid, which needs symmetry = "isotropic".'
        raise InputError(cause, cure, file=self.path, place=f"layer '{layer.name}'")

    def refuse_shear_in_fluids(self, rows: Iterable[Row]) -> None:
        """Raise if a shear event must cross a layer that is a fluid under every hypothesis."""
        fluid = [all(layer.is_fluid for layer in options) for options in self.candidates]
        if not any(fluid):
            return
        top = fluid.index(True)
        for row in rows:
            if row.event.mode != "P" and self.horizons.index(row.event.horizon) >= top:
                cause = f"{row.event.mode} waves cannot cross the fluid '{self.horizons[top]}'"
                cure = "Use P picks alone, or refer all picks to the sea floor and drop the water."
                raise row.error(cause, cure)

    def _add_layer(self, section: object) -> None:
        options = [
            resolve_layer(section, symmetry, self.units, self.path)
            for symmetry in section.symmetry  # type: ignore[attr-defined]
        ]
        name = options[0].name
        if name.casefold() in map(str.casefold, self.horizons):
            cure = "Give each layer its own name."
            raise InputError(f"two layers are named '{name}'", cure, file=self.path)
        self.candidates.append(options)
        self.horizons.append(name)
        if unused := unused_keys(section):
            self._notes.append(f"Layer '{name}': none of its symmetries uses {', '.join(unused)}.")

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
