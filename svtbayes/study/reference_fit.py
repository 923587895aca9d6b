"""A quick fit to a study's picks, whose rays serve the covariance of unresolved variation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.errors import InputError
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.noise.error_model import Assumptions
from svtbayes.parameters.defaults import HETEROGENEITY
from svtbayes.parameters.model_map import ModelMap
from svtbayes.posterior.best_fit import best_fits
from svtbayes.posterior.starting_models import NO_RAYS_CURE, NoRaysError
from svtbayes.rays.grading import GRADIENTS
from svtbayes.rays.requests import Request
from svtbayes.sampling.protocol import LostError

_DEGREES_OF_FREEDOM = 4.0


def fit_reference(
    model_maps: Sequence[ModelMap],
    picks: pd.DataFrame,
    requests: Sequence[Request],
    assumed: Assumptions,
) -> tuple[Floats, ModelMap]:
    """The best fit (rows, 1) of the first map that has rays, and the map that made it.

    Unknown gradients are zero if that gives rays. They move a ray little, and slow the search.
    """
    # Heavy tails, since the variation is not in this fit's errors.
    robust = replace(assumed, degrees_of_freedom=_DEGREES_OF_FREEDOM, lengths={}, links=None)
    failure: Exception = LostError()
    has_gradients = any(item.key in GRADIENTS for item in model_maps[0].free)
    for with_gradients in (False, True) if has_gradients else (False,):
        for model_map in model_maps:
            simpler = _simplified(model_map, with_gradients)
            try:
                fits = best_fits(simpler, Likelihood(picks, requests, simpler, robust))
            except (NoRaysError, LostError) as error:
                failure = error
            else:
                return simpler.models(np.asarray(fits.theta[:1])), simpler
    raise InputError(str(failure), NO_RAYS_CURE, file=model_maps[0].file)


def _simplified(model_map: ModelMap, with_gradients: bool) -> ModelMap:
    """The map with the noise and the heterogeneity fixed at their priors' medians."""
    settings = {}
    for item in model_map.free:
        if item.key in GRADIENTS and not with_gradients:
            settings[item.name] = 0.0
        elif item in model_map.nuisances or item.key in HETEROGENEITY.keys() - GRADIENTS:
            settings[item.name] = item.prior.at(0.5)
    return model_map.with_settings(settings)
