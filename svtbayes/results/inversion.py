"""Inverting every hypothesis of a study, and weighing them against each other."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version

import xarray as xr
from threadpoolctl import threadpool_limits

from svtbayes.errors import InputError
from svtbayes.inference.journal import Journal
from svtbayes.inference.target import LostError
from svtbayes.results.assumed import summarise_noise
from svtbayes.results.averaging import average
from svtbayes.results.draws import fixed_values, name_draws, name_truths
from svtbayes.results.fit import judge_fit
from svtbayes.results.groups import build_groups
from svtbayes.results.provenance import input_files, library_versions
from svtbayes.results.sensitivity import WIDTHS, vary_priors
from svtbayes.results.solving import Solution, solve
from svtbayes.results.statistics import summarise_draws, trade_offs
from svtbayes.results.stripping import strip_layers
from svtbayes.results.summary import EvidenceSummary, HypothesisSummary, Summary, probabilities
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.physical import draw_prior
from svtbayes.study.starts import NO_RAYS_CURE, NoRaysError
from svtbayes.study.study import Study
from svtbayes.study.truth import Truth, load_truth

_PRIOR_DRAWS = 4000


@dataclass(frozen=True)
class Inversion:
    """All that is saved: the summary, and the ArviZ groups of each hypothesis that has draws."""

    summary: Summary
    trees: dict[str, xr.DataTree]


def invert_study(study: Study, journal: Journal, say: Callable[[str], None]) -> Inversion:
    """Sample each hypothesis. Raises `InputError` if none of them has a model with rays."""
    assert study.likelihood is not None
    summaries, inputs = [], input_files(study)
    truth = load_truth(study, study.likelihood.requests)
    trees: dict[str, xr.DataTree] = {}
    # The matrices are small, and idle BLAS threads would spin on the cores that the rays need.
    with threadpool_limits(1, user_api="blas"):
        strips = study.settings.strip
        hypotheses, steps = strip_layers(study, journal, say) if strips else (study.hypotheses, [])
        varies = study.settings.sensitivity and len(hypotheses) > 1
        for number, hypothesis in enumerate(hypotheses, start=1):
            began = time.monotonic()
            # A section of its own, so that adding a hypothesis leaves the others as they were.
            section = journal.section(hypothesis.name)
            summary, tree = _invert(hypothesis, study, truth, section, varies)
            summaries.append(summary)
            trees |= {} if tree is None else {hypothesis.name: tree}
            seconds = time.monotonic() - began
            say(f"[{number}/{len(hypotheses)}] {hypothesis.name}: done in {seconds:.1f} s")
    if not trees:
        raise InputError(summaries[0].problems[0], NO_RAYS_CURE, file=study.path)

    weights = [item.prior_weight for item in summaries]
    _weigh(summaries, weights)
    for width in WIDTHS if varies else ():
        _weigh([item.sensitivity[width] for item in summaries], weights)
    whole = Summary(
        seed=journal.seed,
        title=study.title,
        version=version("svtbayes"),
        units=asdict(study.units),
        origin=study.shown_origin,
        other_origins=study.other_origins,
        pick_count=len(study.picks),
        noise=summarise_noise(study),
        notes=study.notes,
        hypotheses=summaries,
        averaged=average(summaries, trees, study.structure.rocks),
        stripping=steps,
        rocks=study.structure.rocks,
        horizons=study.horizons,
        libraries=library_versions(),
        inputs=inputs,
        study_file=study.path.name,
        study=study.text,
    )
    whole.undecided = [item.name for item in whole.inseparable_from_best()]
    return Inversion(whole, trees)


def _weigh(rivals: Sequence[EvidenceSummary], weights: Sequence[float]) -> None:
    log_odds = [item.log_odds_at(weight) for item, weight in zip(rivals, weights, strict=True)]
    for item, probability in zip(rivals, probabilities(log_odds), strict=True):
        item.probability = probability


def _invert(
    hypothesis: Hypothesis, study: Study, truth: Truth | None, journal: Journal, varies: bool
) -> tuple[HypothesisSummary, xr.DataTree | None]:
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
    solution = tree = None
    try:
        solution = solve(hypothesis, journal, 60 * study.settings.budget)
    except NoRaysError as error:
        summary.problems = [str(error)]
    except LostError as error:
        summary.converged, summary.search_failed, summary.problems = False, True, [str(error)]
    else:
        journal.announce(journal.sections, "summing up")
        tree = _describe(summary, hypothesis, solution, study, truth, journal)
    if varies:
        summary.sensitivity = dict(
            vary_priors(hypothesis, solution, journal, summary.search_failed)
        )
    return summary, tree


def _describe(
    summary: HypothesisSummary,
    hypothesis: Hypothesis,
    solution: Solution,
    study: Study,
    truth: Truth | None,
    journal: Journal,
) -> xr.DataTree:
    """Fill in the summary, and return the ArviZ groups."""
    stack, posterior, rng = hypothesis.stack, solution.posterior, journal.rng("groups")
    draws = name_draws(stack, solution.folded)
    prior = name_draws(stack, solution.labels.apply(draw_prior(stack, _PRIOR_DRAWS, rng))[None])
    summary.converged, summary.problems = not posterior.problems, list(posterior.problems)
    summary.log_evidence, summary.log_evidence_error = solution.evidence
    summary.fit = judge_fit(hypothesis, solution)
    truths = name_truths(stack, truth, solution.labels, solution.folded) if truth else {}
    summary.parameters, summary.modes = summarise_draws(draws, prior, truths, solution)
    summary.fixed, summary.trade_offs = fixed_values(stack), trade_offs(draws, solution.modes)
    return build_groups(solution, draws, prior, hypothesis, study, truth, rng)
