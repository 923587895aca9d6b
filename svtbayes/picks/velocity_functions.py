"""Processors' velocity functions: Seismic Unix par files, HANDVEL and VFUNC cards, or columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.errors import InputError
from svtbayes.picks.columns import COORDINATE, PICKED, Column, with_errors
from svtbayes.picks.measurements import group_numbers
from svtbayes.picks.tabular.delimited import fill_grid
from svtbayes.picks.tabular.headings import Vocabulary
from svtbayes.picks.tabular.numbers import looks_numeric
from svtbayes.picks.tabular.source import RawTable, Source
from svtbayes.picks.tabular.table import Table, error_at, first_of, read_table
from svtbayes.units import Dimension, Units

NUMBERING = dict.fromkeys(["cdp", "inline", "crossline"], Column(Dimension.NONE))
PLACING = NUMBERING | {"easting": COORDINATE, "northing": COORDINATE}

_FUNCTIONS = Vocabulary(
    PLACING | {"t0": Column(Dimension.TIME, (-1.0, 60.0))} | with_errors({"vnmo": PICKED["vnmo"]}),
    (),
    [["cdp", "inline", "easting"], ["t0"], ["vnmo"]],
    synonyms={"t0": "time t", "vnmo": "v"},
    plain=("cdp", "t0", "vnmo"),
    advice="Seismic Unix par files and HANDVEL or VFUNC cards are read too.",
)
_CARD = re.compile(r"\s*(HANDVEL|VFUNC)\s*((?:[\d+-].*)?)", re.IGNORECASE)
_PARAMETER = re.compile(r"([A-Za-z_]\w*)\s*=")
_FIELD = 8  # characters
_ROUNDING = 1e-9  # s
_Cells: TypeAlias = list[tuple[int, str]]  # each with its line


def read_functions(source: Source, units: Units) -> Table:
    """A row for each pair of `t0` and `vnmo`, with the number of its `function` and its CDP."""
    table = read_table(source, _FUNCTIONS, units, formats=[_read_cards, _read_par])
    table.drop_incomplete("t0", "vnmo")
    rows = table.rows
    keys = [name for name in PLACING if name in rows]
    for row in first_of(rows, rows[keys].isna().any(axis=1)):
        raise error_at(row, "the row does not say where it is", f"Fill in {', '.join(keys)}.")
    rows["function"] = group_numbers(*(rows[key] for key in keys))
    for row in first_of(rows, rows.groupby("function")["t0"].diff() <= 0):
        cure = "List each CDP's pairs once, as time and then velocity, with one line in each file."
        raise error_at(row, "the times of this CDP do not increase", cure)
    return table


def _read_cards(lines: list[str], source: Source) -> tuple[RawTable, Source] | None:
    """A card names a CDP, and pairs of ms and velocity follow it."""
    cards: list[tuple[int, list[str], _Cells]] = []
    for number, line in enumerate(lines, start=1):
        if found := _CARD.fullmatch(line):
            cards.append((number, found[2].split(), []))
        elif cards and line.strip()[:1] not in "#*!" and line.strip().upper() != "END":
            cards[-1][2].extend((number, word) for word in _fields(line))
    if not cards:
        return None
    for number, fields, cells in cards:
        if not fields or not all(map(looks_numeric, fields[:2])):
            raise _error(source, number, "the card names no CDP", "Write it as in 'HANDVEL 120'.")
        if len(cells) % 2 or not cells:
            cause = f"{len(cells)} numbers follow this card"
            raise _error(source, number, cause, "Give pairs of time and velocity.")

    firsts, seconds = ([own[k] if own[k:] else "" for _, own, _ in cards] for k in (0, 1))
    keys, remarks = {"cdp": firsts}, ["it has HANDVEL or VFUNC cards."]
    if len(set(seconds)) > 1:
        on_one_line = len(set(firsts)) == 1
        keys = {"cdp": seconds} if on_one_line else {"inline": firsts, "crossline": seconds}
    if any(seconds):
        meaning = "the inline and crossline" if "inline" in keys else "a constant and the CDP"
        meaning = "the CDP and a constant" if keys.get("cdp") is firsts else meaning
        remarks.append(f"the first two numbers on a card were taken as {meaning}.")

    def pairs() -> Iterator[tuple[int, list[str]]]:
        for index, (_, _, cells) in enumerate(cards):
            for (number, time), (_, speed) in zip(cells[::2], cells[1::2], strict=True):
                # Zeros fill up the last line of some cards.
                if (time + speed).strip("0."):
                    yield number, [*(own[index] for own in keys.values()), time, speed]

    grid = fill_grid(str(source.file), [*keys, "time", "velocity"], cards[0][0], pairs(), " ")
    grid.remarks += remarks
    grid.notes += ["the further fields on its cards were not used."] * any(c[1][2:] for c in cards)
    return grid, replace(source, units={"time": "ms", **source.units})


def _fields(line: str) -> list[str]:
    """Split at spaces, or into columns of eight characters where those touch."""
    words, line = line.split(), line.rstrip()
    if all(map(looks_numeric, words)) and all(len(word) <= _FIELD or "." in word for word in words):
        return words
    fixed = [line[start : start + _FIELD].strip() for start in range(0, len(line), _FIELD)]
    return fixed if len(line) % _FIELD == 0 and all(map(looks_numeric, fixed)) else words


def _read_par(lines: list[str], source: Source) -> tuple[RawTable, Source] | None:
    """cdp= lists the CDPs, and each has a tnmo= in seconds and a vnmo=."""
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
    cdps = [word for own in lists.pop("cdp") for _, word in own] or ["1"][: len(times) == 1]
    if not len(cdps) == len(times) == len(speeds):
        cause = f"it lists {len(cdps)} CDPs, with {len(times)} tnmo= and {len(speeds)} vnmo="
        raise InputError(cause, "Give one of each for every CDP.", file=source.file)
    rows = []
    for cdp, own_times, own_speeds in zip(cdps, times, speeds, strict=True):
        if len(own_times) != len(own_speeds):
            cause = f"CDP {cdp} has {len(own_times)} times and {len(own_speeds)} velocities"
            raise _error(source, (own_speeds or own_times)[0][0], cause, "Give one for each.")
        rows += [(k, [cdp, t, v]) for (_, t), (k, v) in zip(own_times, own_speeds, strict=True)]
    grid = fill_grid(str(source.file), ["cdp", "tnmo", "vnmo"], 1, rows, " ")
    grid.remarks.append("it is a Seismic Unix par file.")
    grid.notes += [f"'{key}=' is not recognised and was not used." for key in lists]
    return grid, replace(source, units={"time": "s", **source.units})


def _error(source: Source, line: int, cause: str, cure: str) -> InputError:
    return InputError(cause, cure, file=source.file, place=f"line {line}")


def sample_functions(pairs: pd.DataFrame, times: Floats) -> pd.DataFrame:
    """Each function at its own time, by linear interpolation and never beyond its ends.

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
    for name in (name for name in ("vnmo", "vnmo_err") if name in pairs):
        nearest[name] = before[name] + share * (after[name] - before[name])
    return nearest.assign(gap=(times[nearest.index] - nearest["t0"]).abs())
