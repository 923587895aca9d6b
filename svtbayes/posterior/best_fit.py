"""Quick least-squares fits to a study's picks, about which they are linearised."""

from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.parameters.model_map import ModelMap
from svtbayes.posterior.hypothesis_target import HypothesisTarget, traceable_target
from svtbayes.posterior.starting_models import honouring_times
from svtbayes.sampling.levenberg_marquardt import Descent
from svtbayes.sampling.mode_search import quick_fits
from svtbayes.sampling.protocol import LostError

# The full search goes horizon by horizon, and its work grows as the cube of either of these.
MOST_SEARCHED_UNKNOWNS, _MOST_SEARCHED_HORIZONS = 120, 16

_SEARCH_STARTS = 32
_JOINT_CANDIDATES, _JOINT_STARTS = 128, 4
_POOR = 2.0  # sigmas (rms)


class Fits(NamedTuple):
    """Unknowns (n, d) that fit about equally well, the best first."""

    theta: Floats
    caution: str = ""  # why estimates there may mislead


def is_large(model_map: ModelMap, likelihood: Likelihood) -> bool:
    """Whether a search for every mode would take too long for a quick estimate."""
    is_deep = len(likelihood.routes) > _MOST_SEARCHED_HORIZONS
    return len(model_map.free) > MOST_SEARCHED_UNKNOWNS or (is_deep and bool(model_map.free))


def best_fits(model_map: ModelMap, likelihood: Likelihood) -> Fits:
    """The best fits found. Raises `NoRaysError` or `LostError` if no model with rays is found."""
    hypothesis = Hypothesis(model_map, likelihood, 1.0)
    if is_large(model_map, likelihood):
        fit = _joint_fit(hypothesis)
        if not fit.caution or len(model_map.free) > MOST_SEARCHED_UNKNOWNS:
            return fit
    rng = np.random.default_rng(0)
    target = traceable_target(hypothesis, rng)
    points = quick_fits(target, _SEARCH_STARTS, rng) if model_map.free else np.empty((1, 0))
    return _with_caution(hypothesis, target.parameters(points))


def _joint_fit(hypothesis: Hypothesis) -> Fits:
    """One fit of all the horizons together, from the best few of some starting models."""
    model_map, target = hypothesis.model_map, HypothesisTarget(hypothesis)
    stage, columns = len(target.stages) - 1, target.stages[-1]
    theta = _like_layers(model_map)
    adjust = honouring_times(model_map, hypothesis.likelihood, target.reparameterisation, columns)
    if adjust:
        theta = np.concatenate([adjust(theta.copy()), theta])
    points = np.clip(np.nan_to_num(target.encode(theta), nan=0.5), target.lower, target.upper)
    misfits = np.square(target.residuals(points, stage)).sum(axis=1)
    if not np.isfinite(misfits).any():
        target.find_rays(np.random.default_rng(0))
        points = target.scatter(_JOINT_CANDIDATES, np.random.default_rng(0))
        misfits = np.square(target.residuals(points, stage)).sum(axis=1)
    count = _JOINT_STARTS if len(columns) <= MOST_SEARCHED_UNKNOWNS else 1
    ends = Descent(target, stage, columns).run(points[np.argsort(misfits)[:count]])
    if not np.isfinite(ends.log_masses.max()):
        raise LostError
    return _with_caution(hypothesis, target.parameters(ends.points[[ends.log_masses.argmax()]]))


def _like_layers(model_map: ModelMap) -> Floats:
    """Unknowns in which a key, such as vp0, has the same quantile of its prior in every layer.

    Layers that are drawn independently would cross, or bend rays past the critical angle.
    """
    keys, members = np.unique([item.key for item in model_map.free], return_inverse=True)
    cube = np.random.default_rng(0).random((_JOINT_CANDIDATES, len(keys)))
    # From the priors' medians out to their whole ranges.
    cube = 0.5 + (cube - 0.5) * np.linspace(0, 1, _JOINT_CANDIDATES)[:, None]
    return model_map.prior_transform(cube[:, members])


def _with_caution(hypothesis: Hypothesis, theta: Floats) -> Fits:
    """The fits, with a caution if even the best is poor."""
    likelihood, model = hypothesis.likelihood, hypothesis.model_map.models(theta[:1])
    errors = likelihood.errors
    scores = errors.normal_scores(errors.innovations(likelihood.residuals(model), model))
    if (rms := np.sqrt(np.mean(np.square(scores)))) > _POOR:
        return Fits(theta, f"the best fit found misses the picks by {rms:.1f} sigma (rms)")
    return Fits(theta)
