"""Processors' velocity functions: Seismic Unix par files, HANDVEL and VFUNC cards, or columns."""

import functools
import re
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.errors import InputError
from svtbayes.picks.cards import read_cards
from svtbayes.picks.cdp_coordinates import PLACING, Positions
from svtbayes.picks.columns import PICKED, Column, with_errors
from svtbayes.picks.measurements import group_numbers
from svtbayes.picks.neighbours import Neighbourhood
from svtbayes.picks.outliers import check_spikes, drop_null_coordinates, drop_null_markers
from svtbayes.picks.tabular import preamble
from svtbayes.picks.tabular.delimited import fill_grid
from svtbayes.picks.tabular.headings import HEADER_WITHIN, Vocabulary
from svtbayes.picks.tabular.source import RawTable, Source
from svtbayes.picks.tabular.table import Table, TextFormat, error_at, first_row, read_table
from svtbayes.units import Dimension, Units

_FUNCTIONS = Vocabulary(
    PLACING | {"t0": Column(Dimension.TIME, (-1.0, 60.0))} | with_errors({"vnmo": PICKED["vnmo"]}),
    (),
    [["cdp", "inline", "easting"], ["t0"], ["vnmo"]],
    synonyms={"t0": "time t", "vnmo": "v"},
    plain=("cdp", "t0", "vnmo"),
    advice="Seismic Unix par files and HANDVEL or VFUNC cards are read too.",
)
_ALONG_FUNCTION = Neighbourhood(["function"], ["t0"], neighbours=2)
_PARAMETER = re.compile(r"\b([A-Za-z_]\w*+)\s*+=")
_ROUNDING = 1e-9  # s
_Cells: TypeAlias = list[tuple[int, str]]  # each with its line


def read_functions(source: Source, units: Units, positions: Positions | None = None) -> Table:
    """A row for each pair of `t0` and `vnmo`, with the number of its `function` and its CDP.

    Any `positions` help to tell which fields of a card are the inline and crossline.
    """
    formats: list[TextFormat] = [functools.partial(read_cards, positions=positions), _read_par]
    table = read_table(source, _FUNCTIONS, units, formats=formats)
    _check_preamble(table)
    drop_null_coordinates(table)
    table.drop_incomplete("t0", "vnmo")
    rows = table.rows
    keys = [name for name in PLACING if name in rows]
    if (row := first_row(rows, rows[keys].isna().any(axis=1))) is not None:
        raise error_at(row, "the row does not say where it is", f"Fill in {', '.join(keys)}.")
    rows["function"] = group_numbers(*(rows[key] for key in keys))
    drop_null_markers(table, "vnmo", _ALONG_FUNCTION, nonzero=True)
    check_spikes(table, "vnmo", _ALONG_FUNCTION)
    table.drop_incomplete("vnmo")
    rows = table.rows
    if (row := first_row(rows, rows.groupby("function")["t0"].diff() <= 0)) is not None:
        cure = "List each CDP's pairs once, as time and then velocity, with one line in each file."
        raise error_at(row, "the times of this CDP do not increase", cure)
    return table


def _check_preamble(table: Table) -> None:
    cure = "Export stacking (RMS) velocities against two-way time."
    preamble.check_two_way_time(table, "t0", cure)
    rivals = preamble.INTERVAL_VELOCITY, preamble.AVERAGE_VELOCITY
    preamble.check_quantity(table, "vnmo", preamble.STACKING_VELOCITY, rivals, cure)
    preamble.check_units(table)


def _read_par(lines: list[str], source: Source) -> tuple[RawTable, Source] | None:
    """A Seismic Unix par file: cdp= lists the CDPs, and each has a tnmo= in seconds and a vnmo=."""
    if not any("tnmo" in line and re.search(r"\btnmo\s*=", line) for line in lines):
        return None
    lists: dict[str, list[_Cells]] = {"cdp": [], "tnmo": [], "vnmo": []}
    current: _Cells = []
    for number, line in enumerate(lines, start=1):
        for position, piece in enumerate(_PARAMETER.split(line.partition("#")[0])):
            if position % 2:
                lists.setdefault(piece.casefold(), []).append(current := [])
            else:
                current.extend((number, word) for word in re.findall(r"[^\s,\\\"']+", piece))
    times, speeds = lists.pop("tnmo", []), lists.pop("vnmo")
    cdps = [word for listed in lists.pop("cdp") for _, word in listed]
    if not cdps and len(times) == 1:
        cdps = ["1"]
    if not len(cdps) == len(times) == len(speeds):
        cause = f"it lists {len(cdps)} CDPs, with {len(times)} tnmo= and {len(speeds)} vnmo="
        raise InputError(cause, "Give one of each for every CDP.", file=source.file)
    rows = []
    for cdp, cdp_times, cdp_speeds in zip(cdps, times, speeds, strict=True):
        if len(cdp_times) != len(cdp_speeds):
            cause = f"CDP {cdp} has {len(cdp_times)} times and {len(cdp_speeds)} velocities"
            place = f"line {(cdp_speeds or cdp_times)[0][0]}"
            raise InputError(cause, "Give one for each.", file=source.file, place=place)
        rows += [(k, [cdp, t, v]) for (_, t), (k, v) in zip(cdp_times, cdp_speeds, strict=True)]
    grid = fill_grid(str(source.file), ["cdp", "tnmo", "vnmo"], 1, rows, " ")
    top = enumerate(lines[:HEADER_WITHIN], start=1)
    grid.preamble = [(number, line.partition("#")[2]) for number, line in top if "#" in line]
    grid.has_headings = False
    grid.remarks.append("it is a Seismic Unix par file.")
    grid.notes += [f"'{key}=' is not recognised and was not used." for key in lists]
    return grid, replace(source, units={"time": "s", **source.units})


def sample_functions(pairs: pd.DataFrame, times: Floats) -> pd.DataFrame:
    """Interpolate each function linearly at its entry in `times` (s), never beyond its ends.

    A row is that of the nearest pair, with the new `vnmo` and the `gap` in time to that pair.
    """
    pairs = pairs.sort_values(["function", "t0"])
    ahead = pd.Series(times[pairs["function"]], pairs.index) - pairs["t0"]
    before = pairs[ahead > -_ROUNDING].drop_duplicates("function", keep="last")
    after = pairs[ahead < _ROUNDING].drop_duplicates("function")
    before, after = before.set_index("function").align(after.set_index("function"), "inner", 0)
    elapsed, span = times[before.index] - before["t0"], after["t0"] - before["t0"]
    share = (elapsed / span).where(span > 0, 0.0)
    nearest = pd.concat([before[share <= 0.5], after[share > 0.5]]).sort_index()
    for name in pairs.columns.intersection(["vnmo", "vnmo_err"]):
        nearest[name] = before[name] + share * (after[name] - before[name])
    return nearest.assign(gap=(times[nearest.index] - nearest["t0"]).abs())
