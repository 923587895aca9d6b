"""Finding the modes: many damped Gauss-Newton descents at once, summed up as a mixture."""

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.inference.mixture import Mixture
from svtbayes.inference.target import Target, displacement, wrap

_MOST_STEPS = 60
_MOST_COMPONENTS = 48
_NUDGE = 1e-7  # of the finite differences
# Each descent is tied to its start by a Gaussian as wide as the prior. That settles the directions
# which the data leave free, and spreads the end points along ridges.
_ANCHOR = 12.0
_DAMPINGS = np.array([0.03, 1.0, 30.0])  # multiples of the last good damping, tried side by side
# Squared sigmas, for each dimension, within which two ends count as one. Close spacing lays
# components along thin curved arms, which hold little probability but much of the variance.
_APART = 1.5
_HOPELESS = 25.0  # ln of the mass ratio beyond which a mode cannot matter
_JACOBIAN_ENTRIES = 1 << 22  # held at once


def find_modes(target: Target, starts: int, rng: np.random.Generator) -> Mixture | None:
    """Laplace approximations at the distinct ends of the descents; None if all of them failed."""
    guesses = target.guesses(starts, rng)
    per_start = target.residuals(guesses[:1]).size * (guesses.shape[1] + 1)
    groups = np.array_split(guesses, min(starts, 1 + starts * per_start // _JACOBIAN_ENTRIES))
    ends = [_descend(target, group) for group in groups]
    points, costs, precisions = (np.concatenate(part) for part in zip(*ends, strict=True))
    log_masses = -costs - 0.5 * np.linalg.slogdet(precisions)[1]
    if not np.isfinite(log_masses).any():
        return None
    log_masses[~np.isfinite(log_masses)] = -np.inf

    chosen: list[int] = []
    uncovered = log_masses >= log_masses.max() - _HOPELESS
    while uncovered.any() and len(chosen) < _MOST_COMPONENTS:
        best = int(np.where(uncovered, log_masses, -np.inf).argmax())
        chosen.append(best)
        offsets = displacement(points, points[best], target.periodic)
        distances = np.einsum("ni,ij,nj->n", offsets, precisions[best], offsets)
        uncovered &= distances > _APART * (points.shape[1] + 2)
    # These masses are rough, so the weights are flattened and tempering is left to correct them.
    weights = np.exp(0.25 * (log_masses[chosen] - log_masses[chosen[0]]))
    values, vectors = np.linalg.eigh(precisions[chosen])
    scales = (vectors / np.maximum(values, _ANCHOR)[:, None, :]) @ vectors.transpose(0, 2, 1)
    return Mixture(weights, points[chosen], scales, target.periodic)


def _descend(target: Target, anchors: Floats) -> tuple[Floats, Floats, Floats]:
    """Levenberg-Marquardt within the bounds. Returns the points, their costs and precisions."""
    points = anchors.copy()
    identity = np.eye(points.shape[1])

    def cost(at: Floats, anchor: Floats) -> Floats:
        misfit = np.square(target.residuals(at.reshape(-1, at.shape[-1]))).sum(axis=1)
        pull = _ANCHOR * np.square(at - anchor).sum(axis=-1)
        return np.nan_to_num(0.5 * (misfit.reshape(pull.shape) + pull), nan=np.inf, posinf=np.inf)

    costs = cost(points, anchors)
    damping = np.full(len(points), 100.0)
    active = np.flatnonzero(np.isfinite(costs))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        here, anchor = points[active], anchors[active]
        gradient, curvature = _linearise(target, here)
        gradient += _ANCHOR * (here - anchor)
        free = ~_is_pinned(target, here, gradient)
        curvature *= free[:, :, None] * free[:, None, :]
        tried = damping[active, None] * _DAMPINGS
        systems = curvature[:, None] + (_ANCHOR + tried)[:, :, None, None] * identity
        steps = np.linalg.solve(systems, (gradient * free)[:, None, :, None])[..., 0]
        trials = np.clip(here[:, None] - steps, target.lower, target.upper)
        trial_costs = cost(trials, anchor[:, None])

        best = np.arange(len(active)), trial_costs.argmin(axis=1)
        gain = costs[active] - trial_costs[best]
        better = gain > 0
        points[active[better]] = trials[best][better]
        costs[active[better]] = trial_costs[best][better]
        damping[active] = np.where(better, np.maximum(tried[best], 0.1), 1e3 * damping[active])
        settled = better & (gain < 0.01) & (damping[active] < 10 * _ANCHOR)
        active = active[~settled & (damping[active] < 1e12)]

    gradient, curvature = _linearise(target, points)
    # Against a bound, the posterior falls off as fast as the gradient is steep.
    steepness = np.square(gradient * _is_pinned(target, points, gradient))
    precisions = curvature + (_ANCHOR + steepness)[:, :, None] * identity
    costs -= 0.5 * _ANCHOR * np.square(points - anchors).sum(axis=1)
    return wrap(points, target.periodic), costs, precisions


def _is_pinned(target: Target, points: Floats, gradient: Floats) -> Bools:
    return ((points <= target.lower) & (gradient > 0)) | ((points >= target.upper) & (gradient < 0))


def _linearise(target: Target, points: Floats) -> tuple[Floats, Floats]:
    """Jᵀr and JᵀJ, by forward differences taken towards the middle of the prior."""
    count, size = points.shape
    nudges = np.where(points > 0.5, -_NUDGE, _NUDGE)
    probes = np.repeat(points[:, None], size + 1, axis=1)
    probes[:, 1:] += nudges[:, :, None] * np.eye(size)
    residuals = target.residuals(probes.reshape(-1, size)).reshape(count, size + 1, -1)
    jacobian = np.nan_to_num((residuals[:, 1:] - residuals[:, :1]) / nudges[:, :, None])
    gradient = np.einsum("nim,nm->ni", jacobian, np.nan_to_num(residuals[:, 0]))
    curvature = jacobian @ jacobian.transpose(0, 2, 1)
    # Rounding must not make a very stiff matrix indefinite.
    return gradient, curvature * (1 + 1e-12 * np.eye(size))
