"""The density of the picks' errors: scaled, correlated and heavy-tailed as the study says."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd
from scipy import special

from svtbayes.arrays import Bools, Floats
from svtbayes.likelihood.noise.correlation import between_places, within_events
from svtbayes.likelihood.noise.gains import Gain, Group, amplitude_groups
from svtbayes.likelihood.noise.settings import SMALLEST_SCALE
from svtbayes.parameters.parameter import Parameter
from svtbayes.picks.columns import KINDS, MEASURED, TIMES


@dataclass(frozen=True)
class Assumptions:
    """What holds for any of a study's picks. `Noise` and `Measurements` explain the parts."""

    degrees_of_freedom: float | None = None
    lengths: Mapping[str, float] = field(default_factory=dict)
    links: pd.DataFrame | None = None
    scales: Mapping[str, Parameter] = field(default_factory=dict)
    shifts: Mapping[str, Parameter] = field(default_factory=dict)
    gains: Mapping[Group, Gain] = field(default_factory=dict)

    @property
    def nuisances(self) -> list[Parameter]:
        """The scales, the shifts and the gains, which are the last rows of a model."""
        gains = (own.parameter for own in self.gains.values())
        return [*self.scales.values(), *self.shifts.values(), *gains]


class ErrorModel:
    """Residuals have the shape (picks, models), and are in units of the stated errors.

    They are divided by their scales and made independent, first within events and then between
    places. Each such innovation has a Gaussian or Student-t density. With the latter,
    `cleaning` keeps a wild pick out of its neighbours' innovations.

    Attributes:
        log_peak: The log density of a perfect fit, with scales of one.
        periods: That of each direction, and otherwise NaN.
        circular: The residual of each direction where the ellipse is a circle, and otherwise NaN.
        is_quadratic: Whether the log density is `log_peak` less half the squares of `whiten`.
        is_plain: Whether, besides, the residuals are independent and have no shifts.
        cost: Nominal microseconds for each model.
    """

    def __init__(self, picks: pd.DataFrame, assumed: Assumptions) -> None:
        self.degrees_of_freedom, sigma = assumed.degrees_of_freedom, picks["error"].to_numpy()
        self.kinds = picks["column"].map(KINDS).to_numpy(str)
        lengths = pd.Series(self.kinds).map(assumed.lengths).to_numpy(float)
        steps = [
            None if assumed.links is None else within_events(picks, assumed.links),
            between_places(picks, lengths) if np.isfinite(lengths).any() else None,
        ]
        self._steps = [step for step in steps if step]
        gains = math.prod((step.matrix.diagonal() for step in self._steps), start=1 / sigma)
        # One sigma holds 68% of the errors, whatever their shape.
        self._core = (
            1 / special.stdtrit(self.degrees_of_freedom, special.ndtr(1))
            if self.degrees_of_freedom
            else 1.0
        )
        self._log_peaks = np.log(gains / self._core)[:, None] + _log_height(self.degrees_of_freedom)
        self.log_peak = float(self._log_peaks.sum())

        rows = iter(range(-len(assumed.nuisances), 0))
        timed = picks["column"].isin(TIMES).to_numpy()
        self._scaled = [(next(rows), np.flatnonzero(self.kinds == k)) for k in assumed.scales]
        self._shifted = [
            (next(rows), np.flatnonzero(timed & (picks["line"] == line))) for line in assumed.shifts
        ]
        members, none = dict(amplitude_groups(picks)), np.zeros(0, int)
        self._gained = [
            (next(rows), members.get(group, none), own.sign) for group, own in assumed.gains.items()
        ]
        # A circle has no fast axis, so every direction is equally likely to be picked. This
        # residual gives a Gaussian that uniform density, 1/period.
        periods = picks["column"].map({k: c.period for k, c in MEASURED.items()}).to_numpy(float)
        self.periods = periods
        self.circular = np.sqrt(2 * np.log(np.maximum(1, periods / (sigma * math.sqrt(math.tau)))))
        simple = not (self.degrees_of_freedom or self._scaled or self._steps)
        self._directions = np.flatnonzero(np.isfinite(periods))
        self._log_uniform = -np.log(periods[self._directions, None])
        linear = not (self.degrees_of_freedom or self._scaled or len(self._directions))
        self.is_quadratic, self.is_plain = simple or linear, simple and not self._shifted
        entries = sum(step.matrix.nnz for step in self._steps)
        passes = 1 + len(self._steps) * bool(self.degrees_of_freedom)
        self.cost = 0.0 if self.is_plain else 0.005 * passes * len(picks) + 0.001 * entries

    def record(self, predicted: Floats, models: Floats) -> None:
        """Delay each line's times (s), and turn coefficients into amplitudes, in place."""
        for row, own in self._shifted:
            predicted[own] += models[row]
        self.amplify(predicted, models)

    def amplify(self, predicted: Floats, models: Floats) -> None:
        """Multiply reflection coefficients by their gains and polarities, in place."""
        for row, own, sign in self._gained:
            predicted[own] *= sign * models[row]

    def whiten(self, residuals: Floats) -> Floats:
        """Independent combinations of the residuals."""
        return reduce(lambda values, step: step.matrix @ values, self._steps, residuals)

    def scales(self, models: Floats) -> Floats:
        """Each pick's scale in each model."""
        scales = np.ones((len(self.kinds), models.shape[1]))
        for row, own in self._scaled:
            scales[own] = models[row]
        return scales

    def innovations(self, residuals: Floats, models: Floats) -> Floats:
        """Independent, and of unit width if the model and the assumptions are right."""
        return self._condition(residuals, models)[0]

    def normal_scores(self, innovations: Floats) -> Floats:
        """The Gaussian values that are as improbable."""
        if not self.degrees_of_freedom:
            return innovations
        tails = special.stdtr(self.degrees_of_freedom, -np.abs(innovations) / self._core)
        return np.copysign(special.ndtri(np.maximum(tails, 1e-300)), innovations)

    def is_circular(self, residuals: Floats) -> Bools:
        """Where a direction has no meaning."""
        return np.abs(residuals - self.circular[:, None]) < 1e-9

    def log_density(self, residuals: Floats, models: Floats) -> Floats:
        """For each model; NaN without a ray."""
        if self.is_quadratic:
            white = self.whiten(residuals)
            return self.log_peak - 0.5 * np.einsum("ij,ij->j", white, white)
        return self.pointwise(residuals, models).sum(axis=0)

    def pointwise(self, residuals: Floats, models: Floats) -> Floats:
        """Each pick's log density, given the picks that it is conditioned on."""
        innovations, widening = self._condition(residuals, models)
        terms = self._deviances(innovations)
        terms *= -0.5
        terms += self._log_peaks if widening is None else self._log_peaks - widening
        for row, own in self._scaled:
            terms[own] -= np.log(models[row])
        if len(own := self._directions) and not self.is_quadratic:
            terms[own] = np.where(self.is_circular(residuals)[own], self._log_uniform, terms[own])
        return terms

    def misfits(self, residuals: Floats, models: Floats) -> Floats:
        """Rows whose half sum of squares is −log density plus a constant, for least squares."""
        with np.errstate(all="ignore"):
            rows, widening = self._condition(residuals, models)
            if self.degrees_of_freedom:
                rows = np.copysign(np.sqrt(self._deviances(rows)), rows)
            widths = [
                np.sqrt(2 * len(own) * np.log(2 * models[row] / SMALLEST_SCALE))
                for row, own in self._scaled
            ]
            widths += [] if widening is None else [np.sqrt(2 * np.abs(widening.sum(axis=0)))]
        return np.vstack([rows, *widths]) if widths else rows

    def draw(self, models: Floats, rng: np.random.Generator) -> Floats:
        """Random errors for each model, in units of the stated ones."""
        shape = len(self.kinds), models.shape[1]
        errors = (
            rng.standard_t(self.degrees_of_freedom, shape)
            if self.degrees_of_freedom
            else rng.standard_normal(shape)
        )
        errors *= self._core
        for step in reversed(self._steps):
            if self.degrees_of_freedom:
                step.filter(errors, np.ones(shape), undo=True)
            else:
                errors = step.undo(errors)
        return errors * self.scales(models) if self._scaled else errors

    def _condition(self, residuals: Floats, models: Floats) -> tuple[Floats, Floats | None]:
        """The innovations, and the log of any factor by which wild picks widen their densities."""
        scaled = residuals / self.scales(models) if self._scaled else residuals
        if not (self.degrees_of_freedom and self._steps):
            return self.whiten(scaled), None
        values, widths = np.array(scaled, order="C"), np.ones(scaled.shape)
        for step in self._steps:
            step.filter(values, widths)
        return values, np.log(widths, out=widths)

    def _deviances(self, innovations: Floats) -> Floats:
        squares = np.square(innovations)
        if self.degrees_of_freedom:
            squares *= 1 / (self.degrees_of_freedom * self._core**2)
            np.log1p(squares, out=squares)
            squares *= self.degrees_of_freedom + 1
        return squares


def _log_height(degrees_of_freedom: float | None) -> float:
    """The log density at the centre of the standard normal or Student-t distribution."""
    if degrees_of_freedom is None:
        return -0.5 * math.log(math.tau)
    ratio = math.lgamma((degrees_of_freedom + 1) / 2) - math.lgamma(degrees_of_freedom / 2)
    return ratio - 0.5 * math.log(degrees_of_freedom * math.pi)
