"""The likelihood: the density of the picks about the forward operator's predictions."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.earth.models import Recipe, is_physical
from svtbayes.likelihood.noise.error_model import Assumptions, ErrorModel
from svtbayes.likelihood.noise.gains import amplitude_groups
from svtbayes.likelihood.variation.errors import VaryingErrors
from svtbayes.likelihood.variation.reference import ReferenceEarth
from svtbayes.parameters.model_map import ModelMap
from svtbayes.picks.columns import MEASURED
from svtbayes.rays.codes import Route
from svtbayes.rays.requests import Request

_BLOCK = 1 << 18  # predicted values held at once, so that a large ensemble stays in the cache
_LARGEST_BLOCK = 1 << 23  # the same, where picks are so many that memory matters more
# The relative error that shared rays give a column, for each unit of a velocity's.
_SENSITIVITY = {"t0": 0.1, "vnmo": 1.0, "vfast": 1.0, "vslow": 1.0, "w_nn": 2.0, "w_ee": 2.0}


class Likelihood:
    """A normalised density of the picks, in km, s and degrees, given a matrix of models.

    Parameters
    ----------
    picks, requests
        The measurements, and for each what the forward operator must compute.
    model_map
        That of any hypothesis. Only the layout of its rows is used, which they all share.
    assumed
        What the study assumes of the errors.
    tolerance
        The relative error in velocities that is allowed, so that nearby spreads can share rays.
    earth
        Whose rays carry unresolved variation to the picks, if the study has any.
    """

    def __init__(
        self,
        picks: pd.DataFrame,
        requests: Sequence[Request],
        model_map: ModelMap,
        assumed: Assumptions,
        tolerance: float = 0.0,
        earth: ReferenceEarth | None = None,
    ) -> None:
        self.picks, self.requests, self.assumed = picks, requests, assumed
        self._model_map = model_map
        self.operator = model_map.operator(requests, tolerance=tolerance)
        self._tolerance, self.earth = tolerance, earth
        self.errors = (
            VaryingErrors(picks, assumed, requests, earth, self._reference_residuals)
            if earth
            else ErrorModel(picks, assumed)
        )
        self.cost, self.log_peak = self.operator.cost + self.errors.cost, self.errors.log_peak
        self.failing_cost = self.operator.failing_cost + self.errors.cost
        reaches = [request.reach for request in requests]
        self.routes = sorted(set(reaches))
        self.observed, self.sigma = (picks[key].to_numpy(copy=True) for key in ("value", "error"))
        self._weights = 1 / self.sigma
        self._directions = {
            column.period: is_column
            for column in MEASURED.values()
            if column.period and (is_column := self.errors.periods == column.period).any()
        }
        order = {route: place for place, route in enumerate(self.routes)}
        self._stages = np.array([order[route] for route in reaches])
        crossed = {index for route in self.routes for index in range(route.first, route.last + 1)}
        self._uncrossed_layers = set(model_map.layers) - crossed
        self._upper: dict[Route, Likelihood] = {}

    def subset(self, kept: Bools) -> "Likelihood":
        """The likelihood of some of the picks."""
        requests = [self.requests[k] for k in np.flatnonzero(kept).tolist()]
        return Likelihood(
            self.picks[kept], requests, self._model_map, self.assumed, self._tolerance, self.earth
        )

    @cached_property
    def rough(self) -> "Likelihood":
        """A cheaper approximation, if there is one, whose errors are well under a sigma."""
        if not self.operator.shares_rays:
            return self
        sensitivity = self.picks["column"].astype(str).map(_SENSITIVITY).to_numpy(float)
        shares = self.sigma / np.fmax(np.abs(self.observed), self.sigma) / sensitivity
        tolerance = 0.5 * float(np.fmin.reduce(shares, initial=1.0))
        return Likelihood(
            self.picks, self.requests, self._model_map, self.assumed, tolerance, self.earth
        )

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
        misfit, failures = self.operator.trace(models, give_up=give_up)
        self.errors.record(misfit, models)
        misfit -= self.observed[:, None]
        for period, rows in self._directions.items():
            turn = shortest_turn(misfit[rows], period)
            circular = np.isnan(turn) & (failures[rows] == 0)
            misfit[rows] = np.where(circular, (self.sigma * self.errors.circular)[rows, None], turn)
        misfit *= self._weights[:, None]
        return misfit

    def _reference_residuals(self) -> Floats:
        assert self.earth is not None
        return self.residuals(self.earth.model, give_up=False)

    def checked_residuals(self, models: Floats) -> Floats:
        """The `residuals`, with a NaN also where a layer that no ray crosses is unphysical."""
        residuals = self.residuals(models)
        residuals[0, ~is_physical(models, self._uncrossed_layers)] = np.nan
        return residuals

    def misfits(self, models: Floats) -> Floats:
        """Residuals (rows, models) whose half sum of squares is −ln L plus a constant."""
        return self.errors.misfits(self.residuals(models), models)

    def log_density(self, inputs: Floats, recipe: Recipe | None = None) -> Floats:
        """The log likelihood of each model; −inf if it is unphysical or a pick has no ray.

        The inputs are models, unless there is a recipe that makes models of them.
        """
        if self.operator.can_sum and self.errors.is_plain and not self._uncrossed_layers:
            values = self.operator.sum_squares(inputs, recipe, self.observed, self._weights)
            values *= -0.5
            values += self.log_peak
        else:
            values = np.empty(inputs.shape[1])
            for block in self._blocks(inputs):
                models = recipe.apply(inputs[:, block]) if recipe else inputs[:, block]
                with np.errstate(all="ignore"):
                    values[block] = self.errors.log_density(self.checked_residuals(models), models)
        # fmax turns NaN into −inf, in place: a new array would cost a tenth of a simple model.
        return np.fmax(values, -np.inf, out=values)

    def fit_gains(self, model_map: ModelMap, theta: Floats) -> Floats:
        """Unknowns (n, d) with each unknown gain set by least squares, within its prior."""
        gains = {key: gain for key, gain in self.assumed.gains.items() if gain.parameter.is_free}
        if not gains:
            return theta
        theta, predicted = theta.copy(), self.operator.trace(model_map.models(theta)).values
        for group, members in amplitude_groups(self.picks):
            if group not in gains:
                continue
            (item, sign), weights = gains[group], self._weights[members]
            shape = np.nan_to_num(sign * predicted[members] * weights[:, None])
            best = (
                (self.observed[members] * weights)
                @ shape
                / np.fmax(np.square(shape).sum(axis=0), 1e-300)
            )
            theta[:, model_map.free.index(item)] = np.clip(
                best, item.prior.at(0.01), item.prior.at(0.99)
            )
        return theta

    def first_failures(self, models: Floats) -> tuple[Ints, Ints]:
        """For each model, the failure code on the earliest route that fails, or 0, and its pick."""
        order = np.argsort(self._stages, kind="stable")
        codes, picks = np.zeros((2, models.shape[1]), np.int64)
        for block in self._blocks(models):
            failures = self.operator.trace(models[:, block], give_up=True).failures[order]
            first = (failures != 0).argmax(axis=0)
            codes[block], picks[block] = failures[first, np.arange(len(first))], order[first]
        return codes, picks

    def _blocks(self, models: Floats) -> Iterator[slice]:
        size = max(_BLOCK // self.operator.rows, min(256, _LARGEST_BLOCK // self.operator.rows), 16)
        return (slice(start, start + size) for start in range(0, models.shape[1], size))
