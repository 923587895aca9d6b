"""The filled cells of one sheet as text, whatever the file's format."""

import re
from array import array
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from enum import Enum, auto

from svtbayes.picks.tabular.source import MOST_CELLS, UNCOMPUTED

MOST_COLUMNS = 16_384  # in Excel and LibreOffice
LONGEST_TEXT = 1000  # characters kept of a cell; many cells may share one long string

_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\[\]]*\]', re.IGNORECASE)
_EPOCH = datetime(1899, 12, 30)
# By their codes in the binary formats.
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class TooLargeError(Exception):
    """A file that expands far beyond its own size. The argument is the cause."""


class NumberFormat(Enum):
    """How a cell displays its number."""

    PLAIN = auto()
    PERCENT = auto()  # 0.02 shows as 2%
    PERCENT_SIGN = auto()  # 2 shows as 2%
    DATE = auto()

    @classmethod
    def of(cls, number: int, custom: Mapping[int, str]) -> "NumberFormat":
        """The format with this number in an Excel file, which lists its `custom` format codes."""
        if number not in custom:
            if number in (9, 10):
                return cls.PERCENT
            return cls.DATE if 14 <= number <= 22 or 45 <= number <= 47 else cls.PLAIN
        code = custom[number][:255]
        symbols = _LITERALS.sub("", code)
        if "%" in symbols:
            return cls.PERCENT
        if re.search(r'\\%|" ?%"', code):
            return cls.PERCENT_SIGN
        is_date = re.search("[dmyhs]", symbols, re.IGNORECASE) and not re.search("[#?]", symbols)
        return cls.DATE if is_date and not symbols.startswith("0") else cls.PLAIN

    def show(self, value: float) -> str:
        """A number as text, at full precision. A whole one has no decimals, as it may be a name."""
        if self is NumberFormat.PERCENT:
            return f"{100 * value:.15g}%"
        if self is NumberFormat.DATE:
            # Excel turns a typed 1.5 into 1 May, whose serial number must not pass for data.
            with suppress(OverflowError, ValueError):
                return str(_EPOCH + timedelta(value)).removesuffix(" 00:00:00")
        text = repr(value).removesuffix(".0")
        return f"{text}%" if self is NumberFormat.PERCENT_SIGN else text


def error_text(code: int) -> str:
    """The error value that has this code in an xls or xlsb file."""
    return _ERRORS.get(code, "#VALUE!")


def cell_name(row: int, column: int) -> str:
    """Such as "B2", for a row and a column that count from 0."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


class Sheet:
    """A sparse sheet.

    Attributes
    ----------
    rows, columns, texts
        One entry for each filled cell. Rows and columns count from 0.
    placeholders : list of (row, column)
        Formulas whose saved result is 0 or empty, as programs write when they cannot compute one.
    computed_columns : set of int
        The columns that have a formula with any other result.
    """

    def __init__(self) -> None:
        self.rows, self.columns, self.texts = array("q"), array("q"), list[str]()
        self.placeholders: list[tuple[int, int]] = []
        self.computed_columns: set[int] = set()

    def add(self, row: int, column: int, text: str) -> None:
        """Record a cell, unless it is blank. It replaces an earlier one at the same place."""
        if not (text := text[:LONGEST_TEXT].strip()):
            return
        if not (0 <= row < 2**31 and 0 <= column < MOST_COLUMNS):
            raise ValueError("a cell lies outside the sheet")
        if len(self.texts) >= MOST_CELLS:
            raise TooLargeError(f"it has over {MOST_CELLS:,} filled cells, which is the limit")
        self.rows.append(row)
        self.columns.append(column)
        self.texts.append(text)

    def add_formula(self, row: int, column: int, result: str | None) -> None:
        """Record a formula's saved result, which is None if the file holds none."""
        if result in ("", "0", "0%"):
            self.placeholders.append((row, column))
        elif result is not None:
            self.computed_columns.add(column)
        self.add(row, column, UNCOMPUTED if result is None else result)

    def distrust_placeholders(self) -> None:
        """For a file that awaits recalculation: a column of nothing but them was not computed."""
        for row, column in self.placeholders:
            if column not in self.computed_columns:
                self.add(row, column, UNCOMPUTED)
        self.placeholders = []
