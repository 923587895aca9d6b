"""Inverting a study for its depths and probabilities alone, with nothing saved or drawn."""

import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import svtbayes
from svtbayes.inversion.model_averaging import pool
from svtbayes.inversion.posterior_statistics import interval
from svtbayes.inversion.sample import estimate_evidence, solve
from svtbayes.results.summary import probabilities
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.presets import SamplerPreset


class Answer(NamedTuple):
    depths: dict[str, dict[str, float]]  # mean, sd and quantiles, averaged over the hypotheses
    anisotropy: dict[str, float]  # the probability of any, for each layer that has a choice
    converged: bool


def read_study(path: Path) -> dict:
    """The keys of a study file, with whole paths, so that they may be changed and loaded."""
    keys = tomllib.loads(path.read_text(encoding="utf-8"))
    keys["picks"] = path.parent / keys["picks"]
    for well in keys.get("well", []):
        if "checkshots" in well:
            well["checkshots"] = path.parent / well["checkshots"]
    return keys


def answer(study: svtbayes.Study, seed: int, preset: SamplerPreset) -> Answer:
    """Sample every hypothesis as `svtbayes.invert` does. The depths must be unknowns."""
    journal, budget, rivals = Journal(seed), 60 * study.settings.budget, study.hypotheses
    with threadpool_limits(1, user_api="blas"):
        solutions = [solve(item, journal.section(item.name), budget, preset) for item in rivals]
    shares = _shares(rivals, [solution.evidence[0] for solution in solutions])
    depths = {}
    for name in (f"{horizon}.base.depth" for horizon in study.horizons):
        draws = [
            solution.folded[..., item.parameter_names.index(name)]
            for item, solution in zip(rivals, solutions, strict=True)
        ]
        depths[name] = dict(interval(pool(draws, shares, np.inf)))
    converged = not any(solution.posterior.problems for solution in solutions)
    return Answer(depths, _anisotropy(rivals, shares), converged)


def quick_answer(study: svtbayes.Study, seed: int, preset: SamplerPreset) -> Answer:
    """The same probabilities for about half the work, and no depths.

    Only the hypothesis with the most unknowns is sampled, and it must contain the others. Its
    draws guide a quick estimate of their evidence, as in the test of the priors' widths.
    """
    journal, rivals = Journal(seed), study.hypotheses
    widest, log_evidence = max(rivals, key=lambda item: len(item.parameter_names)), []
    with threadpool_limits(1, user_api="blas"):
        solution = solve(widest, journal.section(widest.name), 60 * study.settings.budget, preset)
        for item in rivals:
            evidence = solution.evidence
            if item is not widest:
                shared = [widest.parameter_names.index(name) for name in item.parameter_names]
                guide = np.concatenate(solution.stated)[:, shared]
                evidence = estimate_evidence(item, journal.section(item.name), guide)
            log_evidence.append(evidence[0])
    anisotropy = _anisotropy(rivals, _shares(rivals, log_evidence))
    return Answer({}, anisotropy, not solution.posterior.problems)


def sigmas_off(depth: dict[str, float], truth: float) -> float:
    """The error of a posterior mean, in its standard deviations. Positive is too deep."""
    return (depth["mean"] - truth) / depth["sd"]


def _shares(rivals: list[svtbayes.Hypothesis], log_evidence: list[float]) -> list[float]:
    return probabilities(list(np.log([item.weight for item in rivals]) + log_evidence))


def _anisotropy(rivals: list[svtbayes.Hypothesis], shares: list[float]) -> dict[str, float]:
    return {
        layer: float(np.dot(shares, [item.symmetry[layer] != "isotropic" for item in rivals]))
        for layer in rivals[0].symmetry
        if len({item.symmetry[layer] for item in rivals}) > 1
    }
