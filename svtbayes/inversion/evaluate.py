"""Sampling one hypothesis, and summarising its posterior."""

from typing import NamedTuple

from svtbayes.inversion.goodness_of_fit import judge_fit
from svtbayes.inversion.named_draws import (
    Series,
    fixed_values,
    name_draws,
    name_truths,
    with_relief,
)
from svtbayes.inversion.posterior_statistics import summarise_draws, trade_offs
from svtbayes.inversion.probabilities import failed_search
from svtbayes.inversion.sample import Solution, solve
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.starting_models import NoRaysError
from svtbayes.results.summary import HypothesisSummary
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.presets import SamplerPreset
from svtbayes.sampling.protocol import LostError
from svtbayes.study.truth import Truth

_PRIOR_DRAWS = 4000


class Sampled(NamedTuple):
    """A solution, with the named draws of its posterior and of its prior."""

    solution: Solution
    draws: dict[str, Series]
    prior: dict[str, Series]


def evaluate_hypothesis(
    hypothesis: Hypothesis,
    journal: Journal,
    minutes: float,
    preset: SamplerPreset,
    truth: Truth | None = None,
) -> tuple[HypothesisSummary, Sampled | None]:
    """The summary, with its probability unset, and the draws if any model with rays was found."""
    summary = HypothesisSummary(
        name=hypothesis.name,
        symmetry=hypothesis.symmetry,
        converged=True,
        log_evidence=None,
        log_evidence_error=0.0,
        probability=0.0,
        prior_weight=hypothesis.weight,
        problems=[],
        modes=[],
        parameters={},
    )
    try:
        solution = solve(hypothesis, journal, 60 * minutes, preset)
    except NoRaysError as error:
        summary.problems = [str(error)]
        return summary, None
    except LostError as error:
        summary.converged, summary.search_failed, summary.problems = False, True, [str(error)]
        summary.log_evidence_bound = failed_search(hypothesis, error).log_evidence_bound
        return summary, None

    journal.announce(journal.sections, "summing up")
    model_map, problems = hypothesis.model_map, solution.posterior.problems
    draws = name_draws(model_map, solution.folded)
    draws = with_relief(draws, hypothesis, solution.folded, journal.rng("relief"))
    unlabelled = draw_prior(model_map, _PRIOR_DRAWS, journal.rng("prior"))
    prior = name_draws(model_map, solution.labels.apply(unlabelled)[None])
    summary.converged, summary.problems = not problems, list(problems)
    summary.log_evidence, summary.log_evidence_error = solution.evidence
    summary.fit = judge_fit(hypothesis, solution)
    truths = name_truths(model_map, truth, solution.labels, solution.folded) if truth else {}
    summary.parameters, summary.modes = summarise_draws(draws, prior, truths, solution)
    summary.fixed, summary.trade_offs = fixed_values(model_map), trade_offs(draws, solution.modes)
    return summary, Sampled(solution, draws, prior)
