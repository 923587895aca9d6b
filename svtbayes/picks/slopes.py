"""The picked slope of each row, which chooses among the normal rays of a curved reflector."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from svtbayes.picks.table import Event, Row
from svtbayes.rays.requests import Hint


def _slopes(row: Row) -> dict[float, float]:
    """The row's slopes, by the azimuth of their direction below 180°."""
    lines = {"slope_north": 0.0, "slope_east": 90.0, "slope": row.azimuth}
    return {
        line % 180: row.values[column] * (1 if line % 360 < 180 else -1)
        for column, line in lines.items()
        if line is not None and column in row.values
    }


def slope_hints(rows: Sequence[Row]) -> dict[tuple[Path, int], Hint]:
    """A hint for the rows of events with slopes, by file and line.

    An event's rows share their slopes. A row that gives another value along a direction that is
    already known starts a new branch, to which the rows after it belong.
    """
    branches: dict[Event, list[tuple[list[Row], dict[float, float]]]] = defaultdict(list)
    for row in rows:
        own, known = _slopes(row), branches[row.event]
        if not known or any(known[-1][1].get(line, slope) != slope for line, slope in own.items()):
            known.append(([], {}))
        known[-1][0].append(row)
        known[-1][1].update(own)
    hints: dict[tuple[Path, int], Hint] = {}
    for members, slopes in (branch for known in branches.values() for branch in known if branch[1]):
        design = np.array([(math.cos(a), math.sin(a)) for a in map(math.radians, slopes)])
        inverse = np.linalg.pinv(design, rcond=0.1)
        seen = inverse @ design
        north, east = inverse @ list(slopes.values())
        hint = Hint(north, east, seen[0, 0], seen[0, 1], seen[1, 1])
        hints |= {(row.file, row.line): hint for row in members}
    return hints
