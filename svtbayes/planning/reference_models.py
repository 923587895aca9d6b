"""The reference models about which `check` and `design` linearise."""

from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.best_fit import best_fits
from svtbayes.rays.requests import Request
from svtbayes.sampling.protocol import LostError
from svtbayes.study.study import Study
from svtbayes.study.truth import Truth

FIT, DRAWN = "the best fit", "draws from the priors"

_TRIES, _BATCHES, _DRAWS = 4000, 10, 200


class ReferenceModels(NamedTuple):
    """Unknowns (n, d), and where they came from."""

    theta: Floats
    source: str
    caution: str = ""  # why estimates there may mislead


def find_reference_models(
    study: Study, model_map: ModelMap, truth: Truth | None
) -> ReferenceModels:
    """The truth, or else fits to the study's picks, or else draws from the prior.

    Raises `NoRaysError` or `LostError` if no model with rays is found.
    """
    rng, likelihood = np.random.default_rng(0), study.likelihood
    if truth is not None:
        theta = truth.unknowns(model_map)[0][None]
        # What the study fixes may differ from the truth, and leave it without rays.
        if np.isfinite(theta).all() and _have_rays(study, model_map, theta).all():
            theta = likelihood.fit_gains(model_map, theta) if likelihood else theta
            return ReferenceModels(theta, "the truth", _beyond_priors(model_map, theta[0]))
    if likelihood is not None:
        fits = best_fits(model_map, likelihood)
        return ReferenceModels(fits.theta, FIT, fits.caution)
    theta = np.empty((0, len(model_map.free)))
    for _ in range(_BATCHES):
        drawn = draw_prior(model_map, _TRIES, rng)
        theta = np.concatenate([theta, drawn[_have_rays(study, model_map, drawn)]])
        if len(theta) >= _DRAWS:
            break
    if not len(theta):
        raise LostError("none of the models drawn from the priors had a P ray to every horizon")
    return ReferenceModels(theta[:_DRAWS], DRAWN)


def _beyond_priors(model_map: ModelMap, theta: Floats) -> str:
    pairs = zip(model_map.free, theta, strict=True)
    names = [
        item.name
        for item, x in pairs
        if not (item.period or item.prior.low <= x <= item.prior.high)
    ]
    return f"the truth lies outside the prior of {', '.join(names)}" if names else ""


def _have_rays(study: Study, model_map: ModelMap, theta: Floats) -> Bools:
    """Whether each model has rays for the picks or, if there are none, for P under each origin."""
    requests = [Request(route, "P", 0, 0, "t0") for route in study.structure.routes.values()]
    operator = study.likelihood.operator if study.likelihood else model_map.operator(requests)
    return operator.trace(model_map.models(theta)).failures.max(axis=0) == 0
