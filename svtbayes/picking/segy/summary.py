"""One pass over a file's trace headers, which checks the geometry and counts what is left out."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from svtbayes.errors import InputError
from svtbayes.picking.segy.headers import HeaderFormat, Headers
from svtbayes.picks.columns import COORDINATE, FARTHEST_OFFSET

_SHORTEST_SPREAD = 0.005  # km
_OFFSET_SLACK = 0.02, 0.03  # km, and a share: headers often hold the nominal offset of a bin
_SAMPLE_SIZE = 20_000  # traces


@dataclass
class HeaderSummary:
    """What the trace headers of the component that is picked hold.

    Attributes
    ----------
    sample : Headers
        Those of the usable traces, evenly thinned in a large file.
    is_numbered : bool
        Whether CDP numbers tell gathers apart.
    unplaced, contradicted : int
        How many traces have no coordinates, and how many an offset that contradicts them.
    offset_ratio : float
        For the latter, the typical offset in the header over that from the coordinates.
    """

    sample: Headers
    is_numbered: bool
    unplaced: int
    contradicted: int
    offset_ratio: float


def summarise(
    blocks: Iterable[Headers], traces: int, header_format: HeaderFormat, path: Path
) -> HeaderSummary:
    """Summarise all the blocks of a file of so many traces. Raises unless it has a geometry."""
    numbers, samples, stride = set[int](), [], 1 + traces // _SAMPLE_SIZE
    unplaced, contradicted, ratio, reach, extent = 0, 0, 1.0, 0.0, 0.0
    for block in blocks:
        unplaced += int((block.live & ~block.placed).sum())
        usable = np.flatnonzero(block.live & block.placed)
        if not len(usable):
            continue
        headers = block.take(usable)
        lengths, stated = np.abs(headers.offsets), headers.stated_offsets
        numbers |= {int(headers.cdps.min()), int(headers.cdps.max())}
        reach, extent = max(reach, lengths.max()), max(extent, np.abs(headers.midpoints).max())
        slack = _OFFSET_SLACK[0] + _OFFSET_SLACK[1] * lengths
        wrong = (stated > 0) & (lengths > 0) & (np.abs(stated - lengths) > slack)
        if wrong.any():
            contradicted += int(wrong.sum())
            ratio = float(np.median(stated[wrong] / lengths[wrong]))
        samples.append(block.take(usable[::stride]))
    if fault := _geometry_fault(header_format.bytes, bool(numbers), reach, extent):
        raise InputError(*fault, file=path, place="trace headers")
    sample = Headers(*map(np.concatenate, zip(*samples, strict=True)))
    return HeaderSummary(sample, len(numbers) > 1, unplaced, contradicted, ratio)


def _geometry_fault(
    at: dict[str, int], any_placed: bool, reach: float, extent: float
) -> tuple[str, str] | None:
    """The cause and the cure, given the longest offset and the farthest midpoint in km."""
    if not any_placed:
        cause = "the traces have no source or receiver coordinates "
        cause += f"(bytes {at['sx']}, {at['sy']}, {at['gx']} and {at['gy']} are zero)"
        cure = "Offsets alone give no place or azimuth. Load the geometry, or name its bytes, "
        return cause, cure + "as in --header sx=181."
    if not reach:
        return "every offset is zero, as in a stack", "Give the gathers before stacking."
    if not _SHORTEST_SPREAD < reach <= FARTHEST_OFFSET or extent > COORDINATE.limits[1]:
        cause = f"the coordinates give offsets of up to {1e3 * reach:.6g} m, "
        cause += f"at up to {extent:.6g} km from the origin"
        cure = f"Check that both ends have them, and their scalar at byte {at['scalco']}. Name "
        cure += "their unit with --length-unit, or project them to a grid if they are degrees."
        return cause, cure
    return None
