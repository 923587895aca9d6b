"""emcee moves that work on the whole ensemble at once and respect periodic coordinates."""

from typing import Any

import emcee
import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.sampling import tuning
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.protocol import displacement, wrap
from svtbayes.sampling.walkers import Walkers


class _VectorMove(emcee.moves.Move):  # type: ignore[misc]
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def decide(self, state: Any, movers: Bools, offer: Any, log_factors: Floats | float) -> Bools:
        """Accept or reject by the Metropolis-Hastings rule. Returns which walkers moved."""
        threshold = state.log_prob[movers] - self.rng.standard_exponential(len(offer.coords))
        accepted = np.zeros_like(movers)
        accepted[movers] = offer.log_prob + log_factors > threshold
        self.update(state, offer, accepted, movers)
        return accepted


def _offer(model: Any, points: Floats) -> Any:
    return emcee.State(points, *model.compute_log_prob_fn(points))


class DifferentialMove(_VectorMove):
    """Differential evolution (ter Braak, 2006), over random scales and subsets of coordinates.

    It needs no fitted shape, so it keeps the walkers moving where the mixture is poor.
    """

    def __init__(self, periodic: Bools, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.periodic = periodic

    def propose(self, model: Any, state: Any) -> tuple[Any, Bools]:
        """Move each half of the ensemble by differences within the other half."""
        count, size = state.coords.shape
        first_half = self.rng.permutation(count) < count // 2
        accepted = np.zeros(count, dtype=bool)
        for movers in (first_half, ~first_half):
            here = state.coords[movers]
            pairs = self.rng.choice(state.coords[~movers], (2, len(here)))
            share = self.rng.choice(tuning.DE_CROSSOVER, (len(here), 1))
            changed = self.rng.random(here.shape) < share
            changed[np.arange(len(here)), self.rng.integers(size, size=len(here))] = True
            scale = tuning.DE_SCALE / np.sqrt(2 * changed.sum(axis=1))
            scale *= tuning.DE_SHORTEST ** self.rng.random(len(here))
            steps = scale[:, None] * changed * displacement(pairs[0], pairs[1], self.periodic)
            offer = _offer(model, wrap(here + steps, self.periodic))
            accepted |= self.decide(state, movers, offer, 0.0)
        return state, accepted


class MixtureMove(_VectorMove):
    """Independence jumps and preconditioned Crank-Nicolson (pCN) steps within a frozen mixture.

    Both are reversible with respect to the mixture, so the acceptance ratio is that of the
    importance weights, target/mixture.
    """

    def __init__(self, mixture: Mixture, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.mixture = mixture
        self._correlations = np.array(tuning.PCN_CORRELATIONS)
        self._shares = np.array(tuning.PCN_INITIAL_SHARES)
        # Σ(1 − correlation) over accepted steps, and the number tried, for each length of step.
        self._travelled, self._tried = np.zeros((2, len(self._correlations)))

    def propose(self, model: Any, state: Any) -> tuple[Any, Bools]:
        """Offer every walker one step."""
        count = len(state.coords)
        lengths = self.rng.choice(len(self._correlations), count, p=self._shares)
        correlation = self._correlations[lengths]
        before = Walkers(state.coords, state.blobs)
        shares = np.where(correlation[:, None] > 0, before.shares, self.mixture.weights)
        passed = shares.cumsum(axis=1)[:, :-1] < self.rng.random((count, 1))
        proposed, valid = self.mixture.step(state.coords, passed.sum(axis=1), correlation, self.rng)
        offer = _offer(model, proposed)
        log_factors = before.log_mixture - Walkers(proposed, offer.blobs).log_mixture
        log_factors[~valid] = -np.inf
        accepted = self.decide(state, np.ones(count, dtype=bool), offer, log_factors)
        self._travelled += np.bincount(
            lengths, accepted * (1 - correlation), len(self._correlations)
        )
        self._tried += np.bincount(lengths, minlength=len(self._correlations))
        return state, accepted

    def tune(self, state: Any, accepted: Bools) -> None:
        """Favour the lengths of step that travel furthest, but always keep some jumps."""
        merit = np.square((self._travelled + 1e-3) / (self._tried + 1))
        self._shares = tuning.PCN_TUNED_SHARE * merit / merit.sum() + tuning.PCN_EVEN_SHARE / len(
            merit
        )
        self._shares[0] += tuning.PCN_JUMP_SHARE
