"""How a file of gathers was read, wherever that is not plain from its headers."""

from collections.abc import Iterator

import numpy as np

from svtbayes.picking.gathers.statics import Statics
from svtbayes.picking.segy.components import AUXILIARY, HORIZONTAL, NAMES, describe, label
from svtbayes.picking.segy.elevations import DEEPEST_TOW
from svtbayes.picking.segy.reader import GatherFile
from svtbayes.picking.segy.samples import FORMAT_NAMES
from svtbayes.report.phrases import count, join
from svtbayes.report.statics_wording import statics_notes


def file_cautions(file: GatherFile, statics: Statics) -> Iterator[str]:
    """A sentence or two on each thing that was assumed, corrected or left out."""
    notes = [*_format_notes(file), *_geometry_notes(file), *_component_notes(file)]
    notes += [*statics_notes(file.summary.sample, statics), *_skipped_notes(file)]
    return (f"{file.path}: {note}" for note in notes)


def _format_notes(file: GatherFile) -> Iterator[str]:
    layout = file.layout
    if file.sample_format != layout.format:
        yield (
            f"the sample format should be {FORMAT_NAMES[layout.format]}, going by the file's "
            f"headers, but the samples are {FORMAT_NAMES[file.sample_format]} and were read so."
        )
    if file.unit_is_assumed:
        yield "it states no unit of length, so metres were assumed. If not, pass --length-unit."
    if layout.extended_interval and abs(layout.extended_interval - file.microseconds) >= 1:
        yield (
            f"the sample interval is {file.microseconds} microseconds in the usual fields, but "
            f"{layout.extended_interval:g} in revision 2's at byte 3273, which was used."
        )
    elif layout.interval not in (0, file.microseconds):
        yield (
            f"the sample interval is {layout.interval} microseconds in the file's header, but "
            f"{file.microseconds} in the traces', which was used."
        )


def _geometry_notes(file: GatherFile) -> Iterator[str]:
    summary, gathers = file.summary, len(file.index.places)
    if not summary.is_numbered and gathers > 1:
        yield f"it has no CDP numbers, so traces were sorted by midpoint into {gathers:,} gathers."
    elif sum(map(len, file.index.runs)) > max(2 * gathers, file.layout.traces / 2):
        yield "it is not sorted by CMP, so its traces were collected by their CDP numbers."
    if summary.contradicted:
        yield (
            f"the offset in the header of {count(summary.contradicted, 'trace')} contradicts the "
            f"coordinates, being typically {summary.offset_ratio:.3g} times theirs. The "
            "coordinates were used: if their scalar or unit is wrong, so is every velocity."
        )
    sources, receivers = np.median(summary.sample.end_elevations, axis=1)
    gap = sources - receivers
    if receivers < 0 and gap > DEEPEST_TOW:
        yield (
            f"the elevations put the receivers {1e3 * gap:.0f} m below the sources, as on the "
            "seabed. A study takes both to be on one surface, so redatum the gathers if they have "
            "not been."
        )


def _component_notes(file: GatherFile) -> Iterator[str]:
    counts, code = file.code_counts, file.codes[0]
    others = {k: n for k, n in counts.items() if k not in file.codes and k not in AUXILIARY}
    if others:
        yield (
            f"it has several components, so only the {label(code)} traces were picked, and not "
            f"the {describe(others)}. Choose another with --component."
        )
    if code in HORIZONTAL:
        yield (
            f"{NAMES[code]} traces record mostly shear and converted waves, but a study reads "
            "these picks as P. For a pure shear reflection, add a column 'mode'. A converted "
            "wave's moveout cannot be used so."
        )
    elif file.summary.sample.is_shear_source.mean() > 0.25:
        yield (
            "byte 217 marks sources as horizontal, but a study reads these picks as P. If they "
            "are of another wave, add a column 'mode'."
        )


def _skipped_notes(file: GatherFile) -> Iterator[str]:
    auxiliary = AUXILIARY.difference(file.codes)
    skipped = {
        "marked dead or auxiliary": sum(file.code_counts[code] for code in auxiliary),
        "without coordinates": file.summary.unplaced,
        "blank or holding NaN": sum(file.blank.values()),
    }
    if kinds := [f"{count(number, 'trace')} {kind}" for kind, number in skipped.items() if number]:
        yield f"left out {join(kinds)}."
