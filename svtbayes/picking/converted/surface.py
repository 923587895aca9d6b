"""One mode's traveltime as a smooth function of its source and receiver, with its errors."""

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.picking.converted.misfit import assess_misfit, inliers
from svtbayes.picking.converted.polynomials import basis_of
from svtbayes.picking.converted.regression import regress
from svtbayes.picking.converted.traces import Traces

_PASSES = 6
_MOST_ERROR = (
    2.0  # in picking errors: a fit that is less sure than this is in a hole of the coverage
)
_LEAST_SINGULAR = 1e-4  # of the quadratic's singular values, over the largest
_TINY = 1e-9


class Surface:
    """A polynomial for t², in km and s. Its methods take `ends` (n, source and receiver).

    A pure mode is `reciprocal`: the same from either end, and so even in the offset.
    """

    def __init__(self, traces: Traces, reciprocal: bool) -> None:
        size = traces.sources.shape[1]
        self._basis, self._traces = basis_of(size), traces
        self._terms = (self._basis.degrees[:, 1] % 2 == 0) | (not reciprocal)
        self._ends = np.hstack([traces.sources, traces.receivers])
        self.centre: Floats = traces.core.mean(axis=0)
        width = max(float(np.abs(traces.midpoints - self.centre).max()), _TINY)
        mixing = np.array([[0.5, 0.5], [-1.0, 1.0]]) / [[width], [max(traces.longest, _TINY)]]
        self._scaling = np.kron(mixing, np.eye(size))
        self._reciprocal, self._unit = reciprocal, float(np.median(traces.times)) ** 2
        self._quadratic = self._terms & (self._basis.degrees.sum(axis=1) <= 2)

    @property
    def is_determined(self) -> bool:
        """Whether the picks fix even a quadratic, which needs three places in every direction."""
        design = self._basis(self._scaled(self._ends), self._quadratic)
        values = np.linalg.svd(design, compute_uv=False)
        return len(design) >= design.shape[1] and bool(values[-1] > _LEAST_SINGULAR * values[0])

    def fit(self) -> "Surface":
        """Fit the picks, leaving out outliers. Misfit beyond their errors widens the fit's."""
        traces, basis, terms = self._traces, self._basis, self._terms
        # Weights from the noisy times themselves would favour the early ones.
        rough = basis(self._scaled(self._ends), self._quadratic)
        squares = traces.times**2 / self._unit
        start = np.linalg.lstsq(rough, squares)[0].astype(float)
        sigmas = 2 * traces.errors * np.sqrt((rough @ start).clip(squares / 2) / self._unit)
        data = (squares - rough @ start - traces.errors**2 / self._unit) / sigmas
        design = basis(self._scaled(self._ends), terms)
        design /= sigmas[:, None]

        kept, scale = np.ones(len(data), bool), 1.0
        for _ in range(_PASSES):
            kept_design = design[kept] / scale
            found, root = regress(
                kept_design, data[kept] / scale, basis.degrees[terms], basis.weights[terms]
            )
            influence, residuals = kept_design @ root, data - design @ found
            self.misfit = assess_misfit(traces, residuals, kept, influence)
            # A pick pulls the fit towards itself, and one that was left out has not.
            variances = np.ones(len(data))
            variances[kept] -= np.einsum("ij,ij->i", influence, influence)
            variances[~kept] += np.square(design[~kept] @ root / scale).sum(axis=1)
            is_inlier = inliers(residuals / np.sqrt(variances.clip(_TINY)))
            change = max(self.misfit.scatter, 1.0) / scale
            if (is_inlier != kept).sum() <= (~kept).sum() // 20 and abs(change - 1) < 0.1:
                break
            kept, scale = is_inlier, scale * change
        self._root = root * self._unit * change * self.misfit.coherence
        self._most_error = _MOST_ERROR * float(np.median(traces.errors)) * self.widening
        self._keep(start, found)
        return self

    @property
    def widening(self) -> float:
        """The factor by which the misfit has widened the errors."""
        return max(self.misfit.scatter, 1.0) * self.misfit.coherence

    def _keep(self, start: Floats, found: Floats) -> None:
        """Store t² with its derivatives, and the outline of the picks."""
        square = np.zeros(len(self._terms))
        square[self._terms] = found
        square[self._quadratic] += start
        first = [matrix @ square for matrix in self._basis.derivatives]
        second = [matrix @ series for series in first for matrix in self._basis.derivatives]
        self._series = self._unit * np.column_stack([square, *first, *second])

        angles = np.radians(np.arange(0, 360, 7.5))
        fan = np.array([np.cos(angles), np.sin(angles)] if len(first) > 2 else [[1.0, -1.0]])
        # The sources, the receivers, the midpoints and the offsets each have a convex outline.
        self._normals = np.kron([[1.0, 0.0, 0.5, -1.0], [0.0, 1.0, 0.5, 1.0]], fan)
        ends = self._ends[self.misfit.kept]
        views = [ends, np.roll(ends, len(fan), axis=1)] if self._reciprocal else [ends]
        self._outline = np.max([(view @ self._normals).max(axis=0) for view in views], axis=0)

    def _scaled(self, ends: Floats) -> Floats:
        return (ends - np.tile(self.centre, 2)) @ self._scaling.T

    def expand(self, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """The times, with their gradients and Hessians with respect to the ends."""
        size, scaling = ends.shape[1], self._scaling
        values = self._basis(self._scaled(ends)) @ self._series
        times = np.sqrt(values[:, 0].clip(_TINY))
        slopes = values[:, 1 : 1 + size] @ scaling / (2 * times[:, None])
        hessians = scaling.T @ values[:, 1 + size :].reshape(-1, size, size) @ scaling / 2
        return (
            times,
            slopes,
            (hessians - slopes[:, None] * slopes[..., None]) / times[:, None, None],
        )

    def errors(self, ends: Floats) -> Floats:
        """The derivatives (n, terms) of the times by the fit's independent unit errors."""
        values = self._basis(self._scaled(ends), self._terms)
        return values @ self._root / (2 * self.expand(ends)[0][:, None])

    def covers(self, ends: Floats) -> Bools:
        """Whether the ends are among the picks: within their outlines, and not in a hole."""
        within = (ends @ self._normals <= self._outline + _TINY).all(axis=1)
        return within & (np.linalg.norm(self.errors(ends), axis=1) <= self._most_error)
