"""Time horizons: the time of a reflection anywhere, and its slopes by local fits."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.picks.cdp_coordinates import BIN, PLACING, POINT
from svtbayes.picks.columns import TIME, Column, with_errors
from svtbayes.picks.neighbours import Neighbourhood
from svtbayes.picks.outliers import check_spikes, drop_null_coordinates, drop_null_markers
from svtbayes.picks.tabular.headings import Vocabulary
from svtbayes.picks.tabular.preamble import check_two_way_time, check_units
from svtbayes.picks.tabular.source import Source
from svtbayes.picks.tabular.table import Table, error_at, first_row, read_table
from svtbayes.units import Dimension, Units

_HORIZON = Vocabulary(
    PLACING | with_errors({"t0": Column(Dimension.TIME, (-TIME.limits[1], TIME.limits[1]))}),
    ("horizon", "line"),
    [["cdp", "inline", "easting"], ["t0"]],
    synonyms={"t0": "time t"},
    fallbacks={"t0": "z"},
    plain=(*POINT, "t0"),
    advice="Columns without headings go by number, as in columns = { cdp = 1, t0 = 2 }.",
)

_NEIGHBOURS = 6  # points from which a time is interpolated
_REACH = 5  # median spacings, beyond which a time is not interpolated along a line
_MOST_FITTED = 300  # points in the fit of one slope
_NARROW = 0.1  # width over length, below which points lie on a line
_COINCIDENT = 1e-9  # km


@dataclass(frozen=True)
class TimeHorizon:
    """A horizon's two-way times, as rows of `t0`. A single row with no place is a constant."""

    name: str
    mode: str
    line: str  # the only line that it applies to, or empty for all
    rows: pd.DataFrame
    slope_radius: float | None  # km

    @property
    def is_constant(self) -> bool:
        """Whether it has one time everywhere."""
        return not {*PLACING} & {*self.rows}


def read_horizon(source: Source, units: Units, name: str) -> Table:
    """Rows of positive `t0`, each with its place."""
    table = read_table(source, _HORIZON, units, [name])
    check_two_way_time(table, "t0", "Export the horizon in two-way time.")
    check_units(table)
    drop_null_coordinates(table)
    table.drop_incomplete("t0", "cdp", *POINT)
    places = next(keys for keys in (POINT, BIN, ["cdp"]) if keys[0] in table.rows)
    around = Neighbourhood(["horizon", "line"], places, margin=0.02)
    drop_null_markers(table, "t0", around, nonzero=True)
    check_spikes(table, "t0", around, drop=True)
    table.drop_incomplete("t0")
    if table.rows["t0"].median() < 0:
        table.rows["t0"] *= -1
        table.remarks.append("its times are negative downward.")
    if (row := first_row(table.rows, table.rows["t0"] < TIME.limits[0])) is not None:
        cure = "If it marks a missing value, say so in the study, as in null = 0."
        raise error_at(row, "the time is zero, or differs in sign from the others", cure)
    return table


def times_by_cdp(rows: pd.DataFrame, cdps: Floats) -> tuple[Floats, Ints]:
    """Times by linear interpolation, and the position of the nearest row.

    A time is NaN beyond the ends, and within a gap that is far wider than the usual spacing.
    """
    order = np.argsort(rows["cdp"].to_numpy(), kind="stable")
    known, times = rows[["cdp", "t0"]].to_numpy()[order].T
    nearest = np.interp(cdps, known, np.arange(len(known))).round().astype(int)
    reach = _REACH * np.median(np.diff(known)) if len(known) > 1 else 0.0
    found = np.interp(cdps, known, times, np.nan, np.nan)
    return np.where(np.abs(cdps - known[nearest]) <= reach, found, np.nan), order[nearest]


class TimeMap:
    """A horizon's times (s), with their one-sigma errors, at points (n, 2) east and north in km."""

    def __init__(self, points: Floats, times: Floats, errors: Floats) -> None:
        self._points, self._times, self._errors = points, times, errors
        self._tree = KDTree(points)

    def times(self, places: Floats) -> tuple[Floats, Ints]:
        """Times by a plane through the nearest points, and the position of the nearest.

        A time is NaN at a place that is farther from the points than they are from each other.
        """
        ranks = range(1, min(_NEIGHBOURS, len(self._points)) + 1)
        distances, near = self._tree.query(places, list(ranks))
        spacings = self._tree.query(self._points[near[:, 0]], list(ranks[:3]))[0][:, -1]
        weights = (distances[:, :1] + _COINCIDENT) ** 2 / (distances + _COINCIDENT) ** 2
        offsets = self._points[near] - self._points[near[:, :1]]
        rises = self._times[near] - self._times[near[:, :1]]
        # The plane passes through the nearest point, and is level across a line of points.
        weights[:, 1:] /= weights[:, 1:2]
        inverse = np.linalg.pinv(offsets * weights[..., None], rcond=0.01)
        gradients = (inverse @ (rises * weights)[..., None])[..., 0]
        times = self._times[near[:, 0]] + (gradients * (places - self._points[near[:, 0]])).sum(1)
        return np.where(distances[:, 0] <= spacings + 1e-6, times, np.nan), near[:, 0]

    def slopes(self, places: Floats, radius: float, length: float | None) -> pd.DataFrame:
        """Least-squares slopes and their errors (s/km) at places (n, 2), as columns of picks.

        A row is empty where under three points lie within `radius` (km). `length` is the
        correlation length (km) of the times' errors.
        """
        windows = self._tree.query_ball_point(places, radius * (1 + 1e-9), return_sorted=True)
        fits = [
            self._fit(
                place, np.array(window[:: 1 + len(window) // _MOST_FITTED], int), radius, length
            )
            for place, window in zip(places, windows, strict=True)
        ]
        return pd.DataFrame(fits, index=range(len(places)))

    def _fit(
        self, place: Floats, window: Ints, radius: float, length: float | None
    ) -> dict[str, float]:
        offsets = (self._points[window] - place) / radius
        if len(window) < 3 or not np.ptp(offsets, axis=0).any():
            return {}
        _, extents, axes = np.linalg.svd(offsets - offsets.mean(axis=0), full_matrices=False)
        names, columns, along = ["slope_east", "slope_north"], dict[str, float](), offsets
        if extents[1] < _NARROW * extents[0]:
            azimuth = round(math.degrees(math.atan2(*axes[0])), 6) % 180
            line = math.radians(azimuth)
            names, columns = ["slope"], {"azimuth": azimuth}
            along = offsets @ np.array([[math.sin(line)], [math.cos(line)]])
        design = _design_matrix(along)
        inverse = np.linalg.pinv(design)
        coefficients = inverse @ self._times[window]
        misfit = np.square(self._times[window] - design @ coefficients).sum()
        scatter = math.sqrt(misfit / max(len(window) - design.shape[1], 1))
        weights = inverse * np.fmax(self._errors[window], scatter)
        apart = radius * np.linalg.norm(offsets[:, None] - offsets, axis=2)
        correlation = np.exp(-apart / length) if length else np.eye(len(window))
        for k, name in enumerate(names, start=1):
            error = math.sqrt(weights[k] @ correlation @ weights[k]) / radius
            columns |= {name: coefficients[k] / radius, f"{name}_err": error}
        return columns


def _design_matrix(along: Floats) -> Floats:
    """The design matrix of a quadratic, or of a plane if the points are too few.

    Unmodelled curvature would bias the slope in a one-sided window.
    """
    first, second = np.triu_indices(along.shape[1])
    plane = np.column_stack([np.ones(len(along)), along])
    curved = np.column_stack([plane, along[:, first] * along[:, second]])
    is_well_posed = len(along) > curved.shape[1] + 1 and np.linalg.cond(curved) < 1e4
    return curved if is_well_posed else plane


def windows_overlap(places: Floats, radius: float) -> Bools:
    """Whether each place shares most of its window with another."""
    return KDTree(places).query(places, [2])[0][:, 0] < radius
