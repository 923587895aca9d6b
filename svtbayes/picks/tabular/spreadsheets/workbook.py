"""The table in a spreadsheet, as a grid of cells."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from xml.parsers.expat import ExpatError

import numpy as np

from svtbayes.arrays import Bools, Ints
from svtbayes.errors import InputError, suggest
from svtbayes.picks.tabular.delimited import is_comment
from svtbayes.picks.tabular.headings import HEADER_WITHIN, Candidate, Headings
from svtbayes.picks.tabular.source import TEXT, RawTable, Source, refuse_too_large
from svtbayes.picks.tabular.spreadsheets.archive import Archive
from svtbayes.picks.tabular.spreadsheets.ods import CONTENT, read_ods
from svtbayes.picks.tabular.spreadsheets.sheet import Sheet, TooLargeError, cell_name
from svtbayes.picks.tabular.spreadsheets.xls import read_xls
from svtbayes.picks.tabular.spreadsheets.xlsb import open_xlsb
from svtbayes.picks.tabular.spreadsheets.xlsx import open_xlsx

_ZIP, _COMPOUND_FILE = SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, struct.error),
    *(ValueError, LookupError, OSError, EOFError, NotImplementedError, OverflowError),
)
_NEAR_COLUMNS = 256  # rows that may be the header are padded to a common width within these


def read_workbook(raw: bytes, source: Source, headings: Headings) -> RawTable:
    """The sheet that the study names, or else the only one that holds such a table."""
    tables, unused, likeliest = dict[str, tuple[_Cells, Candidate]](), [], list[Candidate]()
    for name, sheet in _sheets(raw, source):
        cells = _Cells(sheet)
        top = cells.top_rows()
        if header := headings.find(top):
            tables[name] = cells, header
        elif top:
            unused.append(name)
            likeliest = headings.likeliest([*likeliest, *top])
    if not tables:
        raise headings.missing(likeliest, str(source.file))
    (name, (cells, header)), *others = tables.items()
    if others:
        cause = f"several sheets hold such a table: {', '.join(tables)}"
        cure = f'List each that you want in the study: {{ file = "...", sheet = "{name}" }}.'
        raise InputError(cause, cure, file=source.file)
    grid = cells.grid(f"{source.file}, sheet '{name}'", header, headings.positional_width(header))
    if unused:
        grid.notes.append(
            f"these sheets hold no such table and were not used: {', '.join(unused)}."
        )
    return grid


def _sheets(raw: bytes, source: Source) -> Iterator[tuple[str, Sheet]]:
    """The name and cells of the sheet that the study names, or else of each."""
    with _reading(source):
        sheets = _open(raw)
    names = list(sheets)
    if source.sheet is not None:
        wanted = source.sheet.casefold().strip()
        names = [name for name in sheets if name.casefold().strip() == wanted][:1]
        if not names:
            cure = suggest(source.sheet, sheets)
            raise InputError(f"there is no sheet '{source.sheet}'", cure, file=source.file)
    for name in names:
        with _reading(source):
            sheet = sheets[name]
            loaded = sheet() if callable(sheet) else sheet
        yield name, loaded


def _open(raw: bytes) -> Mapping[str, Sheet | Callable[[], Sheet]]:
    """Each sheet, or a reader for it where the format lets sheets be read one at a time."""
    if raw.startswith(_COMPOUND_FILE):
        return read_xls(raw)
    archive = Archive(raw)
    if CONTENT in archive:
        return read_ods(archive)
    parts = dict(archive.relationships("").values()) if "_rels/.rels" in archive else {}
    main = parts.get("officeDocument", "xl/workbook.xml")
    return open_xlsb(archive, main) if main.endswith(".bin") else open_xlsx(archive, main)


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    """Turn a failure to parse the file into a message for the user."""
    try:
        yield
    except TooLargeError as error:
        raise InputError(str(error), "Save the one table as CSV.", file=source.file) from None
    except _DAMAGE as error:
        detail = "it is damaged" if isinstance(error, LookupError | struct.error) else error
        cause = f"it is not a readable spreadsheet ({str(detail)[:200]})"
        cure = "Save it as xlsx without a password, or as CSV."
        raise InputError(cause, cure, file=source.file) from None


class _Cells:
    """A sheet's filled cells as arrays, from which only the table itself is made dense."""

    def __init__(self, sheet: Sheet) -> None:
        self._rows: Ints = np.array(sheet.rows, np.int64)
        self._columns: Ints = np.array(sheet.columns, np.int64)
        self._texts = np.array(sheet.texts, object)
        self._zero_formulas = [] if sheet.computed_columns else sheet.placeholders

    def top_rows(self) -> list[Candidate]:
        """The first filled rows, any of which may be the header."""
        numbers = np.unique(self._rows)[:HEADER_WITHIN]
        top = np.flatnonzero(self._rows <= numbers.max(initial=-1))
        columns = self._columns[top]
        width = columns[columns < _NEAR_COLUMNS].max(initial=-1) + 1
        rows = {number: [""] * width for number in numbers.tolist()}
        for row, column, text in zip(self._rows[top], columns, self._texts[top], strict=True):
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        return [Candidate(number, cells) for number, cells in rows.items()]

    def grid(self, file: str, header: Candidate, positional_width: int) -> RawTable:
        """The cells under the header, in the columns that have a heading or go by position."""
        rows, columns, texts = self._rows, self._columns, self._texts
        kept = [k for k, heading in enumerate(header.cells) if heading or k < positional_width]
        comments = [rows[k] for k in np.flatnonzero(columns == 0) if is_comment(texts[k])]
        below = (rows > header.position) & ~np.isin(rows, comments)
        inside = below & np.isin(columns, kept)
        numbers, row_indices = np.unique(rows[inside], return_inverse=True)
        refuse_too_large(file, len(numbers), len(kept), int(inside.sum()))
        cells = np.full((len(numbers), len(kept)), "", object)
        cells[row_indices, np.searchsorted(kept, columns[inside])] = texts[inside]

        names = [header.cells[k] for k in kept]
        grid = RawTable(file, "row", names, header.position + 1, numbers + 1, cells.astype(TEXT))
        grid.letters = [cell_name(0, k).removesuffix("1") for k in kept]
        grid.preamble = [
            (title.position + 1, " ".join(filter(None, title.cells)))
            for title in self.top_rows()
            if title.position < header.position
        ]
        if (outside := below & ~inside).any():
            grid.notes.append(
                f"these cells have no heading and were not used: {self._list(outside)}."
            )
        zeros = [cell_name(*cell) for cell in self._zero_formulas[:5] if cell[1] in kept]
        if len(zeros) > 1:
            grid.notes.append(
                f"all its formulas, such as {', '.join(zeros)}, give 0 or nothing. If they were "
                "never computed, recalculate the sheet and save it again."
            )
        return grid

    def _list(self, chosen: Bools) -> str:
        """The names of the first few of some cells."""
        first = np.flatnonzero(chosen)[:5]
        names = ", ".join(cell_name(self._rows[k], self._columns[k]) for k in first)
        more = chosen.sum() - len(first)
        return f"{names} and {more:,} more" if more else names
