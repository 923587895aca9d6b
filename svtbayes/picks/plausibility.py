"""Picks that are possible, but more probably a slip."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from svtbayes.angles import shortest_turn
from svtbayes.picks.columns import KINDS, MEASURED
from svtbayes.picks.measurements import group_numbers
from svtbayes.picks.tabular.table import first_of, where

_FINEST_VELOCITY = 1e-4  # relative error; no scan of semblance is this sharp
_SLOWEST, _FASTEST = 0.6, 7.0  # km/s, of P waves
_EARLIEST = 0.01  # s; a time in seconds that is read as milliseconds is earlier
_CONFLICT = 8.0  # sigmas between two picks of the same thing


def find_oddities(rows: pd.DataFrame, picks: pd.DataFrame) -> list[str]:
    """A note for the first pick that shows each kind of oddity."""
    return [f"{where(row)}: {remark}." for row, remark in _oddities(rows, picks)]


def _oddities(rows: pd.DataFrame, picks: pd.DataFrame) -> Iterator[tuple[Any, str]]:
    if "vfast" in rows and "vslow" in rows:
        yield from ((r, "vfast is below vslow") for r in first_of(rows, rows.vfast < rows.vslow))
    value, error = picks["value"].to_numpy(), picks["error"].fillna(0).to_numpy()
    speeds = picks["column"].isin([name for name, kind in KINDS.items() if kind == "vnmo"])
    for pick in first_of(picks, speeds & (error < _FINEST_VELOCITY * value)):
        yield pick, f"the error of {pick['column']} is under 0.01%. Check its unit"
    for pick in first_of(picks, speeds & (value > _FASTEST)):
        remark = f"{pick['value']:.3g} km/s is faster than nearly any rock"
        yield pick, f"{remark}. Unless the dip is steep, the file may be in ft/s"
    for pick in first_of(picks, speeds & (value < _SLOWEST) & (picks["mode"] == "P")):
        yield pick, f"{pick['value']:.3g} km/s is slower than nearly any rock. Check its unit"
    for pick in first_of(picks, picks["column"].isin(["t0", "time"]) & (value < _EARLIEST)):
        remark = f"{1000 * pick['value']:.3g} ms is earlier than nearly any reflection"
        yield pick, f"{remark}. Check its unit and its decimal mark"

    groups = group_numbers(picks["subject"], picks["max_offset"], picks["min_offset"])
    twins = np.unique(groups, return_index=True)[1][groups]
    gaps = value - value[twins]
    for name, column in MEASURED.items():
        if column.period:
            gaps = np.where(picks["column"] == name, shortest_turn(gaps, column.period), gaps)
    # Rows with slopes of their own may be the branches of a bow tie.
    sloped = rows.filter(regex="^slope").notna().any(axis=1).to_numpy()[picks["origin"]]
    for k in np.flatnonzero((abs(gaps) > _CONFLICT * np.hypot(error, error[twins])) & ~sloped)[:1]:
        pick = picks.iloc[k]
        yield pick, f"{pick['column']} contradicts {where(picks.iloc[twins[k]])} for one event"
