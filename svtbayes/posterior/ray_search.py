"""A search for models with rays, where they are too rare to be drawn from the prior.

A ray exists or it does not, which gives a search nothing to follow. So each model is blended with
a simple earth in which rays exist: level layers of one isotropic rock. The blend that a model
needs before it has rays is a continuous measure of its failure, whatever the cause. Subset
simulation drives that measure to zero.
"""

import math
from functools import partial

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.earth.models import is_physical, layer_rows
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.parameters.model_map import ModelMap
from svtbayes.rays.codes import DATUM
from svtbayes.sampling import tuning
from svtbayes.sampling.subset_simulation import Subset, subset_simulation

_VP, _VS = 3.0, 1.5  # km/s in the simple earth; any solid would do
_KEPT_FIELDS = ("tilt", "azimuth", "density", "base_depth", "base_azimuth")


def search_for_rays(
    model_map: ModelMap, likelihood: Likelihood, rng: np.random.Generator
) -> Subset | None:
    """The search's end, in the prior's unit cube; None if no simple earth has rays either.

    It counts as stalled only if an independent search stalls at the same level, which one that
    had merely lost its way would not.
    """
    for thickness in tuning.SIMPLE_THICKNESSES:
        constraint = partial(_have_rays, model_map, likelihood, thickness)
        search = partial(
            subset_simulation, constraint, len(model_map.free), likelihood.failing_cost, rng
        )
        if (first := search()) is None:
            continue
        if first.stalled_at is None:
            return first
        second = search() or first._replace(stalled_at=None)
        level = second.stalled_at
        if level is None or abs(level - first.stalled_at) < tuning.SUBSET_AGREEMENT:
            return second
        bound = max(first.log_volume_bound, second.log_volume_bound)
        return second._replace(stalled_at=None, log_volume_bound=bound)
    return None


def _have_rays(
    model_map: ModelMap, likelihood: Likelihood, thickness: float, cube: Floats, level: float
) -> Bools:
    """Which models are physical and have rays, when blended 1 : exp(level) with a simple earth."""
    models = model_map.models(model_map.prior_transform(cube))
    if level > -math.inf:
        share = 1 / (1 + math.exp(-level))
        models += share * (_simple_earth(model_map, likelihood, thickness, models) - models)
    return (likelihood.first_failures(models)[0] == 0) & is_physical(models, model_map.layers)


def _simple_earth(
    model_map: ModelMap, likelihood: Likelihood, thickness: float, models: Floats
) -> Floats:
    """The models with isotropic rock, and level layers of one thickness (km). Fluids stay so."""
    simple = models.copy()
    for index in range(len(model_map.parts)):
        layer = layer_rows(simple, index)
        for field, row in layer._asdict().items():
            if field not in _KEPT_FIELDS:
                row[:] = 0.0
        if index in model_map.layers:
            layer.vp0[:], layer.vs0[:] = _VP, 0.0 if model_map.is_fluid(index) else _VS

    levels: dict[int, float] = {}
    for route in likelihood.routes:
        levels[route.top] = 0.0
        levels[route.reflector] = route.last - route.first + 0.5
        levels |= {k: k - route.first + 1.0 for k in range(route.first, route.last + 1)}
    levels.pop(DATUM, None)
    for index, level in levels.items():
        depth = layer_rows(simple, index).base_depth
        depth[:] = level * thickness
        if curved := model_map.curved.get(index):
            simple[curved.rows] = 0.0
            depth -= curved.shape.heights(0.0, 0.0)[0]
    return simple
