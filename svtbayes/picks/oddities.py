"""Picks that are possible, but more probably a slip."""

import math
from collections.abc import Hashable, Iterator, Sequence

from svtbayes.picks.columns import MEASURED
from svtbayes.picks.measurements import Measurement, subject
from svtbayes.units import Dimension

_FINEST_VELOCITY = 1e-4  # relative error; no scan of semblance is this sharp
_CONFLICT = 8.0  # sigmas between two picks of the same thing


def find_oddities(picks: Sequence[Measurement]) -> list[str]:
    """A note for the first pick that shows each kind of oddity."""
    notes: dict[str, str] = {}
    for pick, kind, remark in _oddities(picks):
        notes.setdefault(kind, f"{pick.row.file.name}, line {pick.row.line}: {remark}.")
    return list(notes.values())


def _oddities(picks: Sequence[Measurement]) -> Iterator[tuple[Measurement, str, str]]:
    first: dict[Hashable, Measurement] = {}
    for pick in picks:
        column, error = MEASURED[pick.column], pick.error or 0.0
        if pick.column == "vfast" and pick.value < pick.row.values.get("vslow", 0.0):
            yield pick, "order", "vfast is below vslow"
        if column.dimension is Dimension.VELOCITY and error < _FINEST_VELOCITY * pick.value:
            yield pick, "fine", f"the error of {pick.column} is under 0.01%. Check its unit"
        twin = first.setdefault((subject(pick.row, pick.column), pick.row.spread), pick)
        gap = abs(math.remainder(pick.value - twin.value, column.period or math.inf))
        # Rows with slopes of their own may be the branches of a bow tie.
        branches = any(name.startswith("slope") for name in pick.row.values)
        if gap > _CONFLICT * math.hypot(error, twin.error or 0.0) and not branches:
            yield pick, "conflict", f"{pick.column} contradicts line {twin.row.line} for one event"
