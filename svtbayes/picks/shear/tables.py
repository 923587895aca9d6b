"""Shear gathers as picks tables."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from svtbayes.picks.columns import CORRELATIONS, ERROR_SUFFIX, NUMERIC, PICKED
from svtbayes.picks.geometry import PLACES
from svtbayes.picks.shear.gathers import Gather
from svtbayes.picks.shear.patches import Conversion
from svtbayes.picks.table import Table
from svtbayes.units import Dimension, Units

_LABELS = ["horizon", "mode", "line"]
_MEASURES = [name + suffix for name in PICKED for suffix in ("", ERROR_SUFFIX)]
_ORDER = [*PLACES[:2], *_LABELS, *PLACES[2:], *_MEASURES, *CORRELATIONS]


def units_of(table: Table) -> Units:
    """Those of the table's coordinates and times."""
    lengths = (own.unit.name for name, own in table.readings.items() if _is_length(name))
    length = next(lengths, Units.length)
    return Units(length, table.readings["time"].unit.name, f"{length}/s")


def _is_length(name: str) -> bool:
    return NUMERIC[name].dimension == Dimension.LENGTH


def as_table(conversions: Sequence[Conversion], units: Units, *, times: bool) -> pd.DataFrame:
    """A row for each gather, or for each of its `times`.

    Headings always name their units, since those of the study that will list it are not known.
    """
    parts = [
        (_time_rows if times else _moveout_row)(gather).assign(
            horizon=item.pair.horizon, mode=item.pair.mode, line=item.pair.line
        )
        for item in conversions
        for gather in item.gathers
    ]
    frame = pd.concat(parts, ignore_index=True)
    frame = frame[[name for name in _ORDER if name in frame and (frame[name] != "").any()]]
    headings = {}
    for name in (name for name in frame if name not in _LABELS):
        unit = units.of(NUMERIC[name].dimension)
        frame[name] = frame[name] / unit.size + 0.0
        headings[name] = name if unit.name in ("", "deg") else f"{name} [{unit.name}]"
    return frame.rename(columns=headings)


def _time_rows(gather: Gather) -> pd.DataFrame:
    return gather.times.assign(**{name: gather.place[name] for name in PLACES[:2]})


def _moveout_row(gather: Gather) -> pd.DataFrame:
    names, errors = list(gather.values), np.sqrt(gather.covariance.diagonal())
    row = gather.place | gather.values
    row |= {name + ERROR_SUFFIX: error for name, error in zip(names, errors, strict=True)}
    for (i, one), (j, other) in itertools.permutations(enumerate(names), 2):
        if (heading := f"{one}_{other}_corr") in CORRELATIONS:
            row[heading] = gather.covariance[i, j] / (errors[i] * errors[j])
    return pd.DataFrame([row])
