"""Draws of the unresolved relief away from the origin, given the picks (kriging).

The likelihood integrates the relief out, so a depth anywhere but under the origin needs these.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import linalg

from svtbayes.arrays import Bools, Floats
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.variation.errors import VaryingErrors
from svtbayes.likelihood.variation.lateral import varying_layers
from svtbayes.picks.measurements import group_numbers
from svtbayes.rays.codes import Route
from svtbayes.rays.requests import Request

_MOST_PICKS = 150  # to condition on. Leaving the rest out only widens the draws.
_MOST_PLACES = 250  # that are drawn together
_GROUPS = 8  # of models with like weights, which share one factorisation
_ROUNDING = 1e-5  # km
_OUTLIER = 5.0  # sigmas


def draw_relief(
    likelihood: Likelihood,
    routes: Sequence[Route],
    places: Floats,
    models: Floats,
    rng: np.random.Generator,
) -> Floats:
    """The km by which each route's reflector lies deeper than in the models, at its own place.

    `places` (n, 2) are km north and east of the origin, and the result has the shape (n, models).
    """
    relief = np.zeros((len(routes), models.shape[1]))
    if likelihood.earth is None or not varying_layers(likelihood.earth.model_map):
        return relief
    for start in range(0, len(routes), _MOST_PLACES):
        part = slice(start, start + _MOST_PLACES)
        pairs = zip(routes[part], places[part].tolist(), strict=True)
        tops = [Request(route, "P", north, east, "top") for route, (north, east) in pairs]
        near = likelihood.subset(_nearest(likelihood, places[part]))
        relief[part] = _conditional_draws(near, tops, models, rng)
    return relief


def _nearest(likelihood: Likelihood, places: Floats) -> Bools:
    """A mask of the picks of each horizon and column that are nearest to some of the places."""
    picks = likelihood.picks
    cmps = np.array([(request.north, request.east) for request in likelihood.requests])
    distances = np.linalg.norm(cmps[:, None] - np.unique(places, axis=0), axis=2)
    ranks = pd.DataFrame(distances).groupby(group_numbers(picks["horizon"], picks["column"]))
    is_of_depth = picks["column"].isin(["t0", "top"]).to_numpy()
    priority = ranks.rank(method="first").min(axis=1) * np.where(is_of_depth, 1, 3)
    ties = np.random.default_rng(0).random(len(picks))
    return np.isin(np.arange(len(picks)), np.lexsort((ties, priority))[:_MOST_PICKS])


def _conditional_draws(
    near: Likelihood, tops: Sequence[Request], models: Floats, rng: np.random.Generator
) -> Floats:
    """The wanted depths are appended to the picks, as tops that have almost no error."""
    assert near.earth is not None
    count, labels = len(near.picks), -1 - np.arange(len(tops))
    appended = near.picks.iloc[np.zeros(len(tops), int)].set_axis(labels)
    picks = pd.concat([near.picks, appended.assign(column="top", error=_ROUNDING, event=labels)])
    picks["column"] = picks["column"].astype("category")
    errors = VaryingErrors(picks, near.assumed, [*near.requests, *tops], near.earth, None)
    joint = errors.components()
    components, weights = joint.tile(np.arange(len(picks))).covariances, joint.weights(models)
    misfits = -near.errors.whiten(np.nan_to_num(near.residuals(models, give_up=False)))

    draws = np.empty((len(tops), models.shape[1]))
    sizes = np.einsum("cii->c", components[:, count:, count:]) @ weights
    for group in np.array_split(np.argsort(sizes), min(_GROUPS, len(sizes))):
        covariance = np.tensordot(weights[:, group].mean(axis=1), components, 1)
        factor = np.linalg.cholesky(covariance + 1e-10 * np.diag(covariance.diagonal()))
        seen = linalg.solve_triangular(factor[:count, :count], misfits[:, group], lower=True)
        unseen = rng.standard_normal((len(tops), len(group)))
        draws[:, group] = factor[count:] @ np.vstack([seen.clip(-_OUTLIER, _OUTLIER), unseen])
    return _ROUNDING * draws
