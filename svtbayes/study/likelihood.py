"""The picks as data: independent Gaussian errors about what the rays predict."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Floats, Ints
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
        self.picks, self.requests = picks, requests
        self.survey = Survey(requests, stack.curved)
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

    def residuals(self, models: Floats) -> Floats:
        """(predicted − picked)/sigma, of shape (picks, models). NaN marks a model without a ray."""
        misfit, failures = self.survey.trace(models, give_up=True)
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
                residuals = self.residuals(models)
                # The tracer judges the layers that its rays cross. The rest must be physical too.
                residuals[0, ~is_physical(models, self._unseen)] = np.nan
                squares[block] = np.einsum("ij,ij->j", residuals, residuals)
        squares *= -0.5
        squares += self.log_peak
        # fmax turns NaN into −inf, in place: a new array would cost a tenth of a simple model.
        return np.fmax(squares, -np.inf, out=squares)

    def first_failures(self, models: Floats, last: Route | None = None) -> tuple[Ints, Ints]:
        """For each model, the failure code on the earliest route that fails, or 0, and its pick.

        Routes after `last` are not counted.
        """
        order = np.argsort(self._stages, kind="stable")
        order = order[self._stages[order] <= self.routes.index(last or self.routes[-1])]
        codes, picks = np.zeros((2, models.shape[1]), np.int64)
        for block in self._blocks(models):
            failures = self.survey.trace(models[:, block], give_up=True).failures[order]
            first = (failures != 0).argmax(axis=0)
            codes[block], picks[block] = failures[first, np.arange(len(first))], order[first]
        return codes, picks

    def _blocks(self, models: Floats) -> Iterator[slice]:
        size = max(256, _BLOCK // self.survey.rows)
        return (slice(start, start + size) for start in range(0, models.shape[1], size))
