"""Cells as numbers, whatever the decimal mark and however a missing value is written."""

import math
import re
from collections.abc import Sequence

import numpy as np

from svtbayes.arrays import Bools, Floats, Texts
from svtbayes.picks.tabular.source import TEXT, RawTable

NOT_MEASURED = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—")  # noqa: RUF001
NULLS = (-999.25, -999.0, -9999.0, -99999.0, -999999.0, -999.99, -9999.25, 1e30, -1e30)

_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([ed][+-]?\d++)?", re.IGNORECASE)
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(\D|$))")  # noqa: RUF001
_GROUPED = {
    mark: re.compile(rf"[+−-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d{mark}]\d*)?") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}
_STATE = (
    'Use one decimal mark and no separator for thousands, or state it in the study: decimal = "."'
)


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))


def decimal_mark(grid: RawTable, positions: Sequence[int], stated: str | None) -> str:
    """The decimal mark of some columns. Raises where 1,250 may mean either of two numbers."""
    cells = grid.cells[:, positions]
    holds = {mark: np.strings.find(cells, mark) >= 0 for mark in ".,"}
    if stated is None and not holds[","].any():
        return "."

    def refuse(culprits: Bools, cause: str) -> None:
        if culprits.any():
            row, column = np.argwhere(culprits)[0]
            heading, cause = grid.header[positions[column]], f"'{cells[row, column]}' {cause}"
            raise grid.error(grid.rows[row], cause, f'{_STATE} or ",".', heading)

    def ungrouped(mark: str) -> Bools:
        """Cells in which the mark cannot separate thousands."""
        found = holds[mark].copy()
        found[holds[mark]] = [not _GROUPED[mark].fullmatch(cell) for cell in cells[holds[mark]]]
        return found

    both = cells[holds["."] & holds[","]][:1]
    if mark := stated or "".join(max(".,", key=cell.rfind) for cell in both):
        refuse(ungrouped(_OTHER[mark]), f"has a '{_OTHER[mark]}', but the decimal mark is '{mark}'")
        return mark
    if holds["."].any():
        rarer = min(".,", key=lambda mark: holds[mark].sum())
        refuse(holds[rarer], f"has a '{rarer}', but other numbers have a '{_OTHER[rarer]}'")
    if grid.delimiter != ";" and all(map(_GROUPED[","].fullmatch, cells[holds[","]])):
        refuse(holds[","], "may have a decimal comma or a separator for thousands")
    return ","


def parse(cells: Texts, mark: str) -> Floats:
    """Cells as floats: NaN where nothing was measured, and infinity for what is not a number."""
    if (np.strings.find(cells, ",") >= 0).any() or mark == ",":
        without_groups = np.strings.replace(cells, _OTHER[mark], "")
        cells = np.strings.replace(without_groups, mark, ".")
    values = np.full(len(cells), np.nan)
    usual = (np.strings.rstrip(cells, "0123456789") != cells) & (np.strings.find(cells, "_") < 0)
    try:
        values[usual] = cells[usual].astype(np.float64)
    except ValueError:
        usual[:] = False
    odd = ~usual & (cells != "")
    meanings = {cell: _parse_one(cell) for cell in set(cells[odd].tolist())}
    values[odd] = [meanings[cell] for cell in cells[odd].tolist()]
    return values


def _parse_one(cell: str) -> float:
    text = _SPACED.sub("", cell.replace("−", "-")).casefold()
    if text in NOT_MEASURED:
        return math.nan
    return float(text.replace("d", "e")) if _NUMBER.fullmatch(text) else math.inf


def as_texts(rows: Sequence[Sequence[str]], width: int) -> Texts:
    """Rows of equal length as stripped cells."""
    return np.strings.strip(np.array(rows, dtype=TEXT).reshape(-1, width))
