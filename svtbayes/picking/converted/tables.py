"""Shear gathers as picks tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from svtbayes.picking.converted.gathers import Gather
from svtbayes.picking.converted.patches import Conversion
from svtbayes.picks.columns import NUMERIC
from svtbayes.picks.geometry import PLACES
from svtbayes.picks.tabular.table import Table
from svtbayes.picks.writing import measured_cells, with_headings
from svtbayes.units import Dimension, Units


def units_of(table: Table) -> Units:
    """The units of the table's coordinates and times."""
    lengths = (reading.unit.name for name, reading in table.readings.items() if _is_length(name))
    length = next(lengths, Units.length)
    return Units(length, table.readings["time"].unit.name, f"{length}/s")


def _is_length(name: str) -> bool:
    return NUMERIC[name].dimension == Dimension.LENGTH


def as_table(conversions: Sequence[Conversion], units: Units, *, times: bool) -> pd.DataFrame:
    """A row for each gather, or for each of its `times`."""
    parts = [
        (_time_rows if times else _moveout_row)(gather).assign(
            horizon=conversion.pair.horizon, mode=conversion.pair.mode, line=conversion.pair.line
        )
        for conversion in conversions
        for gather in conversion.gathers
    ]
    return with_headings(pd.concat(parts, ignore_index=True), units)


def _time_rows(gather: Gather) -> pd.DataFrame:
    return gather.times.assign(**{name: gather.place[name] for name in PLACES[:2]})


def _moveout_row(gather: Gather) -> pd.DataFrame:
    values = np.array(list(gather.values.values()))
    cells = measured_cells(list(gather.values), values, gather.covariance)
    return pd.DataFrame([gather.place | cells])
