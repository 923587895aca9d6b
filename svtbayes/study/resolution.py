"""A linear estimate of how much the picks can resolve, made without sampling."""

from dataclasses import dataclass

import numpy as np

from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.target import traceable_target

_MODELS = 9
_NUDGE = 1e-5  # of a prior's spread
_NOTHING = 1e-4  # sigmas by which a pick moves across a prior's spread, if it moves at all


@dataclass(frozen=True)
class Resolution:
    """How many combinations the picks pin more tightly than the priors, and what they never see."""

    combinations: int
    unseen: list[str]


def resolve(hypothesis: Hypothesis, rng: np.random.Generator) -> Resolution:
    """From the Fréchet matrix, in sigmas per prior spread, at a few models that honour the times.

    A combination counts if its singular value exceeds 1 at most of the models. Raises
    `NoRaysError` if no model has rays.
    """
    stack, target = hypothesis.stack, traceable_target(hypothesis, rng)
    points = None
    for stage in range(len(target.stages)):
        # The guesses that honour the picked times and slopes come first.
        points = target.guesses(20 * _MODELS, rng, stage, points)[: 15 * _MODELS]
    assert points is not None
    models = target.parameters(points[:_MODELS])
    nudges = np.diag([_NUDGE * item.prior.spread for item in stack.free])
    counts, effects = [], np.zeros(len(stack.free))
    for theta in models if stack.free else ():
        residuals = hypothesis.likelihood.residuals(
            stack.models(np.vstack([theta, theta + nudges]))
        )
        residuals = hypothesis.likelihood.errors.whiten(residuals).T
        frechet = np.nan_to_num((residuals[1:] - residuals[0]) / _NUDGE)
        counts.append(int(np.sum(np.linalg.svd(frechet, compute_uv=False) > 1)))
        effects = np.maximum(effects, np.abs(frechet).max(axis=1))
    scales = hypothesis.likelihood.assumed.scales.values()
    sizes = zip(stack.free, effects, strict=True)
    unseen = [item.name for item, size in sizes if size < _NOTHING and item not in scales]
    return Resolution(int(np.median(counts or [0])), unseen)
