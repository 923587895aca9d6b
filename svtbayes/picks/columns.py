"""The columns of a picks table, and the values that each can plausibly hold."""

import math
from dataclasses import dataclass

from svtbayes.units import Dimension


@dataclass(frozen=True)
class Column:
    """A numeric column. Limits are in km and s, and wide: they exist to catch wrong units."""

    dimension: Dimension
    limits: tuple[float, float] = (-math.inf, math.inf)
    positive: bool = False
    along_line: bool = False  # measured in the direction of the row's azimuth
    noise: tuple[str, ...] = ()  # keys of [noise] that serve it, after its own name
    period: float | None = None


def _velocity(*noise: str, along_line: bool = False) -> Column:
    return Column(Dimension.VELOCITY, (0.01, 100.0), True, along_line, noise)


def _slope(*noise: str, along_line: bool = False) -> Column:
    return Column(Dimension.SLOPE, (-50.0, 50.0), False, along_line, noise)


_ELLIPSE_TERM = Column(Dimension.SLOWNESS_SQUARED, (-1e4, 1e4), noise=("w",))
_COORDINATE = Column(Dimension.LENGTH, (-20_000.0, 20_000.0))
FARTHEST_OFFSET = 50.0  # km

MEASURED = {
    "t0": Column(Dimension.TIME, (1e-5, 60.0), positive=True),
    "slope_east": _slope("slope"),
    "slope_north": _slope("slope"),
    "slope": _slope(along_line=True),
    "vnmo": _velocity(along_line=True),
    "vfast": _velocity("vnmo"),
    "vslow": _velocity("vnmo"),
    "fast_azimuth": Column(Dimension.ANGLE, (-360.0, 360.0), period=180.0),
    "w_nn": _ELLIPSE_TERM,
    "w_ne": _ELLIPSE_TERM,
    "w_ee": _ELLIPSE_TERM,
    "a4": Column(Dimension.QUARTIC, along_line=True),
    "eta": Column(Dimension.NONE, (-1e4, 1e4), along_line=True),
    "time": Column(Dimension.TIME, (1e-5, 60.0), positive=True, along_line=True),
}
GEOMETRY = {
    "easting": _COORDINATE,
    "northing": _COORDINATE,
    "azimuth": Column(Dimension.ANGLE, (-720.0, 720.0)),
    "source_easting": _COORDINATE,
    "source_northing": _COORDINATE,
    "receiver_easting": _COORDINATE,
    "receiver_northing": _COORDINATE,
    "offset": Column(Dimension.LENGTH, (-FARTHEST_OFFSET, FARTHEST_OFFSET)),
    "min_offset": Column(Dimension.LENGTH, (-FARTHEST_OFFSET, FARTHEST_OFFSET)),
    "max_offset": Column(Dimension.LENGTH, (0.0, FARTHEST_OFFSET), positive=True),
}
LABELS = ("horizon", "mode")
ERROR_SUFFIX = "_err"

NUMERIC = (
    GEOMETRY
    | MEASURED
    | {
        name + ERROR_SUFFIX: Column(column.dimension, positive=True)
        for name, column in MEASURED.items()
    }
)
