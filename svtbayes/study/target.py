"""A hypothesis in the coordinates and form that the sampler wants (`inference.target.Target`)."""

import math
from contextlib import suppress

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.priors import Normal, Uniform
from svtbayes.study.starts import NoRaysError, draw_traceable
from svtbayes.study.time_coordinates import TimeCoordinates

_WALL = 500.0  # residual for each prior width by which a mode search oversteps a bound


class HypothesisTarget:
    """The posterior over each prior's own coordinate, with times and slopes for picked bases."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        self._hypothesis = hypothesis
        free = hypothesis.stack.free
        # The likelihood repeats, so one period of a wrapping prior stands for all of them.
        self._priors = [
            Uniform(item.prior.low, item.prior.low + item.period)
            if item.period and item.wraps
            else item.prior
            for item in free
        ]
        self._time = TimeCoordinates(hypothesis.stack, hypothesis.likelihood)
        self._own = [column for column in range(len(free)) if column not in self._time.columns]
        self._wraps = np.array([item.wraps for item in free], dtype=bool)
        bounds = np.array([[prior.low, prior.high] for prior in self._priors]).reshape(-1, 2).T
        self._bounds = np.where(self._wraps, [[-np.inf], [np.inf]], bounds)
        self._walls = np.where(self._wraps, self._bounds, self._prior_coordinates(bounds))

        is_own = np.isin(np.arange(len(free)), self._own)
        self.periodic = self._wraps & is_own
        self.lower = np.where(is_own, self._walls[0], -np.inf)
        self.upper = np.where(is_own, self._walls[1], np.inf)

    def parameters(self, points: Floats) -> Floats:
        """The unknowns, in the study's units, at points of shape (n, d)."""
        return self._decode(points)[0]

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The log prior density in these coordinates, and the log likelihood."""
        theta, log_prior = self._decode(points)
        inside = ((theta >= self._bounds[0]) & (theta <= self._bounds[1])).all(axis=1)
        inside &= np.isfinite(log_prior)
        theta = theta[inside]
        density = np.zeros(len(theta))
        with np.errstate(divide="ignore"):
            for column, prior in enumerate(self._priors):
                density += prior.log_density(theta[:, column])
                if column in self._own:
                    density += prior.log_stretch(theta[:, column])
        log_prior[inside] += density
        log_prior[~inside] = -np.inf
        log_likelihood = np.full(len(points), -np.inf)
        log_likelihood[inside] = self._hypothesis.log_likelihood(theta)
        return log_prior, log_likelihood

    def residuals(self, points: Floats) -> Floats:
        """Misfits of the picks, then of normal priors, then of bounds that are not a box here."""
        theta = self.parameters(points)
        parts = [self._hypothesis.likelihood.residuals(self._hypothesis.stack.models(theta))]
        for column, prior in enumerate(self._priors):
            if isinstance(prior, Normal):
                parts.append((theta[:, [column]] - prior.mean) / prior.sigma)
        swapped = self._time.columns
        coordinates = self._prior_coordinates(theta)[:, swapped]
        parts.append(_WALL * (coordinates - np.clip(coordinates, *self._walls[:, swapped])))
        return np.concatenate(parts, axis=1)

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Points spread like the prior. Raises `NoRaysError` if none has a likelihood."""
        return self._encode(draw_traceable(self._hypothesis, count, rng))

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Rocks from the prior, most of them with bases that honour the picked times and slopes."""
        points = self.scatter(count, rng)
        if self._time.columns:
            with suppress(NoRaysError):
                fitted = draw_traceable(
                    self._hypothesis,
                    math.ceil(0.75 * count),
                    rng,
                    lambda theta: self._time.to_depth(theta, self._time.picked)[0],
                )
                points[: len(fitted)] = self._encode(fitted)
        return points

    def _prior_coordinates(self, theta: Floats) -> Floats:
        points = np.empty_like(theta)
        with np.errstate(invalid="ignore", divide="ignore"):
            for column, prior in enumerate(self._priors):
                points[:, column] = prior.to_coordinate(theta[:, column])
        return points

    def _encode(self, theta: Floats) -> Floats:
        points = self._prior_coordinates(theta)
        points[:, self._time.columns] = self._time.times(theta) / self._time.scales
        points[:, self.periodic] %= 1.0
        return points

    def _decode(self, points: Floats) -> tuple[Floats, Floats]:
        theta = np.zeros_like(points)
        with np.errstate(over="ignore"):
            for column in self._own:
                coordinate = points[:, column] % 1.0 if self._wraps[column] else points[:, column]
                theta[:, column] = self._priors[column].from_coordinate(coordinate)
        times = points[:, self._time.columns] * self._time.scales
        theta, log_jacobian = self._time.to_depth(theta, times)
        return theta, log_jacobian + np.log(self._time.scales).sum()
