"""All of a study's data: every file read, and every measurement with its error."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from svtbayes.errors import InputError
from svtbayes.picks.columns import ERROR_SUFFIX, KINDS
from svtbayes.picks.measurements import collect_measurements, join_rows
from svtbayes.picks.oddities import find_oddities
from svtbayes.picks.source import Source
from svtbayes.picks.table import error_at, first_of
from svtbayes.rays.measures import IN_WELLS
from svtbayes.study.correlation import within_events
from svtbayes.study.error_model import Assumptions
from svtbayes.study.gains import find_gains
from svtbayes.study.intake import Intake
from svtbayes.study.lines import read_line
from svtbayes.study.links import all_links
from svtbayes.study.schema import StudyFile
from svtbayes.study.time_horizons import TimeHorizons
from svtbayes.study.wells import read_well


class Dataset:
    """The data that a study names. `instead` are tables that replace its `picks`.

    Attributes:
        tables: Each file, as it was read.
        rows: The rows of all the picks and wells.
        picks: As `Measurements.picks`, each with an error. `stated` says if that is the row's own.
        assumptions: What is assumed of the errors.
    """

    def __init__(self, file: StudyFile, intake: Intake, instead: Sequence[Source] | None) -> None:
        self._intake, self.tables, noise = intake, intake.tables, intake.noise
        horizons = TimeHorizons(file.horizon, intake)
        parts = [intake.keep(table).rows for table in self._read_picks(file, instead)]
        if parts and file.horizon:
            parts += horizons.complete(join_rows(parts))
        parts += [rows for own in file.velocities for rows in read_line(own, horizons, intake)]
        intake.notes += [f"The times of horizon '{name}' are not used." for name in horizons.unused]
        self.rows = join_rows(parts)
        if file.well:
            lowest = {"": file.layer[-1].name} | {
                own.name: own.layer[-1].name for own in file.block
            }
            for number, section in enumerate(file.well, start=1):
                parts += read_well(section, number, lowest, self.rows, intake)
            self.rows = join_rows(parts)

        try:
            data = collect_measurements(self.rows, by_line=noise.shifts_lines)
            self.picks, self.assumptions = self._with_errors(data.picks), Assumptions()
        except InputError as error:
            # What is missing may be there under another name.
            unused = (own.unused for own in self.tables if str(error).startswith(own.file))
            raise InputError(str(error) + next(filter(None, unused), "")) from None
        if len(self.picks):
            links = all_links(data, noise, intake.horizons)
            within_events(self.picks, links)  # raises if they contradict each other
            nuisances = (
                noise.scales(self.picks),
                noise.shifts(self.picks),
                find_gains(self.picks, noise),
            )
            kinds = {KINDS[name] for name in self.picks["column"].unique()}
            lengths = {kind: own for kind, own in noise.lengths.items() if kind in kinds}
            self.assumptions = Assumptions(noise.freedom, lengths, links, *nuisances)

    @property
    def seismic(self) -> pd.DataFrame:
        """The rows that are not a well's, or else all."""
        own = self.rows["well"] == ""
        return self.rows[own] if own.any() and not own.all() else self.rows

    @property
    def notes(self) -> list[str]:
        """What was ignored or looks odd."""
        notes = [f"{Path(own.file).name}: {note}" for own in self.tables for note in own.notes]
        return list(
            dict.fromkeys(notes + self._intake.notes + find_oddities(self.rows, self.picks))
        )

    def _read_picks(self, file: StudyFile, instead: Sequence[Source] | None) -> Iterator[Any]:
        intake = self._intake
        if instead is None:
            wanted = [(intake.source(own), intake.constants(own)) for own in file.picks]
        elif len(file.picks) == 1:
            # The one entry's options still say what the columns mean.
            options, constants = intake.source(file.picks[0]), intake.constants(file.picks[0])
            wanted = [(replace(options, file=s.file, frame=s.frame), constants) for s in instead]
        else:
            wanted = [(source, {}) for source in instead]
        for source, constants in wanted:
            yield intake.read_picks(source, constants)

    def _with_errors(self, picks: pd.DataFrame) -> pd.DataFrame:
        errors = self._intake.noise.complete(picks)
        for pick in first_of(picks, np.isnan(errors)):
            name = pick["column"]
            cure = f"Set {KINDS[name]} under [noise] in {self._intake.path.name}"
            if name not in IN_WELLS:
                cure += f", or give one sigma in a column '{name}{ERROR_SUFFIX}'"
            raise error_at(pick, f"{name} has no error", f"{cure}.")
        return picks.assign(error=errors, stated=picks["error"].notna())
