"""A robust whitening filter, which keeps a mis-pick from spreading to its neighbours.

Plain whitening would turn one outlier into a large innovation at each neighbour, and the model
would move to shrink those. Here an outlier is replaced by what its own neighbours predict, and
the picks that are conditioned on it get a wider density. Each density still depends on earlier
picks alone, so their product is normalised.
"""

import math

import numpy as np
from numba import prange

from svtbayes.arrays import Floats, Ints
from svtbayes.compiled.jit import parallel_kernel

_OUTLIER = 4.0  # sigmas: the innovation that gets a weight of one half
_BATCH = 16


@parallel_kernel
def filter_errors(
    rows: tuple[Ints, Ints, Floats], order: Ints, values: Floats, widths: Floats, undo: bool
) -> None:
    """Turn errors (picks, models) into innovations in place, or with `undo` the reverse.

    `rows` are the CSR arrays of a `Whitener`'s matrix. `widths` are multiplied by the factor by
    which each pick's density has widened.
    """
    starts, columns, entries = rows
    picks, count = values.shape
    for batch in prange((count + _BATCH - 1) // _BATCH):
        first = batch * _BATCH
        size = min(_BATCH, count - first)
        cleaned, doubts = np.empty((picks, size)), np.empty((picks, size))
        pull, doubt = np.empty(size), np.empty(size)
        for pick in order:
            usual = 1.0
            for n in range(size):
                pull[n] = doubt[n] = 0.0
            for k in range(starts[pick], starts[pick + 1]):
                other, entry = columns[k], entries[k]
                if other == pick:
                    usual = 1 / entry
                else:
                    for n in range(size):
                        pull[n] -= entry * cleaned[other, n]
                        doubt[n] -= entry * doubts[other, n]
            for n in range(size):
                expected, value = usual * pull[n], values[pick, first + n]
                sd = min(usual * math.sqrt(1 + doubt[n] ** 2), 1.0)
                innovation = value if undo else (value - expected) / sd
                trust = 1 / (1 + (innovation / _OUTLIER) ** 8)
                cleaned[pick, n] = expected + trust * sd * innovation
                doubts[pick, n] = sd * math.sqrt(1 - trust)
                values[pick, first + n] = expected + sd * value if undo else innovation
                widths[pick, first + n] *= sd / usual
