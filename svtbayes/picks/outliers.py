"""Numbers that may be null markers or spikes, judged against the rest of their column.

A null marker is a number such as 9999 or 999.25 that a program writes for a missing value. Most
could also be data, so one counts as missing only where the rows around it do not support it.
"""

import re

import numpy as np
import pandas as pd

from svtbayes.arrays import Bools, Floats
from svtbayes.picks.columns import ERROR_SUFFIX, ON_TRACES
from svtbayes.picks.neighbours import Neighbourhood, find_patches, neighbour_range, peer_groups
from svtbayes.picks.tabular.table import Table, error_at

_MARKER = re.compile(r"-?(9{2,}(\.(9+|25))?|9\.9{2,}|3276[78]|6553[56])|-1")
# These are hardly ever data, so they count as missing even with no rows to compare them with.
_BLATANT = re.compile(r"-?(9{4,}|9{3,}\.(9+|25)|9\.9{3,})|0")
# Fill values of time horizons, such as 8888 or 5000. It takes a gross spike to tell them from data.
_FILL = re.compile(r"1|([2-8])\1{3,}(\.\1+)?|[2-9]000|\d+0000")
_MOST_TRACES = 100_000  # rows, beyond which a search of traces for patches is too slow
_SPIKE, _GROSS_SPIKE = 1.2, 2.0  # factors beyond the supported range
_FEW = 3  # distinct values, under which their spread says little
_FARTHEST = 10.0  # times its neighbours' extent, to which their trend is followed for a marker
_MAP_COORDINATE = 1e5  # in the file's unit; a grid such as UTM has no smaller ones


def drop_null_markers(
    table: Table, column: str, neighbourhood: Neighbourhood, *, nonzero: bool
) -> None:
    """Empty the cells that hold an unsupported null marker, and note them.

    If the quantity is `nonzero`, as a time or a velocity is, 0 may be a marker too.
    """
    if column not in table.readings or not table.seeks_nulls:
        return
    _note_marked_errors(table, column + ERROR_SUFFIX)
    values = _as_written(table, column)
    markers = [value for value in _possible_markers(values) if value or nonzero]
    suspects = np.isin(values, markers)
    if not suspects.any():
        return
    support = neighbour_range(table.rows, values, suspects, neighbourhood, _FARTHEST)
    for marker in markers:
        held = values == marker
        is_odd, is_null = held.copy(), held.copy()
        is_odd[held] = _is_unsupported(marker, support[held], neighbourhood, nonzero)
        # A number such as 999 is often data, and a fault may well shift it by a tenth.
        wider = neighbourhood._replace(margin=max(neighbourhood.margin, 0.1))
        judge = neighbourhood if _BLATANT.fullmatch(_text(marker)) else wider
        is_null[held] = _is_unsupported(marker, support[held], judge, nonzero)
        if 4 * is_null.sum() > is_odd.sum():
            # Where it is mostly a null, the few rows that happen to suit it are nulls too.
            _drop(table, column, held if 2 * is_odd.sum() > held.sum() else is_odd)
        else:
            _note_far(table, column, is_odd)


def drop_null_coordinates(table: Table) -> None:
    """Empty the coordinates that hold a marker, such as 0, among map coordinates far from it."""
    for column in table.readings if table.seeks_nulls else ():
        if not column.endswith(("easting", "northing")):
            continue
        values = _as_written(table, column)
        markers = _possible_markers(values)
        rest = values[~np.isin(values, markers) & ~np.isnan(values)]
        if len(rest) and rest.min() > _MAP_COORDINATE:
            for marker in markers:
                if abs(marker - np.median(rest)) > _MAP_COORDINATE + 3 * np.ptp(rest):
                    _drop(table, column, values == marker)


def check_spikes(
    table: Table,
    column: str,
    neighbourhood: Neighbourhood,
    *,
    signed: bool = False,
    drop: bool = False,
) -> None:
    """Note the values that are far from those around them, alone or in small patches.

    With `drop`, those that look like fill values and are off by a factor of two count as missing.
    """
    if column not in table.readings:
        return
    sizes = np.abs(_as_written(table, column))
    doubtful = np.zeros(len(sizes), bool)
    if not signed:
        factors = _spike_factors(table.rows, sizes, neighbourhood)
        doubtful = factors > (_SPIKE if drop else _SPIKE**2)
        gross = factors > _GROSS_SPIKE
        fills = [size for size in np.unique(sizes[gross]) if _FILL.fullmatch(_text(size))]
        if drop and table.seeks_nulls and fills:
            _drop(table, column, gross & np.isin(sizes, fills))
    values = table.rows[column].to_numpy(float)
    if not neighbourhood.is_curve and (column not in ON_TRACES or len(values) <= _MOST_TRACES):
        doubtful |= find_patches(table.rows, values, neighbourhood, signed=signed)
    _note_far(table, column, doubtful & ~np.isnan(values))


def _spike_factors(rows: pd.DataFrame, sizes: Floats, neighbourhood: Neighbourhood) -> Floats:
    """By what factor each size lies outside the range that its neighbours support, if above 1."""
    suspects = _possible_spikes(rows, sizes, neighbourhood)
    if not suspects.any():
        return np.zeros(len(sizes))
    support = neighbour_range(rows, sizes, suspects, neighbourhood, np.inf)
    low, high, slack, distinct = support.T
    # Neighbours that are nearly all equal prove little, unless the suspects are a small minority.
    is_judged = (distinct >= min(_FEW, neighbourhood.neighbours)) | (suspects.mean() < 0.1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(is_judged, np.fmax(sizes / (high + slack), (low - slack) / sizes), 0.0)


def _note_far(table: Table, column: str, doubtful: Bools) -> None:
    if doubtful.any():
        value, places = _describe(table, column, doubtful)
        varies = table.rows.loc[doubtful, column].nunique() > 1
        cure = "They were used. If they are wrong, remove them." if varies else _kept(value)
        table.notes.append(f"{value} is far from the values around it, {places}. {cure}")


def _note_marked_errors(table: Table, column: str) -> None:
    """An error of 9999 is kept, since it may be meant to take a value's weight away."""
    if column not in table.readings or table.readings[column].unit.name == "%":
        return
    errors = _as_written(table, column)
    markers = [value for value in _possible_markers(errors) if _BLATANT.fullmatch(_text(value))]
    if (marked := np.isin(errors, markers) & (errors > 0)).any():
        value, places = _describe(table, column, marked)
        table.notes.append(f"{value} looks like a null marker, {places}. {_kept(value)}")


def _kept(value: str) -> str:
    number = value.split()[0]
    return f"It was used. If it marks a missing value, say so in the study: null = {number}."


def _as_written(table: Table, column: str) -> Floats:
    """A column in the file's own unit, without the rounding error of converting it back."""
    values = table.rows[column].to_numpy(float) / table.readings[column].unit.size
    return np.where(np.abs(values) < 1e12, np.clip(values, -1e12, 1e12).round(7), values) + 0.0


def _possible_markers(values: Floats) -> list[float]:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    leading = sizes / 10 ** np.floor(np.log10(sizes))
    near = sizes[
        (leading >= 9.9) | (sizes == 1) | np.isin(sizes // 2, [16383, 16384, 32767, 32768])
    ]
    distinct = np.unique(values[np.isin(np.abs(values), [0, *np.unique(near)])]).tolist()
    return [value for value in distinct if value == 0 or _MARKER.fullmatch(_text(value))]


def _text(value: float) -> str:
    """To seven digits, as a marker may have passed through single precision."""
    return f"{float(f'{value:.7g}'):.12g}"


def _is_unsupported(
    marker: float, support: Floats, neighbourhood: Neighbourhood, nonzero: bool
) -> Bools:
    """For each row that holds a marker, whether the rows around it speak against it."""
    low, high, slack, distinct = support.T
    is_blatant = bool(_BLATANT.fullmatch(_text(marker)))
    is_few = distinct < min(_FEW, neighbourhood.neighbours)
    size = np.fmax(np.abs(low), np.abs(high))
    if is_blatant and not marker.is_integer():
        slack = 0.02 * size
    elif nonzero or neighbourhood.is_curve:
        slack = slack + size * np.where(is_few, 0.25, neighbourhood.margin)
    else:
        slack = slack + 5 * size  # a signed quantity may well differ by its own size
    if nonzero:
        # No trend takes such a quantity most of the way to zero.
        least = np.fmin(np.abs(low), np.abs(high))
        fall = least * (0.25 if neighbourhood.is_curve else 0.5)
        slack = np.where(abs(marker) < least, np.fmin(slack, fall), slack)
    is_outside = (marker < low - slack) | (marker > high + slack)
    if not nonzero and not is_blatant:
        is_outside &= ~is_few
    return np.where(distinct > 0, is_outside, is_blatant)


def _possible_spikes(rows: pd.DataFrame, sizes: Floats, neighbourhood: Neighbourhood) -> Bools:
    """The extreme values, and those that stand out from both of the rows next to them."""
    filled = ~np.isnan(sizes)
    suspects = np.zeros(len(sizes), bool)
    if filled.sum() <= _FEW:
        return suspects
    series = pd.Series(sizes[filled]).groupby(peer_groups(rows, neighbourhood)[filled])
    before, after = series.shift(1).to_numpy(), series.shift(-1).to_numpy()
    peaks = sizes[filled] > _SPIKE * np.maximum(before, after)
    suspects[filled] = peaks | (_SPIKE * sizes[filled] < np.minimum(before, after))
    suspects |= sizes == np.nanmax(sizes)
    # A curve, such as a velocity function, may well start far below the rest.
    return suspects if neighbourhood.is_curve else suspects | (sizes == np.nanmin(sizes))


def _describe(table: Table, column: str, chosen: Bools) -> tuple[str, str]:
    """The first of some values with its heading, and where they are."""
    first = int(chosen.argmax())
    row, heading = table.rows.iloc[first], table.readings[column].heading or column
    places = f"on {row['place']} {row['row']}"
    if chosen.sum() > 1:
        places += f" and {chosen.sum() - 1:,} more"
    return f"{_as_written(table, column)[first]:.10g} in column '{heading}'", places


def _drop(table: Table, column: str, chosen: Bools) -> None:
    value, places = _describe(table, column, chosen)
    kept = _as_written(table, column)[~chosen]
    if np.isnan(kept).all():
        number = value.split()[0]
        cure = f"Say which in the study: null = {number}, or null = [] if there are none."
        row = table.rows.iloc[chosen.argmax()]
        heading = table.readings[column].heading or column
        raise error_at(row, f"{number} may be a real value or mark a missing one", cure, heading)
    table.rows = table.rows.assign(**{column: table.rows[column].mask(chosen)})
    extremes = np.nanmin(kept), np.nanmax(kept)
    table.readings[column] = table.readings[column]._replace(extremes=extremes)
    table.notes.append(
        f"{value} does not fit the other rows, and was taken as missing {places}. If it is real, "
        "set null = [] in the study."
    )
