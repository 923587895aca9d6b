"""What a user must know about shear picks that were made from PP and PS times."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from svtbayes.picking.converted.gathers import STEEP_WIDENING, TOO_EARLY, UNCOVERED
from svtbayes.picking.converted.patches import FEWEST, MOST, TOO_ALIKE, TOO_FEW, Conversion
from svtbayes.report.phrases import count, rounded

_CURES = {
    TOO_FEW: (
        f"A patch needs {FEWEST[1]} of each on a line and {FEWEST[2]} over an area, and the shear "
        "modes divide the PP picks between them. Give more, or raise --spacing."
    ),
    TOO_ALIKE: (
        "An area needs three or more of each in every direction. A 2-D line must be straight, and "
        "several need a column 'line'. Check the coordinates and their units, or raise --spacing."
    ),
    UNCOVERED: (
        "PS needs receivers on both sides of its sources, near offsets, and CMPs over about a "
        "spread's length. Check too that PP and PS are from one reflector, or raise --spacing."
    ),
    TOO_EARLY: "Check the modes, and that PP and PS are from one reflector.",
}
_SMOOTHED = 0.5  # residuals below this share of the stated errors suggest smoothed picks


def failures(conversion: Conversion) -> list[tuple[str, str]]:
    """The cause and the cure for each kind of patch that gave nothing, the commonest first."""
    reasons = Counter(
        patch.outcome for patch in conversion.patches if isinstance(patch.outcome, str)
    )
    found = []
    for reason, number in reasons.most_common():
        share = (
            f" in {number} of {len(conversion.patches)} patches"
            if len(conversion.patches) > 1
            else ""
        )
        found.append(
            (f"there is no {conversion.pair.name}{share}, because {reason}", _CURES[reason])
        )
    return found


def cautions(conversions: Sequence[Conversion], place: str, *, times: bool) -> Iterator[str]:
    """Sentences on what is missing or doubtful. `place` is what the file's rows are called."""
    for conversion in conversions:
        name = conversion.pair.name
        yield from (f"T{cause[1:]}. {cure}" for cause, cure in failures(conversion))
        if conversion.unused:
            yield (
                f"For {name}, {conversion.unused:,} of the PS picks were not used: they are "
                f"away from the near offsets of PP or PS, or beyond {MOST:,} in one patch."
            )
        for wave in ("PP", "PS"):
            yield from _misfits(conversion, wave, place)
        if steep := sum(gather.is_steep for gather in conversion.gathers):
            yield (
                f"At {steep} of {count(len(conversion.gathers), 'CMP')}, the t0 of {name} "
                "changes by more than half over one spread. The fit may then be biased with no "
                f"misfit to show it, so those errors were made {STEEP_WIDENING:g} times as wide."
            )
        if not times:
            yield from _gaps(conversion)
    if any(conversion.pair.frame.is_line and conversion.gathers for conversion in conversions):
        yield (
            "A 2-D line shows no slopes across it, so its SS times hold only where it lies in a "
            "vertical symmetry plane of the rocks and reflectors. Elsewhere they are biased, by "
            "several milliseconds in a tilted shale, and their errors do not allow for it."
        )
    if times:
        yield (
            "The times of one CMP come from one smooth fit, so their errors are not independent. "
            "For a study, use the table that is made without --times."
        )
        return
    # Two sets of errors whose correlation is at most ρ have at most 1 + ρ times their variance.
    shared = max(gather.shared for conversion in conversions for gather in conversion.gathers)
    scale = math.ceil(20 * math.sqrt(1 + shared)) / 20
    yield (
        "The rows are independent of each other, but not of the input. Do not list the PS times in "
        f"the same study. If it has P picks made from these PP times, set scale = {scale:g} under "
        "[noise]."
    )


def _misfits(conversion: Conversion, wave: str, place: str) -> Iterator[str]:
    misfits, subject = conversion.misfits(wave), f"For {conversion.pair.name},"
    if not misfits:
        return

    def some(values: Sequence[float]) -> str:
        among = f" in {len(values)} of {len(misfits)} patches" if len(misfits) > 1 else ""
        bound = "up to " if len(values) > 1 else ""
        return f"{bound}{rounded(max(values), 2)} times{among}"

    if len(outliers := np.concatenate([misfit.rows[~misfit.kept] for misfit in misfits])):
        yield (
            f"{subject} the fit left out {count(len(outliers), f'wild {wave} pick')}, the first on "
            f"{place} {outliers.min():.0f}."
        )
    if large := [misfit.scatter for misfit in misfits if misfit.is_large]:
        yield (
            f"{subject} the {wave} picks miss a smooth surface by more than their errors: "
            f"{some(large)}. The errors were raised to match."
        )
    if coherent := [misfit.coherence for misfit in misfits if misfit.coherence > 1]:
        yield (
            f"{subject} neighbouring {wave} picks miss the fit together, as statics, a fault or a "
            f"cusp would make them. Their errors were widened {some(coherent)}, which may not be "
            "enough. Correct the statics, or lower --spacing."
        )
    if max(misfit.scatter for misfit in misfits) < _SMOOTHED:
        yield (
            f"{subject} the {wave} picks are far smoother than their errors. If they were smoothed "
            "or interpolated they are not independent, and the errors written are too small."
        )


def _gaps(conversion: Conversion) -> Iterator[str]:
    gathers = conversion.gathers
    bare = sum("max_offset" not in gather.place for gather in gathers)
    narrow = sum("vnmo" in gather.values for gather in gathers)
    if conversion.pair.frame.is_line:
        narrow = 0  # a line never has an ellipse
    for number, lack in (
        (bare, "too little SS offset for a velocity, so only t0 and slopes are written"),
        (narrow, "too few well-covered azimuths for an ellipse, so one vnmo is written"),
    ):
        if number:
            yield f"At {number} of {count(len(gathers), 'CMP')}, {conversion.pair.name} has {lack}."
