"""Matérn random fields in the plane, as variance components.

A Matérn correlation is a mixture of Gaussian ones, exp(−d²/2a²), whose a² has a gamma distribution
(Stein, 1999). The mixture is taken on a ladder of lengths a that double, so that an unknown
correlation length changes only the weights. Each rung's field is white noise on a grid, smoothed by
a Gaussian bump (process convolution; Higdon, 2002).
"""

import math

import numpy as np
from numba import prange

from svtbayes.arrays import Floats, Ints
from svtbayes.compiled.jit import parallel_kernel
from svtbayes.likelihood.variation.components import Features
from svtbayes.parameters.model_map import ModelMap

_SPACING = 0.8  # of the grid, in lengths; the variance then ripples by 0.1%
_WINDOW = 7  # nodes along each axis about a point, beyond which a bump is under 0.0004
_STRIDE = 1 << 20  # more than the nodes along an axis
_TAIL = 1e-3  # of a length's prior, which the ladder need not cover


def length_range(model_map: ModelMap, name: str) -> tuple[float, float]:
    """The least and the greatest value, in km, that the priors allow a parameter."""
    value = model_map.values[name]
    ends = np.full(2, value.constant)
    for source, factor in value.factors.items():
        prior = model_map.free[model_map.columns[source]].prior
        ends += np.sort([factor * prior.at(_TAIL), factor * prior.at(1 - _TAIL)])
    return ends[0], ends[1]


def ladder(shortest: float, longest: float) -> Floats:
    """The powers of two, in km, that span two lengths. There is at least one."""
    first = math.floor(math.log2(shortest) + 0.1)
    return np.exp2(np.arange(first, max(first, math.ceil(math.log2(longest) - 0.1)) + 1.0))


def shares(rungs: Floats, lengths: Floats, smoothness: float) -> Floats:
    """Each rung's share (rungs, models) of the variance, for lengths (models,) and Matérn's ν."""
    ratios = np.square(rungs[:, None] / lengths)
    logs = smoothness * (np.log(ratios) - ratios)
    # The floor keeps out subnormal numbers, whose arithmetic is slow.
    densities = np.exp(np.maximum(logs - logs.max(axis=0), -50.0))
    return densities / densities.sum(axis=0)


def gaussian_features(
    length: float, points: Floats, rows: Ints, amounts: Floats, count: int, series: Ints | int = 0
) -> Features:
    """The features of picks that are weighted sums of unit fields with a Gaussian correlation.

    Parameters
    ----------
    length
        a, in km.
    points, rows
        (n, 2) in km, and the pick (n,) to which each point adds, in increasing order.
    amounts
        (n, fields): the weight of each of several independent fields at each point.
    count
        The number of picks.
    series
        (n,). Points of different series sample different fields.
    """
    scaled = points / (_SPACING * length)
    nearest = np.rint(scaled)
    north, east = (nearest.astype(np.int64) + _STRIDE // 2).T
    cells, cell_of = np.unique((series * _STRIDE + north) * _STRIDE + east, return_inverse=True)
    steps = np.arange(_WINDOW) - _WINDOW // 2
    around = (steps[:, None] * _STRIDE + steps).ravel()
    nodes, windows = np.unique(cells[:, None] + around, return_inverse=True)

    fields = amounts.shape[1]
    values = np.zeros((count, len(nodes), fields))
    starts = np.searchsorted(rows, np.arange(count + 1))
    windows = windows.reshape(len(cells), _WINDOW, _WINDOW)
    offsets, amounts = np.ascontiguousarray(scaled - nearest), np.ascontiguousarray(amounts)
    _add_bumps(starts, offsets, amounts, cell_of, windows, values)
    keys = (nodes[:, None] * fields + np.arange(fields)).ravel()
    return Features(keys, values.reshape(count, len(keys)))


@parallel_kernel
def _add_bumps(
    starts: Ints, offsets: Floats, amounts: Floats, cell_of: Ints, windows: Ints, values: Floats
) -> None:
    """Add each point's bumps to its pick's row. `offsets` are in spacings from the nearest node."""
    height = math.sqrt(_SPACING * math.sqrt(2 / math.pi))  # gives a unit variance
    for row in prange(len(values)):
        bumps = np.empty((2, _WINDOW))
        for point in range(starts[row], starts[row + 1]):
            for axis in range(2):
                for step in range(_WINDOW):
                    distance = _SPACING * (step - _WINDOW // 2 - offsets[point, axis])
                    bumps[axis, step] = height * math.exp(-distance * distance)
            for i in range(_WINDOW):
                for j in range(_WINDOW):
                    node, bump = windows[cell_of[point], i, j], bumps[0, i] * bumps[1, j]
                    for field in range(amounts.shape[1]):
                        values[row, node, field] += bump * amounts[point, field]
