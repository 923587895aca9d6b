"""Which static correction a file's traces need.

What the headers state is the default. Only the evidence of a `FlatnessTest` overrules or confirms
it. Where the headers are silent and two readings remain possible, the errors cover both.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize

from svtbayes.picking.gathers.flatness import FlatnessTest
from svtbayes.picking.gathers.semblance import Search
from svtbayes.picking.segy.elevations import DEEPEST_TOW, LEVEL, LEVEL_TOW
from svtbayes.picking.segy.headers import Headers
from svtbayes.picking.segy.reader import GatherFile
from svtbayes.picking.segy.timing import Timing

# The user's choice: a keyword, a replacement velocity in km/s, or None to decide from the file.
Request = Literal["none", "headers"] | float | None

_LARGEST_STATIC, _GREATEST_HEIGHT = 1.0, 2.0  # s and km; fields that typically exceed them are junk
_CONSTANT = 1e-6  # s
_HILLY = 0.006  # km rms of the source's plus the receiver's height, from which statics are guessed
_UNSURE = 0.5  # the share of a doubtful correction that is its error: the other reading is 2 sigma
_MOST_INTERPOLATED = 0.05  # share of the traces, beyond which the elevations prove nothing
_RELATED = 0.7  # the correlation from which statics are taken to allow for the elevations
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
    PRESENT = auto()  # only the default puts an event at the user's time
    ABSENT = auto()  # only the times as recorded have an event there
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
        timing, evidence[Field.STATICS] = _header_statics(file, searches, timing)
    if headers.lags.any():
        readings = [timing._replace(lags=sign) for sign in (0, 1, -1)]
        if _are_junk(headers, readings):
            evidence[Field.LAGS] = Evidence.JUNK
        else:
            possible = _possible(FlatnessTest(file, searches, readings), readings)
            timing, evidence[Field.LAGS] = possible[0], _verdict(possible, readings[0])
    if timing.heights(headers).std() > (LEVEL_TOW if _is_towed(headers) else LEVEL):
        corrected, found = _elevation_statics(file, searches, timing)
        is_allowed_for = abs(_correlation(headers, timing)) > _RELATED
        is_junk = evidence.get(Field.STATICS) is Evidence.JUNK
        if found is Evidence.OVERRULED or is_junk or not is_allowed_for:
            timing, evidence[Field.ELEVATIONS] = corrected, found
    return Statics(timing, evidence)


def are_marked_applied(headers: Headers) -> bool:
    """Whether the total static applied is set, to something other than an unrelated bulk shift."""
    is_total = np.allclose(np.abs(headers.applied), np.abs(headers.statics), atol=0.0011)
    return bool(headers.applied.any() and (is_total or np.ptp(headers.applied) > _CONSTANT))


def _datum(headers: Headers) -> float | None:
    """None if the headers state datums near the ground, and otherwise the mean elevation."""
    elevations = headers.end_elevations.mean(axis=0)
    if np.abs(elevations - headers.datums).max() < _GREATEST_HEIGHT / 2:
        return None
    return _mean_elevation(headers)


def _mean_elevation(headers: Headers) -> float:
    """In km, to a whole metre."""
    return round(float(headers.end_elevations.mean()), 3)


def _is_towed(headers: Headers) -> bool:
    """Whether all ends are a little below a level surface at zero, unlike on low-lying land."""
    ends = headers.end_elevations
    is_shallow = ends.max() <= 0 and ends.min() >= -DEEPEST_TOW
    return bool(is_shallow and headers.source_elevations.std() <= LEVEL)


def _correlation(headers: Headers, timing: Timing) -> float:
    """That of the source and group statics with the heights, or 0 if either is constant."""
    heights = timing.heights(headers)
    if min(np.ptp(heights), np.ptp(headers.statics)) < _CONSTANT:
        return 0.0
    return float(np.corrcoef(heights, headers.statics)[0, 1])


def _sign(headers: Headers, timing: Timing) -> int:
    """SEG-Y gives statics no sign, but they must make the traces from high ground earlier."""
    return -1 if _correlation(headers, timing) > _RELATED else 1


def _header_statics(
    file: GatherFile, searches: Sequence[Search], recorded: Timing
) -> tuple[Timing, Evidence]:
    """Whether to apply the source and group statics, and with what error."""
    headers = file.summary.sample
    sign, is_marked = _sign(headers, recorded), are_marked_applied(headers)
    usual, opposite = recorded._replace(statics=sign), recorded._replace(statics=-sign)
    readings = [usual, recorded, opposite]
    if is_marked:
        readings = [recorded, usual._replace(applied=-sign), usual, opposite]
    if _are_junk(headers, readings):
        return recorded, Evidence.JUNK
    test = FlatnessTest(file, searches, readings)
    possible = _possible(test, readings)
    # A zero at byte 103 states nothing, since many programs never set it.
    if is_marked or recorded not in possible or len(possible) == 1:
        return possible[0], _verdict(possible, readings[0])
    corrected = next(reading for reading in possible if reading != recorded)
    evidence = _presence(test, corrected, recorded)
    if evidence is Evidence.PRESENT:
        return corrected, evidence
    # The user may have read the time off uncorrected gathers, so absence leaves a doubt.
    chosen = recorded if evidence is Evidence.ABSENT else corrected
    return chosen._replace(statics_error=_UNSURE), evidence


def _are_junk(headers: Headers, readings: list[Timing]) -> bool:
    return any(np.median(np.abs(reading.shifts(headers))) > _LARGEST_STATIC for reading in readings)


def _possible(test: FlatnessTest, readings: list[Timing]) -> list[Timing]:
    """The readings, in their order, that leave the event no rougher than another does."""
    return [
        reading
        for reading in readings
        if not any(test.prefers(other, reading) for other in readings if other != reading)
    ]


def _verdict(possible: list[Timing], default: Timing) -> Evidence:
    if possible[0] != default:
        return Evidence.OVERRULED
    return Evidence.CONFIRMED if len(possible) == 1 else Evidence.UNTESTED


def _presence(test: FlatnessTest, corrected: Timing, recorded: Timing) -> Evidence:
    """Whether only one of the two timings puts an event at the user's time."""
    is_present = test.shows_event(corrected)
    if is_present == test.shows_event(recorded):
        return Evidence.UNTESTED
    return Evidence.PRESENT if is_present else Evidence.ABSENT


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
    # Errors of interpolation are rough too, and count against a correction that is needed.
    is_testable = headers.is_interpolated.mean() <= _MOST_INTERPOLATED
    step = float(np.clip(_SCAN_STEP / relief, 0.05, 0.2))
    grid = sorted(np.arange(*_SLOWNESSES, step), key=lambda slowness: abs(slowness - _USUAL))
    test = FlatnessTest(file, searches, [timing, *map(at, grid)])
    best = max(grid, key=lambda slowness: test(at(slowness)).semblance)
    if test.prefers(at(best), timing):
        best = optimize.minimize_scalar(
            lambda slowness: -test(at(slowness)).semblance,
            bounds=(best - step, best + step),
            options={"xatol": step / 100, "maxiter": 10},
        ).x
        peak, sides = test(at(best)), [test(at(best + half)) for half in (-step / 2, step / 2)]
        drop = max(peak.semblance - (sides[0].semblance + sides[1].semblance) / 2, 1e-9)
        # On a parabola, the semblance falls by its margin at two sigmas.
        error = min(step / 4 * np.sqrt(peak.margin / drop), _VAGUE) if is_testable else _VAGUE
        return at(best, error), Evidence.OVERRULED

    guess = _guess_slowness(headers, test(at(grid[0])).slowness)
    is_rougher = test.prefers(timing, at(guess))
    if is_rougher and is_testable:
        return timing, Evidence.CONFIRMED
    # The depths of guns and streamers are seldom left uncorrected.
    if are_marked_applied(headers) or _is_towed(headers):
        return timing, Evidence.UNTESTED
    error = max(_VAGUE, _UNSURE * guess)
    # Elevations far below zero are those of a seabed, where statics are no cure.
    is_land = headers.receiver_elevations.max() > -DEEPEST_TOW
    is_called_for = is_land and relief > _HILLY and not headers.statics.any() and not is_rougher
    if is_called_for and _presence(test, at(guess), timing) is not Evidence.ABSENT:
        return at(guess, error), Evidence.UNTESTED
    # Uncorrected times refer to the ground, whatever datum the headers state.
    return at(0.0, error)._replace(datum=_mean_elevation(headers)), Evidence.UNTESTED


def _guess_slowness(headers: Headers, nmo_slowness: float) -> float:
    """That of the headers' subweathering velocity, or else of the shallowest event, in s/km."""
    stated = float(np.median(headers.replacement_velocities))
    if _SLOWNESSES[0] <= 1 / max(stated, 1e-9) <= _SLOWNESSES[1]:
        return 1 / stated
    return float(np.clip(np.nan_to_num(nmo_slowness, nan=_USUAL), *_GUESSES))
