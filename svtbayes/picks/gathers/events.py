"""Finding one event in one gather, or the reason why there is none."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.picks.gathers.alignment import Alignment, align, neighbour_agreement
from svtbayes.picks.gathers.azimuths import FEWEST_FOR_ELLIPSE, is_wide, mean_azimuth, sectors
from svtbayes.picks.gathers.moveout import Surface
from svtbayes.picks.gathers.reader import Gather
from svtbayes.picks.gathers.semblance import Scan, Search, scan
from svtbayes.picks.gathers.sorting import FEWEST_TRACES
from svtbayes.picks.gathers.windows import Window, cut_window

_FALSE_ALARM = 1e-3  # the chance that noise passes for an event
_LOUDEST = 3.0  # rms; no trace counts for more, so that a few spikes make no event
_GROWTH = 1.2  # of the spread, at each step outward
_FLIP = 1.25  # how much stronger a lobe must be to overturn the expected polarity
_RIVAL = 6.0  # twice the log of the odds by which the best moveout must beat a different one
_SKIP = 0.75  # periods by which a different moveout differs
_MOST_MISFIT = 0.5  # coherent energy that the event leaves, over that which it explains


class Failure(Enum):
    """Why a gather gave no pick."""

    FEW_TRACES = auto()
    NO_SIGNAL = auto()
    AMBIGUOUS = auto()
    MISFIT = auto()
    FLAT = auto()
    TAKEN = auto()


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
    def polarity(self) -> int:
        """The sign of the peak on the nearest traces."""
        return 1 if self.fit.amplitudes[: 1 + len(self.fit.peaks) // 4].sum() > 0 else -1


def find_events(
    gather: Gather, search: Search, period: float, polarity: int = 0, w: float = 0.0
) -> list[Event | Failure]:
    """One for a wide gather, and otherwise one for each direction that has traces enough.

    `period` is the dominant one in s. The `polarity` and squared slowness `w` are those nearby.
    """
    gather = gather.part(np.abs(gather.offsets) <= (search.max_offset or np.inf))
    if len(gather.offsets) < FEWEST_TRACES:
        return [Failure.FEW_TRACES]
    near = gather.offsets[np.abs(gather.offsets) <= search.reach(search.t0, w)]
    if len(near) >= FEWEST_FOR_ELLIPSE and is_wide(near):
        found = _find(gather, search, period, polarity, None)
        if isinstance(found, Failure) or is_wide(gather.offsets[found.fit.used]):
            return [found]
    parts = [gather.part(own) for own in sectors(gather.offsets)]
    outcomes = [_find(own, search, period, polarity, mean_azimuth(own.offsets)) for own in parts]
    return outcomes or [Failure.FEW_TRACES]


def _find(
    gather: Gather, search: Search, period: float, polarity: int, azimuth: float | None
) -> Event | Failure:
    window = cut_window(gather, *search.span(abs(gather.offsets[-1])), period)
    fewest = FEWEST_FOR_ELLIPSE if azimuth is None else FEWEST_TRACES
    trials = scan(window, gather.offsets, search, fewest)
    if trials is None:
        return Failure.FEW_TRACES
    best = int(trials.powers.argmax())
    times = trials.times(np.array([best]))[0]
    used = (np.arange(len(times)) < trials.counts[best]) & window.holds(times)
    if used.sum() < fewest:
        return Failure.NO_SIGNAL
    rough = Surface(search.t0, np.zeros(3), azimuth)
    ellipse = np.linalg.lstsq(rough.terms(gather.offsets[used])[:, :4], times[used] ** 2, 1e-3)[0]
    if azimuth is not None:
        ellipse[1:] = trials.trials[best, 0], 0, 0
    surface = Surface(search.t0 + trials.shifts[best], ellipse[1:], azimuth)
    fit = align(window, gather, surface, times, used, used)
    event = fit and _on_main_lobe(Event(gather, window, fit), polarity)
    if event is None:
        return Failure.NO_SIGNAL
    event = _extended(event, search)
    t0 = math.sqrt(max(event.fit.coefficients[0], 0))
    is_inside = t0 > period / 2 and abs(t0 - search.t0) <= search.half_width + period / 4
    if not is_inside or _strength(event.fit) < 2 * math.log(trials.chances / _FALSE_ALARM):
        return Failure.NO_SIGNAL
    if _misfit(event) > _MOST_MISFIT:
        return Failure.MISFIT
    return Failure.AMBIGUOUS if _has_rival(event, trials) else event


def _on_main_lobe(event: Event, polarity: int) -> Event | None:
    """The search can end on a side lobe, where the window's edge or its preference favours one."""
    gather, window, fit = event
    lags = window.lags(1.25)
    stack = event.stack(lags) * event.polarity
    heights = np.abs(stack) * np.where(stack * polarity > 0, _FLIP, 1.0)
    # A whole period away there may be another reflection, which must be stronger to take over.
    lag = lags[(heights / np.where(np.abs(lags) > 0.75 * window.period, _FLIP, 1.0)).argmax()]
    if abs(lag) < window.period / 5:
        return event
    moved = align(window, gather, fit.surface, fit.times + lag, fit.used, fit.used)
    return moved and Event(gather, window, moved)


def _extended(event: Event, search: Search) -> Event:
    """Take in farther traces by steps, for as long as the event shows on them."""
    gather, window, fit = event
    lengths = np.abs(gather.offsets)
    limit = search.reach(fit.surface.t0, fit.coefficients[1])
    while True:
        far = lengths[fit.used].max()
        left = (lengths > far) & (lengths <= limit) & window.holds(fit.times)
        if not left.any():
            return Event(gather, window, fit)
        added = left & (lengths <= max(_GROWTH * far, lengths[left][:FEWEST_TRACES].max()))
        wider = align(window, gather, fit.surface, fit.times, fit.used, fit.used | added)
        if wider is None or not _shows(wider, added[wider.used]):
            return Event(gather, window, fit)
        fit = wider


def _shows(fit: Alignment, own: Bools) -> bool:
    """Whether some traces have the amplitude that the whole gather leads one to expect."""
    expected, noise = fit.amplitudes[own], math.sqrt(fit.hiss)
    size = np.linalg.norm(expected)
    return bool(expected @ fit.peaks[own] > size * min(0.5 * size, size - 2 * noise))


def _strength(fit: Alignment) -> float:
    """The coherent energy, in units of one trace's mean square."""
    clipped = np.clip(fit.peaks, -_LOUDEST, _LOUDEST)
    return float((fit.amplitudes @ clipped) ** 2 / (fit.amplitudes @ fit.amplitudes))


def _misfit(event: Event) -> float:
    """Large where the surface only grazes an event, or crosses from one to another."""
    gather, window, fit = event
    lags = window.lags(0.5)
    left, explained = event.leftovers(lags), np.outer(fit.amplitudes, event.stack(lags))
    agreement = neighbour_agreement(left, gather.offsets[fit.used]) - 1 / math.sqrt(len(left))
    return float(agreement * np.square(left).sum() / np.square(explained).sum())


def _has_rival(event: Event, trials: Scan) -> bool:
    """Whether a moveout that skips a cycle on some traces stacks almost as well."""
    _, window, fit = event
    best = trials.powers.argmax(keepdims=True)
    close = np.flatnonzero(trials.powers >= trials.powers[best] - _RIVAL * fit.hiss)
    scanned = fit.used & (np.arange(len(fit.used)) < trials.counts[best])
    chosen, weights = trials.times(best)[0], fit.amplitudes[scanned[fit.used]]
    # Where bending gained little, the fit may have strayed from the best hyperbola on noise alone.
    lobe = np.median((fit.times - chosen)[scanned], keepdims=True)
    gain = weights @ (fit.peaks[scanned[fit.used]] - window.at(chosen, lobe)[scanned, 0])
    if 2 * gain < 5 * _RIVAL * fit.hiss:
        chosen = fit.times
    gaps = (trials.times(close) - chosen)[:, scanned]
    return bool(np.ptp(gaps, axis=1).max() > _SKIP * window.period)
