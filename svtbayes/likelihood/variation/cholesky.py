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

_GROUP = 16  # standard deviations that are multiplied before a log is taken


class _Job(NamedTuple):
    head: Ints
    tail: Ints
    covariances: Floats  # (k·k, components)
    variances: Floats
    weights: Floats
    values: Floats
    products: Floats
    size: int
    undo: bool


def whiten(basis: Basis, weights: Floats, values: Floats, *, undo: bool = False) -> Floats:
    """Multiply values (picks, models) in the basis by L⁻¹, or with `undo` by L, in place.

    L is the Cholesky factor of the covariance for `weights` (components, models). Returns ln det L.
    """
    count, size = values.shape
    products = np.ones((-(-count // _GROUP), size))
    covariances = basis.head_covariances.reshape(-1, len(weights))
    flat = weights.ravel(), values.reshape(-1, copy=False), products.ravel()
    job = _Job(basis.head, basis.tail, covariances, basis.tail_variances, *flat, size, undo)
    _whiten(job, thread_count())
    return np.asarray(np.log(products).sum(axis=0))


@inlined
def _dot(one: Slots[Real], start: int, other: Slots[Real], other_start: int, count: int) -> Real:
    """In two sums, so that each addition need not wait for the last."""
    even = odd = filled(0.0)
    for k in range(0, count - 1, 2):
        even = even + one[start + k] * other[other_start + k]
        odd = odd + one[start + k + 1] * other[other_start + k + 1]
    if count % 2:
        even = even + one[start + count - 1] * other[other_start + count - 1]
    return even + odd


@kernel
def _whiten_share(job: _Job, first: int, end: int) -> None:
    zero, leading, components = filled(0.0), len(job.head), job.covariances.shape[1]
    weights, factor = slots(zero, components), slots(zero, leading * (leading + 1) // 2)
    white, inverses = slots(zero, leading), slots(zero, leading)
    for start in range(first, end, WIDTH):
        left, product = end - start, zero + 1
        for component in range(components):
            weights[component] = load(job.weights, component * job.size + start, 1, left)
        for i in range(leading + len(job.tail)):
            expected = zero
            if i < leading:
                position, row = job.head[i], i * (i + 1) // 2
                for j in range(i + 1):
                    entry = _dot(
                        weights, 0, row_view(job.covariances, i * leading + j), 0, components
                    )
                    entry = entry - _dot(factor, row, factor, j * (j + 1) // 2, j)
                    factor[row + j] = entry * inverses[j] if j < i else sqrt(entry)
                sd, expected = factor[row + i], _dot(factor, row, white, 0, i)
            else:
                position = job.tail[i - leading]
                sd = sqrt(_dot(weights, 0, row_view(job.variances, i - leading), 0, components))
            inverse, value = 1 / sd, load(job.values, position * job.size + start, 1, left)
            changed = expected + sd * value if job.undo else (value - expected) * inverse
            store(job.values, position * job.size + start, left, changed)
            if i < leading:
                white[i], inverses[i] = value if job.undo else changed, inverse
            product = product * sd
            store(job.products, i // _GROUP * job.size + start, left, product)
            if i % _GROUP == _GROUP - 1:
                product = zero + 1


@parallel_kernel
def _whiten(job: _Job, threads: int) -> None:
    for thread in numba.prange(threads):
        first, end = share_of(job.size, thread, threads)
        _whiten_share(job, first, end)
