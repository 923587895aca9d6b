"""Inverting every hypothesis of a study, and weighing them against each other."""

import math
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version

import numpy as np
import xarray as xr
from scipy.special import softmax

from svtbayes.arrays import Floats
from svtbayes.errors import InputError
from svtbayes.inference.sampler import Progress, sample
from svtbayes.results.draws import name_draws
from svtbayes.results.groups import build_groups
from svtbayes.results.statistics import summarise_modes, summarise_series
from svtbayes.results.summary import HypothesisSummary, Summary
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.physical import draw_prior, log_physical_fraction
from svtbayes.study.starts import NO_RAYS_CURE, NoRaysError
from svtbayes.study.study import Study
from svtbayes.study.target import HypothesisTarget
from svtbayes.units import Dimension, Units

_PRIOR_DRAWS = 4000
_PREDICTED_DRAWS = 400
_PREDICTED_VALUES = 2_000_000  # fewer draws are predicted where there are very many picks


@dataclass(frozen=True)
class Inversion:
    """All that is saved: the summary, and the ArviZ groups of each hypothesis that has draws."""

    summary: Summary
    trees: dict[str, xr.DataTree]


def invert_study(
    study: Study, seed: int, progress: Callable[[Hypothesis, str, float], None]
) -> Inversion:
    """Sample each hypothesis. Raises `InputError` if none of them has a model with rays."""
    summaries, trees = [], {}
    for hypothesis in study.hypotheses:
        # A stream of its own, so that adding a hypothesis leaves the others' draws as they were.
        rng = np.random.default_rng([seed, zlib.crc32(hypothesis.name.encode())])
        try:
            summary, trees[hypothesis.name] = _invert(
                hypothesis, study.units, rng, partial(progress, hypothesis)
            )
        except NoRaysError as error:
            summary = _blank(hypothesis).model_copy(update={"problems": [str(error)]})
        summaries.append(summary)
        progress(hypothesis, "done", 1.0)
    if not trees:
        raise InputError(summaries[0].problems[0], NO_RAYS_CURE, file=study.path)

    log_odds = [
        -math.inf if item.log_evidence is None else item.log_evidence + math.log(item.prior_weight)
        for item in summaries
    ]
    for item, probability in zip(summaries, softmax(log_odds), strict=True):
        item.probability = float(probability)
    length = study.units.of(Dimension.LENGTH).size
    whole = Summary(
        seed=seed,
        title=study.title,
        version=version("svtbayes"),
        units=asdict(study.units),
        origin=(study.origin[0] / length, study.origin[1] / length),
        pick_count=len(study.picks),
        notes=study.notes,
        hypotheses=summaries,
        study=study.text,
    )
    return Inversion(whole, trees)


def _blank(hypothesis: Hypothesis) -> HypothesisSummary:
    return HypothesisSummary(
        name=hypothesis.name,
        symmetry=hypothesis.symmetry,
        converged=True,
        log_evidence=None,
        log_evidence_error=0.0,
        probability=0.0,
        prior_weight=hypothesis.weight,
        best_chi_squared=None,
        problems=[],
        modes=[],
        parameters={},
    )


def _invert(
    hypothesis: Hypothesis, units: Units, rng: np.random.Generator, progress: Progress
) -> tuple[HypothesisSummary, xr.DataTree]:
    stack, likelihood = hypothesis.stack, hypothesis.likelihood
    target = HypothesisTarget(hypothesis)
    target.scatter(1, rng)  # raises if no model has rays, even where nothing is unknown

    def unknowns(points: Floats) -> Floats:
        return target.parameters(np.concatenate(points)).reshape(points.shape)

    def reported(points: Floats) -> dict[str, Floats]:
        return {name: s.values for name, s in name_draws(stack, unknowns(points), units).items()}

    posterior = sample(target, rng, progress, reported)
    theta = unknowns(posterior.points)
    draws = name_draws(stack, theta, units)
    prior = name_draws(stack, draw_prior(stack, _PRIOR_DRAWS, rng)[None], units)
    log_fraction, fraction_error = log_physical_fraction(stack)

    summary = _blank(hypothesis)
    summary.converged, summary.problems = not posterior.problems, list(posterior.problems)
    summary.log_evidence = posterior.log_evidence - log_fraction
    summary.log_evidence_error = math.hypot(posterior.log_evidence_error, fraction_error)
    summary.best_chi_squared = 2 * (likelihood.log_peak - float(posterior.log_likelihood.max()))
    summary.modes = summarise_modes(draws, posterior.modes)
    summary.parameters = {
        name: summarise_series(series, prior.get(name), *posterior.diagnostics[name])
        for name, series in draws.items()
    }
    count = min(_PREDICTED_DRAWS, max(40, _PREDICTED_VALUES // likelihood.survey.rows))
    models = stack.models(rng.permutation(np.concatenate(theta))[:count])
    return summary, build_groups(posterior, draws, prior, models, hypothesis, units)
