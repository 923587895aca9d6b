"""The evidence, by bridge sampling between posterior draws and a frozen mixture."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from svtbayes.arrays import Floats
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.protocol import Density
from svtbayes.sampling.walkers import Walkers

_UNKNOWN_ERROR = 99.0  # an error that fails every check, and that JSON can hold


def bridge_evidence(
    target: Density, mixture: Mixture, draws: Walkers, rng: np.random.Generator
) -> tuple[float, float]:
    """ln Z by the optimal bridge of Meng and Wong (1996), and its error if draws are independent.

    Unlike importance sampling, its variance stays finite where the mixture's tails are too thin.
    A draw from the mixture where the posterior is zero still counts, so such regions add no bias.
    """
    drawn, valid = mixture.draw(len(draws), rng)
    from_posterior = draws.log_weight
    from_mixture = np.where(valid, Walkers.at(drawn, target, mixture).log_weight, -np.inf)

    def terms(log_evidence: float) -> tuple[Floats, Floats]:
        return expit(from_mixture - log_evidence), expit(log_evidence - from_posterior)

    def imbalance(log_evidence: float) -> float:
        towards, away = terms(log_evidence)
        return float(towards.sum() - away.sum())

    if not np.isfinite(from_mixture).any():
        return float(np.median(from_posterior)), _UNKNOWN_ERROR
    ratios = np.concatenate([from_posterior, from_mixture[np.isfinite(from_mixture)]])
    log_evidence = brentq(imbalance, ratios.min() - 50, ratios.max() + 50, xtol=1e-6)
    variance = sum(term.var() / max(term.mean() ** 2, 1e-300) for term in terms(log_evidence))
    return float(log_evidence), math.sqrt(variance / len(draws))
