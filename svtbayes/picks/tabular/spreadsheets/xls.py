"""The format of Excel 5 to 2003: xls (Microsoft's MS-XLS specification)."""

import struct
from collections.abc import Iterator

from svtbayes.picks.tabular.spreadsheets.compound_file import read_stream
from svtbayes.picks.tabular.spreadsheets.sheet import NumberFormat, Sheet, error_text

# The types of record.
_BEGIN, _END, _CONTINUE, _PASSWORD, _CODE_PAGE = 0x809, 0x0A, 0x3C, 0x2F, 0x42
_SHEET, _STRINGS, _FORMAT, _STYLE, _UNCALCULATED = 0x85, 0xFC, 0x41E, 0xE0, 0x5E
_NUMBER, _RK, _RK_RUN, _SHARED, _BOOLEAN_OR_ERROR = 0x203, 0x27E, 0xBD, 0xFD, 0x205
_LABELS, _FORMULA, _FORMULA_TEXT = (0x204, 0xD6), 0x06, 0x207
_EXCEL_97 = 0x600  # the first version with Unicode
_CALCULATE_ON_LOAD = 2  # a flag of a formula


def read_xls(raw: bytes) -> dict[str, Sheet]:
    """Every sheet, by its name."""
    book, depth = _Book(), 0
    for offset, kind, record in _records(read_stream(raw, ("workbook", "book"))):
        if kind == _BEGIN:
            depth += 1
            if depth == 1:
                book.begin(offset, record)
        elif kind == _END:
            depth -= 1
        elif depth == 1:  # deeper records are those of a chart
            book.read(kind, record)
    if depth or book.names:
        raise ValueError("it is cut short or damaged")
    return book.finish()


def rk_number(packed: int) -> float:
    """A number packed into a signed 32-bit integer: 30 bits and two flags."""
    if packed & 2:
        value = float(packed >> 2)
    else:
        (value,) = struct.unpack("<d", struct.pack("<ii", 0, packed & ~3))
    return value / 100 if packed & 1 else value


class _Record:
    """A cursor over a record and its continuations."""

    def __init__(self, pieces: list[bytes]) -> None:
        self._pieces, self._piece, self._position = pieces, 0, 0

    @property
    def remaining(self) -> int:
        """The bytes that are left in the current piece."""
        return len(self._pieces[self._piece]) - self._position

    @property
    def is_finished(self) -> bool:
        return not self.remaining and self._piece + 1 == len(self._pieces)

    def take(self, count: int) -> bytes:
        taken = []
        while count:
            if not self.remaining:
                self._piece, self._position = self._piece + 1, 0
            taken.append(self._pieces[self._piece][self._position : self._position + count])
            self._position += len(taken[-1])
            count -= len(taken[-1])
        return b"".join(taken)

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def unicode(self, length: int) -> str:
        """A string of `length` characters. Each piece says anew if they take one byte or two."""
        flags, parts = self.integer(1), []
        extra = 4 * self.integer(2) if flags & 8 else 0
        extra += self.integer(4) if flags & 4 else 0
        while length:
            if not self.remaining:
                flags = self.integer(1)
            width = 2 if flags & 1 else 1
            count = max(1, min(length, self.remaining // width))
            encoding = "utf-16-le" if width == 2 else "latin-1"
            parts.append(self.take(count * width).decode(encoding, "replace"))
            length -= count
        self.take(extra)
        return "".join(parts)


def _records(stream: bytes) -> Iterator[tuple[int, int, _Record]]:
    """The offset, type and content of each record."""
    position, start, current, pieces = 0, 0, 0, list[bytes]()
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind != _CONTINUE:
            if pieces:
                yield start, current, _Record(pieces)
            start, current, pieces = position, kind, []
        pieces.append(stream[position + 4 : position + 4 + size])
        position += 4 + size
    if pieces:
        yield start, current, _Record(pieces)


class _Book:
    """Collects the workbook's tables of strings and formats, and then each sheet's cells."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}  # of the sheets yet to be read, by their offsets
        self._sheets, self._sheet = dict[str, Sheet](), Sheet()
        self._strings, self._custom = list[str](), dict[int, str]()
        self._formats: dict[int, NumberFormat] = {}
        self._has_unicode, self._encoding = True, "cp1252"
        self._formula_cell = 0, 0
        self._awaits_calculation = self._has_empty_result = False

    def begin(self, offset: int, record: _Record) -> None:
        self._sheet = Sheet()
        if offset == 0:
            self._has_unicode = record.integer(2) >= _EXCEL_97
        elif offset in self.names:
            self._sheets[self.names.pop(offset)] = self._sheet

    def finish(self) -> dict[str, Sheet]:
        # Some programs save an empty string for every formula.
        is_computed = any(sheet.computed_columns for sheet in self._sheets.values())
        if self._awaits_calculation or (self._has_empty_result and not is_computed):
            for sheet in self._sheets.values():
                sheet.distrust_placeholders()
        return self._sheets

    def read(self, kind: int, record: _Record) -> None:
        if kind in (_NUMBER, _RK, _RK_RUN, _SHARED, _BOOLEAN_OR_ERROR, _FORMULA, *_LABELS):
            self._read_cell(kind, record, record.integer(2), record.integer(2))
        elif kind == _FORMULA_TEXT:
            self._sheet.add_formula(*self._formula_cell, self._string(record, 2))
        elif kind == _STRINGS:
            record.take(8)
            while not record.is_finished:
                self._strings.append(self._string(record, 2))
        elif kind == _FORMAT:
            number = record.integer(2)
            self._custom[number] = self._string(record, 2 if self._has_unicode else 1)
        elif kind == _STYLE:
            record.take(2)
            self._formats[len(self._formats)] = NumberFormat.of(record.integer(2), self._custom)
        elif kind == _SHEET:
            offset, _, sheet_type = record.integer(4), record.take(1), record.integer(1)
            if sheet_type == 0:
                self.names[offset] = self._string(record, 1)
        elif kind == _CODE_PAGE:
            page = record.integer(2)
            self._encoding = f"cp{page}" if 874 <= page <= 1258 and page != 1200 else "cp1252"
        elif kind == _UNCALCULATED:
            self._awaits_calculation = True
        elif kind == _PASSWORD:
            raise ValueError("it has a password")

    def _string(self, record: _Record, length_size: int) -> str:
        length = record.integer(length_size)
        if self._has_unicode:
            return record.unicode(length) if length or record.remaining else ""
        return record.take(length).decode(self._encoding, "replace")

    def _read_cell(self, kind: int, record: _Record, row: int, column: int) -> None:
        if kind in (_RK, _RK_RUN):
            for k in range(record.remaining // 6):
                index, packed = struct.unpack("<Hi", record.take(6))
                style = self._formats.get(index, NumberFormat.PLAIN)
                self._sheet.add(row, column + k, style.show(rk_number(packed)))
            return
        style = self._formats.get(record.integer(2), NumberFormat.PLAIN)
        if kind == _FORMULA:
            self._read_formula(record, row, column, style)
        elif kind == _NUMBER:
            self._sheet.add(row, column, style.show(*struct.unpack("<d", record.take(8))))
        elif kind == _SHARED:
            self._sheet.add(row, column, self._strings[record.integer(4)])
        elif kind == _BOOLEAN_OR_ERROR:
            value, is_error = record.take(2)
            self._sheet.add(row, column, error_text(value) if is_error else str(bool(value)))
        else:
            self._sheet.add(row, column, self._string(record, 2))

    def _read_formula(self, record: _Record, row: int, column: int, style: NumberFormat) -> None:
        """Its result is a number, or else a NaN whose first byte gives the type."""
        result = record.take(8)
        self._awaits_calculation |= bool(record.integer(2) & _CALCULATE_ON_LOAD)
        if result[6:] != b"\xff\xff":
            self._sheet.add_formula(row, column, style.show(*struct.unpack("<d", result)))
        elif result[0] == 0:
            self._formula_cell = row, column  # its text is in a later record
        else:
            text = {1: str(bool(result[2])), 2: error_text(result[2])}.get(result[0], "")
            self._has_empty_result |= not text
            self._sheet.add_formula(row, column, text)
