"""How flat an event lies in a few gathers, under rival readings of their static corrections."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svtbayes.picking.gathers.alignment import Event
from svtbayes.picking.gathers.events import find_events
from svtbayes.picking.gathers.periods import find_period
from svtbayes.picking.gathers.semblance import Search
from svtbayes.picking.gathers.tracking import after_statics, seed_gathers
from svtbayes.picking.gathers.vetting import Failure
from svtbayes.picking.segy.reader import GatherFile
from svtbayes.picking.segy.timing import Timing

_MOST_HORIZONS = 3  # in which an event is sought
_MOST_RETRIES = 3  # timings under which a horizon is also sought at its time as recorded
_ROUNDING = 0.001  # s; headers hold whole milliseconds, so a right static can add this much jitter
# Smooth statics cost no semblance, since the moveout bends to follow them. But it is no accident
# if one reading leaves the event this many times nearer to an isotropic hyperbola than another.
_NO_ACCIDENT, _LEAST_DEPARTURE = 5.0, 0.0015  # a ratio, and s


class Flatness(NamedTuple):
    """The fit of one event, over the gathers that are tested.

    Attributes
    ----------
    semblance : float
        Along the fitted moveout, as a mean in which a gather without the event counts as 0.
    margin : float
        By how much another reading's semblance may be lower through noise and rounding alone.
    departure : float
        The rms distance in s of the fitted moveout from an isotropic hyperbola.
    slowness : float
        One over the NMO velocity of that hyperbola, in s/km.
    """

    semblance: float = 0.0
    margin: float = 0.0
    departure: float = math.inf
    slowness: float = math.nan

    def stacks_better(self, other: "Flatness") -> bool:
        """Whether its semblance is the higher beyond doubt."""
        return self.semblance - self.margin > other.semblance

    def beats(self, other: "Flatness") -> bool:
        """Whether it stacks better, or else as well and along a far simpler moveout."""
        is_simpler = other.departure > max(_NO_ACCIDENT * self.departure, _LEAST_DEPARTURE)
        return self.stacks_better(other) or (is_simpler and not other.stacks_better(self))


class FlatnessTest:
    """Measures the flatness of one event, which it finds under the first timing that shows one.

    Attributes
    ----------
    found_under : Timing or None
        That timing. If there is none, every timing has a semblance of 0.
    """

    def __init__(
        self, file: GatherFile, searches: Sequence[Search], timings: Sequence[Timing]
    ) -> None:
        seeds = seed_gathers(file.index.places, file.index.folds)
        # The central gather, where the horizon's time is known, and a few across the survey.
        self._file, self._numbers = file, list(dict.fromkeys([seeds[0], *seeds[:0:-3]]))
        self._known: dict[Timing, Flatness] = {}
        self.found_under: Timing | None = None
        for given in sorted(searches)[:_MOST_HORIZONS]:
            attempts = [(timing, given) for timing in timings]
            for timing in timings[:_MOST_RETRIES]:
                if moved := after_statics(file, timing, given):
                    attempts.append((timing, moved))
            if any(self._finds_event(timing, search) for timing, search in attempts):
                return

    def __call__(self, timing: Timing) -> Flatness:
        """The event's flatness under a timing."""
        if timing not in self._known:
            self._known[timing] = self._measure(timing) if self.found_under else Flatness()
        return self._known[timing]

    def _finds_event(self, timing: Timing, search: Search) -> bool:
        early, late = self._file.record(timing)
        if not early <= search.t0 <= late:
            return False
        for number in self._numbers[:2]:
            period = find_period(self._file.gather(number, timing), search)
            if not isinstance(period, Failure):
                self.found_under, self._search, self._period = timing, search, period
                return True
        return False

    def _measure(self, timing: Timing) -> Flatness:
        events = []
        for number in self._numbers:
            gather = self._file.gather(number, timing)
            if not len(gather.starts):
                continue
            # Without the near traces' mean shift, every timing is judged on the same event.
            shifts = gather.starts - self._file.gather(number, self.found_under).starts
            gather = gather._replace(starts=gather.starts - shifts[: 1 + len(shifts) // 4].mean())
            event = find_events(gather, self._search, self._period)[0]
            if isinstance(event, Event):
                events.append(event)
        if not events:
            return Flatness()
        semblance, departure, slowness = np.mean([_describe(event) for event in events], axis=0)
        traces = sum(len(event.fit.peaks) for event in events)
        noise = math.sqrt(max(semblance * (1 - semblance), 0) / traces)
        margin = 2 * noise + semblance * min((2 * math.pi * _ROUNDING / self._period) ** 2, 0.5)
        share = len(events) / len(self._numbers)
        return Flatness(share * semblance, share * margin, departure, slowness)


def _describe(event: Event) -> tuple[float, float, float]:
    """The event's semblance, its departure from a hyperbola, and that hyperbola's slowness."""
    gather, window, fit = event
    lags = window.lags(0.5)
    energy = np.square(window.at(fit.times, lags)[fit.used]).sum()
    times = fit.times[fit.used]
    terms = np.vander(np.abs(gather.offsets[fit.used]) ** 2, 2)
    hyperbola = np.linalg.lstsq(terms, times**2)[0]
    departure = np.sqrt(np.mean(np.square((terms @ hyperbola - times**2) / (2 * times))))
    semblance = 1 - np.square(event.residuals(lags)).sum() / energy
    return float(semblance), float(departure), math.sqrt(max(hyperbola[0], 0))
