"""A SEG-Y or SU file, read one CMP gather at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Complexes, Floats, Records
from svtbayes.errors import InputError
from svtbayes.extras import require
from svtbayes.files import reading_from
from svtbayes.picking.segy.headers import HeaderFormat, Headers
from svtbayes.picking.segy.layout import IBM, find_layout
from svtbayes.picking.segy.sorting import find_runs, make_index
from svtbayes.picks.columns import COORDINATE, FARTHEST_OFFSET
from svtbayes.units import Dimension, Unit, Units

_BLOCK = 1 << 22  # bytes read at once
_SHORTEST_SPREAD = 0.005  # km
_OFFSET_SLACK = 0.02, 0.03  # km, and a share: headers often hold the nominal offset of a bin


class Gather(NamedTuple):
    """Traces in order of offset, in km and s. Places are north + i·east.

    Attributes:
        drifts: From the gather's `place` to each trace's own midpoint.
        starts: The time of each trace's first sample.
    """

    place: complex
    offsets: Complexes
    drifts: Complexes
    starts: Floats
    samples: Floats
    interval: float

    def part(self, kept: Bools) -> "Gather":
        """Some of the traces."""
        own = self.offsets[kept], self.drifts[kept], self.starts[kept], self.samples[kept]
        return Gather(self.place, *own, self.interval)


class GatherFile:
    """The gathers of an open file.

    Attributes:
        record: The earliest and the latest time of any trace, in s.
        tally: How many traces are "dead", "unplaced" or have a "contradicted" offset.
        offset_ratio: Of the last kind, the offset in the header over that from the coordinates.
        blank: For each gather that was read, how many traces held only zeros, or a NaN.
    """

    def __init__(
        self, path: Path, unit: Unit | None, moved: Mapping[str, int], stack: ExitStack
    ) -> None:
        self._segyio = require("segyio", "gathers")
        self.path, self.layout = path, find_layout(path)
        self.unit = unit or Units(self.layout.unit or "m").of(Dimension.LENGTH)
        self.unit_is_assumed = not (unit or self.layout.unit)
        self._format = HeaderFormat(path, self.layout, moved)
        self._stream = stack.enter_context(path.open("rb"))
        self.tally: Counter[str] = Counter()
        self.blank: dict[int, int] = {}
        self.record, self.offset_ratio = (np.inf, -np.inf), 1.0
        self.microseconds = self._find_interval()
        self.is_numbered = self._survey(are_lengths=unit is not None)
        parts = (
            find_runs(self._format.decode(traces, self.unit), first, by_number=self.is_numbered)
            for first, traces in self._blocks()
        )
        self.index = make_index(parts, path, by_number=self.is_numbered)
        self._handle = stack.enter_context(self._open()) if self.layout.is_standard else None

    def gather(self, number: int) -> Gather:
        """One of the index's gathers, without its blank traces."""
        runs, place = self.index.runs[number].tolist(), self.index.places[number]
        blocks = [self._read(*run) for run in runs]
        headers = self._format.decode(np.concatenate(blocks), self.unit)
        with np.errstate(all="ignore"):
            samples = np.vstack([*map(self._samples, runs, blocks)]).astype(float)
        kept = np.flatnonzero(np.isfinite(samples).all(axis=1) & (samples != samples[:, :1]).any(1))
        if len(kept) < len(samples):
            self.blank[number] = len(samples) - len(kept)
        kept = kept[np.argsort(np.abs(headers.offsets[kept]), kind="stable")]
        own = headers.offsets[kept], headers.midpoints[kept] - place, headers.starts[kept]
        return Gather(place, *own, samples[kept], 1e-6 * self.microseconds)

    def _open(self) -> Any:
        opener = self._segyio.su.open if self.layout.is_su else self._segyio.open
        endian = "big" if self.layout.order == ">" else "little"
        try:
            return opener(self.path, ignore_geometry=True, endian=endian)
        except (RuntimeError, ValueError, IndexError) as error:
            cure = "Export it again as SEG-Y revision 1."
            raise InputError(f"segyio cannot read it ({error})", cure, file=self.path) from None

    def _samples(self, run: list[int], traces: Records) -> Any:
        if self._handle is not None:
            return self._handle.trace.raw[slice(*run)]
        # segyio opens no file whose header misstates the layout, but still converts its numbers.
        if self.layout.format == IBM:
            return self._segyio.tools.native(traces["samples"].astype(">u4"))
        return traces["samples"]

    def _read(self, first: int, stop: int) -> Records:
        self._stream.seek(self.layout.position(first))
        raw = self._stream.read((stop - first) * self.layout.trace_bytes)
        return np.frombuffer(raw, self._format.trace_type)

    def _blocks(self) -> Iterator[tuple[int, Records]]:
        step = max(1, _BLOCK // self.layout.trace_bytes)
        for first in range(0, self.layout.traces, step):
            yield first, self._read(first, first + step)

    def _find_interval(self) -> int:
        stated = next(self._blocks())[1]["dt"]
        interval = (
            int(np.bincount(stated[stated > 0], minlength=1).argmax()) or self.layout.interval
        )
        if not interval:
            cure = "Set it in microseconds, at byte 117 of the trace headers."
            raise InputError("no header gives the sample interval", cure, file=self.path)
        return interval

    def _survey(self, *, are_lengths: bool) -> bool:
        """Check and tally every header. Returns whether CDP numbers tell gathers apart."""
        numbers, reach, extent = set[int](), 0.0, 0.0
        length = 1e-6 * self.microseconds * (self.layout.samples - 1)
        for first, traces in self._blocks():
            self._format.check(traces, first, self.microseconds, are_lengths=are_lengths)
            headers = self._format.decode(traces, self.unit)
            self.tally["dead"] += int((~headers.live).sum())
            self.tally["unplaced"] += int((headers.live & ~headers.placed).sum())
            if (kept := headers.live & headers.placed).any():
                numbers |= {headers.cdps[kept].min(), headers.cdps[kept].max()}
                reach = max(reach, np.abs(headers.offsets[kept]).max())
                extent = max(extent, np.abs(headers.midpoints[kept]).max())
                starts, (early, late) = headers.starts[kept], self.record
                self.record = min(early, starts.min()), max(late, starts.max() + length)
                self._compare_offsets(headers, kept)
        self._check_geometry(bool(numbers), reach, extent)
        return len(numbers) > 1

    def _compare_offsets(self, headers: Headers, kept: Bools) -> None:
        stated, lengths = headers.stated[kept], np.abs(headers.offsets[kept])
        slack = _OFFSET_SLACK[0] + _OFFSET_SLACK[1] * lengths
        wrong = (stated > 0) & (lengths > 0) & (np.abs(stated - lengths) > slack)
        if wrong.any():
            self.tally["contradicted"] += int(wrong.sum())
            self.offset_ratio = float(np.median(stated[wrong] / lengths[wrong]))

    def _check_geometry(self, any_placed: bool, reach: float, extent: float) -> None:
        at = self._format.bytes
        if self.tally["dead"] == self.layout.traces:
            cause, cure = (
                "every trace is marked dead or auxiliary",
                "Set byte 29 to 1 where it is not.",
            )
        elif not any_placed:
            cause = "the traces have no source or receiver coordinates "
            cause += f"(bytes {at['sx']}, {at['sy']}, {at['gx']} and {at['gy']} are zero)"
            cure = "Offsets alone give no place or azimuth. Load the geometry, or name its bytes, "
            cure += "as in --header sx=181."
        elif not reach:
            cause, cure = "every offset is zero, as in a stack", "Give the gathers before stacking."
        elif not _SHORTEST_SPREAD < reach <= FARTHEST_OFFSET or extent > COORDINATE.limits[1]:
            cause = f"the coordinates give offsets of up to {1e3 * reach:.6g} m, "
            cause += f"at up to {extent:.6g} km from the origin"
            cure = f"Check that both ends have them, and their scalar at byte {at['scalco']}. Name "
            cure += "their unit with --length-unit, or project them to a grid if they are degrees."
        else:
            return
        raise InputError(cause, cure, file=self.path, place="trace headers")


@contextmanager
def open_gathers(path: Path, unit: Unit | None, moved: Mapping[str, int]) -> Iterator[GatherFile]:
    """`unit` overrides that of the file's lengths, and `moved` the first bytes of its fields."""
    with ExitStack() as stack:
        with reading_from(path):
            file = GatherFile(path, unit, moved, stack)
        yield file
