"""Excel's XML format: xlsx and xlsm (ECMA-376)."""

import functools
import re
from collections.abc import Callable

from svtbayes.picks.tabular.spreadsheets.archive import Archive, Attributes, local_name
from svtbayes.picks.tabular.spreadsheets.sheet import NumberFormat, Sheet

_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


def open_xlsx(archive: Archive, workbook: str) -> dict[str, Callable[[], Sheet]]:
    """A reader for each sheet, by its name. `workbook` is the archive's main part."""
    links = archive.relationships(workbook)
    parts, strings = dict(links.values()), _Strings()
    if parts.get("sharedStrings", "?") in archive:
        archive.parse(parts["sharedStrings"], strings)
    formats = _formats(archive, parts["styles"]) if parts.get("styles", "?") in archive else {}
    elements = archive.elements(workbook, "sheet", "calcPr")
    awaits_calculation = any(keys.get("fullCalcOnLoad") in ("1", "true") for _, keys in elements)

    def read(part: str) -> Sheet:
        cells = _Cells(strings.shared, formats)
        archive.parse(part, cells)
        if awaits_calculation:
            cells.sheet.distrust_placeholders()
        return cells.sheet

    sheets = {keys["name"]: links.get(keys["id"]) for tag, keys in elements if tag == "sheet"}
    return {
        name: functools.partial(read, link[1])
        for name, link in sheets.items()
        if link and link[0] == "worksheet"
    }


def _formats(archive: Archive, part: str) -> dict[str, NumberFormat]:
    """The number format of each cell style, by the style's index."""
    custom, numbers, section = dict[int, str](), list[int](), ""
    for tag, keys in archive.elements(part, "numFmt", "xf", "cellXfs", "cellStyleXfs", "dxfs"):
        if tag == "numFmt":
            if section != "dxfs":
                custom[int(keys["numFmtId"])] = keys.get("formatCode", "")
        elif tag != "xf":
            section = tag
        elif section == "cellXfs":
            numbers.append(int(keys.get("numFmtId", 0)))
    return {str(style): NumberFormat.of(number, custom) for style, number in enumerate(numbers)}


class _Strings:
    """Collects the table of shared strings."""

    def __init__(self) -> None:
        self.shared: list[str] = []
        self._pieces: list[str] = []
        self._in_text = self._in_phonetics = False

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = local_name(tag)
        self._in_phonetics |= tag == "rPh"
        self._in_text = tag == "t" and not self._in_phonetics

    def text(self, text: str) -> None:
        if self._in_text:
            self._pieces.append(text)

    def end(self, tag: str) -> None:
        tag, self._in_text = local_name(tag), False
        if tag == "rPh":
            self._in_phonetics = False
        elif tag == "si":
            self.shared.append(_unescaped("".join(self._pieces)))
            self._pieces = []


class _Cells:
    """Collects the cells of a worksheet."""

    def __init__(self, strings: list[str], formats: dict[str, NumberFormat]) -> None:
        self.sheet, self._strings, self._formats = Sheet(), strings, formats
        self._row = self._column = -1
        self._cell: Attributes = {}
        self._pieces: list[str] = []
        self._in_value = self._has_value = self._has_formula = self._in_phonetics = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if ":" in tag:
            tag = local_name(tag)
        if tag == "c":
            self._cell, self._pieces = attributes, []
            self._has_value = self._has_formula = self._in_phonetics = False
            if name := attributes.get("r"):
                letters = name.rstrip("0123456789")
                self._row, self._column = int(name[len(letters) :]) - 1, _column_index(letters)
            else:
                self._column += 1
        elif tag in ("v", "t"):
            self._in_value, self._has_value = not self._in_phonetics, True
        elif tag == "f":
            self._has_formula = True
        elif tag == "rPh":
            self._in_phonetics = True
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1

    def text(self, text: str) -> None:
        if self._in_value:
            self._pieces.append(text)

    def end(self, tag: str) -> None:
        self._in_value = False
        if tag != "c" and not tag.endswith(":c"):
            return
        if self._has_formula:
            is_saved = self._pieces or (self._has_value and self._cell.get("t") == "str")
            self.sheet.add_formula(self._row, self._column, self._shown() if is_saved else None)
        elif self._pieces:
            self.sheet.add(self._row, self._column, self._shown())

    def _shown(self) -> str:
        value, kind = "".join(self._pieces), self._cell.get("t", "n")
        if kind == "n":
            try:
                number = float(value)
            except ValueError:
                return value
            return self._formats.get(self._cell.get("s", "0"), NumberFormat.PLAIN).show(number)
        if kind == "s":
            return self._strings[int(value)]
        return str(value != "0") if kind == "b" else _unescaped(value)


@functools.lru_cache(1024)
def _column_index(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has no valid address")
    return functools.reduce(lambda index, c: 26 * index + ord(c) - 64, letters.upper(), 0) - 1


def _unescaped(text: str) -> str:
    """Excel writes a control character, such as a carriage return, as _x000D_."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
