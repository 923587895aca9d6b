"""Whitening by each model's own covariance, for eight models at a time."""

from typing import NamedTuple

import numba
import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.compiled.jit import inlined, kernel, parallel_kernel
from svtbayes.compiled.simd import WIDTH, Real, filled, load, share_of, sqrt, store
from svtbayes.compiled.stack_arrays import Slots, row_view, slots
from svtbayes.compiled.threads import thread_count
from svtbayes.likelihood.variation.basis import Basis

_ROWS = 4  # whose dot products are taken together, so that no addition waits for the last
_GROUP = 16  # standard deviations that are multiplied before a log is taken


class _Job(NamedTuple):
    order: Ints
    leading: int
    table: Floats  # one row: the head's covariances and then the tail's variances, by component
    weights: Floats
    values: Floats
    products: Floats
    size: int
    undo: bool


class Cholesky:
    """L, the Cholesky factor of the covariance in a basis, for any weights of its components."""

    def __init__(self, basis: Basis) -> None:
        self._order, self._leading = np.concatenate([basis.head, basis.tail]), len(basis.head)
        parts = basis.head_covariances, basis.tail_variances, basis.head_covariances[0, [0] * _ROWS]
        self._table = np.concatenate([part.ravel() for part in parts])[None]

    def solve(self, weights: Floats, values: Floats, *, undo: bool = False) -> Floats:
        """Multiply values (picks, models) by L⁻¹, or with `undo` by L, in place.

        `weights` are (components, models). Returns ln det L.
        """
        count, size = values.shape
        products = np.ones((-(-count // _GROUP), size))
        flat = weights.ravel(), values.reshape(-1, copy=False), products.ravel()
        job = _Job(self._order, self._leading, self._table, *flat, size, undo)
        _solve(job, len(weights), thread_count())
        return np.asarray(np.log(products).sum(axis=0))


@inlined
def _dots(
    vector: Slots[Real], start: int, matrix: Slots[Real], first: int, stride: int, count: int
) -> tuple[Real, Real, Real, Real]:
    """The dot products of `count` numbers of a vector with four rows of a flat matrix."""
    a = b = c = d = filled(0.0)
    # Indices that cannot be negative need no wrapping.
    start, first, stride = max(start, 0), max(first, 0), max(stride, 0)
    for k in range(count):
        number = vector[start + k]
        a, b = a + number * matrix[first + k], b + number * matrix[first + stride + k]
        c = c + number * matrix[first + 2 * stride + k]
        d = d + number * matrix[first + 3 * stride + k]
    return a, b, c, d


@inlined
def _factorise(table: Slots[float], weights: Slots[Real], size: int, factor: Slots[Real]) -> None:
    """Fill in the lower triangle of the head's factor, column by column."""
    components = len(weights)
    for j in range(size):
        inverse = filled(0.0)
        for i in range(j, size, _ROWS):
            whole = _dots(weights, 0, table, (j * size + i) * components, components, components)
            explained = _dots(factor, j * size, factor, i * size, size, j)
            if i == j:
                inverse = 1 / sqrt(whole[0] - explained[0])
            for row in range(_ROWS):
                factor[(i + row) * size + j] = (whole[row] - explained[row]) * inverse


@kernel
def _solve_share(job: _Job, components: int, first: int, end: int) -> None:
    zero, leading, table = filled(0.0), job.leading, row_view(job.table, 0)
    weights, white = slots(zero, components), slots(zero, leading)
    factor, variances = slots(zero, (leading + _ROWS) * leading), (zero, zero, zero, zero)
    for index in range(len(factor)):
        factor[index] = zero
    for start in range(first, end, WIDTH):
        left, product = end - start, zero + 1
        for component in range(components):
            weights[component] = load(job.weights, component * job.size + start, 1, left)
        _factorise(table, weights, leading, factor)
        for i in range(len(job.order)):
            if i < leading:
                sd, expected = (
                    factor[i * leading + i],
                    _dots(white, 0, factor, i * leading, 0, i)[0],
                )
            else:
                if (i - leading) % _ROWS == 0:
                    row = (leading * leading + i - leading) * components
                    variances = _dots(weights, 0, table, row, components, components)
                sd, expected = sqrt(variances[(i - leading) % _ROWS]), zero
            place = job.order[i] * job.size + start
            value = load(job.values, place, 1, left)
            changed = expected + sd * value if job.undo else (value - expected) / sd
            store(job.values, place, left, changed)
            if i < leading:
                white[i] = value if job.undo else changed
            product = sd if i % _GROUP == 0 else product * sd
            store(job.products, i // _GROUP * job.size + start, left, product)


@parallel_kernel
def _solve(job: _Job, components: int, threads: int) -> None:
    for thread in numba.prange(threads):
        first, end = share_of(job.size, thread, threads)
        _solve_share(job, components, first, end)
