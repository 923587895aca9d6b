"""Removing a table's layout: ruled lines, repeated headers, a row of units, side-by-side blocks."""

import numpy as np

from svtbayes.errors import InputError
from svtbayes.picks.tabular.headings import Headings
from svtbayes.picks.tabular.source import TEXT, RawTable
from svtbayes.units import find_unit


def tidy(grid: RawTable, headings: Headings) -> None:
    """Leave one header, and one record on each row."""
    _stack_blocks(grid)
    blank, repeated = np.ones((2, len(grid.rows)), dtype=bool)
    for heading, cells in zip(grid.header, grid.cells.T, strict=True):
        blank[blank] = np.strings.strip(cells[blank], "-=_:") == ""
        repeated[repeated] = cells[repeated] == np.array(heading, TEXT)
    if (blank | repeated).any():
        grid.rows, grid.cells = grid.rows[~(blank | repeated)], grid.cells[~(blank | repeated)]
    if len(grid.rows):
        _move_units_to_header(grid, headings)
    if not len(grid.rows):
        raise InputError(
            "there is a header but no rows", "Add a row for each pick.", file=grid.file
        )


def _stack_blocks(grid: RawTable) -> None:
    """Give each record a row, where several stand side by side under the same headings."""
    named = [position for position, heading in enumerate(grid.header) if heading]
    names, width = [grid.header[position] for position in named], len(set(grid.header) - {""})
    blocks = len(names) // max(width, 1)
    if width < 2 or blocks < 2 or names != names[:width] * blocks:
        return
    if (np.delete(grid.cells, named, axis=1) == "").all():
        grid.header, grid.rows = names[:width], np.repeat(grid.rows, blocks)
        grid.cells, grid.letters = grid.cells[:, named].reshape(-1, width), []
        grid.remarks.append(f"it has {blocks} records on each {grid.place}.")


def _move_units_to_header(grid: RawTable, headings: Headings) -> None:
    """Move a row of units into the header."""
    units = {}
    for position, heading in enumerate(grid.header):
        match, cell = headings.match(heading), grid.cells[0, position].strip("[]()")
        column = headings.vocabulary.numeric.get(match.name) if match else None
        if match and column and cell.strip("-"):
            unit = find_unit(cell, column.dimension)
            agrees = not match.unit or find_unit(match.unit, column.dimension) == unit
            if not (agrees and (unit or cell == "%")) or cell == "1":
                return
            units[position] = "" if match.unit else f" [{cell}]"
    for position, suffix in units.items():
        grid.header[position] += suffix
    if units:
        grid.rows, grid.cells = grid.rows[1:], grid.cells[1:]
