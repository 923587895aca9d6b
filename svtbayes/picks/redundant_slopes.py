"""Slopes that were fitted to the t0 of neighbouring CMPs, and so may repeat other picks."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from svtbayes.arrays import Bools, Floats
from svtbayes.picks.cdp_coordinates import POINT

_DIRECTIONS = {"slope_east": 90.0, "slope_north": 0.0, "slope": np.nan}
_NEIGHBOURS = 12
_LEAST_LEVER = 0.1  # of the radius, over which times must spread to tell a slope


def repeated_slopes(picks: pd.DataFrame, radii: Floats) -> Bools:
    """Which picks are slopes that the other picks already hold. `radii` are in km, or NaN.

    A slope is repeated if the times within its radius tell it. Of the rest, those along one
    direction that may have shared a neighbour count once.
    """
    repeated = np.zeros(len(picks), dtype=bool)
    borrows = picks["column"].isin(list(_DIRECTIONS)).to_numpy() & np.isfinite(radii)
    points, timed = picks[POINT].to_numpy(float), (picks["column"] == "t0").to_numpy()
    lines = picks["column"].astype(str).map(_DIRECTIONS).fillna(picks["azimuth"]).to_numpy(float)
    for members in picks.groupby(["horizon", "mode"], observed=True).indices.values():
        own, times = members[borrows[members]], members[timed[members]]
        if len(own) and len(times):
            repeated[own] = _are_told(points[own], lines[own], radii[own], points[times])
        rest = own[~repeated[own]]
        for line in np.unique(lines[rest]):
            alike = rest[lines[rest] == line]
            repeated[alike] = _overlap(points[alike], radii[alike])
    return repeated


def _are_told(points: Floats, lines: Floats, radii: Floats, timed: Floats) -> Bools:
    """Whether a plane through the times near each point would have a slope along its line."""
    tree = KDTree(np.unique(timed, axis=0))
    distances, nearest = tree.query(points, np.arange(min(_NEIGHBOURS, tree.n)) + 1)
    near = (distances <= 1.001 * radii[:, None])[..., None]
    offsets = near * (tree.data[nearest] - points[:, None]) / radii[:, None, None]
    offsets -= near * offsets.sum(1, keepdims=True) / np.fmax(near.sum(1, keepdims=True), 1)
    scatter = offsets.transpose(0, 2, 1) @ offsets + 1e-4 * np.eye(2)
    along = np.stack([np.sin(np.radians(lines)), np.cos(np.radians(lines))], axis=1)[..., None]
    return (along * np.linalg.solve(scatter, along)).sum(axis=(1, 2)) < _LEAST_LEVER**-2


def _overlap(points: Floats, radii: Floats) -> Bools:
    """Whether each point's circle overlaps that of an earlier one that is kept."""
    tree, dropped = KDTree(points), np.zeros(len(points), dtype=bool)
    for index in range(len(points)):
        if not dropped[index]:
            others = np.array(tree.query_ball_point(points[index], 2 * radii[index]))
            dropped[others[others > index]] = True
    return dropped
