"""Moving the surface of moveout onto an event's peak.

The fit maximises the stack, with each trace weighted by its smoothed amplitude. At the maximum a
trace's slope in time measures its own misalignment.
"""

from typing import NamedTuple

import numpy as np
from scipy import spatial

from svtbayes.arrays import Bools, Complexes, Floats
from svtbayes.picking.gathers.moveout import Surface
from svtbayes.picking.gathers.windows import Window
from svtbayes.picking.segy.reader import Gather

_MOST_STEPS = 25
_SETTLED = 2e-3  # periods
_REVERSED = 0.25  # of the greatest amplitude
_FINEST = 0.003  # periods; no trace is taken to be timed better, even without noise


class Alignment(NamedTuple):
    """A surface on an event. `times` is for all the traces, and what follows it for those `used`.

    Attributes:
        peaks, amplitudes: The traces' values at their times, and a smooth fit to them.
        slopes: Their time derivatives there, which `design` predicts from a change of coefficients.
        floor: The least variance that a slope is taken to have.
        rival: The coefficients of a surface on other lobes, if one stacks almost as well.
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
    def noise(self) -> float:
        """The variance of the slopes."""
        return float(np.mean(self.slopes**2)) + self.floor

    @property
    def hiss(self) -> float:
        """The variance of the peaks about their smooth fit."""
        return float(np.square(self.peaks - self.amplitudes).sum() / max(len(self.peaks) - 3, 1))

    def lead_over(self, other: "Alignment") -> float:
        """Twice the log of its posterior odds against another alignment of the same traces."""
        hiss, priors = min(self.hiss, other.hiss) + 1e-300, self.surface.priors()
        own, others = (
            fit.amplitudes @ (2 * fit.peaks - fit.amplitudes) / hiss
            - np.square(fit.coefficients / priors).sum()
            for fit in (self, other)
        )
        return float(own - others)

    def departs_from(self, other: "Alignment", lag: float) -> bool:
        """Whether on some trace the two are over so many seconds apart."""
        return bool(np.abs(self.times - other.times)[self.used].max() > lag)

    def influence(self, *, for_quartic: bool = False) -> Floats:
        """(terms, traces): how each trace's slope moves the coefficients."""
        return _solver(self.design, self.surface.priors(for_quartic=for_quartic), self.noise)


class Event(NamedTuple):
    """An aligned event, with the traces that were searched."""

    gather: Gather
    window: Window
    fit: Alignment

    def stack(self, lags: Floats) -> Floats:
        """The wavelet at lags in s, with a positive peak of about 1."""
        weights = self.fit.amplitudes / (self.fit.amplitudes @ self.fit.amplitudes)
        return weights @ self.window.at(self.fit.times, lags)[self.fit.used]

    def leftovers(self, lags: Floats) -> Floats:
        """What the used traces hold at those lags besides the event."""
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
    """Climb from the `trusted` ones of some rough times to the nearest peak, if there is one."""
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
        if moved < _SETTLED:
            return fit
        # Short steps stay on the lobe, and shorter ones end a swing about its top.
        coefficients = coefficients + change * min(1.0 if step < 8 else 0.5, 0.15 / moved)
    return fit if moved < 10 * _SETTLED else None


def neighbour_agreement(residuals: Floats, offsets: Complexes) -> float:
    """The correlation of (traces, n) residuals with those of the trace at the nearest offset."""
    # By reciprocity, opposite offsets are the same.
    doubled = offsets**2 / np.maximum(np.abs(offsets), 1e-9)
    points = np.column_stack([doubled.real, doubled.imag])
    pairs = spatial.KDTree(points).query(points, 2)[1]
    others = np.where(pairs[:, 0] == np.arange(len(pairs)), pairs[:, 1], pairs[:, 0])
    return float((residuals * residuals[others]).sum() / (np.square(residuals).sum() + 1e-300))


def _solver(design: Floats, priors: Floats, noise: float) -> Floats:
    """From data of this variance to the posterior mean of coefficients with these sigmas."""
    left, values, right = np.linalg.svd(design * priors, full_matrices=False)
    return priors[:, None] * (right.T * (values / (values**2 + noise))) @ left.T


def _amplitude_shapes(offsets: Complexes, azimuth: float | None) -> list[Floats]:
    """Orthonormal groups of columns: a level, the gradient of AVO, its bend, and its ellipse."""
    lengths = np.abs(offsets)
    columns = [np.ones(len(offsets)), lengths**2, lengths]
    columns += [(offsets**2).real, (offsets**2).imag] * (azimuth is None)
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
