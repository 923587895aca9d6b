"""A mixture of Student-t distributions to propose from.

In a periodic coordinate each component is cut off half a period from its centre. The cut-off
mass is simply lost, and a draw that falls in it is marked, so every density here is exact.
"""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.jacobian import jacobian
from svtbayes.sampling import tuning
from svtbayes.sampling.protocol import centre_of, displacement, wrap
from svtbayes.sampling.student_t_kernels import DEGREES_OF_FREEDOM, fill_densities, fill_steps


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
        centre = centre_of(points, periodic)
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

    def mapped(self, change: Callable[[Floats], Floats], periodic: Bools) -> "Mixture | None":
        """The components in other coordinates, to first order; None if none maps to them."""

        def at_sigmas(steps: Floats) -> Floats:
            probes = self.centres[:, None] + steps @ self.factors.transpose(0, 2, 1)
            return change(np.concatenate(probes)).reshape(probes.shape)

        origins, periods = np.zeros(self.centres.shape), np.where(periodic, 1.0, np.nan)
        centres, spans = jacobian(
            at_sigmas, origins, tuning.MAPPING_STEP, central=False, periods=periods
        )
        finite = np.isfinite(spans).all(axis=(1, 2))
        if not finite.any():
            return None
        scales = spans[finite].transpose(0, 2, 1) @ spans[finite]
        return Mixture(self.weights[finite], centres[finite], scales, periodic)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density (n,), and each component's share of it (n, k)."""
        log_density, shares = np.empty(len(points)), np.empty((len(points), len(self)))
        fill_densities(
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
        self, points: Floats, components: Ints, correlation: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Bools]:
        """A step that is reversible with respect to each point's component, and which are valid.

        `correlation` (n,) is that with the old point, and 0 is an independent draw. This is
        the preconditioned Crank-Nicolson step of Cotter et al. (2013), given the t's latent scale.
        """
        count, size = points.shape
        freedom = DEGREES_OF_FREEDOM + size * (correlation > 0)
        moved, valid = np.empty((count, size)), np.empty(count, np.bool_)
        fill_steps(
            np.ascontiguousarray(points),
            (self.centres, self.whiteners, self.factors, self.periodic),
            (components, correlation, rng.chisquare(freedom), rng.standard_normal((count, size))),
            moved,
            valid,
        )
        return moved, valid
