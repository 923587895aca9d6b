"""Which static correction a file's traces need.

Headers are often silent or wrong about what has been applied, and about its sign. So what they
imply is only the default, and another reading replaces it if that makes an event clearly flatter.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize

from svtbayes.picking.gathers.flatness import FlatnessTest
from svtbayes.picking.gathers.semblance import Search
from svtbayes.picking.segy.headers import Headers
from svtbayes.picking.segy.reader import GatherFile
from svtbayes.picking.segy.timing import Timing

# The user's choice: a keyword, a replacement velocity in km/s, or None to decide from the file.
Request = Literal["none", "headers"] | float | None

_LARGEST_STATIC, _GREATEST_HEIGHT = 1.0, 2.0  # s and km; fields that typically exceed them are junk
_CONSTANT = 1e-6  # s
# In km, for the standard deviation of the source's height plus the receiver's. Below the first two,
# ground or a tow is level. Below the third, only a correction that the traces call for is made.
_LEVEL, _LEVEL_TOW, _HILLY = 0.001, 0.003, 0.006
_UNSURE = 0.5  # the error of statics that may have been applied already, which puts none at 2 sigma
DEEPEST_TOW = 0.06  # km; deeper receivers are on the seabed
_SLOWNESSES = 1 / 6, 1.25  # s/km, the range of replacement velocities that is scanned
_GUESSES, _USUAL, _VAGUE = (0.25, 0.67), 0.5, 0.25  # s/km: a guess's range, default and sigma
_SCAN_STEP = 0.008  # s, by which the traces' rms shift changes between slownesses


class Field(Enum):
    """Header fields that can change the traces' times."""

    TIME_SCALAR = auto()
    STATICS = auto()
    LAGS = auto()
    ELEVATIONS = auto()


class Evidence(Enum):
    """Why a field was used, or was not."""

    REQUESTED = auto()  # by the user
    CONFIRMED = auto()  # the default flattens the event best
    OVERRULED = auto()  # another reading flattens it better
    UNTESTED = auto()  # the traces cannot tell, so the default stands
    JUNK = auto()  # its values are impossible


class Statics(NamedTuple):
    """The timing to use, and the evidence on each field that called for a decision."""

    timing: Timing
    evidence: dict[Field, Evidence]


def choose_statics(file: GatherFile, searches: Sequence[Search], request: Request) -> Statics:
    """Decide how to time the file's traces, by testing them on the horizons that are sought."""
    headers, timing, evidence = file.summary.sample, file.timing, {}
    scaled = timing._replace(uses_scalar=True)
    is_timed = (headers.delays != 0) | (headers.statics != 0)
    if not timing.uses_scalar and (is_timed & (headers.time_scales != 1)).any():
        # Revision 0 has no time scalar, but many writers leave the revision unset.
        test = FlatnessTest(file, searches, [timing, scaled])
        is_used = test.found_under == scaled or test(scaled).stacks_better(test(timing))
        timing = scaled if is_used else timing
        evidence[Field.TIME_SCALAR] = Evidence.OVERRULED if is_used else Evidence.UNTESTED
    timing = timing._replace(datum=_datum(headers))
    if request == "none":
        return Statics(timing, evidence)
    if request == "headers":
        timing = timing._replace(statics=_sign(headers, timing))
        return Statics(timing, evidence | {Field.STATICS: Evidence.REQUESTED})
    if isinstance(request, float):
        timing = timing._replace(slowness=1 / request)
        return Statics(timing, evidence | {Field.ELEVATIONS: Evidence.REQUESTED})

    if headers.statics.any():
        timing, evidence[Field.STATICS] = _flattest(file, searches, _readings(headers, timing))
        is_varied = np.ptp(headers.statics) > _CONSTANT
        if timing.statics and is_varied and evidence[Field.STATICS] is Evidence.UNTESTED:
            timing = timing._replace(statics_error=_UNSURE)
    if headers.lags.any():
        readings = [timing._replace(lags=sign) for sign in (0, 1, -1)]
        timing, evidence[Field.LAGS] = _flattest(file, searches, readings)
    if timing.heights(headers).std() > (_LEVEL_TOW if _is_towed(headers) else _LEVEL):
        corrected, found = _elevation_statics(file, searches, timing)
        # Statics that vary should allow for the elevations, unless they are only residual ones.
        is_allowed_for = timing.statics and np.ptp(headers.statics) > _CONSTANT
        if found is Evidence.OVERRULED or not is_allowed_for:
            timing, evidence[Field.ELEVATIONS] = corrected, found
    return Statics(timing, evidence)


def are_marked_applied(headers: Headers) -> bool:
    """Whether the total static applied is set, to something other than an unrelated bulk shift."""
    is_total = np.allclose(np.abs(headers.applied), np.abs(headers.statics), atol=0.0011)
    return bool(headers.applied.any() and (is_total or np.ptp(headers.applied) > _CONSTANT))


def _datum(headers: Headers) -> float | None:
    """None if the headers state datums near the ground, and otherwise the mean elevation."""
    elevations = (headers.source_elevations + headers.receiver_elevations) / 2
    if np.abs(elevations - headers.datums).max() < _GREATEST_HEIGHT / 2:
        return None
    return _mean_elevation(headers)


def _mean_elevation(headers: Headers) -> float:
    """In km, to a whole metre."""
    return round(float(np.mean(headers.source_elevations + headers.receiver_elevations)) / 2, 3)


def _is_towed(headers: Headers) -> bool:
    """Whether all sources and receivers are a little below a surface at zero, as at sea."""
    ends = np.concatenate([headers.source_elevations, headers.receiver_elevations])
    return bool(ends.max() <= 0 and ends.min() >= -DEEPEST_TOW)


def _sign(headers: Headers, timing: Timing) -> int:
    """SEG-Y gives statics no sign, but they must make the traces from high ground earlier."""
    heights = timing.heights(headers)
    spreads = heights.std() * headers.statics.std()
    is_delay = spreads > 1e-12 and np.cov(heights, headers.statics)[0, 1] > 0.7 * spreads
    return -1 if is_delay else 1


def _readings(headers: Headers, timing: Timing) -> list[Timing]:
    """The ways to read the source and group statics, the default first."""
    sign = _sign(headers, timing)
    usual, opposite = timing._replace(statics=sign), timing._replace(statics=-sign)
    if not are_marked_applied(headers):
        return [usual, timing, opposite]
    return [timing, usual._replace(applied=-sign), usual, opposite]


def _flattest(
    file: GatherFile, searches: Sequence[Search], readings: list[Timing]
) -> tuple[Timing, Evidence]:
    """The reading that beats all the others. Failing that, the first, unless one stacks better."""
    headers, default = file.summary.sample, readings[0]
    sizes = [np.median(np.abs(reading.shifts(headers))) for reading in readings]
    if max(sizes) > _LARGEST_STATIC:
        return readings[int(np.argmin(sizes))], Evidence.JUNK
    # No gather can show a shift that all its traces share.
    rivals = [
        reading
        for reading in readings[1:]
        if np.ptp(reading.shifts(headers) - default.shifts(headers)) > _CONSTANT
    ]
    if not rivals:
        return default, Evidence.UNTESTED
    test = FlatnessTest(file, searches, [default, *rivals])
    tested = [default, *rivals]
    for reading in tested:
        if all(test(reading).beats(test(other)) for other in tested if other != reading):
            return reading, Evidence.CONFIRMED if reading == default else Evidence.OVERRULED
    best = max(rivals, key=lambda rival: test(rival).semblance)
    if test(best).stacks_better(test(default)):
        return best, Evidence.OVERRULED
    return default, Evidence.UNTESTED


def _elevation_statics(
    file: GatherFile, searches: Sequence[Search], timing: Timing
) -> tuple[Timing, Evidence]:
    """Scan the replacement slowness. Where the traces do not fix it, guess it, with its error."""

    def at(slowness: float, error: float = 0.0) -> Timing:
        return timing._replace(slowness=float(slowness), slowness_error=float(error))

    headers = file.summary.sample
    relief = float(timing.heights(headers).std())
    if relief > _GREATEST_HEIGHT:
        return timing, Evidence.JUNK
    step = float(np.clip(_SCAN_STEP / relief, 0.05, 0.2))
    grid = sorted(np.arange(*_SLOWNESSES, step), key=lambda slowness: abs(slowness - _USUAL))
    test = FlatnessTest(file, searches, [timing, *map(at, grid)])
    best = max(grid, key=lambda slowness: test(at(slowness)).semblance)
    if test(at(best)).stacks_better(test(timing)):
        best = optimize.minimize_scalar(
            lambda slowness: -test(at(slowness)).semblance,
            bounds=(best - step, best + step),
            options={"xatol": step / 100, "maxiter": 10},
        ).x
        peak, sides = test(at(best)), [test(at(best + half)) for half in (-step / 2, step / 2)]
        drop = max(peak.semblance - (sides[0].semblance + sides[1].semblance) / 2, 1e-9)
        # On a parabola, the semblance falls by its margin at two sigmas.
        return at(best, min(step / 4 * np.sqrt(peak.margin / drop), _VAGUE)), Evidence.OVERRULED

    guess = _guess_slowness(headers, test(at(grid[0])).slowness)
    if test(timing).beats(test(at(guess))):
        return timing, Evidence.CONFIRMED
    # The depths of guns and streamers are seldom left uncorrected.
    if are_marked_applied(headers) or _is_towed(headers):
        return timing, Evidence.UNTESTED
    if relief > _HILLY and not headers.statics.any():
        return at(guess, _VAGUE), Evidence.UNTESTED
    # Uncorrected times refer to the ground, whatever datum the headers state.
    return at(0.0, _VAGUE)._replace(datum=_mean_elevation(headers)), Evidence.UNTESTED


def _guess_slowness(headers: Headers, nmo_slowness: float) -> float:
    """That of the headers' subweathering velocity, or else of the shallowest event, in s/km."""
    stated = float(np.median(headers.replacement_velocities))
    if _SLOWNESSES[0] <= 1 / max(stated, 1e-9) <= _SLOWNESSES[1]:
        return 1 / stated
    return float(np.clip(np.nan_to_num(nmo_slowness, nan=_USUAL), *_GUESSES))
