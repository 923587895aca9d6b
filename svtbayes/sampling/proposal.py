"""What the sampler has learnt of a posterior's shape: a shear, and a mixture after it."""

from dataclasses import dataclass

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.mixture_fit import refit
from svtbayes.sampling.protocol import Density
from svtbayes.sampling.triangular_map import TriangularMap, fit_shear
from svtbayes.sampling.walkers import Walkers

_WORTH_TRYING = 1.5  # nats of volume that a shear must save
_TRIAL_DRAWS = 2000


@dataclass(frozen=True)
class Proposal:
    """The mixture lies in the coordinates that the shear straightens."""

    transport: TriangularMap
    mixture: Mixture

    @classmethod
    def plain(cls, mixture: Mixture) -> "Proposal":
        """A mixture with no shear."""
        return cls(TriangularMap.none(mixture.periodic), mixture)

    @property
    def is_sheared(self) -> bool:
        """Whether the shear changes anything."""
        return len(self.transport.terms) > 0

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points in the target's coordinates."""
        return self.transport.bend(self.mixture.draw(count, rng)[0])

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """As `Mixture.evaluate`, at points in the target's coordinates."""
        return self.mixture.evaluate(self.transport.straighten(points))

    def including(self, other: Mixture, share: float) -> "Proposal":
        """With a share given to a mixture that is in the target's coordinates."""
        moved = other.mapped(self.transport.straighten, other.periodic) or other
        return Proposal(self.transport, Mixture.pool([self.mixture, moved], [1 - share, share]))

    def refitted(self, points: Floats, components: int) -> "Proposal":
        """A proposal that is fitted to draws, with no shear."""
        return self._refitted(TriangularMap.none(self.mixture.periodic), points, components)

    def sheared(self, points: Floats, components: int) -> "Proposal | None":
        """As `refitted` with a new shear; None if none makes the draws much more compact."""
        transport, saved = fit_shear(points, self.mixture.periodic)
        return self._refitted(transport, points, components) if saved > _WORTH_TRYING else None

    def overlap(self, density: Density, log_evidence: float, rng: np.random.Generator) -> float:
        """The probability that this and the posterior have in common, from fresh draws."""
        points, valid = self.mixture.draw(_TRIAL_DRAWS, rng)
        trial = Walkers.at(points[valid], Straightened(density, self.transport), self.mixture)
        return float(np.exp(np.minimum(trial.log_weight - log_evidence, 0.0)).sum()) / _TRIAL_DRAWS

    def _refitted(self, transport: TriangularMap, points: Floats, components: int) -> "Proposal":
        mixture = self.mixture
        if len(transport.terms) or self.is_sheared:
            moved = mixture.mapped(
                lambda y: transport.straighten(self.transport.bend(y)), transport.periodic
            )
            mixture = moved or mixture
        return Proposal(transport, refit(mixture, transport.straighten(points), components))


class Straightened:
    """A density in the coordinates that a shear straightens. It counts the points that it sees."""

    def __init__(self, density: Density, transport: TriangularMap) -> None:
        self._density, self._shear = density, transport
        self.periodic, self.calls = density.periodic, 0

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """As `Density.evaluate`."""
        self.calls += len(points)
        return self._density.evaluate(self._shear.bend(points))
