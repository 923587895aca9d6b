"""What the nearest other rows of a table say of a value: its range, or that it is cut off."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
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
    points, groups = _points(rows, neighbourhood), peer_groups(rows, neighbourhood)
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


def find_patches(
    rows: pd.DataFrame, values: Floats, neighbourhood: Neighbourhood, *, signed: bool
) -> Bools:
    """The rows of small patches that abrupt steps cut off from a far larger body of rows.

    Such values support each other, so `neighbour_range` misses them. A `signed` quantity may pass
    through zero, so it takes a larger step, and only a step up in size counts.
    """
    found, factor = np.zeros(len(rows), bool), 10.0 if signed else 1.44
    filled = np.flatnonzero((np.abs(values) > 1e-7) & np.isfinite(values))
    groups, values = peer_groups(rows, neighbourhood)[filled], values[filled].clip(-1e12, 1e12)
    logs = np.log(np.abs(values))
    if not (pd.Series(logs).groupby(groups).diff().abs() > np.log(factor)).any():
        return found
    # The groups are set far apart, and rows at one place are spread out in their order.
    points = np.column_stack([_points(rows, neighbourhood)[filled], 1e13 * groups, 1e-12 * filled])
    count = min(neighbourhood.neighbours + 1, len(points))
    targets = KDTree(points, balanced_tree=False).query(points, range(2, count + 1))[1].ravel()
    sources = np.arange(len(points)).repeat(count - 1)
    are_peers = groups[sources] == groups[targets]
    sources, targets = sources[are_peers], targets[are_peers]
    rises, steps = logs[targets] - logs[sources], np.abs(values[targets] - values[sources])
    is_abrupt = np.abs(rises) > np.log(factor)
    is_abrupt &= steps * (~is_abrupt).sum() > 5 * steps[~is_abrupt].sum()  # five mean steps
    links = coo_array((~is_abrupt, (sources, targets)), shape=(len(points), len(points)))
    links.eliminate_zeros()
    patches = connected_components(links, directed=False)[1]
    sizes = np.bincount(patches)[patches]
    is_cut_off = is_abrupt & (sizes[sources] > 3 * sizes[targets]) & ((rises > 0) | (not signed))
    found[filled] = np.isin(patches, patches[targets[is_cut_off]])
    return found


def _points(rows: pd.DataFrame, neighbourhood: Neighbourhood) -> Floats:
    points = rows.filter(neighbourhood.coordinates).assign(none=0.0).fillna(0.0).to_numpy(float)
    return points.clip(-1e12, 1e12)
