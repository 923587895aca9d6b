"""A spreadsheet or a DataFrame as a grid of cells."""

import io
import itertools
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from svtbayes.errors import InputError, suggest
from svtbayes.picks.tabular.delimited import fill_grid, is_comment
from svtbayes.picks.tabular.headings import HEADER_WITHIN, Candidate, Headings
from svtbayes.picks.tabular.source import TEXT, RawTable, Source, refuse_too_large

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of xlsx and ods, and of xls

_MOST_UNPACKED = 2 * 10**9  # bytes
_STYLES = "xl/styles.xml"
_PERCENT_FORMAT = re.compile(rb'<xf [^>]*numFmtId="(9|10)"[^>]*xfId|formatCode="[0#.,]+%')
_EXTENT = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')


def read_frame(source: Source, headings: Headings) -> RawTable:
    """A DataFrame's rows are numbered from 0, as `iloc` takes them."""
    frame, file = source.frame, str(source.file)
    refuse_too_large(file, *frame.shape)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    header = [_heading(name) for name in frame.columns]
    if headings.find([Candidate(0, header), Candidate(1, ["0"] * len(header))]) is None:
        raise headings.missing([Candidate(0, header)], file)
    cells = np.empty(frame.shape, TEXT)
    for position in range(len(header)):
        column = frame.iloc[:, position]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f" and (column % 1).any():
            cells[:, position] = np.where(column.isna(), "", column.to_numpy().astype(TEXT))
        else:
            cells[:, position] = ["" if pd.isna(value) else _text(value) for value in column]
    return RawTable(file, "row", header, 0, np.arange(len(frame)), np.strings.strip(cells))


def read_workbook(raw: bytes, source: Source, headings: Headings) -> RawTable:
    """The sheet that the study names, or else the only one that holds such a table."""
    try:
        _refuse_too_large_unpacked(raw, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = {name.casefold().strip(): name for name in book.sheet_names}
        if source.sheet is not None and source.sheet.casefold().strip() not in names:
            cure = suggest(source.sheet, book.sheet_names)
            raise InputError(f"there is no sheet '{source.sheet}'", cure, file=source.file)
        wanted = (
            names.values() if source.sheet is None else [names[source.sheet.casefold().strip()]]
        )
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in wanted}
    except (CalamineError, zipfile.BadZipFile, OSError, EOFError) as error:
        cure = "Save it as xlsx without a password, or as CSV."
        raise InputError(
            f"it is not a readable spreadsheet ({error})", cure, file=source.file
        ) from None

    tops = {
        name: [Candidate(k, list(map(_text, row))) for k, row in enumerate(rows[:HEADER_WITHIN])]
        for name, rows in sheets.items()
    }
    headers = {name: header for name, top in tops.items() if (header := headings.find(top))}
    if not headers:
        raise headings.missing(itertools.chain(*tops.values()), str(source.file))
    (name, header), *others = headers.items()
    if others:
        cause = f"several sheets hold such a table: {', '.join(headers)}"
        cure = f'List each that you want in the study: {{ file = "...", sheet = "{name}" }}.'
        raise InputError(cause, cure, file=source.file)
    body = enumerate(sheets[name][header.position + 1 :], start=header.position + 2)
    rows = ((k, list(map(_text, row))) for k, row in body if not is_comment(str(row[0])))
    file = f"{source.file}, sheet '{name}'"
    grid = fill_grid(file, header.cells, header.position + 1, rows, place="row")
    if unused := [other for other, rows in sheets.items() if rows and other != name]:
        grid.notes.append(
            f"these sheets hold no such table and were not used: {', '.join(unused)}."
        )
    if _has_percent_format(raw):
        grid.notes.append(
            "it has cells that are formatted as percentages, and one that shows 2% was read as "
            "0.02. For relative errors, write plain numbers under a heading such as 'vnmo_err [%]'."
        )
    return grid


def _has_percent_format(raw: bytes) -> bool:
    if not raw.startswith(SIGNATURES[0]):
        return False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        styles = archive.read(_STYLES) if _STYLES in archive.namelist() else b""
    return bool(_PERCENT_FORMAT.search(styles))


def _refuse_too_large_unpacked(raw: bytes, source: Source) -> None:
    """A sheet is read as one block, so a stray cell in its far corner would exhaust the memory."""
    if not raw.startswith(SIGNATURES[0]):
        return
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
            cause = f"it unpacks to over {_MOST_UNPACKED // 10**9} GB"
            raise InputError(cause, "Save the one table as CSV.", file=source.file)
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as part:
                for letters, rows in _EXTENT.findall(part.read(4096)):
                    columns = sum(26**k * (c - 64) for k, c in enumerate(reversed(letters)))
                    refuse_too_large(source.file, int(rows), columns)


def _heading(name: Any) -> str:
    """A second level of headings holds units."""
    if isinstance(name, tuple) and len(name) == 2:
        unit = "" if str(name[1]).startswith("Unnamed") else str(name[1]).strip("[]() ")
        return f"{name[0]} [{unit}]" if unit else str(name[0])
    return str(name).strip()


def _text(value: Any) -> str:
    """A whole number has no decimals, since it may name a horizon or a line."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
