"""One numeric column of a grid: its unit, its missing values and its plausibility."""

from collections.abc import Iterable

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.errors import InputError
from svtbayes.picks.columns import ERROR_SUFFIX, Column
from svtbayes.picks.tabular.headings import Match
from svtbayes.picks.tabular.numbers import NULLS, parse
from svtbayes.picks.tabular.source import RawTable, Source
from svtbayes.units import SIZES, Dimension, Unit, find_unit

PERCENT = Unit("%", 0.01)
_CORRECT = "Correct it, or leave the cell empty if it was not measured."


class UnitError(InputError):
    """Most of a column is implausible in the unit that it was read in."""

    dimension = Dimension.NONE


class Cells:
    """The cells at one position of a grid, which hold the column of this name."""

    def __init__(self, grid: RawTable, position: int, name: str, column: Column) -> None:
        self._grid, self._cells, self._name = grid, grid.cells[:, position], name
        self._column, self.dimension = column, column.dimension
        self._heading = grid.header[position] or str(position + 1)

    def stated_unit(self, match: Match, source: Source) -> Unit | None:
        """The unit that the file itself gives, if any."""
        if self._name.endswith(ERROR_SUFFIX) and (self._strip_percents() or match.unit == "%"):
            return PERCENT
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
            bare = np.strings.rstrip(self._cells, "0123456789") != self._cells
            self._refuse(bare, "{} has no %", cure)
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
        plain = self._grid.error(self._grid.rows[k], cause, f"{cure}.", self._heading)
        error = UnitError(str(plain))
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
