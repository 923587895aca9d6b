"""Finite-spread moveout: the least-squares hyperbola through two-point times.

The fit of t² on x² over evenly spread offsets is a sum over a few Gaussian nodes in x², so each
of its coefficients is a fixed weighting of squared times.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import sparse

from svtbayes.arrays import Floats, Ints
from svtbayes.lanes import sqrt
from svtbayes.rays import codes
from svtbayes.rays.measures import FAST_AZIMUTH, MEASURES, Moveout, measure
from svtbayes.rays.requests import Request

# The measures that a spread changes.
FITTED = ("t0", "vnmo", "w_nn", "w_ne", "w_ee", "vfast", "vslow", "fast_azimuth")

_NODES = 4  # exact for t² up to the twelfth power of the offset
ALL_ROUND = (0.0, 30.0, 60.0, 90.0, 120.0, 150.0)


@cache
def quadrature(near: float, far: float) -> tuple[Floats, Floats]:
    """Offsets and weights that average a smooth function of x² over near ≤ x ≤ far."""
    points, weights = np.polynomial.legendre.leggauss(8 * _NODES)
    squares = (near + (far - near) * (points + 1) / 2) ** 2
    scaled = (squares - near**2) / (far**2 - near**2)
    # The nodes are the eigenvalues of x² among the orthogonal polynomials (Golub and Welsch, 1969).
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(scaled, _NODES, True))[0]
    nodes, vectors = np.linalg.eigh(basis.T * squares @ basis)
    return np.sqrt(nodes), vectors[0] ** 2


@cache
def moveout_weights(spread: tuple[float, float], lines: tuple[float, ...]) -> Floats:
    """From squared times, line by line, to t0², w_nn, w_ne and w_ee. One line gives a circle."""
    offsets, weights = quadrature(*spread)
    squares, root_weights = np.tile(offsets**2, len(lines)), np.tile(np.sqrt(weights), len(lines))
    angles = np.repeat(np.radians(lines), len(offsets))
    shapes = [np.cos(angles) ** 2, np.sin(2 * angles), np.sin(angles) ** 2]
    design = np.array(
        [np.ones_like(squares), *(squares * (shapes if lines[1:] else np.ones((1, 1))))]
    )
    fit = np.linalg.pinv(design.T * root_weights[:, None]) * root_weights
    return fit if lines[1:] else np.array([fit[0], fit[1], 0 * fit[1], fit[1]])


class SpreadFits:
    """Requests that have a spread. `place` gives the position of each time that they need."""

    def __init__(self, requests: Sequence[Request], place: Callable[[Request], int]) -> None:
        self._kinds = np.array([MEASURES.index(request.measure) for request in requests])
        self._needs, weights = [], []
        for request in requests:
            assert request.spread is not None
            on_line = request.azimuth is not None and request.measure in ("t0", "vnmo")
            lines = (request.azimuth or 0.0,) if on_line else ALL_ROUND
            bare = request._replace(spread=None, azimuth=None)
            times = [
                place(bare._replace(measure="time", azimuth=line, offset=float(offset)))
                for line in lines
                for offset in quadrature(*request.spread)[0]
            ]
            # The zero-offset ray has no weight, but without it there is no event to stack.
            self._needs.append([place(bare._replace(measure="t0")), *times])
            weights.append(np.pad(moveout_weights(request.spread, lines), ((0, 0), (1, 0))))
        self._starts = np.cumsum([0, *map(len, self._needs)])
        self._positions = np.concatenate(self._needs)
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
        return fitted, np.where(reversed_, np.int8(codes.REVERSE_MOVEOUT), reasons)
