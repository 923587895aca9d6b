"""Trace headers, as places in km and times in s."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Complexes, Floats, Ints, Records
from svtbayes.errors import InputError, suggest
from svtbayes.picking.segy.layout import TRACE_HEADER, TRACE_SAMPLES, Layout
from svtbayes.units import Unit

# By their names in Seismic Unix: the first byte, counted from 1, and the type.
MOVABLE = {
    "cdp": (21, "i4"),
    "offset": (37, "i4"),
    "scalco": (71, "i2"),
    "sx": (73, "i4"),
    "sy": (77, "i4"),
    "gx": (81, "i4"),
    "gy": (85, "i4"),
    "delrt": (109, "i2"),
}
_FIXED = {
    "trid": (29, "i2"),
    "counit": (89, "i2"),
    "ns": (TRACE_SAMPLES, "u2"),
    "dt": (117, "u2"),
    "time_scalar": (215, "i2"),
}
_NOT_SEISMIC = range(2, 11)  # dead, dummy and auxiliary traces
_ANGLES = {2: "seconds of arc", 3: "degrees", 4: "degrees, minutes and seconds"}
_TIME_SCALARS = (10, 100, 1000, 10000)


class Headers(NamedTuple):
    """Of some traces. Places are north + i·east, so that an angle is an azimuth.

    Attributes:
        offsets: From source to receiver.
        stated: The length of the offset as the header gives it, or 0.
        starts: The time of the first sample.
        live: Whether the trace is seismic, and not marked dead.
        placed: Whether it has coordinates.
    """

    cdps: Ints
    midpoints: Complexes
    offsets: Complexes
    stated: Floats
    starts: Floats
    live: Bools
    placed: Bools


class HeaderFormat:
    """How one file's trace headers are read. `moved` gives the first bytes of unusual fields."""

    def __init__(self, path: Path, layout: Layout, moved: Mapping[str, int]) -> None:
        self._path, self._layout = path, layout
        fields = MOVABLE | _FIXED
        for name, byte in moved.items():
            if name not in MOVABLE:
                raise InputError(
                    f"unknown field '{name}'", suggest(name, MOVABLE), place="--header"
                )
            kind = MOVABLE[name][1]
            last = TRACE_HEADER + 1 - np.dtype(kind).itemsize
            if byte not in range(1, last + 1):
                cure = f"Give the field's first byte, from 1 to {last}."
                raise InputError(f"{name} cannot start at byte {byte}", cure, place="--header")
            fields[name] = (int(byte), kind)
        self.bytes = {name: byte for name, (byte, _) in fields.items()}
        self.trace_type = np.dtype(
            {
                "names": [*fields, "samples"],
                "formats": [
                    *(layout.order + kind for _, kind in fields.values()),
                    (layout.sample_type, (layout.samples,)),
                ],
                "offsets": [*(byte - 1 for byte in self.bytes.values()), TRACE_HEADER],
            }
        )

    def decode(self, traces: Records, unit: Unit) -> Headers:
        """The headers of traces of `trace_type`, whose lengths are in this unit."""
        size = _factor(traces["scalco"]) * unit.size
        source, receiver = (size * (traces[f"{end}y"] + 1j * traces[f"{end}x"]) for end in "sg")
        # SU keeps other things where SEG-Y has its scalar for times.
        scaled = np.isin(np.abs(traces["time_scalar"]), _TIME_SCALARS) & (not self._layout.is_su)
        return Headers(
            traces["cdp"].astype(np.int64),
            (source + receiver) / 2,
            receiver - source,
            np.abs(traces["offset"] * unit.size),
            1e-3 * traces["delrt"] * _factor(traces["time_scalar"] * scaled),
            ~np.isin(traces["trid"], _NOT_SEISMIC),
            (source != 0) | (receiver != 0),
        )

    def check(self, traces: Records, first: int, interval: int, *, are_lengths: bool) -> None:
        """Raise unless the traces, numbered from `first`, suit the file and have map coordinates.

        With `are_lengths` the user has named the coordinates' unit, whatever the headers say.
        """
        seismic = ~np.isin(traces["trid"], _NOT_SEISMIC)
        expected = {"ns": self._layout.samples, "dt": interval}
        for name, meaning in (("ns", "samples"), ("dt", "microseconds between samples")):
            for k in np.flatnonzero(seismic & ~np.isin(traces[name], (0, expected[name])))[:1]:
                cause = f"it has {traces[name][k]} {meaning}, where the file has {expected[name]}"
                cure = "Resample and pad the traces to one time axis, or mend their headers."
                raise InputError(cause, cure, file=self._path, place=f"trace {first + k + 1:,}")
        angular = seismic & np.isin(traces["counit"], list(_ANGLES)) & (not are_lengths)
        for k in np.flatnonzero(angular)[:1]:
            cause = f"byte 89 says that the coordinates are in {_ANGLES[traces['counit'][k]]}"
            cure = "Project them to a grid such as UTM. If they are lengths, pass --length-unit."
            raise InputError(cause, cure, file=self._path, place=f"trace {first + k + 1:,}")


def _factor(scalars: Ints) -> Floats:
    """SEG-Y's scalars multiply if they are positive and divide if negative. Zero means one."""
    sizes = np.maximum(np.abs(scalars.astype(float)), 1)
    return np.where(scalars < 0, 1 / sizes, sizes)
