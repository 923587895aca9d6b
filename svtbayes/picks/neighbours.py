"""The range of values that the nearest other rows of a table support."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from svtbayes.arrays import Bools, Floats, Ints


class Neighbourhood(NamedTuple):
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


def peer_groups(rows: pd.DataFrame, neighbourhood: Neighbourhood) -> Ints:
    """One number for each set of rows that may be compared with each other."""
    keys = [name for name in neighbourhood.groups if name in rows]
    if not keys:
        return np.zeros(len(rows), np.int64)
    return rows.groupby(keys, observed=True, dropna=False, sort=False).ngroup().to_numpy()


def neighbour_range(
    rows: pd.DataFrame,
    values: Floats,
    suspects: Bools,
    neighbourhood: Neighbourhood,
    farthest: float,
) -> Floats:
    """What the nearest rows that are not suspects say of each suspect's value.

    Returns (rows, 4): their lowest and highest values, the slack that their spread allows beyond
    those, and how many distinct values they have. Without such rows: NaN, and a count of 0.
    """
    support = np.tile([np.nan, np.nan, np.nan, 0.0], (len(rows), 1))
    points = rows.filter(neighbourhood.coordinates).assign(none=0.0).fillna(0.0).to_numpy(float)
    points = points.clip(-1e12, 1e12)
    groups = peer_groups(rows, neighbourhood)
    relevant = np.flatnonzero(np.isin(groups, groups[suspects]) & ~np.isnan(values))
    for positions in pd.Series(relevant).groupby(groups[relevant]).indices.values():
        members = relevant[positions]
        asked, rest = members[suspects[members]], members[~suspects[members]]
        if not len(rest):
            continue
        ranks = np.arange(min(neighbourhood.neighbours, len(rest))) + 1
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
        if neighbourhood.is_curve:
            slack = np.where((reach > 0) & (reach < 1), 0.0, slack)  # between its neighbours
        distinct = 1 + (np.diff(near, axis=1) > 0).sum(axis=1)
        support[asked] = np.column_stack([near[:, 0], near[:, -1], slack, distinct])
    return support
