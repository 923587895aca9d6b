"""Checkshots and formation tops, as rows of measurements below the datum."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from svtbayes.errors import InputError, suggest
from svtbayes.picks.columns import COORDINATE, Column, with_errors
from svtbayes.picks.neighbours import Neighbourhood
from svtbayes.picks.outliers import check_spikes, drop_null_coordinates, drop_null_markers
from svtbayes.picks.rows import fold, relabel
from svtbayes.picks.tabular import preamble
from svtbayes.picks.tabular.headings import Vocabulary
from svtbayes.picks.tabular.source import Source
from svtbayes.picks.tabular.table import Table, error_at, first_row, read_table, where
from svtbayes.units import Dimension, Units

_DEPTH, _TIME = Column(Dimension.LENGTH, (-20.0, 20.0)), Column(Dimension.TIME, (-30.0, 30.0))
_PLACE = {"easting": COORDINATE, "northing": COORDINATE}
_SYNONYMS = {
    "tvdss": "z tvdsrd tvdmsl elevation subsea",
    "owt": "onewaytime owtt",
    "twt": "twowaytime twtt twtpicked",
    "horizon": "top name",
}
_ADVICE = "Depths must be vertical: map a TVD to tvdss and give its depth_shift."
_CHECKSHOTS = Vocabulary(
    _PLACE | {"tvdss": _DEPTH} | with_errors({"owt": _TIME, "twt": _TIME}),
    ("well",),
    [["tvdss"], ["owt", "twt"]],
    _SYNONYMS,
    {"tvdss": "depth"},
    advice=f"{_ADVICE} A time must say whether it is one-way (owt) or two-way (twt).",
)
_TOPS = Vocabulary(
    _PLACE | with_errors({"tvdss": _DEPTH}),
    ("well", "horizon"),
    [["tvdss"], ["horizon"]],
    _SYNONYMS,
    {"tvdss": "depth"},
    advice=_ADVICE,
)
_SUMMARIES = ("total", "sum", "mean", "average")
_AT_DATUM = 1e-6  # s
_SPEEDS = (0.2, 9.0)  # km/s; an average velocity outside these shows a wrong unit


def read_checkshots(source: Source, units: Units, well: str | None = None) -> Table:
    """Rows of `depth` and one-way `checkshot`, both positive downward, for one well or all."""
    table = _one_well(_read(source, _CHECKSHOTS, units, well, ()), well)
    rows = table.rows
    name = "twt" if "twt" in rows and (rows["twt"].notna().any() or "owt" not in rows) else "owt"
    if {"owt", "twt"} <= {*rows}:
        table.remarks.append(f"it has both owt and twt, of which {name} was used.")
        ratio = (rows["twt"] / rows["owt"].where(rows["owt"] != 0)).abs().dropna()
        if len(ratio) and abs(ratio.median() - 2) > 0.1:
            table.notes.append(
                f"its twt is {ratio.median():.3g} times its owt. Check both columns."
            )
    if ("owt_err" if name == "twt" else "twt_err") in rows:
        table.notes.append(f"the times are {name}, so the other's errors were not used.")
    table.drop_incomplete("tvdss", name)
    for column, other in ((name, "tvdss"), ("tvdss", name)):
        down_the_well = Neighbourhood(["well"], [other], neighbours=2)
        drop_null_markers(table, column, down_the_well, nonzero=False)
        table.drop_incomplete(column)
    rows = table.rows
    given, ways = rows.reindex(columns=[name, f"{name}_err"]), 2 if name == "twt" else 1
    rows = rows.assign(checkshot=given[name] / ways, checkshot_err=given[f"{name}_err"] / ways)
    rows = rows.rename(columns={"tvdss": "depth"})
    deepest = rows.loc[rows["checkshot"].abs().idxmax()]
    for column, words in (("depth", "depths"), ("checkshot", "times")):
        if deepest[column] < 0:
            rows[column] *= -1
            table.remarks.append(f"its {words} are negative downward.")
    is_below = rows["checkshot"] > _AT_DATUM
    shallowest = rows["depth"].where(is_below).groupby(rows["well"], observed=True).transform("min")
    if (row := first_row(rows, ~is_below & (rows["depth"] > shallowest))) is not None:
        time = row[name] / table.readings[name].unit.size
        table.notes.append(
            f"{time:g} on {row['place']} {row['row']} cannot be the time at that depth, and was "
            "taken as missing."
        )
    rows = rows[is_below]
    if left := len(table.rows) - len(rows):
        table.remarks.append(f"{left} of its levels are not below the datum, and were left out.")
    table.rows = rows.drop(columns=["owt", "twt", "owt_err", "twt_err"], errors="ignore")
    return table


def check_speeds(table: Table) -> None:
    """Raise or note where checkshots, with depths below the model's datum, cannot be right."""
    rows = table.rows.sort_values(["well", "depth"])
    speeds = rows["depth"] / rows["checkshot"]
    if (row := first_row(rows, ~speeds.between(*_SPEEDS))) is not None:
        cause = f"the average velocity down to this level is {row.depth / row.checkshot:.3g} km/s"
        cure = "Check the units and the datum of the depths and times, and any depth_shift."
        raise error_at(row, cause, cure)
    row = first_row(rows, rows.groupby("well", observed=True)["checkshot"].diff() < 0)
    if row is not None:
        table.notes.append(f"the time falls with depth at {where(row)}.")


def read_tops(source: Source, units: Units, well: str | None, horizons: Collection[str]) -> Table:
    """Rows of `top`, positive downward, for the horizons that the study has."""
    table = _read(source, _TOPS, units, well, horizons)
    preamble.check_quantity(
        table, "tvdss", preamble.DEPTH, [preamble.TIME], "Export tops in depth."
    )
    other_wells = Neighbourhood(["horizon"], list(_PLACE))
    drop_null_markers(table, "tvdss", other_wells, nonzero=True)
    check_spikes(table, "tvdss", other_wells)
    table = _one_well(table, well)
    table.drop_incomplete("tvdss")
    rows = table.rows.rename(columns={"tvdss": "top", "tvdss_err": "top_err"})
    spellings = {fold(name): name for name in horizons}
    rows["horizon"] = relabel(rows, "horizon", lambda cell: spellings.get(fold(cell), cell))
    known = rows["horizon"].isin(list(horizons))
    others = ", ".join(map(repr, rows.loc[~known, "horizon"].unique()[:10]))
    if not known.any():
        cure = f"A horizon is named after the layer above it. The study has: {', '.join(horizons)}."
        raise InputError(f"no top names a horizon: {others}", cure, file=table.file)
    if others:
        table.notes.append(f"these tops name no horizon and were not used: {others}.")
    if np.median(rows["top"]) < 0:
        rows["top"] *= -1
        table.remarks.append("its depths are negative downward.")
    table.rows = rows[known]
    return table


def _read(
    source: Source, vocabulary: Vocabulary, units: Units, well: str | None, names: Collection[str]
) -> Table:
    table = read_table(source, vocabulary, units, [*names, well or ""])
    preamble.check_units(table)
    drop_null_coordinates(table)
    rows, heading = table.rows, table.readings["tvdss"].heading
    if fold(heading).startswith("depth") and "tvdss" not in source.columns:
        table.notes.append(f"'{heading}' was taken as vertical depth, and not as measured depth.")
    is_unnamed = pd.Series(relabel(rows, "well", str)) == ""
    if "well" in rows and (row := first_row(rows, is_unnamed)) is not None:
        raise error_at(row, "the well is missing", "Name it on every row.")
    rows["well"] = relabel(rows, "well", lambda cell: cell or well or source.file.stem)
    last = rows["well"].iloc[-1]
    if well is None and fold(last) in _SUMMARIES and rows["well"].nunique() > 1:
        cause, cure = f"'{last}' looks like a summary, and not a well", "Remove the row."
        raise error_at(rows.iloc[-1], cause, cure)
    return table


def _one_well(table: Table, well: str | None) -> Table:
    """Keep only the rows of the well that is named, if one is."""
    rows = table.rows
    if well is not None:
        listed = list(rows["well"].cat.categories)
        table.rows = rows[rows["well"].isin([name for name in listed if fold(name) == fold(well)])]
        if not len(table.rows):
            raise InputError(f"it has no well '{well}'", suggest(well, listed), file=table.file)
    return table
