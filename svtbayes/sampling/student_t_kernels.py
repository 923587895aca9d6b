"""Compiled loops for `mixture.Mixture`: the density of Student-t components, and steps in them."""

import math

import numpy as np
from numba import prange

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.compiled.jit import parallel_kernel

# Tails heavier than a Gaussian's keep the importance weights in check; the value is by trial.
DEGREES_OF_FREEDOM = 12.0
_BATCH = 64


@parallel_kernel
def fill_densities(
    points: Floats, parts: tuple[Floats, Floats, Floats, Bools], log_density: Floats, shares: Floats
) -> None:
    """The mixture's log density at each point, and each component's share of it."""
    centres, whiteners, log_heights, periodic = parts
    count, size = points.shape
    power = 0.5 * (DEGREES_OF_FREEDOM + size)
    for batch in prange((count + _BATCH - 1) // _BATCH):
        start = batch * _BATCH
        width = min(_BATCH, count - start)
        # Points lie along the last axis, so that the inner loops use vector instructions.
        offsets, white, squares = np.empty((size, width)), np.empty(width), np.empty(width)
        for k in range(len(centres)):
            for n in range(width):
                squares[n] = 0.0
            for i in range(size):
                for n in range(width):
                    offset = points[start + n, i] - centres[k, i]
                    offsets[i, n] = offset - np.rint(offset) if periodic[i] else offset
                    white[n] = 0.0
                for j in range(i + 1):
                    entry = whiteners[k, i, j]
                    for n in range(width):
                        white[n] += entry * offsets[j, n]
                for n in range(width):
                    squares[n] += white[n] * white[n]
            for n in range(width):
                falloff = power * math.log(1 + squares[n] / DEGREES_OF_FREEDOM)
                shares[start + n, k] = log_heights[k] - falloff
        for n in range(start, start + width):
            top, total = -np.inf, 0.0
            for k in range(len(centres)):
                top = max(top, shares[n, k])
            for k in range(len(centres)):
                shares[n, k] = math.exp(shares[n, k] - top)
                total += shares[n, k]
            for k in range(len(centres)):
                shares[n, k] /= total
            log_density[n] = top + math.log(total)


@parallel_kernel
def fill_steps(
    points: Floats,
    parts: tuple[Floats, Floats, Floats, Bools],
    random: tuple[Ints, Floats, Floats, Floats],
    moved: Floats,
    valid: Bools,
) -> None:
    """One preconditioned Crank-Nicolson step for each point, from the random numbers given."""
    centres, whiteners, factors, periodic = parts
    components, correlation, chi_squared, noise = random
    size = points.shape[1]
    for n in prange(len(points)):
        k, squares = components[n], 0.0
        for i in range(size):
            offset = points[n, i] - centres[k, i]
            moved[n, i] = offset - np.rint(offset) if periodic[i] else offset
            white = 0.0
            for j in range(i + 1):
                white += whiteners[k, i, j] * moved[n, j]
            squares += white * white
        known = squares if correlation[n] > 0 else 0.0
        spread = math.sqrt(
            (1 - correlation[n] ** 2) * (DEGREES_OF_FREEDOM + known) / chi_squared[n]
        )
        valid[n] = True
        for i in range(size):
            offset = correlation[n] * moved[n, i]
            for j in range(i + 1):
                offset += spread * factors[k, i, j] * noise[n, j]
            moved[n, i] = centres[k, i] + offset
            if periodic[i]:
                valid[n] = valid[n] and abs(offset) < 0.5
                moved[n, i] -= math.floor(moved[n, i])
