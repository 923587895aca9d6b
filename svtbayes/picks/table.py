"""Any table as named columns, converted to km and s and checked cell by cell."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from svtbayes.arrays import Bools, Floats
from svtbayes.errors import InputError
from svtbayes.files import read_bytes
from svtbayes.picks.columns import ERROR_SUFFIX, Column
from svtbayes.picks.delimited import read_delimited
from svtbayes.picks.headings import Headings, Match, Vocabulary
from svtbayes.picks.numbers import NULLS, decimal_mark, parse
from svtbayes.picks.petrel import read_petrel
from svtbayes.picks.sheets import SIGNATURES, read_frame, read_workbook
from svtbayes.picks.source import Grid, Source, text_lines
from svtbayes.picks.tidying import tidy
from svtbayes.units import SIZES, Dimension, Unit, Units, find_unit

# Reads lines that are in its format, and gives the source the format's conventions.
TextFormat: TypeAlias = Callable[[list[str], Source], tuple[Grid, Source] | None]

_PERCENT = Unit("%", 0.01)
_CORRECT = "Correct it, or leave the cell empty if it was not measured."


class UnitError(InputError):
    """Most of a column is implausible in the unit that it was read in."""

    dimension = Dimension.NONE


class Reading(NamedTuple):
    """How one numeric column was read."""

    heading: str
    unit: Unit
    labelled: bool  # whether the file itself gives the unit
    is_set: bool  # whether its format or its options do
    extremes: tuple[float, ...]  # in that unit; none for an empty column


@dataclass
class Table:
    """One file. `rows` has `file`, `place` and `row`, and the columns that were recognised."""

    file: str
    rows: pd.DataFrame
    readings: dict[str, Reading] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)  # on how it was read
    notes: list[str] = field(default_factory=list)  # on what may be wrong

    @property
    def unused(self) -> str:
        """The notes on columns that were not recognised."""
        return " Its ".join(note for note in self.notes if "not recognised" in note)

    def drop_incomplete(self, *columns: str) -> None:
        """Leave out the rows with an empty cell in any of these columns that it has."""
        names = [name for name in columns if name in self.rows]
        whole = self.rows[names].notna().all(axis=1)
        lack = " or ".join(f"'{self.readings[name].heading or name}'" for name in names)
        if not whole.any():
            raise InputError(f"every row lacks {lack}", "Fill them in.", file=self.file)
        if not whole.all():
            self.remarks.append(f"{(~whole).sum()} of its rows lack {lack}, and were left out.")
            self.rows = self.rows[whole].reset_index(drop=True)


def first_of(rows: pd.DataFrame, chosen: Any) -> Iterable[Any]:
    """The first of the chosen rows, if there is one."""
    return (rows.iloc[k] for k in np.flatnonzero(chosen)[:1])


def where(row: Any) -> str:
    """Such as "picks.csv, line 3"."""
    return f"{Path(row['file']).name}, {row['place']} {row['row']}"


def error_at(row: Any, cause: str, cure: str, column: str = "") -> InputError:
    """An error that points at one of a table's rows."""
    place = f"{row['place']} {row['row']}" + f", column '{column}'" * bool(column)
    return InputError(cause, cure, file=row["file"], place=place)


def read_table(
    source: Source,
    vocabulary: Vocabulary,
    units: Units,
    names: Collection[str] = (),
    skipped: Collection[str] = (),
    formats: Sequence[TextFormat] = (),
) -> Table:
    """Read a table from a DataFrame, a spreadsheet or text.

    `names` may occur in it, `skipped` columns are left empty, and `formats` are tried on text.
    """
    headings = Headings(vocabulary, source)
    if source.frame is not None:
        grid = read_frame(source, headings)
    elif (raw := read_bytes(source.file)).startswith(SIGNATURES):
        grid = read_workbook(raw, source, headings)
    else:
        lines, notes = text_lines(raw, source, [*names, *map(str, source.columns.values())])
        special = next(
            filter(None, (read(lines, source) for read in (*formats, read_petrel))), None
        )
        grid, source = special or (read_delimited(lines, str(source.file), headings), source)
        grid.notes += notes
    return _interpret(grid, Headings(vocabulary, source), source, units, skipped)


def _interpret(
    grid: Grid, headings: Headings, source: Source, units: Units, skipped: Collection[str]
) -> Table:
    """Give a grid's columns their names, units and numbers."""
    tidy(grid, headings)
    chosen, numeric = headings.assign(grid), headings.vocabulary.numeric
    wanted = [name for name in numeric if name in chosen]
    mark = decimal_mark(grid, [chosen[n][0] for n in wanted if n not in skipped], source.decimal)
    grid.remarks += ["it has decimal commas."] * (mark == ",")
    columns: dict[str, Any] = {"row": grid.rows}
    for name in (name for name in headings.vocabulary.labels if name in chosen):
        columns[name] = pd.Categorical(grid.cells[:, chosen[name][0]].astype(object))

    readings: dict[str, Reading] = {}
    for name in wanted:
        position, match = chosen[name]
        cell = _Cells(grid, position, name, numeric[name])
        stated = cell.stated_unit(match, source)
        value = readings.get(name.removesuffix(ERROR_SUFFIX))
        unit = stated or (
            value.unit if value else replace(units, **source.units).of(cell.dimension)
        )
        values = np.full(len(grid.rows), np.nan)
        if name not in skipped:
            values = cell.numbers(mark, source.null, unit)
        known = values[~np.isnan(values)]
        extremes = (known.min(), known.max()) if len(known) else ()
        labelled = bool(stated or (value and value.labelled))
        is_set = cell.dimension in source.units
        readings[name] = Reading(grid.header[position], unit, labelled, is_set, extremes)
        columns[name] = values * unit.size
        if unit is _PERCENT:
            columns[name] *= np.abs(columns.get(name.removesuffix(ERROR_SUFFIX), np.nan))
    rows = pd.DataFrame(columns)
    for name, text in (("file", grid.file), ("place", grid.place)):
        rows[name] = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [text])
    return Table(grid.file, rows, readings, grid.remarks, grid.notes)


class _Cells:
    """One numeric column of a grid."""

    def __init__(self, grid: Grid, position: int, name: str, column: Column) -> None:
        self._grid, self._cells, self._name = grid, grid.cells[:, position], name
        self._column, self.dimension = column, column.dimension
        self._heading = grid.header[position] or str(position + 1)

    def stated_unit(self, match: Match, source: Source) -> Unit | None:
        if self._name.endswith(ERROR_SUFFIX) and (self._strip_percents() or match.unit == "%"):
            return _PERCENT
        unit = find_unit(match.unit, self.dimension) if match.unit else None
        given = source.units.get(self.dimension)
        if match.unit and unit is None and not (given and match.rank == 0):
            cause = f"'{match.unit}' is not a unit of {self.dimension}"
            cure = f"Use one of: {', '.join(SIZES[self.dimension])}."
            if self.dimension is Dimension.NONE:
                cure = "This column has no unit."
            raise self._grid.error(self._grid.header_row, cause, cure, self._heading)
        if unit and given and given != unit.name:
            self._grid.notes.append(
                f"column '{self._heading}' was read in its own unit, not in the study's {given}."
            )
        return unit

    def numbers(self, mark: str, nulls: Iterable[float] | None, unit: Unit) -> Floats:
        """In the file's own unit, with NaN for what was not measured."""
        values = parse(self._cells, mark)
        cure = "Write a plain number such as 2.85, or leave the cell empty if it was not measured."
        odd = "".join(self._cells[np.isinf(values)][:1])
        if odd and (odd in self._heading or find_unit(odd, self.dimension)):
            cure = "Put a table with other columns or units in a file of its own."
        self._refuse(np.isinf(values), "'{}' is not a number", cure)
        self._drop_nulls(values, nulls, unit)
        if self._column.positive:
            cure = f"{_CORRECT} If it marks a missing value, say so in the study, as in null = 0."
            self._refuse(values <= 0, "{} must be above zero", cure)
        if (wrong := self._are_implausible(values, unit.size)).any():
            raise self._implausible(values, wrong, unit)
        return values

    def _strip_percents(self) -> bool:
        """Whether the cells are percentages, such as "2%"."""
        signed = np.strings.endswith(self._cells, "%")
        if signed.any():
            cure = "Give the whole column as percentages, or none of it."
            self._refuse(
                ~signed & (np.strings.rstrip(self._cells, "0123456789") != self._cells),
                "{} has no %",
                cure,
            )
            self._cells = np.strings.rstrip(self._cells, "% ")
        return bool(signed.any())

    def _implausible(self, values: Floats, wrong: Bools, unit: Unit) -> InputError:
        k, kind = wrong.argmax(), self.dimension if unit.name else "value"
        cause = f"{self._cells[k][:40]} {unit.name}".strip() + f" is not a plausible {kind}"
        sizes = SIZES[self.dimension].items()
        likely = [name for name, size in sizes if not self._are_implausible(values, size).any()]
        # One wild cell among sound ones is a slip, and not a unit.
        if not likely or 2 * wrong.sum() < np.isfinite(values).sum():
            return self._grid.error(self._grid.rows[k], cause, _CORRECT, self._heading)
        cure = f"If the column is in {likely[0]}, head it '{self._name} [{likely[0]}]'"
        if self.dimension in (Dimension.LENGTH, Dimension.TIME, Dimension.VELOCITY):
            cure += f', or set {self.dimension} = "{likely[0]}" in the study\'s units'
        error = UnitError(
            str(self._grid.error(self._grid.rows[k], cause, f"{cure}.", self._heading))
        )
        error.dimension = self.dimension
        return error

    def _drop_nulls(self, values: Floats, stated: Iterable[float] | None, unit: Unit) -> None:
        for null in NULLS if stated is None else stated:
            if not (found := values == null).any():
                continue
            # Among other coordinates or depths of that size, -999 may be a real one.
            near = ~found & (values < null / 2) & ~np.isin(values, NULLS)
            possible = null.is_integer() and not self._are_implausible(np.array(null), unit.size)
            if stated is None and possible and near.any():
                cure = f"Say which in the study: null = {null:g}, or null = [] if there are none."
                self._refuse(found, "{} may be a real value or mark a missing one", cure)
            values[found] = np.nan
            self._grid.remarks.append(
                f"{null:g} in column '{self._heading}' was taken as missing, on {found.sum()} of "
                "the rows."
            )

    def _are_implausible(self, values: Floats, size: float) -> Bools:
        low, high = self._column.limits
        return (values * size < low) | (values * size > high)

    def _refuse(self, wrong: Bools, cause: str, cure: str) -> None:
        for k in np.flatnonzero(wrong)[:1]:
            cause = cause.format(self._cells[k][:40])
            raise self._grid.error(self._grid.rows[k], cause, cure, self._heading)
