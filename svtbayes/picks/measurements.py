"""Rows of picks as single measurements, with repeats merged."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

from svtbayes.picks.columns import ERROR_SUFFIX, MEASURED
from svtbayes.picks.table import Row
from svtbayes.rays.spreads import FITTED


@dataclass(frozen=True)
class Measurement:
    """One picked number, in km, s and degrees, with its one-sigma error if the row gave one."""

    row: Row
    column: str
    value: float
    error: float | None

    @property
    def azimuth(self) -> float | None:
        """The direction of the measurement, if it has one."""
        return self.row.azimuth if MEASURED[self.column].along_line else None


def spread_of(row: Row, column: str) -> tuple[float, float] | None:
    """The offsets that a cell was fitted over, if that changes what it means."""
    return row.spread if column in FITTED else None


def subject(row: Row, column: str) -> Hashable:
    """What a cell measures, such that an equal value elsewhere is a repeat of it."""
    if not MEASURED[column].along_line:
        return row.event, column
    offset = row.offset if column == "time" else None
    return row.event, column, (row.azimuth or 0.0) % 360, offset, spread_of(row, column)


def check_cell(row: Row, column: str) -> None:
    """Raise unless the row says enough for this column to be computed."""
    if column == "time" and row.offset is None:
        cure = "Give it in a column 'offset'. A zero-offset time goes under 't0'."
        raise row.error("time has no offset", cure)
    if MEASURED[column].along_line and row.azimuth is None:
        cure = "Give the line's direction, in degrees clockwise from north, in a column 'azimuth'."
        raise row.error(f"{column} has no azimuth", cure)
    if "-" in row.event.mode and column != "time":
        cure = "Give converted waves as traveltimes, with an offset and a time."
        raise row.error(f"the converted wave {row.event.mode} has no {column}", cure)


def collect_measurements(rows: Iterable[Row]) -> list[Measurement]:
    """Every measurement in the rows. A value repeated unchanged for one event counts once."""
    found: dict[Hashable, Measurement] = {}
    for row in rows:
        if row.offset and "time" not in row.values and row.values.keys() & FITTED:
            cure = "If it is the length of the spread, name its column 'max_offset'."
            raise row.error("the row has an offset but no time", cure)
        for column, value in row.values.items():
            if column not in MEASURED:
                continue
            new = Measurement(row, column, value, row.values.get(column + ERROR_SUFFIX))
            _check(new)
            # Twelve digits hide the rounding of a change of units between files.
            key = subject(row, column), f"{value + 0.0:.12g}"
            found[key] = _merge(found[key], new) if key in found else new
    return list(found.values())


def _check(pick: Measurement) -> None:
    check_cell(pick.row, pick.column)
    if MEASURED[pick.column].positive and pick.error is not None and pick.error >= pick.value:
        cause = f"{pick.column}{ERROR_SUFFIX} is as large as {pick.column} itself"
        cure = f"If it is in another unit, say so in its header: '{pick.column}_err [unit]'."
        raise pick.row.error(cause, cure)


def _merge(first: Measurement, repeat: Measurement) -> Measurement:
    if first.error is None:
        return replace(first, error=repeat.error)
    if repeat.error is not None and abs(repeat.error / first.error - 1) > 1e-9:
        raise repeat.row.error(
            f"{repeat.column} repeats the value on line {first.row.line} of "
            f"{first.row.file.name} with a different error",
            "A value repeated for one event is one measurement, so give it one error.",
        )
    return first
