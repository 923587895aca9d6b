"""A hypothesis in the coordinates and form that the sampler wants (`inference.target.Target`)."""

import math
from contextlib import suppress

import numpy as np

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Floats
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.priors import Normal, Uniform
from svtbayes.study.rock_coordinates import RockCoordinates
from svtbayes.study.starts import NoRaysError, draw_traceable
from svtbayes.study.time_coordinates import TimeCoordinates

_WALL = 500.0  # residual for each prior width by which a mode search oversteps a bound


class HypothesisTarget:
    """The posterior over each prior's own coordinate, with stand-ins that straighten its ridges."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        self._hypothesis = hypothesis
        self._stack, self._likelihood = hypothesis.stack, hypothesis.likelihood
        free = self._stack.free
        # The likelihood repeats, so one period of a wrapping prior stands for all of them.
        self._priors = [
            Uniform(item.prior.low, item.prior.low + item.period)
            if item.period and item.wraps
            else item.prior
            for item in free
        ]
        self._rock = RockCoordinates(self._stack)
        self._time = TimeCoordinates(self._stack, self._likelihood)
        timed = self._time.columns
        self._untimed = [column for column in range(len(free)) if column not in timed]
        self._swapped = self._rock.columns + timed
        self._centres = np.array([prior.at(0.5) for prior in self._priors])
        self._log_scale = np.log(
            self._time.scales / [free[column].unit.size for column in timed]
        ).sum()

        self._wraps = np.array([item.wraps for item in free], dtype=bool)
        bounds = np.array([[prior.low, prior.high] for prior in self._priors]).reshape(-1, 2).T
        self._bounds = np.where(self._wraps, [[-np.inf], [np.inf]], bounds)
        self._walls = np.where(self._wraps, self._bounds, self._prior_coordinates(bounds))
        is_own = ~np.isin(np.arange(len(free)), self._swapped)
        self.periodic = self._wraps & is_own
        self.lower = np.where(is_own, self._walls[0], -np.inf)
        self.upper = np.where(is_own, self._walls[1], np.inf)

    def parameters(self, points: Floats) -> Floats:
        """The unknowns, in the study's units, at points of shape (n, d)."""
        return self._unknowns(self._decode(points)[0], self._time.columns)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The log prior density in these coordinates, and the log likelihood."""
        log_prior, log_likelihood = np.full((2, len(points)), -np.inf)
        alive = np.flatnonzero(((points >= self.lower) & (points <= self.upper)).all(axis=1))
        models, density = self._decode(points[alive])
        theta = self._unknowns(models, self._time.columns)
        with np.errstate(all="ignore"):
            for column, prior in enumerate(self._priors):
                density += prior.log_density(theta[:, column])
        theta, (low, high) = theta[:, self._swapped], self._bounds[:, self._swapped]
        inside = np.isfinite(density) & ((theta >= low) & (theta <= high)).all(axis=1)
        log_prior[alive[inside]] = density[inside]
        log_likelihood[alive[inside]] = self._likelihood.log_density(
            models.compress(inside, axis=1)
        )
        return log_prior, log_likelihood

    def residuals(self, points: Floats) -> Floats:
        """Misfits of the picks, then of normal priors, then of bounds that are not a box here."""
        models = self._decode(points)[0]
        theta = self._unknowns(models, self._time.columns)
        parts = [self._likelihood.residuals(models).T]
        for column, prior in enumerate(self._priors):
            if isinstance(prior, Normal):
                parts.append((theta[:, [column]] - prior.mean) / prior.sigma)
        coordinates = self._prior_coordinates(theta)[:, self._swapped]
        parts.append(_WALL * (coordinates - np.clip(coordinates, *self._walls[:, self._swapped])))
        return np.concatenate(parts, axis=1)

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Points spread like the prior. Raises `NoRaysError` if none has a likelihood."""
        return self._encode(draw_traceable(self._hypothesis, count, rng))

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Rocks from the prior, most of them with bases that honour the picked times and slopes."""
        rough = TimeCoordinates(self._stack, self._likelihood, rough=True)
        names = {f"{part.name}.{key}" for part in self._stack.parts for key in part.weights}
        bends = [column for column, item in enumerate(self._stack.free) if item.name in names]
        usual = self._centres[bends]

        def honour_times(theta: Floats) -> Floats:
            # A surface bent at random puts most CMPs on the wrong one of its normal rays.
            theta[:, bends] = usual + 0.1 * (theta[:, bends] - usual)
            models = self._stack.models(theta)
            rough.to_depth(models, rough.picked)
            theta[:, rough.columns] = self._unknowns(models, rough.columns)[:, rough.columns]
            return theta

        points = self.scatter(count, rng)
        if rough.columns or bends:
            with suppress(NoRaysError):
                share = math.ceil(0.75 * count)
                fitted = draw_traceable(self._hypothesis, share, rng, honour_times)
                points[:share] = np.clip(self._encode(fitted), self.lower, self.upper)
        return points

    def _prior_coordinates(self, theta: Floats) -> Floats:
        points = np.empty_like(theta)
        with np.errstate(all="ignore"):
            for column, prior in enumerate(self._priors):
                points[:, column] = prior.to_coordinate(theta[:, column])
        return points

    def _encode(self, theta: Floats) -> Floats:
        models = self._stack.models(theta)
        times = self._time.times(models)
        self._rock.to_stand_ins(models)
        points = self._prior_coordinates(self._stack.unknowns(models))
        points[:, self._time.columns] = times / self._time.scales
        points[:, self.periodic] %= 1.0
        return points

    def _decode(self, points: Floats) -> tuple[Floats, Floats]:
        """The models, and ln|∂theta/∂points|."""
        values = np.zeros(points.shape, order="F")
        log_jacobian = np.full(len(points), self._log_scale)
        with np.errstate(all="ignore"):
            for column in self._untimed:
                coordinate, prior = points[:, column], self._priors[column]
                coordinate = (
                    coordinate - np.floor(coordinate) if self._wraps[column] else coordinate
                )
                values[:, column] = prior.from_coordinate(coordinate)
                log_jacobian += prior.log_stretch(values[:, column])
        models = self._stack.models(values)
        log_jacobian += self._rock.to_parameters(models)
        times = points[:, self._time.columns] * self._time.scales
        return models, log_jacobian + self._time.to_depth(models, times)

    def _unknowns(self, models: Floats, timed: list[int]) -> Floats:
        """As `Stack.unknowns`, with azimuths that came from slopes turned into their priors."""
        theta = self._stack.unknowns(models)
        for column in (column for column in timed if self._stack.free[column].period):
            centre = self._centres[column]
            theta[:, column] = centre + shortest_turn(theta[:, column] - centre, 360.0)
        return theta
