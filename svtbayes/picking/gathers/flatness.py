"""What a few gathers can say about rival readings of their static corrections.

They offer two kinds of evidence: whether the event is at the user's time, and how well it stacks
under the part of a correction that moveout cannot absorb. The moveout's own shape is no evidence,
since smooth statics can imitate anisotropy, and can cancel it.
"""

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


class Flatness(NamedTuple):
    """The fit of one event, over the gathers that are tested.

    Attributes
    ----------
    semblance : float
        Along the fitted moveout, as a mean in which a gather without the event counts as 0.
    margin : float
        By how much another reading's semblance may be lower through noise and rounding alone.
    slowness : float
        One over the NMO velocity of the nearest hyperbola, in s/km.
    """

    semblance: float = 0.0
    margin: float = 0.0
    slowness: float = math.nan

    def stacks_better(self, other: "Flatness") -> bool:
        """Whether its semblance is the higher beyond doubt."""
        return self.semblance - self.margin > other.semblance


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
        self._periods: dict[tuple[Timing, Search], float | None] = {}
        self._searches = sorted(searches)[:_MOST_HORIZONS]
        self.found_under: Timing | None = None
        for given in self._searches:
            attempts = [(timing, given) for timing in timings]
            for timing in timings[:_MOST_RETRIES]:
                if moved := after_statics(file, timing, given):
                    attempts.append((timing, moved))
            for timing, search in attempts:
                if period := self._find_period(timing, search):
                    self.found_under, self._search, self._period = timing, search, period
                    return

    def __call__(self, timing: Timing) -> Flatness:
        """The event's flatness under a timing."""
        if timing not in self._known:
            self._known[timing] = self._measure(timing) if self.found_under else Flatness()
        return self._known[timing]

    def prefers(self, timing: Timing, other: Timing) -> bool:
        """Whether a timing removes trace-to-trace roughness that the other leaves."""
        is_rough = any(self._roughness(n, timing, other) > _ROUNDING for n in self._numbers)
        return is_rough and self(timing).stacks_better(self(other))

    def shows_event(self, timing: Timing) -> bool:
        """Whether under a timing any horizon has an event at the time that the user gave."""
        return any(self._find_period(timing, search) for search in self._searches)

    def _roughness(self, number: int, timing: Timing, other: Timing) -> float:
        """The rms in s of the part of two timings' difference that no moveout or dip imitates."""
        gather = self._file.gather(number, timing)
        shifts = gather.starts - self._file.gather(number, other).starts
        squares, lengths, drifts = gather.offsets**2, np.abs(gather.offsets), gather.drifts
        terms = [lengths**0, lengths**2, squares.real, squares.imag, lengths**4]
        design = np.column_stack([*terms, drifts.real, drifts.imag])
        fitted, _, rank, _ = np.linalg.lstsq(design, shifts, rcond=1e-4)
        return math.sqrt(np.square(shifts - design @ fitted).sum() / max(len(shifts) - rank, 1))

    def _find_period(self, timing: Timing, search: Search) -> float | None:
        """The dominant period in s of the event, or None if there is no event."""
        if (timing, search) not in self._periods:
            early, late = self._file.record(timing)
            numbers = self._numbers[:2] if early <= search.t0 <= late else []
            periods = (find_period(self._file.gather(n, timing), search) for n in numbers)
            found = (period for period in periods if not isinstance(period, Failure))
            self._periods[timing, search] = next(found, None)
        return self._periods[timing, search]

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
        semblance, slowness = np.mean([_describe(event) for event in events], axis=0)
        traces = sum(len(event.fit.peaks) for event in events)
        noise = math.sqrt(max(semblance * (1 - semblance), 0) / traces)
        margin = 2 * noise + semblance * min((2 * math.pi * _ROUNDING / self._period) ** 2, 0.5)
        share = len(events) / len(self._numbers)
        return Flatness(share * semblance, share * margin, slowness)


def _describe(event: Event) -> tuple[float, float]:
    """The event's semblance, and the slowness of the nearest hyperbola."""
    gather, window, fit = event
    lags = window.lags(0.5)
    energy = np.square(window.at(fit.times, lags)[fit.used]).sum()
    times = fit.times[fit.used]
    terms = np.vander(np.abs(gather.offsets[fit.used]) ** 2, 2)
    hyperbola = np.linalg.lstsq(terms, times**2)[0]
    semblance = 1 - np.square(event.residuals(lags)).sum() / energy
    return float(semblance), math.sqrt(max(hyperbola[0], 0))
