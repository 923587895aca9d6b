"""Sampling one hypothesis: reparameterise, find the modes, run the SMC and relabel the draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.inversion.named_draws import name_draws
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.physical_prior import log_physical_fraction
from svtbayes.posterior.hypothesis_target import HypothesisTarget, traceable_target
from svtbayes.posterior.relabelling import Labels
from svtbayes.sampling.clusters import label_modes
from svtbayes.sampling.initial_proposal import (
    ModeEstimate,
    find_guided_proposal,
    find_initial_proposal,
)
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.presets import THOROUGH, SamplerPreset
from svtbayes.sampling.protocol import LostError
from svtbayes.sampling.sampler import Posterior, Sampler, single_model

Evidence = tuple[float, float]  # ln Z and its error
_Outcome = TypeVar("_Outcome")
_UNEXPLORED = "the models with rays lie in too thin a region to explore, so ln Z may be too low"


@dataclass(frozen=True)
class Solution:
    """A hypothesis's posterior. Draws have the shape (chains, draws, d), in the study's units."""

    posterior: Posterior
    stated: Floats  # as the study's priors label the media
    folded: Floats  # with one label for each medium
    labels: Labels
    modes: Ints  # (chains, draws), numbered from the heaviest
    evidence: Evidence  # under the prior restricted to physical media


def solve(
    hypothesis: Hypothesis, journal: Journal, budget: float, preset: SamplerPreset
) -> Solution:
    """Sample until converged or `budget` nominal seconds end.

    Raises `NoRaysError` if the priors hold no model with rays, and `LostError` if a search fails.
    """
    return _with_retry(hypothesis, journal, partial(_solve, hypothesis, budget, preset))


def _solve(
    hypothesis: Hypothesis,
    budget: float,
    preset: SamplerPreset,
    target: HypothesisTarget,
    journal: Journal,
) -> Solution:
    if not hypothesis.parameter_names:
        posterior = single_model(target)
        theta, only = posterior.points, np.zeros((1, 1), np.int64)
        evidence = _renormalised(hypothesis, (posterior.log_evidence, 0.0))
        return Solution(posterior, theta, theta, Labels(hypothesis, theta[0]), only, evidence)
    target, sampler = _prepare(hypothesis, target, journal, preset, None)

    def label(points: Floats) -> tuple[Floats, Floats, Labels]:
        stated = target.unfold(target.parameters(np.concatenate(points)), journal.rng("labels"))
        labels = Labels(hypothesis, stated)
        return stated.reshape(points.shape), labels.apply(stated).reshape(points.shape), labels

    def reported(points: Floats) -> dict[str, Floats]:
        draws = name_draws(hypothesis.model_map, label(points)[1])
        return {name: series.values for name, series in draws.items()}

    # No further round could lift the doubt about a support that was not explored.
    posterior = sampler.sample(0.0 if target.support_is_unexplored else budget, reported)
    if target.support_is_unexplored:
        posterior = replace(posterior, problems=(*posterior.problems, _UNEXPLORED))
    assert posterior.proposal is not None
    stated, folded, labels = label(posterior.points)
    points = np.concatenate(posterior.points)
    aliases = map(target.reparameterisation.encode, labels.aliases(target.parameters(points)))
    modes = label_modes(points, posterior.proposal, aliases).reshape(stated.shape[:2])
    evidence = _renormalised(hypothesis, (posterior.log_evidence, posterior.log_evidence_error))
    return Solution(posterior, stated, folded, labels, modes, evidence)


def estimate_evidence(
    hypothesis: Hypothesis, journal: Journal, similar: Floats | None = None
) -> Evidence:
    """A quick ln Z, helped by any draws (n, d) of a similar posterior. Raises as `solve` does."""
    return _with_retry(hypothesis, journal, partial(_estimate, hypothesis, similar))


def _estimate(
    hypothesis: Hypothesis, similar: Floats | None, target: HypothesisTarget, journal: Journal
) -> Evidence:
    if not hypothesis.parameter_names:
        return _renormalised(hypothesis, (single_model(target).log_evidence, 0.0))
    if target.support_is_unexplored:
        raise LostError(_UNEXPLORED)
    sampler = _prepare(hypothesis, target, journal, THOROUGH, similar)[1]
    return _renormalised(hypothesis, sampler.estimate_evidence())


def _with_retry(
    hypothesis: Hypothesis, journal: Journal, work: Callable[[HypothesisTarget, Journal], _Outcome]
) -> _Outcome:
    """Do some sampling. If it loses every ray, do it again from models that are known to have them.

    The first starting models may have been lucky draws, or have rays for the thinned picks only.
    """
    target = traceable_target(hypothesis, journal.rng("rays"))
    try:
        return work(target, journal)
    except LostError as error:
        if target.support_is_unexplored:
            raise
        journal = journal.section("rare rays")
        target.search_all_picks(journal.rng("rays"), str(error))
        return work(target, journal)


def _prepare(
    hypothesis: Hypothesis,
    target: HypothesisTarget,
    journal: Journal,
    preset: SamplerPreset,
    similar: Floats | None,
) -> tuple[HypothesisTarget, Sampler]:
    """Find the modes, choose the target's coordinates to suit them, and make the first proposal."""
    search = (
        partial(find_initial_proposal, target.rough(), preset)
        if similar is None
        else partial(find_guided_proposal, target.rough(), preset, target.encode(similar))
    )
    mode_estimate = journal.step("finding modes", ModeEstimate, search)
    adapted = target.adapted(mode_estimate.points(target.periodic, journal.rng("adapting")))
    proposal = mode_estimate.proposal(
        target.periodic, partial(adapted.adopt, target), adapted.periodic
    )
    return adapted, Sampler(adapted, proposal, journal, preset)


def _renormalised(hypothesis: Hypothesis, evidence: Evidence) -> Evidence:
    log_fraction, error = log_physical_fraction(hypothesis.model_map)
    return evidence[0] - log_fraction, math.hypot(evidence[1], error)
