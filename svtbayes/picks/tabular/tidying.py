"""Undoing what is done to a table for the eye: rules, repeated headers, a row of units, folds."""

import numpy as np

from svtbayes.errors import InputError
from svtbayes.picks.tabular.headings import Headings
from svtbayes.picks.tabular.source import TEXT, RawTable
from svtbayes.units import find_unit


def tidy(grid: RawTable, headings: Headings) -> None:
    """Leave one header, and one record on each row."""
    _unfold(grid)
    blank, repeated = np.ones((2, len(grid.rows)), dtype=bool)
    for heading, cells in zip(grid.header, grid.cells.T, strict=True):
        blank[blank] = np.strings.strip(cells[blank], "-=_:") == ""
        repeated[repeated] = cells[repeated] == np.array(heading, TEXT)
    if (blank | repeated).any():
        grid.rows, grid.cells = grid.rows[~(blank | repeated)], grid.cells[~(blank | repeated)]
    if len(grid.rows):
        _raise_units(grid, headings)
    if not len(grid.rows):
        raise InputError(
            "there is a header but no rows", "Add a row for each pick.", file=grid.file
        )


def _unfold(grid: RawTable) -> None:
    """Several records may stand side by side, each under the same headings."""
    named = [position for position, heading in enumerate(grid.header) if heading]
    names, width = [grid.header[position] for position in named], len(set(grid.header) - {""})
    folds = len(names) // max(width, 1)
    if width < 2 or folds < 2 or names != names[:width] * folds:
        return
    if (np.delete(grid.cells, named, axis=1) == "").all():
        grid.header, grid.rows = names[:width], np.repeat(grid.rows, folds)
        grid.cells, grid.letters = grid.cells[:, named].reshape(-1, width), []
        grid.remarks.append(f"it has {folds} records on each {grid.place}.")


def _raise_units(grid: RawTable, headings: Headings) -> None:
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
