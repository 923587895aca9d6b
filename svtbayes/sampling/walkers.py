"""The SMC's particles, called walkers as in emcee, with the densities at each."""

from dataclasses import dataclass

import numpy as np

from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.protocol import Density


@dataclass(frozen=True)
class Walkers:
    """Points (n, d), and one row of values for each, which emcee carries as its blob."""

    points: Floats
    values: Floats

    @classmethod
    def at(cls, points: Floats, target: Density, mixture: Mixture) -> "Walkers":
        """Evaluate the target, and the mixture wherever the target is above zero."""
        values = np.zeros((len(points), 3 + len(mixture)))
        values[:, 0], values[:, 1] = target.evaluate(points)
        positive = np.isfinite(values[:, 0] + values[:, 1])
        values[positive, 2], values[positive, 3:] = mixture.evaluate(points[positive])
        values[~positive, :2] = 0.0, -np.inf
        return cls(points, values)

    def __len__(self) -> int:
        return len(self.points)

    def take(self, chosen: Ints | Bools) -> "Walkers":
        """Some of the walkers, perhaps repeated."""
        return Walkers(self.points[chosen], self.values[chosen])

    @property
    def log_likelihood(self) -> Floats:
        """−inf wherever the posterior is zero, for whatever reason."""
        return self.values[:, 1]

    @property
    def log_posterior(self) -> Floats:
        """ln(prior × likelihood), whose integral is the evidence."""
        return self.values[:, 0] + self.values[:, 1]

    @property
    def log_mixture(self) -> Floats:
        """The mixture's log density."""
        return self.values[:, 2]

    @property
    def log_weight(self) -> Floats:
        """The log importance weight, ln(prior × likelihood / mixture)."""
        return self.log_posterior - self.log_mixture

    @property
    def shares(self) -> Floats:
        """Each component's responsibility (n, k): its share of the mixture's density."""
        return self.values[:, 3:]
