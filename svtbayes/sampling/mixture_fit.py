"""Fitting a mixture to draws: expectation-maximisation, with components split as the data allow."""

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.sampling import tuning
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.protocol import displacement
from svtbayes.sampling.student_t_kernels import DEGREES_OF_FREEDOM


def refit(mixture: Mixture, points: Floats, most: int, em_steps: int = tuning.EM_STEPS) -> Mixture:
    """The mixture adapted to the points, with its heaviest components split until it has `most`."""
    size = points.shape[1]
    least_points = tuning.POINTS_PER_DIMENSION * (size + 2)
    least_weight = least_points * max(1.0, size / tuning.HIGH_FIT_DIMENSION) / len(points)
    mixture, priors = _em_step(mixture, mixture.scales, points)
    while True:
        heaviest = np.argsort(-mixture.weights)[: max(0, most - len(mixture))]
        chosen = heaviest[mixture.weights[heaviest] > 2 * least_weight]
        before = len(mixture)
        if len(chosen):
            priors[chosen] = mixture.scales[chosen]
            priors = np.concatenate([priors, priors[chosen]])
            mixture = _split(mixture, chosen, points)
        for _ in range(em_steps):
            mixture, priors = _em_step(mixture, priors, points)
        if len(mixture) <= before or len(mixture) >= most:
            return mixture


def _em_step(mixture: Mixture, priors: Floats, points: Floats) -> tuple[Mixture, Floats]:
    """One step of expectation-maximisation. A component with no points goes, with its prior.

    Each scale matrix is shrunk towards that in `priors`, so that none collapses on an outlier.
    """
    shares = mixture.evaluate(points)[1].T.copy()
    counts = shares.sum(axis=1)
    occupied = np.flatnonzero(counts >= min(tuning.MIN_COMPONENT_POINTS, counts.max()))
    size = points.shape[1]
    strength = (size + 2) * max(tuning.MIN_SHRINKAGE, size / 2 - tuning.SHRINKAGE_OFFSET)
    # Matching the covariance exactly would leave the core too narrow for a bounded posterior.
    shrink = 1 - 1 / DEGREES_OF_FREEDOM
    centres, scales = mixture.centres[occupied], priors[occupied] * strength
    for slot, component in enumerate(occupied):
        least = tuning.MIN_RESPONSIBILITY * shares[component].max()
        members = np.flatnonzero(shares[component] > least)
        weights = shares[component, members]
        offsets = displacement(points[members], centres[slot], mixture.periodic)
        shift = weights @ offsets / (weights.sum() + 1)
        offsets -= shift
        centres[slot] += shift
        scales[slot] += shrink * (offsets.T * weights) @ offsets
        scales[slot] /= weights.sum() + strength
    return Mixture(counts[occupied], centres, scales, mixture.periodic), priors[occupied]


def _split(mixture: Mixture, chosen: Ints, points: Floats) -> Mixture:
    """Split each chosen component in two. The new halves go at the end."""
    owners = mixture.evaluate(points)[1].argmax(axis=1)
    order = np.concatenate([np.arange(len(mixture)), chosen])
    weights, centres, scales = mixture.weights[order], mixture.centres[order], mixture.scales[order]
    for twin, parent in enumerate(chosen, start=len(mixture)):
        offsets = displacement(points[owners == parent], centres[parent], mixture.periodic)
        direction = _least_normal_direction(offsets @ mixture.whiteners[parent].T)
        shift = tuning.SPLIT_SHIFT * mixture.factors[parent] @ direction
        weights[[parent, twin]] /= 2
        centres[[parent, twin]] += [shift, -shift]
        scales[[parent, twin]] -= np.outer(shift, shift)
    return Mixture(weights, centres, scales, mixture.periodic)


def _least_normal_direction(white: Floats) -> Floats:
    """The direction along which whitened points are most skewed, from their third moments."""
    white = white[:: 1 + len(white) // tuning.SPLIT_POINTS]
    size = white.shape[1]
    third = white.T @ (white[:, :, None] * white[:, None, :]).reshape(len(white), size * size)
    return np.linalg.eigh(third @ third.T)[1][:, -1]
