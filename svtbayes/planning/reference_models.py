"""The models about which `check` and `design` make their linear estimates."""

from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.parameters.model_map import Stack
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.hypothesis_target import traceable_target
from svtbayes.posterior.starting_models import NoRaysError
from svtbayes.rays.forward_operator import Survey
from svtbayes.rays.requests import Request
from svtbayes.sampling.mode_search import quick_fits
from svtbayes.study.study import Study
from svtbayes.study.truth import Truth

FIT, DRAWN = "the best fit", "draws from the priors"

_STARTS = 32
_POOR = 2.0  # sigmas
_TRIES, _BATCHES, _DRAWS = 4000, 10, 200


class Nominal(NamedTuple):
    """Unknowns (n, d), and where they came from."""

    theta: Floats
    source: str
    caution: str = ""  # why estimates there may mislead


def nominal_models(study: Study, stack: Stack, truth: Truth | None) -> Nominal:
    """The truth, or else fits to the study's picks, or else draws from the prior.

    Raises `NoRaysError` or `LostError` if no model with rays is found.
    """
    rng, likelihood = np.random.default_rng(0), study.likelihood
    if truth is not None:
        theta = truth.unknowns(stack)[0][None]
        # What the study fixes may differ from the truth, and leave it without rays.
        if np.isfinite(theta).all() and _have_rays(study, stack, theta).all():
            theta = likelihood.fit_gains(stack, theta) if likelihood else theta
            return Nominal(theta, "the truth", _beyond_priors(stack, theta[0]))
    if likelihood is not None:
        theta = best_fits(stack, likelihood)
        return Nominal(theta, FIT, _poor_fit(likelihood, stack.models(theta[:1])))
    theta = np.empty((0, len(stack.free)))
    for _ in range(_BATCHES):
        drawn = draw_prior(stack, _TRIES, rng)
        theta = np.concatenate([theta, drawn[_have_rays(study, stack, drawn)]])
        if len(theta) >= _DRAWS:
            break
    if not len(theta):
        raise NoRaysError("no model within the priors has a P ray to every horizon")
    return Nominal(theta[:_DRAWS], DRAWN)


def best_fits(stack: Stack, likelihood: Likelihood) -> Floats:
    """Unknowns (n, d) that fit about equally well. Raises as `nominal_models` does."""
    rng = np.random.default_rng(0)
    target = traceable_target(Hypothesis(stack, likelihood, 1.0), rng)
    return target.parameters(quick_fits(target, _STARTS, rng) if stack.free else np.empty((1, 0)))


def _beyond_priors(stack: Stack, theta: Floats) -> str:
    pairs = zip(stack.free, theta, strict=True)
    names = [
        own.name for own, x in pairs if not (own.period or own.prior.low <= x <= own.prior.high)
    ]
    return f"the truth lies outside the prior of {', '.join(names)}" if names else ""


def _poor_fit(likelihood: Likelihood, model: Floats) -> str:
    errors = likelihood.errors
    scores = errors.normal_scores(errors.innovations(likelihood.residuals(model), model))
    rms = np.sqrt(np.mean(np.square(scores)))
    return f"the best fit found misses the picks by {rms:.1f} sigma (rms)" if rms > _POOR else ""


def _have_rays(study: Study, stack: Stack, theta: Floats) -> Bools:
    """To the picks or, if there are none, straight to each horizon from its origin."""
    requests = [Request(route, "P", 0, 0, "t0") for route in study.structure.routes.values()]
    survey = study.likelihood.survey if study.likelihood else Survey(requests, stack.curved)
    return survey.trace(stack.models(theta)).failures.max(axis=0) == 0
