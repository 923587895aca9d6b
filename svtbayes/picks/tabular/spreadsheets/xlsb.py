"""Excel's binary workbook format: xlsb (Microsoft's MS-XLSB specification)."""

import functools
import struct
from collections.abc import Callable, Iterator

from svtbayes.picks.tabular.spreadsheets.archive import Archive
from svtbayes.picks.tabular.spreadsheets.sheet import NumberFormat, Sheet, error_text
from svtbayes.picks.tabular.spreadsheets.xls import rk_number

# The types of record.
_ROW, _BLANK, _RK, _ERROR, _BOOLEAN, _REAL, _STRING, _SHARED, _RICH = (*range(8), 62)
_SHORT = dict(enumerate(range(_BLANK, _SHARED + 1), start=12))  # cells that omit their column
_FORMULAS = {8: _STRING, 9: _REAL, 10: _BOOLEAN, 11: _ERROR}  # each with the type of its result
_SHARED_STRING, _FORMAT, _STYLE, _SHEET, _CELL_STYLES = 19, 44, 47, 156, 617


def open_xlsb(archive: Archive, workbook: str) -> dict[str, Callable[[], Sheet]]:
    """A reader for each sheet, by its name. `workbook` is the archive's main part."""
    links = archive.relationships(workbook)
    parts = {kind: part for kind, part in links.values() if part in archive}
    strings, formats = list[str](), dict[int, NumberFormat]()
    if "sharedStrings" in parts:
        records = _records(archive, parts["sharedStrings"])
        strings = [_string(data, 1) for kind, data in records if kind == _SHARED_STRING]
    if "styles" in parts:
        formats = _formats(_records(archive, parts["styles"]))
    sheets: dict[str, Callable[[], Sheet]] = {}
    for kind, data in _records(archive, workbook):
        if kind == _SHEET and (link := links.get(key := _string(data, 8))):
            name = _string(data, 12 + 2 * len(key))
            if link[0] == "worksheet":
                sheets[name] = functools.partial(_read, archive, link[1], strings, formats)
    return sheets


def _records(archive: Archive, part: str) -> Iterator[tuple[int, bytes]]:
    """The type and content of each record."""
    raw, position = b"".join(archive.chunks(part)), 0

    def variable_integer() -> int:
        nonlocal position
        value = 0
        for shift in (0, 7, 14, 21):
            value |= (raw[position] & 0x7F) << shift
            position += 1
            if raw[position - 1] < 0x80:
                break
        return value

    while position < len(raw):
        kind, size = variable_integer(), variable_integer()
        position += size
        if position > len(raw):
            raise ValueError("a record is cut short")
        yield kind, raw[position - size : position]


def _string(data: bytes, start: int) -> str:
    (length,) = struct.unpack_from("<I", data, start)
    return data[start + 4 : start + 4 + 2 * length].decode("utf-16-le", "replace")


def _formats(records: Iterator[tuple[int, bytes]]) -> dict[int, NumberFormat]:
    """The number format of each cell style, by the style's index."""
    custom, numbers = dict[int, str](), list[int]()
    for kind, data in records:
        if kind == _FORMAT:
            custom[int.from_bytes(data[:2], "little")] = _string(data, 2)
        elif kind == _CELL_STYLES:
            numbers = []  # those before were named styles, which cells do not refer to
        elif kind == _STYLE:
            numbers.append(int.from_bytes(data[2:4], "little"))
    return {style: NumberFormat.of(number, custom) for style, number in enumerate(numbers)}


def _read(
    archive: Archive, part: str, strings: list[str], formats: dict[int, NumberFormat]
) -> Sheet:
    sheet, row, column = Sheet(), 0, -1
    for record, data in _records(archive, part):
        kind = _FORMULAS.get(record, record)
        if kind in _SHORT:
            kind, data = _SHORT[kind], struct.pack("<I", column + 1) + data
        if kind == _ROW:
            row, column = struct.unpack_from("<I", data)[0], -1
        elif kind <= _SHARED or kind == _RICH:
            column, style = struct.unpack_from("<II", data)
            text = _shown(kind, data, strings, formats.get(style & 0xFFFFFF, NumberFormat.PLAIN))
            (sheet.add_formula if record in _FORMULAS else sheet.add)(row, column, text)
    return sheet


def _shown(kind: int, data: bytes, strings: list[str], style: NumberFormat) -> str:
    """A cell's text. Its value follows eight bytes of column and style."""
    if kind == _BLANK:
        return ""
    if kind == _RK:
        return style.show(rk_number(*struct.unpack_from("<i", data, 8)))
    if kind == _REAL:
        return style.show(*struct.unpack_from("<d", data, 8))
    if kind == _SHARED:
        return strings[struct.unpack_from("<I", data, 8)[0]]
    if kind in (_STRING, _RICH):
        return _string(data, 9 if kind == _RICH else 8)
    return error_text(data[8]) if kind == _ERROR else str(bool(data[8]))
