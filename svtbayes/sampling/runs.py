"""One independent run: fresh walkers are brought to the posterior, and give draws and ln Z."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from svtbayes.arrays import Floats
from svtbayes.sampling.bridge_sampling import bridge_evidence
from svtbayes.sampling.ensemble import Ensemble
from svtbayes.sampling.presets import RunSize
from svtbayes.sampling.proposal import Proposal, Straightened
from svtbayes.sampling.protocol import LostError, Target
from svtbayes.sampling.tempering import Ladder, cool, resample, temper
from svtbayes.sampling.triangular_map import TriangularMap
from svtbayes.sampling.walkers import Walkers

_MEMORY = 0.3  # largest correlation between a walker's successive draws
_PATIENCE = 3


class Run(NamedTuple):
    """Draws in which each walker's are adjacent, so that ArviZ sees their autocorrelation."""

    points: Floats
    log_likelihood: Floats
    log_weight: Floats  # ln(posterior/proposal)
    log_evidence: float
    log_evidence_error: float  # if the draws were independent
    mixed: bool
    work: float  # nominal seconds


def run(
    target: Target,
    proposal: Proposal,
    run_size: RunSize,
    ladder: Ladder | None,
    rng: np.random.Generator,
) -> Run:
    """The walkers start from the proposal or, given a ladder, from the prior."""
    density, mixture = Straightened(target, proposal.transport), proposal.mixture
    plain = Straightened(target, TriangularMap.none(target.periodic))
    if ladder is None:
        ensemble = temper(density, mixture, run_size.walkers, run_size.steps, rng)
    else:
        points = cool(plain, target.scatter(run_size.walkers, rng), ladder, run_size.steps, rng)
        walkers = Walkers.at(proposal.transport.straighten(points), density, mixture)
        ensemble = Ensemble(density, mixture, lambda placed: placed.log_posterior, walkers, rng)
    most_steps, origin = _PATIENCE * run_size.steps, ensemble.features()
    steps = ensemble.decorrelate(_MEMORY, most_steps)
    kept = [
        ensemble.advance(min(steps, 2 * run_size.steps // 3) if run_size.hasty else steps)
        for _ in range(run_size.draws)
    ]
    # Walkers from the mixture must spread into whatever it lacks before their first draw. Those
    # from the prior are in place already, and need only move on during the run.
    mixed = steps < most_steps if ladder is None else ensemble.memory(origin) < _MEMORY
    count = run_size.draws * run_size.walkers
    draws = Walkers(
        np.stack([item.points for item in kept], axis=1).reshape(count, -1),
        np.stack([item.values for item in kept], axis=1).reshape(count, -1),
    )
    log_evidence, error = bridge_evidence(density, mixture, draws, rng)
    size = len(target.periodic)
    overhead = 1.0 + 0.1 * size + 2e-4 * len(mixture) * (size + 8) ** 2
    work = 1e-6 * (density.calls + plain.calls) * (target.cost + overhead)
    values = draws.log_likelihood.copy(), draws.log_weight - log_evidence
    return Run(proposal.transport.bend(draws.points), *values, log_evidence, error, mixed, work)


def corrected(cheap: Run, exact: Target, rng: np.random.Generator) -> Run:
    """A run on a cheaper target, weighted and resampled into one on the exact target."""
    log_likelihood = exact.evaluate(cheap.points)[1]
    log_weights, count = log_likelihood - cheap.log_likelihood, len(log_likelihood)
    work = cheap.work + 1e-6 * count * exact.cost
    if not np.isfinite(log_weights).any():
        raise LostError
    shift = logsumexp(log_weights) - math.log(count)
    error = math.hypot(
        cheap.log_evidence_error, np.exp(log_weights - shift).std() / math.sqrt(count)
    )
    kept = resample(log_weights, count, rng)
    values = log_likelihood[kept], cheap.log_weight[kept]
    return Run(cheap.points[kept], *values, cheap.log_evidence + shift, error, cheap.mixed, work)
