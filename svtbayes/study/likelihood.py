"""The picks as data: independent Gaussian errors about what the rays predict."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Floats, Ints, Records
from svtbayes.earth.layers import is_physical
from svtbayes.picks.columns import MEASURED
from svtbayes.picks.measurements import Measurement
from svtbayes.picks.table import Row
from svtbayes.rays.survey import Request, Survey

_BLOCK = 1 << 20  # predicted values held at once, which bounds the memory of a large ensemble


def request_for(
    row: Row, column: str, horizons: Sequence[str], origin: tuple[float, float]
) -> Request:
    """What the ray tracer must compute to predict one cell. The origin is (east, north) in km."""
    event = row.event
    north, east = event.northing - origin[1], event.easting - origin[0]
    reflector = horizons.index(event.horizon)
    return Request(reflector, event.mode, north, east, column, row.azimuth or 0.0)


class Likelihood:
    """A normalised density of the picks, in km, s and degrees, given LAYER records."""

    def __init__(
        self, picks: Sequence[Measurement], horizons: Sequence[str], origin: tuple[float, float]
    ) -> None:
        self.picks = picks
        self.requests = [request_for(pick.row, pick.column, horizons, origin) for pick in picks]
        self.survey = Survey(self.requests)
        self._deepest = self.survey.reflectors.max()
        self.observed = np.array([pick.value for pick in picks], dtype=np.float64)
        self.sigma = np.array([pick.error for pick in picks], dtype=np.float64)
        self.log_peak = -float(np.log(self.sigma * math.sqrt(2 * math.pi)).sum())
        periods = np.array([MEASURED[pick.column].period or 0.0 for pick in picks])
        self._directions = {period: periods == period for period in set(periods) - {0.0}}

    def residuals(self, models: Records) -> Floats:
        """(predicted − picked)/sigma, of shape (models, picks); NaN where a pick has no ray."""
        misfit, failures = self.survey.trace(models)
        misfit -= self.observed
        for period, columns in self._directions.items():
            turn, sigma = shortest_turn(misfit[:, columns], period), self.sigma[columns]
            # A circle has no fast axis, so every direction is equally likely to be picked.
            # This misfit gives the Gaussian that uniform density, 1/period.
            squared = 2 * np.log(np.maximum(1, period / (sigma * math.sqrt(2 * math.pi))))
            circular = np.isnan(turn) & (failures[:, columns] == 0)
            misfit[:, columns] = np.where(circular, sigma * np.sqrt(squared), turn)
        misfit /= self.sigma
        return misfit

    def log_density(self, models: Records) -> Floats:
        """The log likelihood of each model; −inf if it is unphysical or a pick has no ray."""
        squares = np.empty(len(models))
        for block in self._blocks(len(models)):
            residuals = self.residuals(models[block])
            squares[block] = np.einsum("ij,ij->i", residuals, residuals)
        # The tracer judges the layers that its rays cross. Any below them must be physical too.
        unseen = models[:, self._deepest + 1 :]
        if unseen.size:
            squares[~is_physical(unseen).all(axis=1)] = np.nan
        return np.where(np.isnan(squares), -np.inf, self.log_peak - 0.5 * squares)

    def first_failures(self, models: Records, reflector: int) -> tuple[Ints, Ints]:
        """For each model, a failure code among picks down to a reflector, or 0, and which pick."""
        codes, picks = np.zeros((2, len(models)), np.int64)
        for block in self._blocks(len(models)):
            failures = self.survey.trace(models[block]).failures
            failures *= self.survey.reflectors <= reflector
            picks[block] = (failures != 0).argmax(axis=1)
            codes[block] = failures[np.arange(len(failures)), picks[block]]
        return codes, picks

    def _blocks(self, count: int) -> Iterator[slice]:
        size = max(64, _BLOCK // len(self.picks))
        return (slice(start, start + size) for start in range(0, count, size))
