"""The study's [noise] table: one-sigma errors for picks that bring none."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from svtbayes.errors import InputError
from svtbayes.picks.columns import MEASURED
from svtbayes.units import SIZES, Units, find_unit

_AMOUNT = re.compile(r"\s*(?P<number>[+-]?[\d.]+(?:[eE][+-]?\d+)?)\s*(?P<unit>.*?)\s*")


@dataclass(frozen=True)
class _Level:
    key: str
    text: str
    size: float  # in km, s and degrees, or a fraction of the value
    relative: bool


class Noise:
    """The error of each kind of pick, as far as the study states one."""

    def __init__(self, table: Mapping[str, str], units: Units, file: Path) -> None:
        self._file = file
        self._levels = {}
        for name, column in MEASURED.items():
            # From the most general key to the column's own, so that each is checked.
            for key in reversed((name, *column.noise)):
                if key in table:
                    self._levels[name] = self._read(key, table[key], name, units)

    def describe(self, column: str) -> str | None:
        """The level that serves a column, with its unit."""
        return self._levels[column].text if column in self._levels else None

    def sigma(self, column: str, value: float) -> float | None:
        """One sigma for a value, both in km, s and degrees; None if the study states none."""
        level = self._levels.get(column)
        if level is None:
            return None
        sigma = level.size * abs(value) if level.relative else level.size
        if sigma == 0:
            cause = f"{level.text} of {column} = 0 is no error at all"
            raise self._error(level.key, cause, "Give this error in absolute units.")
        if MEASURED[column].positive and sigma >= value:
            cause = f"{level.text} is as large as a {column} itself"
            raise self._error(level.key, cause, 'State its unit, as in "4 ms", "50 m/s" or "2%".')
        return sigma

    def _read(self, key: str, text: str, column: str, units: Units) -> _Level:
        dimension = MEASURED[column].dimension
        cure = f"Write a number above zero, then % or one of: {', '.join(SIZES[dimension])}."
        amount = _AMOUNT.fullmatch(text)
        try:
            number = float(amount["number"]) if amount else math.nan
        except ValueError:
            number = math.nan
        if amount is None or not 0 < number < math.inf:
            raise self._error(key, f"'{text}' is not an error", cure)
        if amount["unit"] == "%":
            if MEASURED[column].period:
                raise self._error(key, "a direction has no relative error", "Give it in degrees.")
            return _Level(key, f"{number:g}%", number / 100, relative=True)
        unit = find_unit(amount["unit"], dimension) if amount["unit"] else units.of(dimension)
        if unit is None:
            raise self._error(key, f"'{amount['unit']}' is not a unit of {dimension}", cure)
        return _Level(key, unit.show(number), number * unit.size, relative=False)

    def _error(self, key: str, cause: str, cure: str) -> InputError:
        return InputError(cause, cure, file=self._file, place=f"noise.{key}")
