"""Sorting posterior draws into modes: groups with next to no probability between them."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import connected_components

from svtbayes.arrays import Floats, Ints
from svtbayes.sampling.proposal import Proposal

# Two equal normal clouds have this contact when their centres are about 5 sigma apart.
_CONTACT = 0.005
_LIGHTEST = 0.005  # share of the draws below which a group joins its nearest neighbour
_OVERLAP = 0.01  # share of a group's aliases that must lie within another, to join the two


def label_modes(points: Floats, proposal: Proposal, aliases: Iterable[Floats] = ()) -> Ints:
    """The mode of each point, with mode 0 the heaviest, given a proposal fitted to the points.

    Each of `aliases` gives every point another place that means the same thing.
    """
    heights, shares = proposal.evaluate(points)
    groups = _touching(shares)
    labels = (shares @ groups).argmax(axis=1)
    count = groups.shape[1]
    links = np.zeros((count, count))
    if count > 1:
        rims = np.array([_rim(heights[labels == group]) for group in range(count)])
        for alias in aliases:
            sound = np.isfinite(alias).all(axis=1)
            height, share = proposal.evaluate(alias[sound])
            landing = (share @ groups).argmax(axis=1)
            np.add.at(links, (labels[sound], landing), height > rims[landing])
    joined = links > _OVERLAP * np.bincount(labels, minlength=count)[:, None]
    labels = connected_components(joined, directed=False)[1][labels]
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def _rim(heights: Floats) -> float:
    """The log density above which nearly all of a group's points lie."""
    return float(np.quantile(heights, 0.05)) if len(heights) else np.inf


def _touching(shares: Floats) -> Floats:
    """Which components (rows) form each group, merging the pair in closest contact first."""
    groups, overlaps, sizes = np.eye(shares.shape[1]), shares.T @ shares, shares.sum(axis=0)
    while groups.shape[1] > 1:
        size = sizes @ groups
        contact = groups.T @ overlaps @ groups / np.minimum.outer(size, size).clip(1e-300)
        np.fill_diagonal(contact, -1.0)
        first, second = np.unravel_index(contact.argmax(), contact.shape)
        if contact[first, second] < _CONTACT:
            if size.min() >= _LIGHTEST * len(shares):
                break
            first = size.argmin()
            second = contact[first].argmax()
        groups[:, first] += groups[:, second]
        groups = np.delete(groups, second, axis=1)
    return groups
