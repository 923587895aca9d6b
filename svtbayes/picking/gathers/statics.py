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
# In km, for the standard deviation of the source's height plus the receiver's. Less than the first
# is level ground. Less than the second is corrected only if the traces show that it should be.
_LEVEL, _HILLY = 0.002, 0.006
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
        timing = timing._replace(statics=1)
        return Statics(timing, evidence | {Field.STATICS: Evidence.REQUESTED})
    if isinstance(request, float):
        timing = timing._replace(slowness=1 / request)
        return Statics(timing, evidence | {Field.ELEVATIONS: Evidence.REQUESTED})

    if headers.statics.any():
        timing, evidence[Field.STATICS] = _flattest(file, searches, _readings(headers, timing))
    if headers.lags.any():
        readings = [timing._replace(lags=sign) for sign in (0, 1, -1)]
        timing, evidence[Field.LAGS] = _flattest(file, searches, readings)
    # Statics that vary from trace to trace already allow for the elevations.
    is_corrected = timing.statics and np.ptp(headers.statics) > _CONSTANT
    if timing.heights(headers).std() > _LEVEL and not is_corrected:
        timing, evidence[Field.ELEVATIONS] = _elevation_statics(file, searches, timing)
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
    return round(float(elevations.mean()), 3)


def _readings(headers: Headers, timing: Timing) -> list[Timing]:
    """The ways to read the source and group statics, the default first."""
    # SEG-Y gives them no sign, but a correction must bring the traces from high ground earlier.
    heights = timing.heights(headers)
    spreads = heights.std() * headers.statics.std()
    is_delay = spreads > 1e-12 and np.cov(heights, headers.statics)[0, 1] > 0.7 * spreads
    signs = (-1, 1) if is_delay else (1, -1)
    added = [timing._replace(statics=sign) for sign in signs]
    if not are_marked_applied(headers):
        return [added[0], timing, added[1]]
    remainder = timing._replace(statics=signs[0], applied=-signs[0])
    return [timing, remainder, *added]


def _flattest(
    file: GatherFile, searches: Sequence[Search], readings: list[Timing]
) -> tuple[Timing, Evidence]:
    """The first reading, unless another beats it."""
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
    if better := [rival for rival in rivals if test(rival).beats(test(default))]:
        best = better[0]
        for rival in better[1:]:
            best = rival if test(rival).beats(test(best)) else best
        return best, Evidence.OVERRULED
    is_confirmed = all(test(default).beats(test(rival)) for rival in rivals)
    return default, Evidence.CONFIRMED if is_confirmed else Evidence.UNTESTED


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
    if are_marked_applied(headers):
        return timing, Evidence.UNTESTED
    # Guns and streamers are towed below a surface at zero, and are seldom left uncorrected.
    if max(headers.source_elevations.max(), headers.receiver_elevations.max()) <= 0:
        return timing, Evidence.UNTESTED
    is_hilly = relief > _HILLY and not headers.statics.any()
    return at(guess if is_hilly else 0.0, _VAGUE), Evidence.UNTESTED


def _guess_slowness(headers: Headers, nmo_slowness: float) -> float:
    """That of the headers' subweathering velocity, or else of the shallowest event, in s/km."""
    stated = float(np.median(headers.replacement_velocities))
    if _SLOWNESSES[0] <= 1 / max(stated, 1e-9) <= _SLOWNESSES[1]:
        return 1 / stated
    return float(np.clip(np.nan_to_num(nmo_slowness, nan=_USUAL), *_GUESSES))
