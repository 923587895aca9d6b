"""How the evidence moves when the priors on anisotropy are made narrower and wider."""

import math

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.inversion.probabilities import failed_search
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
    hypothesis: Hypothesis, stated: EvidenceSummary, solution: Solution | None, journal: Journal
) -> dict[str, EvidenceSummary]:
    """The evidence under each of `WIDTHS`, given that under the stated priors and any draws."""
    anisotropy = [item for item in hypothesis.model_map.free if item.key in ANISOTROPY]
    has_no_rays = solution is None and not stated.search_failed
    found = {}
    for name, factor in WIDTHS.items():
        # A narrower prior holds no model that the stated one lacks.
        if not anisotropy or (has_no_rays and factor < 1):
            found[name] = EvidenceSummary(**dict(stated))
        else:
            priors = {item.name: item.prior.widened(factor) for item in anisotropy}
            found[name] = _evidence(hypothesis, priors, solution, journal.section(name), factor < 1)
    return found


def _evidence(
    stated: Hypothesis,
    priors: dict[str, Prior],
    solution: Solution | None,
    journal: Journal,
    narrower: bool,
) -> EvidenceSummary:
    varied = Hypothesis(stated.model_map.with_settings(priors), stated.likelihood, stated.weight)
    if is_mostly_unphysical(varied.model_map):
        # Such a prior cannot be renormalised, which leaves its evidence unknown and not zero.
        return failed_search(varied, LostError())
    evidence = _reweighted(stated, varied, solution) if narrower and solution else None
    guides = None
    if solution:
        theta = np.concatenate(solution.stated)
        guides = theta[:: 1 + len(theta) // tuning.GUIDE_DRAWS]
    try:
        value, error = evidence or estimate_evidence(varied, journal, guides)
    except NoRaysError:
        return EvidenceSummary(log_evidence=None, log_evidence_error=0.0, probability=0.0)
    except LostError as lost:
        return failed_search(varied, lost)
    return EvidenceSummary(log_evidence=value, log_evidence_error=error, probability=0.0)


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
