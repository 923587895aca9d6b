"""Finite-spread moveout: the least-squares hyperbola through two-point times.

The fit of t² on x² over evenly spread offsets is a sum over a few Gaussian nodes in x², so each
of its coefficients is a fixed weighting of squared times.
"""

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from svtbayes.arrays import Floats, Ints, record_type
from svtbayes.compiled.simd import sqrt
from svtbayes.rays import codes
from svtbayes.rays.codes import Route
from svtbayes.rays.measures import FAST_AZIMUTH, MEASURES, Moveout, measure
from svtbayes.rays.plane_spreads import BATCH, SpreadPlan
from svtbayes.rays.requests import Request

# The measures that a spread changes.
FITTED = ("t0", "vnmo", "w_nn", "w_ne", "w_ee", "vfast", "vslow", "fast_azimuth")

_NODES = 4  # exact for t² up to the twelfth power of the offset
ALL_ROUND = (0.0, 30.0, 60.0, 90.0, 120.0, 150.0)
# Limits on `SpreadPlan.turn`. In strong anisotropy, velocities are out by up to 60 times its cube.
_MIN_TURN, _MAX_TURN, _ERROR_PER_CUBE = 3e-4, 0.03, 60.0

_TRACE = record_type(
    [
        *[(name, np.int64) for name in (*Route._fields, "fit")],
        *[(name, np.float64) for name in ("source_n", "source_e", "receiver_n", "receiver_e")],
        *[(f"to_{name}", np.float64) for name in ("t0", "nn", "ne", "ee")],
    ]
)
_READING = record_type([(name, np.int64) for name in ("fit", "kind", "position")])


class _Fit(NamedTuple):
    lines: tuple[float, ...]
    spread: tuple[float, float]
    north: float
    east: float


@lru_cache(maxsize=4096)
def quadrature(near: float, far: float) -> tuple[Floats, Floats]:
    """Gaussian nodes (km) and weights that average a smooth function of x² over near ≤ x ≤ far."""
    points, weights = np.polynomial.legendre.leggauss(8 * _NODES)
    squares = (near + (far - near) * (points + 1) / 2) ** 2
    scaled = (squares - near**2) / (far**2 - near**2)
    # The nodes are the eigenvalues of x² among the orthogonal polynomials (Golub and Welsch, 1969).
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(scaled, _NODES, True))[0]
    nodes, vectors = np.linalg.eigh(basis.T * squares @ basis)
    return np.sqrt(nodes), vectors[0] ** 2


@lru_cache(maxsize=4096)
def moveout_weights(spread: tuple[float, float], lines: tuple[float, ...]) -> Floats:
    """The matrix (4, lines × nodes) from squared times to t0², w_nn, w_ne and w_ee.

    The spread is in km, and the lines are azimuths in degrees. One line gives a circle.
    """
    offsets, weights = quadrature(*spread)
    squares, root_weights = np.tile(offsets**2, len(lines)), np.tile(np.sqrt(weights), len(lines))
    angles = np.repeat(np.radians(lines), len(offsets))
    shapes = [np.cos(angles) ** 2, np.sin(2 * angles), np.sin(angles) ** 2]
    is_ellipse = len(lines) > 1
    columns = squares * shapes if is_ellipse else [squares]
    design = np.array([np.ones_like(squares), *columns])
    fit = np.linalg.pinv(design.T * root_weights[:, None]) * root_weights
    return fit if is_ellipse else np.array([fit[0], fit[1], 0 * fit[1], fit[1]])


def _lines(request: Request) -> tuple[float, ...]:
    """The azimuths (degrees) that a request is fitted over: its line, or six for an ellipse."""
    on_line = request.azimuth is not None and request.measure in ("t0", "vnmo")
    return (request.azimuth or 0.0,) if on_line else ALL_ROUND


def turn_for(tolerance: float) -> float:
    """The radians by which shared rays may miss, for a relative error in velocities."""
    return min(max(math.cbrt(tolerance / _ERROR_PER_CUBE), _MIN_TURN), _MAX_TURN)


def plan_spreads(requests: Sequence[tuple[int, Request]], tolerance: float) -> SpreadPlan:
    """P-wave requests under planes, with their positions, in batches that can share their rays."""
    fits: dict[Route, dict[_Fit, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
    for position, request in requests:
        assert request.spread is not None
        fit = _Fit(_lines(request), request.spread, request.north, request.east)
        fits[request.route][fit].append((MEASURES.index(request.measure), position))
    traces: list[tuple[float, ...]] = []
    readings: list[tuple[int, ...]] = []
    ends = []
    for route, route_fits in fits.items():
        ordered = sorted(route_fits)
        for batch in (ordered[k : k + BATCH] for k in range(0, len(ordered), BATCH)):
            traces += [(*route, *trace) for trace in _traces(batch)]
            readings += [
                (k, *reading) for k, fit in enumerate(batch) for reading in route_fits[fit]
            ]
            ends.append((len(traces), len(readings)))
    turn = turn_for(tolerance)
    return SpreadPlan(np.array(traces, _TRACE), np.array(readings, _READING), np.array(ends), turn)


def spread_cost(plan: SpreadPlan) -> float:
    """Estimated microseconds for each model. A trace like the one before reuses its plane waves."""
    traces = plan.traces
    legs = traces["last"] - traces["first"] + 1
    north, east = (traces[f"receiver_{k}"] - traces[f"source_{k}"] for k in "ne")
    offsets = north + 1j * east
    apart = np.abs(np.diff(offsets, prepend=np.inf)) > 4 * plan.turn * np.abs(offsets)
    return float(legs @ (0.003 + 0.07 * apart + 0.05 * (plan.turn < 0.1 * _MAX_TURN)))


def _traces(batch: Sequence[_Fit]) -> Iterator[tuple[float, ...]]:
    """Zero offsets, and then out along one line and back along the next, so that rays are alike."""
    rank = {line: k for k, line in enumerate(sorted({line for fit in batch for line in fit.lines}))}
    traces = []
    for number, (lines, spread, north, east) in enumerate(batch):
        # The zero-offset ray has no weight, but without it there is no event to stack.
        yield number, north, east, north, east, 0.0, 0.0, 0.0, 0.0
        nodes = itertools.product(lines, quadrature(*spread)[0].tolist())
        for (line, offset), weights in zip(nodes, moveout_weights(spread, lines).T, strict=True):
            half = cmath.rect(offset / 2, math.radians(line))
            ends = north - half.real, east - half.imag, north + half.real, east + half.imag
            traces.append((rank[line], offset * (-1) ** rank[line], number, *ends, *weights))
    yield from (trace[2:] for trace in sorted(traces))


class SpreadFits:
    """Fits over a spread, of any mode. `place` asks for a time, and returns its output row."""

    def __init__(self, requests: Sequence[Request], place: Callable[[Request], int]) -> None:
        distinct = {request: k for k, request in enumerate(dict.fromkeys(requests))}
        self._repeats = np.array([distinct[request] for request in requests])
        requests = list(distinct)
        self._kinds = np.array([MEASURES.index(request.measure) for request in requests])
        self._needed_rows, weights = [], []
        for request in requests:
            assert request.spread is not None
            lines = _lines(request)
            unfitted = request._replace(spread=None, azimuth=None)
            times = [
                place(unfitted._replace(measure="time", azimuth=line, offset=float(offset)))
                for line in lines
                for offset in quadrature(*request.spread)[0]
            ]
            # The zero-offset ray has no weight, but without it there is no event to stack.
            self._needed_rows.append([place(unfitted._replace(measure="t0")), *times])
            weights.append(np.pad(moveout_weights(request.spread, lines), ((0, 0), (1, 0))))
        self._starts = np.cumsum([0, *map(len, self._needed_rows)])
        self._positions = np.concatenate(self._needed_rows)
        self._matrices = [
            sparse.csr_array((row, np.arange(len(row)), self._starts))
            for row in np.concatenate(weights, axis=1)
        ]

    def evaluate(self, models: Floats, values: Floats, failures: Ints) -> tuple[Floats, Ints]:
        """The requests' values and failure codes, from those of the times, by rows."""
        squares = np.square(values[self._positions])
        intercept, *ellipse = (matrix @ squares for matrix in self._matrices)
        moveout = Moveout(sqrt(intercept), intercept, intercept, *ellipse)
        fitted = np.empty_like(intercept)
        for kind in np.unique(self._kinds):
            rows = self._kinds == kind
            fitted[rows] = measure(kind, Moveout(*(part[rows] for part in moveout)), 1.0, 0.0)
        reasons = np.maximum.reduceat(failures[self._positions], self._starts[:-1])
        reversed_ = np.isnan(fitted) & (reasons == 0) & (self._kinds != FAST_AZIMUTH)[:, None]
        reasons = np.where(reversed_, np.int8(codes.REVERSE_MOVEOUT), reasons)
        return fitted[self._repeats], reasons[self._repeats]
