"""Numbers that may be null markers or spikes, judged against the rest of their column.

A null marker is a number such as 9999 or 999.25 that a program writes for a missing value. Most
could also be data, so one counts as missing only where the rows around it do not support it.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.picks.columns import ERROR_SUFFIX
from svtbayes.picks.tabular.table import Table, error_at

_MARKER = re.compile(r"-?(9{2,}(\.(9+|25))?|9\.9{3,}|3276[78]|6553[56])|-1")
# These are hardly ever data, so they need the rest's support and not just the benefit of the doubt.
_BLATANT = re.compile(r"-?(9{4,}|9{3,}\.(9+|25)|9\.9{3,})|0")
_SPIKE, _GROSS_SPIKE = 1.2, 2.0  # factors beyond the supported range
_FEW = 3  # distinct values, under which their spread says little
_FARTHEST = 10.0  # times its neighbours' extent, to which their trend is followed for a marker
_MAP_COORDINATE = 1e5  # in the file's unit; a grid such as UTM has no smaller ones


class Context(NamedTuple):
    """Which other rows a value is compared with, and how far from theirs it may lie.

    Attributes
    ----------
    groups : sequence of str
        Columns that must be equal, such as the horizon. Here and below, absent ones are ignored.
    coordinates : sequence of str
        Columns that give the distance between two rows.
    neighbours : int
        How many of the nearest rows are compared.
    margin : float
        How far outside their range a value may lie, as a share of their size, on top of what their
        own spread allows.
    """

    groups: Sequence[str]
    coordinates: Sequence[str]
    neighbours: int = 8
    margin: float = 0.1

    @property
    def is_curve(self) -> bool:
        """Whether the values follow a steady trend, so that only the nearest two are compared."""
        return self.neighbours == 2


def drop_null_markers(table: Table, column: str, context: Context, *, nonzero: bool) -> None:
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
    support = _support(table.rows, values, suspects, context, _FARTHEST)
    for marker in markers:
        held = values == marker
        is_null = held.copy()
        is_null[held] = _is_unsupported(marker, support[held], context, nonzero)
        if is_null.any():
            # Where it is mostly a null, the few rows that happen to suit it are nulls too.
            _drop(table, column, held if 2 * is_null.sum() > held.sum() else is_null)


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


def check_spikes(table: Table, column: str, context: Context, *, drop: bool = False) -> None:
    """Note the values of a quantity with one sign that are far from those around them.

    With `drop`, those that are off by a factor of two are taken as missing.
    """
    if column not in table.readings:
        return
    sizes = np.abs(_as_written(table, column))
    suspects = _possible_spikes(table.rows, sizes, context)
    if not suspects.any():
        return
    support = _support(table.rows, sizes, suspects, context, np.inf)
    low, high, slack, distinct = support.T
    # A level surface supports a value well; a few picks do not, and nor does a minority.
    is_judged = (distinct >= min(_FEW, context.neighbours)) | (suspects.mean() < 0.1)

    def beyond(factor: float) -> Bools:
        return is_judged & ((sizes > factor * (high + slack)) | (factor * sizes < low - slack))

    gross = beyond(_GROSS_SPIKE)
    if drop and table.seeks_nulls and gross.any():
        _drop(table, column, gross)
        doubtful = beyond(_SPIKE) & ~gross
    else:
        doubtful = beyond(_SPIKE) if drop else beyond(_SPIKE**2)
    if doubtful.any():
        value, places = _describe(table, column, doubtful)
        table.notes.append(f"{value} is far from the values around it, {places}. {_kept(value)}")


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


def _is_unsupported(marker: float, support: Floats, context: Context, nonzero: bool) -> Bools:
    """For each row that holds a marker, whether the rows around it speak against it."""
    low, high, slack, distinct = support.T
    is_blatant = bool(_BLATANT.fullmatch(_text(marker)))
    is_few = distinct < min(_FEW, context.neighbours)
    size = np.fmax(np.abs(low), np.abs(high))
    if is_blatant and not marker.is_integer():
        slack = 0.02 * size
    elif nonzero or context.is_curve:
        slack = slack + size * np.where(is_few, 0.25, context.margin)
    else:
        slack = slack + 5 * size  # a signed quantity may well differ by its own size
    if nonzero:
        # No trend takes such a quantity most of the way to zero.
        least = np.fmin(np.abs(low), np.abs(high))
        fall = least * (0.25 if context.is_curve else 0.5)
        slack = np.where(abs(marker) < least, np.fmin(slack, fall), slack)
    is_outside = (marker < low - slack) | (marker > high + slack)
    if not nonzero and not is_blatant:
        is_outside &= ~is_few
    return np.where(distinct > 0, is_outside, is_blatant)


def _possible_spikes(rows: pd.DataFrame, sizes: Floats, context: Context) -> Bools:
    """The extreme values, and those that stand out from both of the rows next to them."""
    filled = ~np.isnan(sizes)
    suspects = np.zeros(len(sizes), bool)
    if filled.sum() <= _FEW:
        return suspects
    series = pd.Series(sizes[filled]).groupby(_group_numbers(rows, context)[filled])
    before, after = series.shift(1).to_numpy(), series.shift(-1).to_numpy()
    peaks = sizes[filled] > _SPIKE * np.maximum(before, after)
    suspects[filled] = peaks | (_SPIKE * sizes[filled] < np.minimum(before, after))
    suspects |= sizes == np.nanmax(sizes)
    # A curve, such as a velocity function, may well start far below the rest.
    return suspects if context.is_curve else suspects | (sizes == np.nanmin(sizes))


def _group_numbers(rows: pd.DataFrame, context: Context) -> Ints:
    keys = [name for name in context.groups if name in rows]
    if not keys:
        return np.zeros(len(rows), np.int64)
    return rows.groupby(keys, observed=True, dropna=False, sort=False).ngroup().to_numpy()


def _support(
    rows: pd.DataFrame, values: Floats, suspects: Bools, context: Context, farthest: float
) -> Floats:
    """What the nearest rows that are not suspects say of each suspect's value.

    Returns (rows, 4): their lowest and highest values, the slack that their spread allows beyond
    those, and how many distinct values they have. Without such rows: NaN, and a count of 0.
    """
    support = np.tile([np.nan, np.nan, np.nan, 0.0], (len(rows), 1))
    points = rows.filter(context.coordinates).assign(none=0.0).fillna(0.0).to_numpy(float)
    points = points.clip(-1e12, 1e12)
    groups = _group_numbers(rows, context)
    relevant = np.flatnonzero(np.isin(groups, groups[suspects]) & ~np.isnan(values))
    for positions in pd.Series(relevant).groupby(groups[relevant]).indices.values():
        members = relevant[positions]
        asked, rest = members[suspects[members]], members[~suspects[members]]
        if not len(rest):
            continue
        ranks = np.arange(min(context.neighbours, len(rest))) + 1
        if np.ptp(points[members], axis=0).any():
            tree = KDTree(points[rest], balanced_tree=False)
            places, repeats = np.unique(points[asked], axis=0, return_inverse=True)
            distances, nearest = (found[repeats] for found in tree.query(places, ranks))
            near = np.sort(values[rest[nearest]], axis=1)
            extents = np.linalg.norm(np.ptp(points[rest[nearest]], axis=1), axis=1)
            # Beyond the neighbours' own extent, their trend may carry on.
            reach = distances[:, -1] / np.where(extents > 0, extents, np.inf)
        else:
            near, reach = np.sort(values[rest])[None], np.ones(1)
        slack = 1.5 * (near[:, -1] - near[:, 0]) * reach.clip(1, farthest)
        if context.is_curve:
            slack = np.where((reach > 0) & (reach < 1), 0.0, slack)  # between its neighbours
        distinct = 1 + (np.diff(near, axis=1) > 0).sum(axis=1)
        support[asked] = np.column_stack([near[:, 0], near[:, -1], slack, distinct])
    return support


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
