"""A mixture of Student-t distributions to propose from.

In a periodic coordinate each component is cut off half a period from its centre. The cut-off
mass is simply lost, and a draw that falls in it is marked, so every density here is exact.
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numba import prange

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.inference.target import displacement, wrap
from svtbayes.jit import parallel_kernel

DEGREES_OF_FREEDOM = 12.0
_BATCH = 64


class Mixture:
    """Components with weights (k,), centres (k, d) and scale matrices (k, d, d)."""

    def __init__(self, weights: Floats, centres: Floats, scales: Floats, periodic: Bools) -> None:
        self.weights = weights / weights.sum()
        self.centres = wrap(centres, periodic)
        self.scales = scales
        self.periodic = periodic
        size = centres.shape[1]
        # The ridge keeps a collapsed component invertible without widening a healthy one.
        ridge = 1e-11 * np.einsum("kii->ki", scales) + 1e-26
        self.factors = np.linalg.cholesky(scales + ridge[:, :, None] * np.eye(size))
        self.whiteners = np.ascontiguousarray(np.linalg.inv(self.factors))
        nu = DEGREES_OF_FREEDOM
        self._log_heights = (
            np.log(self.weights)
            - np.log(np.einsum("kii->ki", self.factors)).sum(axis=1)
            + math.lgamma((nu + size) / 2)
            - math.lgamma(nu / 2)
            - size / 2 * math.log(nu * math.pi)
        )

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def around(cls, points: Floats, periodic: Bools) -> Self:
        """One component that covers the points."""
        centre = points.mean(axis=0)
        turns = np.exp(2j * np.pi * points[:, periodic]).mean(axis=0)
        centre[periodic] = np.angle(turns) / (2 * np.pi)
        offsets = displacement(points, centre, periodic)
        return cls(np.ones(1), centre[None], (offsets.T @ offsets / len(points))[None], periodic)

    @classmethod
    def pool(cls, mixtures: Sequence["Mixture"], shares: Sequence[float] | None = None) -> Self:
        """All the components of several mixtures, which count equally unless given shares."""
        parts = zip(mixtures, shares or [1.0] * len(mixtures), strict=True)
        return cls(
            np.concatenate([share * mixture.weights for mixture, share in parts]),
            np.concatenate([mixture.centres for mixture in mixtures]),
            np.concatenate([mixture.scales for mixture in mixtures]),
            mixtures[0].periodic,
        )

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density (n,), and each component's share of it (n, k)."""
        log_density, shares = np.empty(len(points)), np.empty((len(points), len(self)))
        _evaluate(
            np.ascontiguousarray(points),
            (self.centres, self.whiteners, self._log_heights, self.periodic),
            log_density,
            shares,
        )
        return log_density, shares

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Bools]:
        """Independent draws, and which of them lie within the cut-off."""
        components = rng.choice(len(self), count, p=self.weights)
        start = self.centres[components]
        return self.step(start, components, np.zeros(count), rng)

    def step(
        self, points: Floats, components: Ints, memory: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Bools]:
        """A step that is reversible with respect to each point's component, and which are valid.

        `memory` is the correlation with the old point, and 0 is an independent draw. This is the
        Crank-Nicolson step of Cotter et al. (2013), given the t distribution's hidden scale.
        """
        count, size = points.shape
        freedom = DEGREES_OF_FREEDOM + size * (memory > 0)
        moved, valid = np.empty((count, size)), np.empty(count, np.bool_)
        _step(
            np.ascontiguousarray(points),
            (self.centres, self.whiteners, self.factors, self.periodic),
            (components, memory, rng.chisquare(freedom), rng.standard_normal((count, size))),
            moved,
            valid,
        )
        return moved, valid


@parallel_kernel
def _evaluate(
    points: Floats, parts: tuple[Floats, Floats, Floats, Bools], log_density: Floats, shares: Floats
) -> None:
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
def _step(
    points: Floats,
    parts: tuple[Floats, Floats, Floats, Bools],
    random: tuple[Ints, Floats, Floats, Floats],
    moved: Floats,
    valid: Bools,
) -> None:
    centres, whiteners, factors, periodic = parts
    components, memory, chi_squared, noise = random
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
        known = squares if memory[n] > 0 else 0.0
        spread = math.sqrt((1 - memory[n] ** 2) * (DEGREES_OF_FREEDOM + known) / chi_squared[n])
        valid[n] = True
        for i in range(size):
            offset = memory[n] * moved[n, i]
            for j in range(i + 1):
                offset += spread * factors[k, i, j] * noise[n, j]
            moved[n, i] = centres[k, i] + offset
            if periodic[i]:
                valid[n] = valid[n] and abs(offset) < 0.5
                moved[n, i] -= math.floor(moved[n, i])
