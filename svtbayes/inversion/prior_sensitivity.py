"""How the evidence moves when the priors on anisotropy are made narrower and wider."""

import math
from collections.abc import Iterator

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.inversion.sample import Evidence, Solution, estimate_evidence
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.defaults import ANISOTROPY
from svtbayes.parameters.physical_prior import is_mostly_unphysical, log_physical_fraction
from svtbayes.parameters.priors import Prior
from svtbayes.posterior.starting_models import NoRaysError
from svtbayes.results.summary import EvidenceSummary
from svtbayes.sampling import tuning
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.protocol import LostError

WIDTHS = {"halved": 0.5, "doubled": 2.0}


def vary_priors(
    hypothesis: Hypothesis, solution: Solution | None, journal: Journal, lost: bool
) -> Iterator[tuple[str, EvidenceSummary]]:
    """The evidence under each of `WIDTHS`.

    `solution` is None if the stated priors gave no rays, or if their search was `lost`.
    """
    for name, factor in WIDTHS.items():
        priors = {
            item.name: item.prior.widened(factor)
            for item in hypothesis.model_map.free
            if item.key in ANISOTROPY
        }
        evidence, failed = solution.evidence if solution else None, lost
        if priors and (solution or factor > 1):
            try:
                evidence = _evidence(
                    hypothesis, priors, solution, journal.section(name), factor < 1
                )
            except LostError:
                evidence, failed = None, True
        value, error = evidence or (None, 0.0)
        yield (
            name,
            EvidenceSummary(
                log_evidence=value,
                log_evidence_error=error,
                probability=0.0,
                search_failed=failed and value is None,
            ),
        )


def _evidence(
    stated: Hypothesis,
    priors: dict[str, Prior],
    solution: Solution | None,
    journal: Journal,
    narrower: bool,
) -> Evidence | None:
    varied = Hypothesis(stated.model_map.with_settings(priors), stated.likelihood, stated.weight)
    if is_mostly_unphysical(varied.model_map):
        return None
    theta = None if solution is None else np.concatenate(solution.stated)
    if narrower and solution and (found := _reweighted(stated, varied, solution)):
        return found
    try:
        guides = None if theta is None else theta[:: 1 + len(theta) // tuning.GUIDE_DRAWS]
        return estimate_evidence(varied, journal, guides)
    except NoRaysError:
        return None


def _reweighted(stated: Hypothesis, varied: Hypothesis, solution: Solution) -> Evidence | None:
    """By importance sampling, which holds where the new prior lies within the old one."""
    theta = np.concatenate(solution.stated)
    weights = np.exp(_log_prior(varied, theta) - _log_prior(stated, theta))
    if weights.sum() ** 2 <= tuning.MIN_REWEIGHTING_ESS * np.square(weights).sum():
        return None
    chains = weights.reshape(solution.stated.shape[:2]).mean(axis=1)
    spread = max(chains.std(ddof=1) / math.sqrt(len(chains)), weights.std() / math.sqrt(len(theta)))
    (old, _), (new, error) = (log_physical_fraction(item.model_map) for item in (stated, varied))
    value = solution.evidence[0] + old + math.log(weights.mean()) - new
    return value, math.hypot(solution.evidence[1], spread / weights.mean(), error)


def _log_prior(hypothesis: Hypothesis, theta: Floats) -> Floats:
    """Of the anisotropy coefficients alone."""
    total = np.zeros(len(theta))
    for item, values in zip(hypothesis.model_map.free, theta.T, strict=True):
        if item.key in ANISOTROPY:
            # Rounding may leave a draw a hair outside the prior that it came from.
            inside = (values >= item.prior.low - 1e-9) & (values <= item.prior.high + 1e-9)
            total += np.where(inside, item.prior.log_density(values), -np.inf)
    return total
