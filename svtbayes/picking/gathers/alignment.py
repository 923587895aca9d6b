"""Fitting the moveout surface to an event, by Gauss-Newton steps that maximise the stack.

Each trace is weighted by its smoothed amplitude. At the maximum, a trace's time derivative is
proportional to its residual moveout.
"""

from typing import NamedTuple

import numpy as np
from scipy import spatial

from svtbayes.arrays import Bools, Complexes, Floats
from svtbayes.picking.gathers.moveout import Surface
from svtbayes.picking.gathers.windows import Window
from svtbayes.picking.segy.reader import Gather

_MOST_STEPS = 25
_CONVERGED = 2e-3  # periods
_REVERSED = 0.25  # of the greatest amplitude
_FINEST = 0.003  # periods; no trace is taken to be timed better, even without noise


class Alignment(NamedTuple):
    """A moveout surface that is fitted to an event.

    `used` and `times` (in s) cover all the gather's traces, and the later arrays only those used.

    Attributes
    ----------
    peaks, amplitudes
        The traces' values at their times, and a smooth fit to them over offset and azimuth.
    slopes
        The traces' time derivatives there, which are the residuals of the fit.
    design
        The Jacobian (used traces, terms) that predicts the slopes from a change of coefficients.
    floor
        The least variance that a slope is taken to have.
    rival
        The coefficients of a surface on other lobes of the wavelet, if one stacks almost as well.
    """

    surface: Surface
    coefficients: Floats
    used: Bools
    times: Floats
    peaks: Floats
    amplitudes: Floats
    slopes: Floats
    design: Floats
    floor: float
    rival: Floats | None = None

    @property
    def slope_variance(self) -> float:
        """The variance of the slopes."""
        return float(np.mean(self.slopes**2)) + self.floor

    @property
    def peak_variance(self) -> float:
        """The variance of the peaks about their smooth fit."""
        return float(np.square(self.peaks - self.amplitudes).sum() / max(len(self.peaks) - 3, 1))

    def log_odds_over(self, other: "Alignment") -> float:
        """Twice the log of its posterior odds against another alignment of the same traces."""
        variance, priors = (
            min(self.peak_variance, other.peak_variance) + 1e-300,
            self.surface.priors(),
        )
        score, other_score = (
            fit.amplitudes @ (2 * fit.peaks - fit.amplitudes) / variance
            - np.square(fit.coefficients / priors).sum()
            for fit in (self, other)
        )
        return float(score - other_score)

    def departs_from(self, other: "Alignment", lag: float) -> bool:
        """Whether on some trace the two are over so many seconds apart."""
        return bool(np.abs(self.times - other.times)[self.used].max() > lag)

    def influence(self, *, for_quartic: bool = False) -> Floats:
        """The derivatives (terms, used traces) of the coefficients by the traces' slopes."""
        return _solver(
            self.design, self.surface.priors(for_quartic=for_quartic), self.slope_variance
        )


class Event(NamedTuple):
    """An aligned event, with the traces that were searched."""

    gather: Gather
    window: Window
    fit: Alignment

    def stack(self, lags: Floats) -> Floats:
        """The wavelet at lags in s, with a positive peak of about 1."""
        weights = self.fit.amplitudes / (self.fit.amplitudes @ self.fit.amplitudes)
        return weights @ self.window.at(self.fit.times, lags)[self.fit.used]

    def residuals(self, lags: Floats) -> Floats:
        """The used traces (traces, lags) less the event's stacked wavelet, at lags in s."""
        traces = self.window.at(self.fit.times, lags)[self.fit.used]
        return traces - np.outer(self.fit.amplitudes, self.stack(lags))

    @property
    def reverses(self) -> bool:
        """Whether the amplitude plainly changes sign across the gather."""
        amplitudes = self.fit.amplitudes
        return bool(min(amplitudes.max(), -amplitudes.min()) > _REVERSED * np.abs(amplitudes).max())

    @property
    def polarity(self) -> int:
        """The sign of the peak on the nearest traces."""
        return 1 if self.fit.amplitudes[: 1 + len(self.fit.peaks) // 4].sum() > 0 else -1


def align(
    window: Window, gather: Gather, surface: Surface, times: Floats, trusted: Bools, used: Bools
) -> Alignment | None:
    """Fit the `used` traces, starting from rough `times` on the `trusted` ones.

    Returns None unless the fit converges on a peak of the stack.
    """
    terms, priors = surface.terms(gather.offsets, gather.drifts), surface.priors()
    start = terms[trusted] / (2 * times[trusted, None])
    coefficients = _solver(start, priors, (0.01 * window.period) ** 2) @ (times[trusted] / 2)
    lag, shapes = window.period / 50, _amplitude_shapes(gather.offsets[used], surface.azimuth)
    for step in range(_MOST_STEPS):
        times = np.sqrt(np.maximum(terms @ coefficients, 1e-6))
        before, peaks, after = window.at(times, np.array([-lag, 0, lag]))[used].T
        amplitudes, slopes = _smoothed(peaks, shapes), (after - before) / (2 * lag)
        energy = amplitudes @ amplitudes
        sharpness = amplitudes @ (2 * peaks - before - after) / (lag**2 * energy + 1e-300)
        if sharpness * window.period**2 < 1:
            return None
        delays = terms[used] / (2 * times[used, None])
        design = sharpness * amplitudes[:, None] * delays
        floor = (sharpness * _FINEST * window.period) ** 2 * energy / len(peaks)
        fit = Alignment(
            surface, coefficients, used, times, peaks, amplitudes, slopes, design, floor
        )
        change = fit.influence() @ (slopes + design @ coefficients) - coefficients
        moved = np.abs(delays @ change).max() / window.period
        if moved < _CONVERGED:
            return fit
        # Short steps stay on the lobe, and shorter ones end a swing about its top.
        coefficients = coefficients + change * min(1.0 if step < 8 else 0.5, 0.15 / moved)
    return fit if moved < 10 * _CONVERGED else None


def neighbour_agreement(residuals: Floats, offsets: Complexes) -> float:
    """The correlation of (traces, n) residuals with those of the trace at the nearest offset."""
    # By reciprocity, opposite offsets are the same.
    doubled = offsets**2 / np.maximum(np.abs(offsets), 1e-9)
    points = np.column_stack([doubled.real, doubled.imag])
    pairs = spatial.KDTree(points).query(points, 2)[1]
    others = np.where(pairs[:, 0] == np.arange(len(pairs)), pairs[:, 1], pairs[:, 0])
    return float((residuals * residuals[others]).sum() / (np.square(residuals).sum() + 1e-300))


def _solver(design: Floats, priors: Floats, noise: float) -> Floats:
    """The ridge-regression matrix, for data of variance `noise` and these prior sigmas."""
    left, values, right = np.linalg.svd(design * priors, full_matrices=False)
    return priors[:, None] * (right.T * (values / (values**2 + noise))) @ left.T


def _amplitude_shapes(offsets: Complexes, azimuth: float | None) -> list[Floats]:
    """Orthonormal groups of columns: AVO's intercept, gradient, curvature and azimuthal terms."""
    lengths = np.abs(offsets)
    columns = [np.ones(len(offsets)), lengths**2, lengths]
    if azimuth is None:
        columns += [(offsets**2).real, (offsets**2).imag]
    return np.split(np.linalg.qr(np.column_stack(columns))[0], [1, 2, 3], axis=1)


def _smoothed(peaks: Floats, shapes: list[Floats]) -> Floats:
    """The fit of the shapes, each shrunk by the share of it that noise would explain."""
    parts = [shape @ (peaks @ shape) for shape in shapes]
    sizes = [shape.shape[1] for shape in shapes]
    noise = np.square(peaks - sum(parts)).sum() / max(len(peaks) - sum(sizes), 1)
    shrunk = (
        part * max(0.0, 1 - 2 * size * noise / (part @ part + 1e-300))
        for part, size in zip(parts[1:], sizes[1:], strict=True)
    )
    return sum(shrunk, parts[0])
