"""A SEG-Y or SU file, read one CMP gather at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Complexes, Floats, Records
from svtbayes.errors import InputError
from svtbayes.extras import require
from svtbayes.files import reading_from
from svtbayes.picking.segy.components import choose_codes
from svtbayes.picking.segy.elevations import Ground
from svtbayes.picking.segy.headers import HeaderFormat, Headers
from svtbayes.picking.segy.layout import find_layout
from svtbayes.picking.segy.samples import decode_samples, find_format
from svtbayes.picking.segy.sorting import find_runs, make_index
from svtbayes.picking.segy.summary import summarise
from svtbayes.picking.segy.timing import Timing
from svtbayes.units import Dimension, Unit, Units

_BLOCK = 1 << 22  # bytes read at once
_FORMAT_TRACES = 64  # on which the sample format is tested
_AMPLITUDES = 1e-100, 1e100  # beyond which the squares of 8-byte floats would not be safe


class Gather(NamedTuple):
    """Traces in order of offset, in km and s. Positions are complex: north + i·east.

    Attributes
    ----------
    drifts : (traces,) complex array
        From the gather's `place` to each trace's midpoint.
    starts : (traces,) array
        The time of each trace's first sample, after its static correction.
    static_errors : (traces, 2) array
        How far each start moves for two independent one-sigma errors in that correction.
    """

    place: complex
    offsets: Complexes
    drifts: Complexes
    starts: Floats
    static_errors: Floats
    samples: Floats
    interval: float

    def part(self, kept: Bools) -> "Gather":
        """The gather of some of the traces."""
        times = self.starts[kept], self.static_errors[kept]
        geometry = self.offsets[kept], self.drifts[kept]
        return Gather(self.place, *geometry, *times, self.samples[kept], self.interval)


class GatherFile:
    """The gathers of an open file.

    Attributes
    ----------
    code_counts : Counter
        The number of traces with each identification code. Those with one of `codes` are picked.
    microseconds, interval : int, float
        The sample interval as the trace headers give it, and that which is used, in s.
    sample_format : int
        The SEG-Y format code that the samples bear out.
    timing : Timing
        How the traces' times are read. At first it has no static correction.
    blank : dict
        For each gather that was read, how many traces held only zeros, or a NaN.
    """

    def __init__(
        self,
        path: Path,
        stream: BinaryIO,
        unit: Unit | None,
        moved: Mapping[str, int],
        component: list[int] | None,
    ) -> None:
        self.path, self._stream, self.layout = path, stream, find_layout(path)
        self.unit = unit or Units(self.layout.unit or "m").of(Dimension.LENGTH)
        self.unit_is_assumed = not (unit or self.layout.unit)
        self._format = HeaderFormat(path, self.layout, moved)
        self.code_counts: Counter[int] = Counter()
        for _, traces in self._blocks():
            self.code_counts.update(traces["trid"].tolist())
        self.codes = choose_codes(self.code_counts, component, path)
        self.microseconds = self._find_interval()
        self.interval = 1e-6 * (self.layout.extended_interval or self.microseconds)
        checked = self._checked_headers(are_lengths=unit is not None)
        self.summary = summarise(checked, self.layout.traces, self._format, path)
        self._ground = Ground(self.summary.sample)
        self.summary.sample = self._ground.filled(self.summary.sample)
        by_number = self.summary.is_numbered
        parts = (
            find_runs(self._decode(traces), first, by_number=by_number)
            for first, traces in self._blocks()
        )
        self.index = make_index(parts, path, by_number=by_number)
        self.sample_format = self._find_format()
        self.timing = Timing(uses_scalar=self.layout.revision > 0)
        self.blank: dict[int, int] = {}

    def record(self, timing: Timing) -> tuple[float, float]:
        """The earliest and the latest time of any trace, in s."""
        starts = timing.starts(self.summary.sample)
        return starts.min(), starts.max() + self.interval * (self.layout.samples - 1)

    def gather(self, number: int, timing: Timing | None = None) -> Gather:
        """One of the index's gathers, without its blank traces. `timing` replaces the file's."""
        timing, place = timing or self.timing, self.index.places[number]
        traces = np.concatenate([self._read(*run) for run in self.index.runs[number].tolist()])
        headers = self._decode(traces)
        samples = decode_samples(traces["samples"], self.sample_format)
        peaks = np.abs(samples).max(axis=1)
        is_finite = (peaks > _AMPLITUDES[0]) & (peaks < _AMPLITUDES[1])
        kept = np.flatnonzero(is_finite & (samples != samples[:, :1]).any(axis=1))
        if len(kept) < len(samples):
            self.blank[number] = len(samples) - len(kept)
        kept = kept[np.argsort(np.abs(headers.offsets[kept]), kind="stable")]
        headers = self._ground.filled(headers.take(kept))
        times = timing.starts(headers), timing.errors(headers)
        geometry = headers.offsets, headers.midpoints - place
        return Gather(place, *geometry, *times, samples[kept], self.interval)

    def _decode(self, traces: Records) -> Headers:
        return self._format.decode(traces, self.unit, self.codes)

    def _read(self, first: int, stop: int) -> Records:
        self._stream.seek(self.layout.position(first))
        raw = self._stream.read((stop - first) * self.layout.trace_bytes)
        return np.frombuffer(raw, self._format.trace_type)

    def _blocks(self) -> Iterator[tuple[int, Records]]:
        step = max(1, _BLOCK // self.layout.trace_bytes)
        for first in range(0, self.layout.traces, step):
            yield first, self._read(first, first + step)

    def _checked_headers(self, *, are_lengths: bool) -> Iterator[Headers]:
        for first, traces in self._blocks():
            headers = self._decode(traces)
            self._format.check(traces, headers.live, first, self.microseconds, are_lengths)
            yield headers

    def _find_interval(self) -> int:
        """The commonest among the first traces that are picked, or else the file header's."""
        blocks = (traces["dt"][np.isin(traces["trid"], self.codes)] for _, traces in self._blocks())
        stated = next(block for block in blocks if len(block))
        commonest = int(np.bincount(stated[stated > 0], minlength=1).argmax())
        if not (commonest or self.layout.interval):
            cure = "Set it in microseconds, at byte 117 of the trace headers."
            raise InputError("no header gives the sample interval", cure, file=self.path)
        return commonest or self.layout.interval

    def _find_format(self) -> int:
        """From traces that are spread evenly through those that are picked."""
        firsts, stops = np.concatenate(self.index.runs).T
        totals = np.cumsum(stops - firsts)
        ranks = np.unique(np.linspace(0, totals[-1] - 1, _FORMAT_TRACES).astype(int))
        runs = np.searchsorted(totals, ranks, "right")
        numbers = (stops[runs] - totals[runs] + ranks).tolist()
        traces = np.concatenate([self._read(number, number + 1) for number in numbers])
        return find_format(traces["samples"], self.layout.format)


@contextmanager
def open_gathers(
    path: Path, unit: Unit | None, moved: Mapping[str, int], component: list[int] | None = None
) -> Iterator[GatherFile]:
    """Open a file of gathers.

    `unit` overrides that of its lengths, and `moved` the first bytes of its header fields.
    `component` lists the trace identification codes that the user chose, the preferred first.
    """
    require("segyio", "gathers")
    with reading_from(path):
        stream = path.open("rb")
    with stream:
        with reading_from(path):
            file = GatherFile(path, stream, unit, moved, component)
        yield file
