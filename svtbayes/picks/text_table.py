"""Delimited text as a header and rows of cells, with no meaning attached yet."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from svtbayes.errors import InputError
from svtbayes.files import read_text

_DELIMITERS = (",", ";", "\t")
_HEADER_WITHIN = 100  # lines of titles and comments that may come first


@dataclass(frozen=True)
class TextTable:
    """Stripped cells. Each row comes with its line number and is as long as the header."""

    header: list[str]
    header_line: int
    rows: list[tuple[int, list[str]]]
    delimiter: str


def read_text_table(path: Path, key: str) -> TextTable:
    """Read the table whose header is the first line with a cell that says `key`."""
    lines = read_text(path).split("\n")
    if not any(line.strip() for line in lines):
        cure = f"Give a header line with a '{key}' column, then a row for each pick."
        raise InputError("the file is empty", cure, file=path)
    start, delimiter = _find_header(lines, key, path)
    body = ["" if line.lstrip().startswith("#") else line for line in lines[start + 1 :]]
    text = "\n".join([lines[start].lstrip("# "), *body])
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        found = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        place = f"line {start + reader.line_num}"
        raise InputError(str(error), "Check the quotation marks.", file=path, place=place) from None

    header = found[0][1]
    rows = []
    for line, cells in found[1:]:
        if any(cells[len(header) :]):
            raise InputError(
                f"the row has {len(cells)} cells but the header has {len(header)}",
                "Remove the extra cells. Decimal commas need semicolons between the cells.",
                file=path,
                place=f"line {line}",
            )
        if any(cells) and cells != header:
            rows.append((line, (cells + [""] * len(header))[: len(header)]))
    if not rows:
        raise InputError("there is a header but no rows", "Add a row for each pick.", file=path)
    return TextTable(header, start + 1, rows, delimiter)


def _find_header(lines: list[str], key: str, path: Path) -> tuple[int, str]:
    # A header behind a '#' is NumPy's habit, but a plain one wins over a comment that looks alike.
    top = sorted(enumerate(lines[:_HEADER_WITHIN]), key=lambda item: item[1].startswith("#"))
    for index, line in top:
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            cells = line.lstrip("# ").casefold().split(delimiter)
            if any(re.fullmatch(rf'[\s"]*{key}[\s"]*', cell) for cell in cells):
                return index, delimiter
    raise InputError(
        f"no header line has a '{key}' column",
        f"Name the columns on the first line, such as '{key},azimuth,t0,vnmo', and separate "
        "the cells with commas, semicolons or tabs.",
        file=path,
    )
