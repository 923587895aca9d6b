"""The reference models about which `check` and `design` linearise."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from svtbayes.arrays import Bools, Floats
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.linearisation import expand_picks, triangular
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.parameters.priors import Prior
from svtbayes.posterior.best_fit import best_fits
from svtbayes.rays.requests import Request
from svtbayes.sampling.protocol import LostError
from svtbayes.study.study import Study
from svtbayes.study.truth import Truth

FIT, DRAWN = "the best fit", "draws from the priors"

_TRIES, _BATCHES, _DRAWS = 4000, 10, 200
_LEVELS = (np.arange(64) + 0.5) / 64  # of a prior, for a quadrature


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
        return ReferenceModels(
            _with_typical_variation(likelihood, model_map, fits.theta), FIT, fits.caution
        )
    theta = np.empty((0, len(model_map.free)))
    for _ in range(_BATCHES):
        drawn = draw_prior(model_map, _TRIES, rng)
        theta = np.concatenate([theta, drawn[_have_rays(study, model_map, drawn)]])
        if len(theta) >= _DRAWS:
            break
    if not len(theta):
        raise LostError("none of the models drawn from the priors had a P ray to every horizon")
    return ReferenceModels(theta[:_DRAWS], DRAWN)


def _with_typical_variation(likelihood: Likelihood, model_map: ModelMap, fits: Floats) -> Floats:
    """Fits (n, d) with each unknown `lateral` and `layering` at about its posterior rms.

    Their effects go as their squares. A fit puts them near zero, where they would seem harmless.
    """
    fits = fits.copy()

    def unknown(key: str) -> dict[int, Prior]:
        return {column: item.prior for column, item in enumerate(model_map.free) if item.key == key}

    def lift(column: int, sizes: Floats, log_weights: Floats) -> None:
        rms = np.sqrt(softmax(np.nan_to_num(log_weights)) @ np.square(sizes))
        fits[:, column] = np.maximum(fits[:, column], rms)

    for column, prior in unknown("lateral").items():
        trials = np.tile(fits[0], (len(_LEVELS), 1))
        trials[:, column] = sizes = prior.quantile(_LEVELS)
        lift(column, sizes, likelihood.log_density(model_map.models(trials)))
    if beds := unknown("layering"):
        # Beds trade off with the velocities, so those must be free to follow.
        matrix = expand_picks(likelihood, model_map, fits[0]).matrix
        variances = np.square(np.linalg.inv(triangular(matrix, np.eye(fits.shape[1])))).sum(axis=1)
        for column, prior in beds.items():
            sizes = prior.quantile(_LEVELS)
            steps = (sizes - fits[0, column]) / prior.sd
            lift(column, sizes, -0.5 * (1 / variances[column] - 1) * np.square(steps))
    return fits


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
