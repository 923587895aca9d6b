"""Reflection amplitudes, and AVO intercepts and gradients against sin² of the incidence angle."""

from collections.abc import Callable, Sequence

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.rays import codes
from svtbayes.rays.reflection import REFLECTION, reflection_coefficients
from svtbayes.rays.requests import Request
from svtbayes.rays.spreads import quadrature
from svtbayes.rays.two_point import BOUNCE_SIZE

_MICROSECONDS = 1.5  # the cost that is counted for each coefficient


class Amplitudes:
    """Requests for reflection coefficients, or for their least-squares AVO lines.

    `place` asks the tracer for a two-point time, and returns its row in the output.

    Attributes
    ----------
    times
        Those rows. The tracer must store the `Bounce` of each, in the rows that `keep_from` gives.
    """

    def __init__(self, requests: Sequence[Request], place: Callable[[Request], int]) -> None:
        traces: dict[Request, int] = {}
        members, weights = [], []
        for request in requests:
            single = np.array([request.offset]), np.ones(1)
            offsets, node_weights = quadrature(*request.spread) if request.spread else single
            time_request = request._replace(measure="time", spread=None)
            rays = [time_request._replace(offset=float(offset)) for offset in offsets]
            members.append([traces.setdefault(ray, len(traces)) for ray in rays])
            weights.append(node_weights)
        measures = np.array([request.measure for request in requests])
        self._fitted = np.flatnonzero(measures != "amplitude")
        self._is_gradient = (measures[self._fitted] == "avo_gradient")[:, None]
        self._firsts = np.array([nodes[0] for nodes in members])
        self._nodes = np.array([members[index] for index in self._fitted])
        self._weights = np.array([weights[index] for index in self._fitted])[..., None]

        self.times = np.array([place(ray) for ray in traces])
        self.cost = _MICROSECONDS * len(traces)
        self._reflections = np.array(list(map(_reflection_record, traces)), REFLECTION)

    def keep_from(self, row: int) -> Ints:
        """Allot output rows, from this one on, to the bounces. Returns the first row of each."""
        self._reflections["bounce"] = row + BOUNCE_SIZE * np.arange(len(self.times))
        return self._reflections["bounce"]

    def evaluate(self, models: Floats, values: Floats, failures: Ints) -> tuple[Floats, Ints]:
        """The requests' values and failure codes. Past a critical angle they are the real part."""
        coefficients = reflection_coefficients(models, self._reflections, values).real
        reasons = failures[self.times]
        reasons[np.isnan(coefficients) & (reasons == codes.TRACED)] = codes.UNPHYSICAL
        amplitudes, worst = coefficients[self._firsts], reasons[self._firsts]
        if len(self._fitted):
            amplitudes[self._fitted] = self._fit(
                coefficients[self._nodes], self._sines_squared(values)
            )
            worst[self._fitted] = reasons[self._nodes].max(axis=1)
        return amplitudes, worst

    def _sines_squared(self, values: Floats) -> Floats:
        """sin² of the angle between the arriving slowness and the reflector's normal."""
        rows = self._reflections["bounce"][self._nodes] + np.arange(6)[:, None, None]
        normal, slowness = np.split(values[rows], 2)
        return 1 - np.square((normal * slowness).sum(axis=0)) / np.square(slowness).sum(axis=0)

    def _fit(self, amplitudes: Floats, sines: Floats) -> Floats:
        """Intercepts or gradients (request, model), from arrays of (request, node, model)."""

        def mean(values: Floats) -> Floats:
            return (self._weights * values).sum(axis=1)

        centred = sines - mean(sines)[:, None]
        gradient = mean(centred * amplitudes) / mean(centred**2)
        return np.where(self._is_gradient, gradient, mean(amplitudes) - gradient * mean(sines))


def _reflection_record(trace: Request) -> tuple[float, ...]:
    line = np.radians((trace.azimuth or 0.0) + 180 * (trace.offset < 0))
    return np.cos(line), np.sin(line), trace.route.last, *codes.legs_of(trace.mode), 0
