"""The OpenDocument spreadsheet format: ods."""

import itertools
import re

from svtbayes.picks.tabular.spreadsheets.archive import Archive, Attributes
from svtbayes.picks.tabular.spreadsheets.sheet import NumberFormat, Sheet, TooLargeError

CONTENT = "content.xml"

_CELLS = ("table:table-cell", "table:covered-table-cell")
_BREAKS = ("text:p", "text:s", "text:tab", "text:line-break")
_ASIDES = ("office:annotation", "draw:frame", "draw:custom-shape")
_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|Err:\d+")
_PERCENTAGE = re.compile(r"[-−]?(\d+([.,]\d*)?)\s?%")
# One element can stand for any number of equal cells. A real table repeats few for each it lists.
_ALWAYS_ALLOWED, _MOST_REPEATS = 200_000, 20


def read_ods(archive: Archive) -> dict[str, Sheet]:
    """Every sheet, by its name."""
    content = _Content()
    archive.parse(CONTENT, content)
    return content.sheets


class _Content:
    """Collects the cells of all the sheets. Repeated blank cells and rows cost nothing."""

    def __init__(self) -> None:
        self.sheets: dict[str, Sheet] = {}
        self._sheet, self._allowance = Sheet(), _ALWAYS_ALLOWED
        self._rows, self._next_column = range(0), 0
        self._cell: Attributes | None = None
        self._pieces: list[str] = []
        self._aside_depth = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._aside_depth or tag in _ASIDES:
            self._aside_depth += 1
        elif tag in _CELLS:
            self._cell, self._pieces = attributes, []
        elif tag in _BREAKS:
            self.text(" ")
        elif tag == "table:table-row":
            self._rows = _repeated(self._rows.stop, attributes.get("table:number-rows-repeated"))
            self._next_column = 0
        elif tag == "table:table":
            self._sheet, self._rows = Sheet(), range(0)
            self.sheets.setdefault(attributes.get("table:name", ""), self._sheet)

    def text(self, text: str) -> None:
        if self._cell is not None and not self._aside_depth:
            self._pieces.append(text)

    def end(self, tag: str) -> None:
        if self._aside_depth:
            self._aside_depth -= 1
        elif tag in _CELLS and self._cell is not None:
            self._store(self._cell, _shown(self._cell, "".join(self._pieces)))
            self._cell = None

    def _store(self, cell: Attributes, text: str | None) -> None:
        columns = _repeated(self._next_column, cell.get("table:number-columns-repeated"))
        self._next_column, is_formula = columns.stop, "table:formula" in cell
        if not (text or is_formula):
            return
        self._allowance += _MOST_REPEATS - len(self._rows) * len(columns)
        if self._allowance < 0:
            raise TooLargeError(f"it repeats filled cells over {_ALWAYS_ALLOWED:,} times")
        for row, column in itertools.product(self._rows, columns if self._rows else ()):
            if is_formula:
                self._sheet.add_formula(row, column, text)
            elif text:
                self._sheet.add(row, column, text)


def _repeated(first: int, count: str | None) -> range:
    if not 0 < int(count or 1) < 2**31:
        raise ValueError("a count of repeats is not valid")
    return range(first, first + int(count or 1))


def _shown(cell: Attributes, paragraphs: str) -> str | None:
    """A cell's text, with a number at full precision. None if it has no value at all."""
    kind, displayed = cell.get("office:value-type"), paragraphs.strip()
    if cell.get("calcext:value-type") == "error" or _ERROR.fullmatch(displayed):
        # LibreOffice has numbered errors of its own, and some writers store a 0 beside an error.
        return "#VALUE!" if displayed.startswith("Err:") else displayed
    if kind in ("float", "currency", "percentage") and cell.get("office:value"):
        value = float(cell["office:value"])
        if kind == "percentage":
            return NumberFormat.PERCENT.show(value)
        if not (percentage := _PERCENTAGE.fullmatch(displayed)):
            return NumberFormat.PLAIN.show(value)
        # Only the displayed text tells whether the format scales the number.
        shown = float(percentage[1].replace(",", "."))
        is_scaled = abs(shown - 100 * abs(value)) < abs(shown - abs(value))
        return (NumberFormat.PERCENT if is_scaled else NumberFormat.PERCENT_SIGN).show(value)
    for key in ("office:date-value", "office:time-value", "office:boolean-value"):
        if key in cell:
            return cell[key]
    text = cell.get("office:string-value") or displayed
    # LibreOffice saves an empty result with no type, but with an empty paragraph.
    return text if text or kind == "string" or paragraphs else None
