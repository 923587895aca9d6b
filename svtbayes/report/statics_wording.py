"""Which static corrections `pick` applied to a file's traces or left out, and why."""

from collections.abc import Iterator

from svtbayes.picking.gathers.statics import Evidence, Field, Statics, are_marked_applied
from svtbayes.picking.segy.headers import Headers
from svtbayes.picking.segy.timing import Timing

_STATICS = "the source and group statics (bytes 99 and 101)"
_UNDO = "For the times as recorded, pass --statics none."
_CORRECT = 'To correct for them, give the replacement velocity, as in --statics "2000 m/s".'


def statics_notes(headers: Headers, statics: Statics) -> Iterator[str]:
    """A note on each header field that called for a decision."""
    timing, evidence = statics
    if Field.TIME_SCALAR in evidence:
        yield _scalar_note(timing)
    if Field.STATICS in evidence:
        yield _statics_note(headers, timing, evidence[Field.STATICS])
    if Field.LAGS in evidence:
        yield _lags_note(timing)
    if Field.ELEVATIONS in evidence:
        if timing.slowness or not are_marked_applied(headers):
            yield _elevations_note(headers, timing, evidence[Field.ELEVATIONS])
            if headers.is_interpolated.any():
                yield _interpolation_note(headers)
        elif Field.STATICS not in evidence:
            yield "byte 103 marks statics as applied, so no more were, for the elevations."


def _scalar_note(timing: Timing) -> str:
    start = "it is SEG-Y revision 0, which has no time scalar"
    if timing.uses_scalar:
        return f"{start}, but the event fits only if byte 215 scales the delays, so it was used."
    return f"{start}, so byte 215 was ignored. If it is one, set the revision at byte 3501 to 1."


def _statics_note(headers: Headers, timing: Timing, evidence: Evidence) -> str:
    is_marked = are_marked_applied(headers)
    if evidence is Evidence.JUNK:
        return (
            f"{_STATICS} are over a second, and were ignored. To add them, pass --statics headers."
        )
    if evidence is Evidence.ABSENT:
        return (
            f"{_STATICS} were not applied, since they leave no event at the --horizon time, as if "
            "they had been already. The traces cannot prove that, so the errors were widened. If "
            "they had been, pass --statics none, and if not, --statics headers."
        )
    if not timing.statics:
        if is_marked:
            return f"byte 103 marks {_STATICS} as applied, so they were not applied again."
        return (
            f"{_STATICS} were not applied, since the event is flatter without them, as if they had "
            "been already. To add them, pass --statics headers."
        )
    subject = f"{_STATICS}, less the total applied (byte 103)," if timing.applied else _STATICS
    moved = _moved(headers, timing._replace(lags=0, slowness=0.0))
    verb = "added to" if timing.statics > 0 else "subtracted from"
    done = f"{subject} were {verb} the times, which moved {moved}"
    if evidence is Evidence.REQUESTED:
        return f"{done}."
    if timing.statics_error:
        reason = (
            "Byte 103 does not mark them as applied, and the traces cannot show if they were, so "
            "the errors were widened. If they were not, pass --statics headers"
        )
    elif evidence is Evidence.PRESENT:
        reason = "Without them there is no event at the --horizon time"
    elif is_marked:
        reason = "They flatten the event, although byte 103 marks statics as applied"
    else:
        reason = "They flatten the event"
    return (
        f"{done}. {reason}. The picks and --horizon refer to the statics' datum, and not to the "
        f"elevations of the stations. {_UNDO}"
    )


def _lags_note(timing: Timing) -> str:
    subject = "the lag times (bytes 105 and 107)"
    if timing.lags:
        verb = "added to" if timing.lags > 0 else "subtracted from"
        return f"{subject} were {verb} the times, since they flatten the event. {_UNDO}"
    return (
        f"{subject} are set, and were not used: the delay at byte 109 gives the time from the shot "
        "to the first sample. If it lacks them, t0 is wrong by as much."
    )


def _elevations_note(headers: Headers, timing: Timing, evidence: Evidence) -> str:
    ends = 1e3 * headers.end_elevations
    subject = (
        f"the source and receiver elevations range from {ends.min():.0f} to {ends.max():.0f} m"
    )
    if evidence is Evidence.JUNK:
        return f"{subject}, and were ignored. Check their scalar at byte 69."
    if timing.slowness:
        datum = "the datums in the headers"
        if timing.datum is not None:
            datum = f"a flat datum at their mean, {1e3 * timing.datum:.0f} m"
        done = (
            f"{subject}, so elevation statics were applied at {1e3 / timing.slowness:.0f} m/s. The "
            f"times moved {_moved(headers, timing)}, and the picks refer to {datum}."
        )
        if evidence is Evidence.REQUESTED:
            return done
        if evidence is Evidence.OVERRULED:
            return f"{done} That velocity flattens the event best. {_UNDO}"
        return (
            f"{done} The traces can neither fix that velocity nor show that statics were needed, "
            "so the errors were widened. Give the replacement velocity, as in "
            '--statics "2000 m/s", or pass --statics none.'
        )
    if evidence is Evidence.CONFIRMED:
        return (
            f"{subject}, but the event is flatter without elevation statics, so none were applied."
        )
    widened = ", so the errors were widened" if timing.slowness_error else ""
    return (
        f"{subject}. No elevation statics were applied, and the traces cannot show whether they "
        f"are needed{widened}. {_CORRECT}"
    )


def _interpolation_note(headers: Headers) -> str:
    share = max(headers.is_interpolated.mean(), 0.01)
    return (
        f"{share:.0%} of the traces lack an elevation (bytes 41 and 45 hold zero or a null value), "
        "so it was interpolated from the nearest stations that have one."
    )


def _moved(headers: Headers, timing: Timing) -> str:
    """Such as "by -58 to -26 ms"."""
    shifts = 1e3 * timing.shifts(headers)
    least, most = f"{shifts.min():z.0f}", f"{shifts.max():z.0f}"
    return f"by {least} ms" if least == most else f"by {least} to {most} ms"
