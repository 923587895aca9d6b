"""Whether a file is SEG-Y or SU, in which byte order, and where its traces lie.

All of it comes from the content: suffixes are unreliable, and SU has no file header.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from svtbayes.errors import InputError
from svtbayes.files import reading_from

TRACE_HEADER = 240
IBM, INT32, IEEE = 1, 2, 5
# By SEG-Y's format code. IBM floats have no NumPy type.
_SAMPLE_TYPES = {IBM: "u4", INT32: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8"}
_SAMPLE_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_TEXT, _FILE_HEADER = 3200, 3600
# Bytes count from 1, as in the standard.
_INTERVAL, _SAMPLES, _FORMAT, _UNIT, _EXTENDED = 3217, 3221, 3225, 3255, 3505
_EXTENDED_INTERVAL, _REVISION = 3273, 3501
TRACE_SAMPLES = 115
_MOST_EXTENDED = 100


@dataclass(frozen=True)
class Layout:
    """Where the traces are, and what a SEG-Y file's header says of them.

    Attributes
    ----------
    order : str
        ">" for big-endian, or "<".
    start : int
        The bytes before the first trace, of which SU has none.
    interval : int
        Between samples, in microseconds, or 0 if it is not stated.
    unit : str
        "m" or "ft", or "" if it is not stated.
    revision : int
        The major revision of SEG-Y. SU counts as 0.
    extended_interval : float
        In microseconds, if revision 2 states one, which overrides the others. Otherwise 0.
    """

    order: str
    start: int
    samples: int
    format: int
    size: int
    interval: int = 0
    unit: str = ""
    revision: int = 0
    extended_interval: float = 0.0

    @property
    def is_su(self) -> bool:
        return self.start == 0

    @property
    def sample_type(self) -> np.dtype[Any]:
        return np.dtype(self.order + _SAMPLE_TYPES[self.format])

    @property
    def trace_bytes(self) -> int:
        return TRACE_HEADER + self.samples * self.sample_type.itemsize

    @property
    def traces(self) -> int:
        return (self.size - self.start) // self.trace_bytes

    @property
    def left_over(self) -> int:
        return (self.size - self.start) % self.trace_bytes

    def position(self, trace: int) -> int:
        """The bytes before a trace, which counts from 0."""
        return self.start + trace * self.trace_bytes


def find_layout(path: Path) -> Layout:
    """The layout that agrees with the file's headers and size. Raises InputError if none does."""
    with reading_from(path), path.open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        found = [layout for order in "><" for layout in _as_segy(stream, order, size)]
        su = [layout for order in "><" for layout in _as_su(stream, order, size)]
        found += sorted(su, key=lambda layout: _exponent_jumps(stream, layout))
        # A wrong trace length can divide the size by chance, but then misses the next header.
        found.sort(key=lambda layout: not _repeats(stream, layout))
        whole = [layout for layout in found if layout.traces and not layout.left_over]
        if whole and (_repeats(stream, whole[0]) or not _repeats(stream, found[0])):
            return whole[0]
    if not found:
        cause = "this is neither SEG-Y nor SU" if size else "the file is empty"
        if 0 < size < _FILE_HEADER:
            cause += ", or it is truncated within its headers"
        cure = "Give prestack gathers in one of those formats, uncompressed and with their headers."
        raise InputError(cause, cure, file=path)
    layout, cure = found[0], "Copy or export it again."
    if not layout.left_over:
        raise InputError("the file is truncated: it has headers but no traces", cure, file=path)
    cause = f"the file is truncated, {layout.left_over:,} bytes into a trace of "
    cure += " If its traces differ in length, pad them to one."
    place = f"trace {layout.traces + 1:,}"
    raise InputError(f"{cause}{layout.trace_bytes:,}", cure, file=path, place=place)


def _short(stream: BinaryIO, byte: int, order: str) -> int:
    """An unsigned two-byte number, which is 0 beyond the end of the file."""
    stream.seek(byte - 1)
    return int.from_bytes(stream.read(2), "big" if order == ">" else "little")


def _as_segy(stream: BinaryIO, order: str, size: int) -> Iterator[Layout]:
    """The layouts that the file could have as SEG-Y in this byte order, the stated one first."""
    interval, samples, code, system, extended = (
        _short(stream, byte, order) for byte in (_INTERVAL, _SAMPLES, _FORMAT, _UNIT, _EXTENDED)
    )
    if code not in _SAMPLE_TYPES:
        return
    unit = {1: "m", 2: "ft"}.get(system, "")
    revision = _revision(stream)
    extended_interval = _extended_interval(stream, order) if revision == 2 else 0.0
    # Old files have rubbish for the number of extended headers, and new ones may leave it open.
    for texts in dict.fromkeys([extended, 0, _texts_to_end_stanza(stream)]):
        start = _FILE_HEADER + _TEXT * texts
        for count in dict.fromkeys([samples, _short(stream, start + TRACE_SAMPLES, order)]):
            if count and start <= size:
                yield Layout(
                    order, start, count, code, size, interval, unit, revision, extended_interval
                )


def _revision(stream: BinaryIO) -> int:
    """The major revision, which writers put in either of its two bytes. Rubbish counts as 0."""
    first, second = divmod(_short(stream, _REVISION, ">"), 256)
    major = first or second
    return major if major <= 2 and second < 10 else 0


def _extended_interval(stream: BinaryIO, order: str) -> float:
    stream.seek(_EXTENDED_INTERVAL - 1)
    microseconds = float(np.frombuffer(stream.read(8), order + "f8")[0])
    return microseconds if 1 <= microseconds <= 1e6 else 0.0


def _texts_to_end_stanza(stream: BinaryIO) -> int:
    stream.seek(_FILE_HEADER)
    for count in range(1, _MOST_EXTENDED):
        text = stream.read(_TEXT)
        if any("endtext" in text.decode(code).lower() for code in ("latin-1", "cp037")):
            return count
    return 0


def _as_su(stream: BinaryIO, order: str, size: int) -> Iterator[Layout]:
    layout = Layout(order, 0, _short(stream, TRACE_SAMPLES, order), IEEE, size)
    stream.seek(0)
    # Text can repeat itself too, but has no zero bytes.
    is_binary = b"\0" in stream.read(TRACE_HEADER)
    if is_binary and layout.samples and (_repeats(stream, layout) or size == layout.trace_bytes):
        yield layout


def _repeats(stream: BinaryIO, layout: Layout) -> bool:
    """Whether the first two traces' headers both state the layout's number of samples."""
    bytes_ = (layout.position(trace) + TRACE_SAMPLES for trace in (0, 1))
    return all(_short(stream, byte, layout.order) == layout.samples for byte in bytes_)


def _exponent_jumps(stream: BinaryIO, layout: Layout) -> float:
    """How much the exponent jumps between samples. In the wrong byte order it is random."""
    stream.seek(0)
    raw = stream.read(min(layout.traces, 50) * layout.trace_bytes)
    words = np.frombuffer(raw, layout.order + "u4").astype(np.int64)
    return float(np.abs(np.diff(words >> 23 & 0xFF)).sum())
