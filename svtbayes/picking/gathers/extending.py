"""Following an event from the traces that were scanned to the farther ones.

Where far traces are few or weak, the surface can bend to put some of them on a wrong lobe, and its
errors would not show it (cycle skipping). A stiff surface, with tighter priors on its higher-order
terms, cannot. So one is fitted beside it, and the likelier of the two is kept.
"""

import math

import numpy as np

from svtbayes.arrays import Bools
from svtbayes.picking.gathers.alignment import Alignment, Event, align
from svtbayes.picking.gathers.semblance import Search
from svtbayes.picking.segy.sorting import FEWEST_TRACES

_GROWTH = 1.2  # of the spread, at each step outward
_APART = 0.2  # periods, beyond which two alignments are not on the same peak
# Twice the log of the odds by which bending must win to be chosen, and to be beyond doubt.
_TO_WIN, _TO_CONVINCE = 4.0, 16.0


def extended(event: Event, search: Search) -> Event:
    """Take in farther traces by steps, for as long as the event shows on them."""
    gather, window, fit = event
    lengths = np.abs(gather.offsets)
    limit = search.reach(fit.surface.t0, fit.coefficients[1])
    stiff = _stiffened(event, fit, fit.used)
    fit = _likelier(event, fit, stiff) or fit
    while True:
        far = lengths[fit.used].max()
        left = (lengths > far) & (lengths <= limit) & window.holds(fit.times)
        if not left.any():
            break
        added = left & (lengths <= max(_GROWTH * far, lengths[left][:FEWEST_TRACES].max()))
        used = fit.used | added
        guide = _stiffened(event, stiff or fit, used)
        wider = align(window, gather, fit.surface, fit.times, fit.used, used)
        wider = _likelier(event, wider, guide)
        if wider is None or not _shows(wider, added[used]):
            break
        fit, stiff = wider, guide
    is_other = stiff is not None and fit.departs_from(stiff, _APART * window.period)
    if stiff is not None and is_other and fit.log_odds_over(stiff) < _TO_CONVINCE:
        fit = fit._replace(rival=stiff.coefficients)
    return Event(gather, window, fit)


def _stiffened(event: Event, start: Alignment, used: Bools) -> Alignment | None:
    surface = start.surface._replace(is_stiff=True)
    return align(event.window, event.gather, surface, start.times, start.used, used)


def _likelier(event: Event, bent: Alignment | None, stiff: Alignment | None) -> Alignment | None:
    """The likelier of the `bent` fit and a flexible fit that starts from the `stiff` one."""
    gather, window, fit = event
    if stiff is None or (bent and not bent.departs_from(stiff, _APART * window.period)):
        return bent
    relaxed = align(window, gather, fit.surface, stiff.times, stiff.used, stiff.used)
    if bent is None or relaxed is None:
        return bent or relaxed
    return bent if bent.log_odds_over(relaxed) > _TO_WIN else relaxed


def _shows(fit: Alignment, added: Bools) -> bool:
    """Whether the added traces have the amplitude that the whole gather leads one to expect."""
    expected, noise = fit.amplitudes[added], math.sqrt(fit.peak_variance)
    size = np.linalg.norm(expected)
    return bool(expected @ fit.peaks[added] > size * min(0.5 * size, size - 2 * noise))
