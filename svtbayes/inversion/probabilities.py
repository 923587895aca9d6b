"""The probabilities of rival hypotheses, when the search for rays may have failed for some.

A failed search is no evidence against a hypothesis. Unless a bound shows that its evidence is
negligible, it is taken to be as probable as the best of the rest, so that none looks certain.
"""

import math
from collections.abc import Sequence

import numpy as np

from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.physical_prior import log_physical_fraction
from svtbayes.results.summary import EvidenceSummary, HypothesisSummary, probabilities
from svtbayes.sampling import tuning
from svtbayes.sampling.protocol import LostError


def failed_search(hypothesis: Hypothesis, error: LostError) -> EvidenceSummary:
    """No ln Z, but any bound on it: the prior's share with rays, times the highest likelihood."""
    bound = math.inf
    if error.log_volume_bound is not None:
        log_share = error.log_volume_bound - log_physical_fraction(hypothesis.model_map)[0]
        bound = log_share + _highest_log_likelihood(hypothesis)
    return EvidenceSummary(
        log_evidence=None,
        log_evidence_error=0.0,
        probability=0.0,
        search_failed=True,
        log_evidence_bound=bound if math.isfinite(bound) else None,
    )


def _highest_log_likelihood(hypothesis: Hypothesis) -> float:
    """That of a perfect fit, with the smallest noise scales that their priors allow."""
    model_map, likelihood = hypothesis.model_map, hypothesis.likelihood
    scales = {item.name for item in likelihood.assumed.scales.values()}
    theta = [p.prior.low if p.name in scales else p.prior.at(0.5) for p in model_map.free]
    with np.errstate(all="ignore"):
        smallest = likelihood.errors.scales(model_map.models(np.array([theta])))
        return likelihood.log_peak - float(np.log(smallest).sum())


def set_probabilities(rivals: Sequence[EvidenceSummary], weights: Sequence[float]) -> None:
    """Set the rivals' probabilities, given their prior weights.

    One whose search failed is ruled out here, if its bound makes it negligible beside the best.
    """
    pairs = list(zip(rivals, weights, strict=True))
    best = max(item.log_odds_at(weight) for item, weight in pairs)
    for item, weight in pairs:
        bound = item.log_evidence_bound if item.search_failed else None
        if bound is not None and bound + math.log(weight / tuning.NEGLIGIBLE_ODDS) < best:
            _rule_out(item, bound)
    log_odds = [best if item.search_failed else item.log_odds_at(weight) for item, weight in pairs]
    for item, probability in zip(rivals, probabilities(log_odds), strict=True):
        item.probability = probability


def _rule_out(item: EvidenceSummary, bound: float) -> None:
    item.search_failed = False
    if isinstance(item, HypothesisSummary):
        item.converged = True
        item.problems.append(f"its ln Z is below about {bound:.1f}, which is negligible here")
