"""Fitting a mixture to draws: expectation-maximisation, with components split as the data allow."""

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.protocol import displacement
from svtbayes.sampling.student_t_kernels import DEGREES_OF_FREEDOM

_POINTS_PER_DIMENSION = 15  # that a component needs before it is worth having; more in many


def refit(mixture: Mixture, points: Floats, most: int, rounds: int = 2) -> Mixture:
    """The mixture adapted to the points, with its heaviest components split until it has `most`."""
    size = points.shape[1]
    enough = _POINTS_PER_DIMENSION * (size + 2) * max(1.0, size / 12) / len(points)
    mixture, priors = _improve(mixture, mixture.scales, points)
    while True:
        heaviest = np.argsort(-mixture.weights)[: max(0, most - len(mixture))]
        chosen = heaviest[mixture.weights[heaviest] > 2 * enough]
        before = len(mixture)
        if len(chosen):
            priors[chosen] = mixture.scales[chosen]
            priors = np.concatenate([priors, priors[chosen]])
            mixture = _split(mixture, chosen, points)
        for _ in range(rounds):
            mixture, priors = _improve(mixture, priors, points)
        if len(mixture) <= before or len(mixture) >= most:
            return mixture


def _improve(mixture: Mixture, priors: Floats, points: Floats) -> tuple[Mixture, Floats]:
    """One step of expectation-maximisation. A component with no points goes, with its prior.

    A component's prior shape counts as a few points. Without it a component closes in on a stray
    walker, which then looks too probable and jumps away: the tails erode and ln Z comes out low.
    """
    shares = mixture.evaluate(points)[1].T.copy()
    counts = shares.sum(axis=1)
    alive = np.flatnonzero(counts >= min(0.5, counts.max()))
    strength = (points.shape[1] + 2) * max(2.0, points.shape[1] / 2 - 3)
    # Matching the covariance exactly would leave the core too narrow for a bounded posterior.
    shrink = 1 - 1 / DEGREES_OF_FREEDOM
    centres, scales = mixture.centres[alive], priors[alive] * strength
    for slot, component in enumerate(alive):
        members = np.flatnonzero(shares[component] > 0.01 * shares[component].max())
        weights = shares[component, members]
        offsets = displacement(points[members], centres[slot], mixture.periodic)
        shift = weights @ offsets / (weights.sum() + 1)
        offsets -= shift
        centres[slot] += shift
        scales[slot] += shrink * (offsets.T * weights) @ offsets
        scales[slot] /= weights.sum() + strength
    return Mixture(counts[alive], centres, scales, mixture.periodic), priors[alive]


def _split(mixture: Mixture, chosen: Ints, points: Floats) -> Mixture:
    """Halve the chosen components; their twins go at the end."""
    owners = mixture.evaluate(points)[1].argmax(axis=1)
    order = np.concatenate([np.arange(len(mixture)), chosen])
    weights, centres, scales = mixture.weights[order], mixture.centres[order], mixture.scales[order]
    for twin, parent in enumerate(chosen, start=len(mixture)):
        offsets = displacement(points[owners == parent], centres[parent], mixture.periodic)
        direction = _least_normal_direction(offsets @ mixture.whiteners[parent].T)
        shift = 0.75 * mixture.factors[parent] @ direction
        weights[[parent, twin]] /= 2
        centres[[parent, twin]] += [shift, -shift]
        scales[[parent, twin]] -= np.outer(shift, shift)
    return Mixture(weights, centres, scales, mixture.periodic)


def _least_normal_direction(white: Floats) -> Floats:
    """The direction along which whitened points bend or part, from their third moments."""
    white = white[:: 1 + len(white) // 1000]
    size = white.shape[1]
    third = white.T @ (white[:, :, None] * white[:, None, :]).reshape(len(white), size * size)
    return np.linalg.eigh(third @ third.T)[1][:, -1]
