"""A picks table: recognised columns, converted to km and s and checked cell by cell."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from svtbayes.errors import InputError, nearest, suggest
from svtbayes.picks.columns import ERROR_SUFFIX, LABELS, MEASURED, NUMERIC
from svtbayes.picks.geometry import BadCellError, read_geometry
from svtbayes.picks.text_table import TextTable, read_text_table
from svtbayes.rays.codes import MODES
from svtbayes.units import SIZES, Unit, Units, find_unit

_HEADING = re.compile(r"(?P<name>.*?)\s*(?:[\[(](?P<unit>.*)[\])])?", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_MODE = re.compile("({0})(?:-?({0}))?".format("|".join(MODES)))
_NOT_MEASURED = ("", "nan", "na", "n/a")


class Event(NamedTuple):
    """One reflection at one CMP, whose position is in km."""

    horizon: str
    mode: str
    easting: float
    northing: float


@dataclass(frozen=True)
class Row:
    """A row's event and its filled cells, in km, s and degrees."""

    file: Path
    line: int
    event: Event
    azimuth: float | None
    offset: float | None
    spread: tuple[float, float] | None
    values: dict[str, float]

    def error(self, cause: str, cure: str) -> InputError:
        """An error that points at this row."""
        return InputError(cause, cure, file=self.file, place=f"line {self.line}")


@dataclass(frozen=True)
class Table:
    """The rows of one file, the unit that each column was read in, and remarks on the reading."""

    file: Path
    rows: list[Row]
    units: dict[str, Unit]
    notes: list[str]


def read_table(
    path: Path, units: Units, horizons: Sequence[str] | None = None, *, values: bool = True
) -> Table:
    """Read a picks file. Horizons are matched to `horizons` if given, in any letter case.

    With `values` false the measured cells are skipped, and only geometry and errors are kept.
    """
    text = read_text_table(path, key="horizon")
    positions, column_units, notes = _read_header(text, path, units)
    wanted = [name for name in column_units if values or name not in MEASURED]
    if text.delimiter == ";":
        _refuse_two_decimal_marks(text, [positions[name] for name in wanted], path)
    spellings = {name.casefold(): name for name in horizons or ()}
    rows = []
    for line, cells in text.rows:
        numbers = {}
        try:
            for name in wanted:
                cell = cells[positions[name]]
                if cell.casefold() not in _NOT_MEASURED:
                    numbers[name] = _read_number(cell, name, column_units[name], text.delimiter)
            name = "horizon"
            horizon = _read_horizon(cells[positions[name]], spellings, closed=horizons is not None)
            name = "mode"
            mode = _read_mode(cells[positions[name]] if name in positions else "")
            name = ""
            place, azimuth, offset, spread = read_geometry(numbers)
        except BadCellError as bad:
            where = f"line {line}" + (f", column '{name}'" if name else "")
            raise InputError(*bad.args, file=path, place=where) from None
        rows.append(Row(path, line, Event(horizon, mode, *place), azimuth, offset, spread, numbers))
    notes += [f"{path.name}: {doubt}" for doubt in _doubts(text, positions, column_units)]
    return Table(path, rows, column_units, notes)


def _read_header(
    text: TextTable, path: Path, units: Units
) -> tuple[dict[str, int], dict[str, Unit], list[str]]:
    positions: dict[str, int] = {}
    stated: dict[str, Unit] = {}
    notes = []
    for position, heading in enumerate(text.header):
        parts = _HEADING.fullmatch(heading)
        assert parts is not None
        name = re.sub(r"[\s-]+", "_", parts["name"].casefold())
        place = f"line {text.header_line}, column '{heading}'"
        filled = any(cells[position] for _, cells in text.rows)
        if name in positions:
            raise InputError("the column appears twice", "Remove one.", file=path, place=place)
        if name in NUMERIC or name in LABELS:
            positions[name] = position
        elif filled:
            match = nearest(name, [*NUMERIC, *LABELS])
            hint = f" Did you mean '{match}'?" if match else ""
            label = f"'{heading}'" if heading else f"{position + 1}, which has no name,"
            notes.append(f"{path.name}: column {label} is not recognised and was not used.{hint}")
        if name in NUMERIC and parts["unit"]:
            dimension = NUMERIC[name].dimension
            unit = find_unit(parts["unit"], dimension)
            if unit is None:
                cause = f"'{parts['unit']}' is not a unit of {dimension}"
                cure = f"Use one of: {', '.join(SIZES[dimension])}."
                raise InputError(cause, cure, file=path, place=place)
            stated[name] = unit

    column_units = {
        name: stated.get(name)
        or stated.get(name.removesuffix(ERROR_SUFFIX))
        or units.of(NUMERIC[name].dimension)
        for name in positions
        if name in NUMERIC
    }
    return positions, column_units, notes


def _read_number(cell: str, name: str, unit: Unit, delimiter: str) -> float:
    text = cell.replace("−", "-")
    if delimiter == ";":
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        cure = "Write a plain number such as 2.85, or leave the cell empty if it was not measured."
        raise BadCellError(f"'{cell}' is not a number", cure)
    column, value = NUMERIC[name], float(text) * unit.size
    if column.positive and value <= 0:
        cure = "Correct it, or leave the cell empty if it was not measured."
        raise BadCellError(f"{cell} must be above zero", cure)
    low, high = column.limits
    if not low <= value <= high:
        sizes = SIZES[column.dimension].items()
        likely = [other for other, size in sizes if low <= float(text) * size <= high]
        cure = "Correct it, or leave the cell empty if it was not measured."
        if likely:
            cure = f"If the column is in {likely[0]}, head it '{name} [{likely[0]}]'."
        raise BadCellError(f"{cell} {unit.name} is not a plausible {column.dimension}", cure)
    return value


def _read_horizon(cell: str, spellings: dict[str, str], closed: bool) -> str:
    if not cell:
        raise BadCellError("the horizon is missing", "Name it on every row.")
    if closed and cell.casefold() not in spellings:
        cure = f"A horizon is named after the layer above it. {suggest(cell, spellings.values())}"
        raise BadCellError(f"unknown horizon '{cell}'", cure)
    return spellings.setdefault(cell.casefold(), cell)


def _read_mode(cell: str) -> str:
    """One name for a pure mode, and "down-up" for a converted one."""
    legs = _MODE.fullmatch(cell.upper().replace(" ", "") or "P")
    if legs is None:
        cure = f"Use one of {', '.join(MODES)}, or two of them for a converted wave, such as P-SV."
        raise BadCellError(f"'{cell}' is not a mode", cure)
    return legs[1] if legs[2] in (None, legs[1]) else f"{legs[1]}-{legs[2]}"


def _doubts(text: TextTable, positions: dict[str, int], units: dict[str, Unit]) -> Iterator[str]:
    """Where the table was read by its defaults, but may have meant something else."""
    for name, default in (("easting", "0"), ("northing", "0"), ("mode", "P")):
        if name not in positions or f"source_{name}" in positions:
            continue
        cells = {line: row[positions[name]].casefold() for line, row in text.rows}
        blank = [line for line, cell in cells.items() if cell in _NOT_MEASURED]
        # A blank among other values may mean "as above".
        if blank and set(cells.values()) - {*_NOT_MEASURED, default.casefold()}:
            yield (
                f"{name} is empty on {len(blank)} of the rows, first on line {blank[0]}, and was "
                f"taken as {default}."
            )
    lengths = {unit.name for name, unit in units.items() if name.endswith(("easting", "northing"))}
    if len(lengths) > 1:
        yield f"the coordinates are in different units ({', '.join(sorted(lengths))})."


def _refuse_two_decimal_marks(text: TextTable, columns: list[int], path: Path) -> None:
    """Beside decimal commas, 1.250 may mean 1250."""
    cells = [(line, row[column]) for line, row in text.rows for column in columns]
    if any("," in cell for _, cell in cells):
        for line, cell in ((line, cell) for line, cell in cells if "." in cell):
            cause = f"'{cell}' has a point, but other numbers have decimal commas"
            cure = "Use one decimal mark, and no separator for thousands."
            raise InputError(cause, cure, file=path, place=f"line {line}")
