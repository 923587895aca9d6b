"""What the residuals of a fitted surface say about the errors that were stated."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import chdtrc, ndtr, ndtri

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.picking.converted.traces import Traces
from svtbayes.picks.measurements import group_numbers

_CHANCE = 1e-3  # below which an excess is not luck
_CLUSTERS = (8, 32, 128)  # neighbouring picks
_NEIGHBOURS = 8
_LEAST_FREEDOM = 1.0  # of sums that the fit has all but absorbed
_MEDIAN_SCORE = 0.6745  # the median size of a normal error


class Misfit(NamedTuple):
    """How one surface fits its picks.

    Attributes:
        offsets, residuals, rows, kept: For each pick, in km and in stated errors.
        scatter: The residuals' size in stated errors, allowing for the fit's freedom.
        is_large: Whether that is more than luck would give.
        coherence: The factor by which residuals that run together widen the errors of the fit.
    """

    offsets: Floats
    residuals: Floats
    rows: Floats
    kept: Bools
    scatter: float
    is_large: bool
    coherence: float


def sound_picks(scores: Floats) -> Bools:
    """Those no further out than a sound survey shows once in 100, for the spread of the rest."""
    spread = max(1.0, float(np.median(np.abs(scores))) / _MEDIAN_SCORE)
    return np.abs(scores) <= -ndtri(0.005 / len(scores)) * spread


def judge(traces: Traces, residuals: Floats, kept: Bools, influence: Floats) -> Misfit:
    """`influence` (kept picks, terms) times its transpose is the fit's hat matrix."""
    own = residuals[kept]
    freedom = max(len(own) - float(np.einsum("ij,ij", influence, influence)), 1.0)
    scatter = float(np.sqrt(own @ own / freedom))
    is_large = scatter > 1.1 and chdtrc(freedom, own @ own) < _CHANCE
    coherence = _coherence(traces.take(kept), own / max(scatter, 1.0), influence)
    offsets = np.linalg.norm(traces.offsets, axis=1)
    return Misfit(offsets, residuals, traces.rows, kept, scatter, bool(is_large), coherence)


def _coherence(traces: Traces, residuals: Floats, influence: Floats) -> float:
    """The root of the design effect of picks that err together; 1 if none do."""
    tree = KDTree(np.hstack([traces.sources, traces.receivers]), _CLUSTERS[0])
    ranks = np.argsort(tree.indices)
    near = [_excess(residuals, ranks // size, influence) for size in _CLUSTERS]
    # Statics go with a station, and a phase error with a CMP or an offset.
    stations = traces.sources, traces.receivers, traces.midpoints, traces.offsets
    shared = [_excess(residuals, group_numbers(*at.round(4).T), influence) for at in stations]
    chance = min(_chance_of_neighbours(tree, residuals, influence), *(c for _, c in near + shared))
    if chance >= _CHANCE:
        return 1.0
    # Once independence is disproved, every grouping counts, even one too coarse to prove it.
    return (1 + max(sum(size for size, _ in shared), *(size for size, _ in near))) ** 0.5


def _chance_of_neighbours(tree: KDTree, residuals: Floats, influence: Floats) -> float:
    """That independent picks would agree so well with their nearest neighbours (Moran's test)."""
    found = tree.query(tree.data, 1 + _NEIGHBOURS)[1]
    own = np.arange(len(found))[:, None].repeat(1 + _NEIGHBOURS, axis=1)
    pairs = own[found != own], found[found != own]
    links = sparse.csr_array((np.ones(len(pairs[0])), pairs), (len(found), len(found)))
    # The fit makes neighbouring residuals disagree a little.
    agreement = residuals @ links @ residuals + np.einsum("ij,ij", influence, links @ influence)
    variance = np.square((links + links.T).data).sum() / 2
    return float(ndtr(-agreement / np.sqrt(variance)))


def _excess(residuals: Floats, groups: Ints, influence: Floats) -> tuple[float, float]:
    """By what share the sums of groups vary more than independent picks', and the chance of it."""
    counts = np.bincount(groups)
    if counts.max() == 1:
        return 0.0, 1.0
    members = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    # The fit absorbs part of each sum.
    expected = np.maximum(counts - np.square(members @ influence).sum(axis=1), 1e-9)
    freedom = expected.sum() ** 2 / (expected @ counts)
    if freedom < _LEAST_FREEDOM:
        return 0.0, 1.0
    ratio = float(np.square(members @ residuals).sum() / expected.sum())
    return max(ratio - 1, 0.0), float(chdtrc(freedom, ratio * freedom))
