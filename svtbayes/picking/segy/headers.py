"""Trace headers, as positions in km and times in s."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Complexes, Floats, Ints, Records
from svtbayes.errors import InputError, as_typed, suggest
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
    "gelev": (41, "i4"),
    "selev": (45, "i4"),
    "sdepth": (49, "i4"),
    "gdel": (53, "i4"),
    "sdel": (57, "i4"),
    "scalel": (69, "i2"),
    "counit": (89, "i2"),
    "swevel": (93, "i2"),
    "sstat": (99, "i2"),
    "gstat": (101, "i2"),
    "tstat": (103, "i2"),
    "laga": (105, "i2"),
    "lagb": (107, "i2"),
    "ns": (TRACE_SAMPLES, "u2"),
    "dt": (117, "u2"),
    "time_scalar": (215, "i2"),
    "source_type": (217, "i2"),
}
_ANGLES = {2: "seconds of arc", 3: "degrees", 4: "degrees, minutes and seconds"}
_TIME_SCALARS = (10, 100, 1000, 10000)
_HORIZONTAL_SOURCES = (2, 3, 5, 6, 8, 9)  # crossline and inline vibrators and impulses
_HIGHEST = 20.0  # km; clipping to it keeps statics from rubbish within bounds
_NULLS = (-999, -9999, -99999, -999999, 9999, 99999, 999999, -32768, 32767, -(2**31), 2**31 - 1)


class Headers(NamedTuple):
    """The headers of some traces, as arrays (traces,) in km and s.

    Positions are complex, north + i·east, so that an angle is an azimuth.

    Attributes
    ----------
    offsets
        From source to receiver.
    stated_offsets
        The length of the offset as the header gives it, or 0.
    live, placed
        Whether the trace is of the component that is picked, and whether it has coordinates.
    delays, statics, applied, lags
        The delay recording time, the sum of the source and group statics, the total static
        applied, and the sum of the lag times. None is scaled by `time_scales`, from byte 215.
    source_elevations, source_depths, receiver_elevations
        The source's depth is below its elevation, which is the surface's. Null values are 0.
    is_interpolated
        Whether either elevation was missing, and comes from neighbouring stations.
    datums
        The mean of the datum elevations at both ends, or NaN unless both are stated.
    replacement_velocities
        The subweathering velocity in km/s, or 0.
    is_shear_source
        Whether the source is marked as acting horizontally.
    """

    cdps: Ints
    midpoints: Complexes
    offsets: Complexes
    stated_offsets: Floats
    live: Bools
    placed: Bools
    delays: Floats
    statics: Floats
    applied: Floats
    lags: Floats
    time_scales: Floats
    source_elevations: Floats
    source_depths: Floats
    receiver_elevations: Floats
    is_interpolated: Bools
    datums: Floats
    replacement_velocities: Floats
    is_shear_source: Bools

    @property
    def end_elevations(self) -> Floats:
        """The elevations (2, traces) of the source itself and of the receiver."""
        return np.array([self.source_elevations - self.source_depths, self.receiver_elevations])

    def take(self, chosen: Ints) -> "Headers":
        """The headers of the chosen traces."""
        return Headers._make(np.asarray(field)[chosen] for field in self)


class HeaderFormat:
    """How one file's trace headers are read. `moved` gives the first bytes of unusual fields."""

    def __init__(self, path: Path, layout: Layout, moved: Mapping[str, int]) -> None:
        self._path, self._layout = path, layout
        fields = MOVABLE | _FIXED
        for name, byte in moved.items():
            if name not in MOVABLE:
                cause = f"unknown field '{as_typed(name)}'"
                raise InputError(cause, suggest(as_typed(name), MOVABLE), place="--header")
            kind = MOVABLE[name][1]
            last = TRACE_HEADER + 1 - np.dtype(kind).itemsize
            if byte not in range(1, last + 1):
                cure = f"Give the field's first byte, from 1 to {last}."
                cause = f"{name} cannot start at byte {as_typed(byte)}"
                raise InputError(cause, cure, place="--header")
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

    def decode(self, traces: Records, unit: Unit, codes: list[int]) -> Headers:
        """The headers of traces of `trace_type`. Those with one of the `codes` are live."""
        size = _factor(traces["scalco"]) * unit.size
        source, receiver = (size * (traces[f"{end}y"] + 1j * traces[f"{end}x"]) for end in "sg")
        # SU keeps other things where SEG-Y has its scalar for times.
        scaled = np.isin(np.abs(traces["time_scalar"]), _TIME_SCALARS) & (not self._layout.is_su)
        # Where coordinates are in km, elevations and velocities are still in metres.
        vertical_size = min(unit.size, 1e-3)
        gelev, selev, sdepth, gdel, sdel = (
            (_without_nulls(traces[name], traces["scalel"]) * vertical_size).clip(
                -_HIGHEST, _HIGHEST
            )
            for name in ("gelev", "selev", "sdepth", "gdel", "sdel")
        )
        is_shear_source = np.isin(traces["source_type"], _HORIZONTAL_SOURCES)
        return Headers(
            cdps=traces["cdp"].astype(np.int64),
            midpoints=(source + receiver) / 2,
            offsets=receiver - source,
            stated_offsets=np.abs(traces["offset"] * unit.size),
            live=np.isin(traces["trid"], codes),
            placed=(source != 0) | (receiver != 0),
            delays=1e-3 * traces["delrt"],
            statics=1e-3 * traces["sstat"] + 1e-3 * traces["gstat"],
            applied=1e-3 * traces["tstat"],
            lags=1e-3 * traces["laga"] + 1e-3 * traces["lagb"],
            time_scales=_factor(traces["time_scalar"] * scaled),
            source_elevations=selev,
            source_depths=sdepth,
            receiver_elevations=gelev,
            is_interpolated=np.zeros(len(traces), bool),
            datums=np.where((gdel != 0) & (sdel != 0), (gdel + sdel) / 2, np.nan),
            replacement_velocities=traces["swevel"] * vertical_size,
            is_shear_source=is_shear_source & (self._layout.revision > 0),
        )

    def check(
        self, traces: Records, live: Bools, first: int, interval: int, are_lengths: bool
    ) -> None:
        """Raise unless the live traces share the file's time axis and have map coordinates.

        The traces are numbered from `first`. With `are_lengths` the user has named the
        coordinates' unit, whatever the headers say.
        """
        expected = {"ns": self._layout.samples, "dt": interval}
        for name, meaning in (("ns", "samples"), ("dt", "microseconds between samples")):
            differs = live & ~np.isin(traces[name], (0, expected[name]))
            if differs.any():
                k = int(differs.argmax())
                cause = f"it has {traces[name][k]} {meaning}, where the file has {expected[name]}"
                cure = "Resample and pad the traces to one time axis, or mend their headers."
                raise InputError(cause, cure, file=self._path, place=f"trace {first + k + 1:,}")
        angular = live & np.isin(traces["counit"], list(_ANGLES))
        if angular.any() and not are_lengths:
            k = int(angular.argmax())
            cause = f"byte 89 says that the coordinates are in {_ANGLES[traces['counit'][k]]}"
            cure = "Project them to a grid such as UTM. If they are lengths, pass --length-unit."
            raise InputError(cause, cure, file=self._path, place=f"trace {first + k + 1:,}")


def _without_nulls(values: Ints, scalars: Ints) -> Floats:
    """The scaled values, with 0 for a null that was written either before or after scaling."""
    scaled = values * _factor(scalars)
    is_null = np.isin(values, _NULLS) | np.isin(scaled.round(), (-999, -9999))
    return np.where(is_null, 0.0, scaled)


def _factor(scalars: Ints) -> Floats:
    """SEG-Y's scalars multiply if they are positive and divide if negative. Zero means one."""
    sizes = np.maximum(np.abs(scalars.astype(float)), 1)
    return np.where(scalars < 0, 1 / sizes, sizes)
