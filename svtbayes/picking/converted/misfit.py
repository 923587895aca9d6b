"""What the residuals of a fitted surface say about the errors that were stated."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import chdtrc, ndtr, ndtri

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.picking.converted.traces import Traces
from svtbayes.picks.measurements import group_numbers

_SIGNIFICANCE = 1e-3  # the p-value below which an excess is not luck
_CLUSTERS = (8, 32, 128)  # neighbouring picks
_NEIGHBOURS = 8
_LEAST_FREEDOM = 1.0  # of sums that the fit has all but absorbed
_MEDIAN_SCORE = 0.6745  # the median size of a normal error


class Misfit(NamedTuple):
    """How one surface fits its picks.

    Attributes
    ----------
    offsets, residuals, rows, kept
        Each pick's offset in km, residual in stated errors, row in its table, and whether it is an
        inlier.
    scatter
        The residuals' size in stated errors, allowing for the fit's freedom.
    is_large
        Whether that is more than luck would give.
    coherence
        The factor by which correlated residuals widen the errors of the fit.
    """

    offsets: Floats
    residuals: Floats
    rows: Floats
    kept: Bools
    scatter: float
    is_large: bool
    coherence: float


def inliers(scores: Floats) -> Bools:
    """Which standardised residuals are within the bound that 99 in 100 Gaussian surveys keep to."""
    spread = max(1.0, float(np.median(np.abs(scores))) / _MEDIAN_SCORE)
    return np.abs(scores) <= -ndtri(0.005 / len(scores)) * spread


def assess_misfit(traces: Traces, residuals: Floats, kept: Bools, influence: Floats) -> Misfit:
    """Test the residuals, in stated errors, for excess scatter and for correlation.

    `influence` (kept picks, terms) times its transpose is the fit's hat matrix.
    """
    fitted = residuals[kept]
    freedom = max(len(fitted) - float(np.einsum("ij,ij", influence, influence)), 1.0)
    scatter = float(np.sqrt(fitted @ fitted / freedom))
    is_large = scatter > 1.1 and chdtrc(freedom, fitted @ fitted) < _SIGNIFICANCE
    coherence = _coherence(traces.take(kept), fitted / max(scatter, 1.0), influence)
    offsets = np.linalg.norm(traces.offsets, axis=1)
    return Misfit(offsets, residuals, traces.rows, kept, scatter, bool(is_large), coherence)


def _coherence(traces: Traces, residuals: Floats, influence: Floats) -> float:
    """The square root of the design effect of correlated errors, or 1 if none is detected."""
    tree = KDTree(np.hstack([traces.sources, traces.receivers]), _CLUSTERS[0])
    ranks = np.argsort(tree.indices)
    near = [_excess(residuals, ranks // size, influence) for size in _CLUSTERS]
    # Statics go with a station, and a phase error with a CMP or an offset.
    stations = traces.sources, traces.receivers, traces.midpoints, traces.offsets
    shared = [_excess(residuals, group_numbers(*at.round(4).T), influence) for at in stations]
    p_value = min(_moran_p_value(tree, residuals, influence), *(p for _, p in near + shared))
    if p_value >= _SIGNIFICANCE:
        return 1.0
    # Once independence is disproved, every grouping counts, even one too coarse to prove it.
    return (1 + max(sum(size for size, _ in shared), *(size for size, _ in near))) ** 0.5


def _moran_p_value(tree: KDTree, residuals: Floats, influence: Floats) -> float:
    """The p-value of Moran's test for correlation between the residuals of nearest neighbours."""
    found = tree.query(tree.data, 1 + _NEIGHBOURS)[1]
    centres = np.arange(len(found))[:, None].repeat(1 + _NEIGHBOURS, axis=1)
    pairs = centres[found != centres], found[found != centres]
    links = sparse.csr_array((np.ones(len(pairs[0])), pairs), (len(found), len(found)))
    # The fit makes neighbouring residuals disagree a little.
    agreement = residuals @ links @ residuals + np.einsum("ij,ij", influence, links @ influence)
    variance = np.square((links + links.T).data).sum() / 2
    return float(ndtr(-agreement / np.sqrt(variance)))


def _excess(residuals: Floats, groups: Ints, influence: Floats) -> tuple[float, float]:
    """By what share the sums of groups vary more than independent picks', and its p-value."""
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
