"""Correlated errors, as sparse triangular whitening matrices (inverse Cholesky factors)."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from svtbayes.arrays import Floats, Ints
from svtbayes.likelihood.noise.neighbours import find_neighbours
from svtbayes.likelihood.noise.robust_filter import filter_errors
from svtbayes.picks.tabular.table import error_at

_CONDITIONED_ON = 30  # neighbours
_CHUNK = 1024
_NUGGET = 1e-10  # keeps the matrices of nearly coincident CMPs solvable
_NEGLIGIBLE = 1e-7


class Whitener(NamedTuple):
    """`matrix` times the errors has a unit covariance. It is lower triangular in this `order`."""

    matrix: Any
    order: Ints

    def undo(self, white: Floats) -> Floats:
        """The correlated errors (picks, n) that give these independent ones."""
        # Slow to import, and only needed once the draws are saved.
        from scipy.sparse.linalg import spsolve_triangular

        errors, ordered = np.empty_like(white), self.matrix[self.order][:, self.order]
        errors[self.order] = spsolve_triangular(ordered, white[self.order])
        return errors

    def filter(self, values: Floats, widths: Floats, *, undo: bool = False) -> None:
        """Whiten robustly in place, or with `undo` the reverse; see `filter_errors`."""
        rows = self.matrix.indptr, self.matrix.indices, self.matrix.data
        filter_errors(rows, self.order, values, widths, undo)


def between_places(picks: pd.DataFrame, lengths: Floats) -> Whitener:
    """The whitener for a correlation of exp(−distance/length). `lengths` are km, or NaN.

    Each error is conditioned on its nearest earlier neighbours alone (Vecchia, 1988). Along a
    straight line that is exact, since this correlation is Markovian there.
    """
    points, order, earlier = find_neighbours(picks, _CONDITIONED_ON)
    earlier = earlier[:, : max(1, (earlier >= 0).sum(axis=1).max())]
    diagonal, weights = np.ones(len(picks)), np.zeros(earlier.shape)
    wanted = np.flatnonzero(np.isfinite(lengths) & (earlier[:, 0] >= 0))
    for chunk in np.split(wanted, range(_CHUNK, len(wanted), _CHUNK)):
        real, scale = earlier[chunk] >= 0, lengths[chunk, None, None]
        offsets = (points[earlier[chunk]] - points[chunk, None]) / scale
        toward = np.exp(-np.linalg.norm(offsets, axis=2)) * real
        among = np.exp(-np.linalg.norm(offsets[:, None] - offsets[:, :, None], axis=3))
        among *= real[:, None] & real[:, :, None]
        among[:, *np.diag_indices(earlier.shape[1])] = 1 + _NUGGET
        weights[chunk] = np.linalg.solve(among, toward[..., None])[..., 0]
        diagonal[chunk] = np.maximum(1 - (weights[chunk] * toward).sum(axis=1), _NUGGET) ** -0.5
    rows, slots = np.nonzero(np.abs(weights) > _NEGLIGIBLE)
    entries = -weights[rows, slots] * diagonal[rows], (rows, earlier[rows, slots])
    return Whitener(_matrix(entries, diagonal), order)


def within_events(picks: pd.DataFrame, links: pd.DataFrame) -> Whitener | None:
    """The whitener for the `links` among these picks. Raises if they are not positive definite."""
    first, second = (picks.index.get_indexer(links[end]) for end in ("first", "second"))
    kept = (first >= 0) & (second >= 0)
    if not kept.any():
        return None
    first, second, coefficients = first[kept], second[kept], links["coefficient"].to_numpy()[kept]
    shape = len(picks), len(picks)
    correlation = sparse.csr_array((coefficients, (first, second)), shape)
    correlation += correlation.T

    keys = (picks[key].fillna(0.0) for key in ("offset", "azimuth"))
    order = np.lexsort((picks["value"], *keys, picks["column"].cat.codes, picks["event"]))
    linked = order[np.isin(order, [first, second])]
    diagonal, parts = np.ones(len(picks)), []
    for members in _by_size(linked, picks["event"].to_numpy()[linked]):
        rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None])
        blocks = correlation[rows.ravel(), columns.ravel()].reshape(rows.shape)
        blocks += np.eye(members.shape[1])
        is_indefinite = np.linalg.eigvalsh(blocks)[:, 0] < 1e-8
        if is_indefinite.any():
            cause = "this event's correlations cannot all hold: they are not positive definite"
            cure = "Weaken them. Picks that each correlate with a third also correlate together."
            raise error_at(picks.iloc[members[is_indefinite.argmax(), 0]], cause, cure)
        inverse = np.linalg.inv(np.linalg.cholesky(blocks))
        diagonal[members], below = inverse.diagonal(0, 1, 2), np.tril(np.ones(rows.shape, bool), -1)
        parts.append((inverse[below], rows[below], columns[below]))
    values, *places = map(np.concatenate, zip(*parts, strict=True))
    return Whitener(_matrix((values, tuple(places)), diagonal), order)


def _by_size(members: Ints, events: Ints) -> Iterator[Ints]:
    """Arrays (events, size) of the members, which come sorted by event."""
    _, starts, sizes = np.unique(events, return_index=True, return_counts=True)
    return (members[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes))


def _matrix(entries: tuple[Floats, tuple[Ints, ...]], diagonal: Floats) -> Any:
    below = sparse.csr_array(entries, (len(diagonal), len(diagonal)))
    return (below + sparse.diags_array(diagonal)).tocsr()
