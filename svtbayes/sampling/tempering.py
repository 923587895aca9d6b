"""Sequential tempering up to the posterior (Del Moral, Doucet and Jasra, 2006)."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq

from svtbayes.arrays import Floats, Ints
from svtbayes.sampling.ensemble import Ensemble
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.mixture_fit import refit
from svtbayes.sampling.protocol import Density, LostError
from svtbayes.sampling.walkers import Walkers

_KEPT = 0.5  # effective share of the walkers that survives each rise
_MEMORY = 0.5  # correlation with its parent that a walker may keep after each rise
_MOST_STAGES = 200
_EXPLORING_STEPS = 10


# Mixtures for the posterior with its likelihood raised to the power beta, by rising beta.
Ladder: TypeAlias = list[tuple[float, Mixture]]


def explore(target: Density, points: Floats, components: int, rng: np.random.Generator) -> Ladder:
    """Rough mixtures for each stage of tempering the likelihood in, from points of the prior.

    Each is refitted to the very walkers that it moves, which is quick but biased.
    """
    ladder: Ladder = []

    def fit(beta: float, points: Floats) -> Mixture:
        below = ladder[-1][1] if ladder else Mixture.around(points, target.periodic)
        ladder.append((beta, refit(below, points, components, rounds=1)))
        return ladder[-1][1]

    fit(1.0, _cool(target, points, fit, _EXPLORING_STEPS, rng))
    return ladder


def cool(
    target: Density, points: Floats, ladder: Ladder, steps: int, rng: np.random.Generator
) -> Floats:
    """Points of the prior, brought to the posterior with the frozen mixtures of a ladder.

    This is slower than `temper`, but it fills thin ridges that a fitted mixture does not know of.
    """

    def nearest(beta: float, _: Floats) -> Mixture:
        return min(ladder, key=lambda rung: abs(math.log(rung[0] / beta)))[1]

    return _cool(target, points, nearest, steps, rng)


def _cool(
    target: Density,
    points: Floats,
    proposal: Callable[[float, Floats], Mixture],
    steps: int,
    rng: np.random.Generator,
) -> Floats:
    """Points on the posterior, along prior × likelihood^beta, with a `proposal` at each stage."""
    count = len(points)
    walkers = _alive(Walkers.at(points, target, Mixture.around(points, target.periodic)))
    remaining, beta = 1.0, 0.0
    for stage in range(_MOST_STAGES):
        rise = _next_rise(walkers.log_likelihood, remaining, stage)
        remaining, beta = remaining - rise, beta + rise
        points = walkers.points[
            rng.permutation(resample(rise * walkers.log_likelihood, count, rng))
        ]
        mixture = proposal(beta, points)
        density = _tempered(lambda placed: placed.log_likelihood, remaining)
        ensemble = Ensemble(target, mixture, density, Walkers.at(points, target, mixture), rng)
        ensemble.decorrelate(_MEMORY, steps)
        walkers = ensemble.walkers
        if remaining == 0:
            break
    return walkers.points


def temper(
    target: Density, mixture: Mixture, count: int, steps: int, rng: np.random.Generator
) -> Ensemble:
    """An ensemble on the posterior, reached along mixture^(1 − beta) × posterior^beta.

    The walkers are fresh draws and the mixture stays frozen, so it cannot bias them.
    """
    points, valid = mixture.draw(4 * count, rng)
    walkers = _alive(Walkers.at(points[valid], target, mixture))
    remaining = 1.0
    for stage in range(_MOST_STAGES):
        rise = _next_rise(walkers.log_weight, remaining, stage)
        remaining -= rise
        walkers = walkers.take(rng.permutation(resample(rise * walkers.log_weight, count, rng)))
        density = _tempered(lambda placed: placed.log_weight, remaining)
        ensemble = Ensemble(target, mixture, density, walkers, rng)
        if remaining == 0:
            break
        ensemble.decorrelate(_MEMORY, steps)
        walkers = ensemble.walkers
    return ensemble


def _alive(walkers: Walkers) -> Walkers:
    alive = np.isfinite(walkers.log_posterior)
    if not alive.any():
        raise LostError
    return walkers.take(alive)


def _tempered(gain: Callable[[Walkers], Floats], remaining: float) -> Callable[[Walkers], Floats]:
    """The log posterior, less the share of the gain that is still to be tempered in."""

    def log_density(walkers: Walkers) -> Floats:
        return walkers.log_posterior - remaining * np.nan_to_num(gain(walkers), neginf=0.0)

    return log_density


def _weights(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _next_rise(gain: Floats, remaining: float, stage: int) -> float:
    """The rise in beta, up to `remaining`, that leaves the wanted effective share of walkers."""

    def surplus(log_rise: float) -> float:
        return 1 / np.square(_weights(np.exp(log_rise) * gain)).sum() - _KEPT * len(gain)

    if stage == _MOST_STAGES - 1 or surplus(np.log(remaining)) >= 0:
        return remaining
    return min(remaining, float(np.exp(brentq(surplus, -700.0, np.log(remaining), xtol=0.01))))


def resample(log_weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The indices that systematic resampling keeps, in order."""
    positions = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(_weights(log_weights))[:-1], positions, side="right")
