"""The picks as data: independent Gaussian errors about what the rays predict."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.earth.models import Recipe, is_physical
from svtbayes.picks.columns import MEASURED
from svtbayes.picks.measurements import Measurement
from svtbayes.rays.codes import Route
from svtbayes.rays.requests import Request
from svtbayes.rays.survey import Survey
from svtbayes.study.stack import Stack

_BLOCK = 1 << 18  # predicted values held at once, so that a large ensemble stays in the cache


class Likelihood:
    """A normalised density of the picks, in km, s and degrees, given a matrix of models.

    Only the layout of `stack` is used, which every hypothesis of a study shares.
    """

    def __init__(
        self, picks: Sequence[Measurement], requests: Sequence[Request], stack: Stack
    ) -> None:
        self.picks, self.requests, self._stack = picks, requests, stack
        self.survey = Survey(requests, stack.curved)
        self.cost = self.survey.cost
        self.routes = sorted({request.route for request in requests})
        self.observed = np.array([pick.value for pick in picks], dtype=np.float64)
        self.sigma = np.array([pick.error for pick in picks], dtype=np.float64)
        self._weights = 1 / self.sigma
        self.log_peak = -float(np.log(self.sigma * math.sqrt(2 * math.pi)).sum())
        periods = np.array([MEASURED[pick.column].period or 0.0 for pick in picks])
        self._directions = {period: periods == period for period in set(periods) - {0.0}}
        order = {route: place for place, route in enumerate(self.routes)}
        self._stages = np.array([order[request.route] for request in requests])
        crossed = {index for route in self.routes for index in range(route.first, route.last + 1)}
        self._unseen = set(stack.layers) - crossed
        self._upper: dict[Route, Likelihood] = {}

    def subset(self, kept: Bools) -> "Likelihood":
        """The likelihood of some of the picks."""
        chosen = np.flatnonzero(kept).tolist()
        picks, requests = [self.picks[k] for k in chosen], [self.requests[k] for k in chosen]
        return Likelihood(picks, requests, self._stack)

    def down_to(self, last: Route) -> "Likelihood":
        """The likelihood of the picks on one of `routes` and on those before it."""
        if last == self.routes[-1]:
            return self
        if last not in self._upper:
            self._upper[last] = self.subset(self._stages <= self.routes.index(last))
        return self._upper[last]

    def residuals(self, models: Floats, *, give_up: bool = True) -> Floats:
        """(predicted − picked)/sigma, of shape (picks, models), and NaN without a ray.

        With `give_up`, one pick without a ray can make the model's other residuals NaN too.
        """
        misfit, failures = self.survey.trace(models, give_up=give_up)
        misfit -= self.observed[:, None]
        for period, rows in self._directions.items():
            turn, sigma = shortest_turn(misfit[rows], period), self.sigma[rows, None]
            # A circle has no fast axis, so every direction is equally likely to be picked.
            # This misfit gives the Gaussian that uniform density, 1/period.
            squared = 2 * np.log(np.maximum(1, period / (sigma * math.sqrt(2 * math.pi))))
            circular = np.isnan(turn) & (failures[rows] == 0)
            misfit[rows] = np.where(circular, sigma * np.sqrt(squared), turn)
        misfit *= self._weights[:, None]
        return misfit

    def checked_residuals(self, models: Floats) -> Floats:
        """As `residuals`, with a NaN too where a layer that no ray crosses is unphysical."""
        residuals = self.residuals(models)
        residuals[0, ~is_physical(models, self._unseen)] = np.nan
        return residuals

    def pointwise(self, residuals: Floats) -> Floats:
        """Each pick's log density, for residuals that have the picks along their last axis."""
        return -0.5 * np.square(residuals) - np.log(self.sigma * math.sqrt(2 * math.pi))

    def log_density(self, inputs: Floats, recipe: Recipe | None = None) -> Floats:
        """The log likelihood of each model; −inf if it is unphysical or a pick has no ray.

        The inputs are models, unless there is a recipe that makes models of them.
        """
        if self.survey.can_sum and not self._unseen:
            squares = self.survey.sum_squares(inputs, recipe, self.observed, self._weights)
        else:
            squares = np.empty(inputs.shape[1])
            for block in self._blocks(inputs):
                models = recipe.apply(inputs[:, block]) if recipe else inputs[:, block]
                residuals = self.checked_residuals(models)
                squares[block] = np.einsum("ij,ij->j", residuals, residuals)
        squares *= -0.5
        squares += self.log_peak
        # fmax turns NaN into −inf, in place: a new array would cost a tenth of a simple model.
        return np.fmax(squares, -np.inf, out=squares)

    def first_failures(self, models: Floats) -> tuple[Ints, Ints]:
        """For each model, the failure code on the earliest route that fails, or 0, and its pick."""
        order = np.argsort(self._stages, kind="stable")
        codes, picks = np.zeros((2, models.shape[1]), np.int64)
        for block in self._blocks(models):
            failures = self.survey.trace(models[:, block], give_up=True).failures[order]
            first = (failures != 0).argmax(axis=0)
            codes[block], picks[block] = failures[first, np.arange(len(first))], order[first]
        return codes, picks

    def _blocks(self, models: Floats) -> Iterator[slice]:
        size = max(256, _BLOCK // self.survey.rows)
        return (slice(start, start + size) for start in range(0, models.shape[1], size))
