"""Warnings about picks that are possible, but are more probably mistakes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from svtbayes.angles import shortest_turn
from svtbayes.picks.columns import KINDS, MEASURED
from svtbayes.picks.measurements import group_numbers
from svtbayes.picks.tabular.table import first_row, where

_FINEST_VELOCITY = 1e-4  # relative error; no scan of semblance is this sharp
_SLOWEST, _FASTEST = 0.6, 7.0  # km/s, of P waves
_EARLIEST = 0.01  # s; a time in seconds that is read as milliseconds is earlier
_ETAS = (-0.5, 3.0)  # of P waves; the horizontal velocity vanishes at the lower end
_CONFLICT = 8.0  # sigmas between two picks of the same thing


def find_oddities(rows: pd.DataFrame, picks: pd.DataFrame) -> list[str]:
    """A note for the first pick that shows each kind of oddity."""
    return [f"{where(row)}: {remark}." for row, remark in _oddities(rows, picks)]


def _oddities(rows: pd.DataFrame, picks: pd.DataFrame) -> Iterator[tuple[Any, str]]:
    axes = rows.reindex(columns=["vfast", "vslow"])
    if (row := first_row(rows, axes["vfast"] < axes["vslow"])) is not None:
        yield row, "vfast is below vslow"
    value, error = picks["value"].to_numpy(), picks["error"].fillna(0).to_numpy()
    speeds = picks["column"].isin([name for name, kind in KINDS.items() if kind == "vnmo"])
    if (pick := first_row(picks, speeds & (error < _FINEST_VELOCITY * value))) is not None:
        yield pick, f"the error of {pick['column']} is under 0.01%. Check its unit"
    if (pick := first_row(picks, speeds & (value > _FASTEST))) is not None:
        remark = f"{pick['value']:.3g} km/s is faster than nearly any rock"
        yield pick, f"{remark}. Unless the dip is steep, the file may be in ft/s"
    if (pick := first_row(picks, speeds & (value < _SLOWEST) & (picks["mode"] == "P"))) is not None:
        yield pick, f"{pick['value']:.3g} km/s is slower than nearly any rock. Check its unit"
    etas = (picks["column"] == "eta") & (picks["mode"] == "P")
    if (pick := first_row(picks, etas & ~picks["value"].between(*_ETAS))) is not None:
        remark = f"an eta of {pick['value']:.3g} is beyond that of nearly any rock"
        yield pick, f"{remark}. Check that it is not a percentage or a null marker"
    pick = first_row(picks, picks["column"].isin(["t0", "time"]) & (value < _EARLIEST))
    if pick is not None:
        remark = f"{1000 * pick['value']:.3g} ms is earlier than nearly any reflection"
        yield pick, f"{remark}. Check its unit and its decimal mark"

    groups = group_numbers(picks["subject"], picks["max_offset"], picks["min_offset"])
    first_alike = np.unique(groups, return_index=True)[1][groups]
    gaps = value - value[first_alike]
    for name, column in MEASURED.items():
        if column.period:
            gaps = np.where(picks["column"] == name, shortest_turn(gaps, column.period), gaps)
    # Rows with slopes of their own may be the branches of a bow tie.
    sloped = rows.filter(regex="^slope").notna().any(axis=1).to_numpy()[picks["origin"]]
    if (conflicts := (abs(gaps) > _CONFLICT * np.hypot(error, error[first_alike])) & ~sloped).any():
        k = conflicts.argmax()
        pick = picks.iloc[k]
        yield (
            pick,
            f"{pick['column']} contradicts {where(picks.iloc[first_alike[k]])} for one event",
        )
