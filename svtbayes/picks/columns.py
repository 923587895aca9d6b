"""The columns of a picks table, and the values that each can plausibly hold."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

from svtbayes.units import Dimension


@dataclass(frozen=True)
class Column:
    """A numeric column.

    Attributes
    ----------
    limits
        In km, s and degrees. They are wide, since they exist to catch wrong units.
    along_line
        Whether it is measured in the direction of the row's azimuth.
    noise
        The keys of [noise] that give its error, in order, if its name is not a key.
    period
        In degrees, for an angle that wraps around.
    """

    dimension: Dimension
    limits: tuple[float, float] = (-math.inf, math.inf)
    positive: bool = False
    along_line: bool = False
    noise: tuple[str, ...] = ()
    period: float | None = None


def _velocity(*noise: str, along_line: bool = False) -> Column:
    return Column(Dimension.VELOCITY, (0.01, 100.0), True, along_line, noise)


def _slope(*noise: str, along_line: bool = False) -> Column:
    return Column(Dimension.SLOPE, (-50.0, 50.0), False, along_line, noise)


_TRAVELTIME = Column(Dimension.TIME, (1e-5, 60.0), positive=True, along_line=True)
_AMPLITUDE = Column(Dimension.NONE, along_line=True)
_ELLIPSE_TERM = Column(Dimension.SLOWNESS_SQUARED, (-1e4, 1e4), noise=("w",))
# Some grids put the zone's number before the easting.
COORDINATE = Column(Dimension.LENGTH, (-61_000.0, 61_000.0))
TIME = Column(Dimension.TIME, _TRAVELTIME.limits, positive=True)
FARTHEST_OFFSET = 50.0  # km

PICKED = {
    "t0": TIME,
    "slope_east": _slope("slope"),
    "slope_north": _slope("slope"),
    "slope": _slope(along_line=True),
    "vnmo": _velocity(along_line=True),
    "vfast": _velocity("vnmo"),
    "vslow": _velocity("vnmo"),
    "w_nn": _ELLIPSE_TERM,
    "w_ne": _ELLIPSE_TERM,
    "w_ee": _ELLIPSE_TERM,
    "a4": Column(Dimension.QUARTIC, along_line=True),
    "eta": Column(Dimension.NONE, (-1e4, 1e4), along_line=True),
    "time": _TRAVELTIME,
    "interval_time": _TRAVELTIME,
    "direct_time": _TRAVELTIME,
    "amplitude": _AMPLITUDE,
    "avo_intercept": _AMPLITUDE,
    "avo_gradient": _AMPLITUDE,
    # Last, so that no other pick of an event is conditioned on it: it is undefined for a circle.
    "fast_azimuth": Column(Dimension.ANGLE, (-360.0, 360.0), period=180.0),
}
# These are reduced from a sonic log, and bring their own errors.
LOGGED = {
    "sonic_time": Column(Dimension.TIME, noise=("sonic",)),
    "sonic_gradient": Column(Dimension.GRADIENT, noise=("sonic",)),
    "sonic_layering": Column(Dimension.NONE, noise=("sonic",)),
}
MEASURED = PICKED | {"checkshot": Column(Dimension.TIME), "top": Column(Dimension.LENGTH)} | LOGGED
# The kind of each measurement: its most general key under [noise].
KINDS = {name: (name, *column.noise)[-1] for name, column in MEASURED.items()}
TIMES = ("t0", "time", "direct_time")  # the times that a line's mis-tie shifts
TRAVELTIMES = ("time", "direct_time")  # from a source to a receiver
ON_TRACES = ("time", "interval_time", "amplitude", "direct_time")  # each at one offset

GEOMETRY = {
    "easting": COORDINATE,
    "northing": COORDINATE,
    "azimuth": Column(Dimension.ANGLE, (-720.0, 720.0)),
    "source_easting": COORDINATE,
    "source_northing": COORDINATE,
    "receiver_easting": COORDINATE,
    "receiver_northing": COORDINATE,
    "receiver_depth": Column(Dimension.LENGTH, (-20.0, 20.0)),
    "offset": Column(Dimension.LENGTH, (-FARTHEST_OFFSET, FARTHEST_OFFSET)),
    "min_offset": Column(Dimension.LENGTH, (-FARTHEST_OFFSET, FARTHEST_OFFSET)),
    "max_offset": Column(Dimension.LENGTH, (0.0, FARTHEST_OFFSET), positive=True),
}
ERROR_SUFFIX = "_err"
SHARE_SUFFIX = "_share"  # holds an error that is a percentage of a value yet to be computed
CORRELATIONS = {f"{a}_{b}_corr": (a, b) for a, b in itertools.combinations(PICKED, 2)}


def with_errors(columns: Mapping[str, Column]) -> dict[str, Column]:
    """Some measured columns, and those of their one-sigma errors."""
    errors = {
        name + ERROR_SUFFIX: Column(c.dimension, positive=True) for name, c in columns.items()
    }
    return {**columns, **errors}


NUMERIC = (
    GEOMETRY
    | with_errors(PICKED)
    | dict.fromkeys(CORRELATIONS, Column(Dimension.NONE, (-1, 1)))
    | {"slope_radius": Column(Dimension.LENGTH, (0.0, FARTHEST_OFFSET), positive=True)}
)

# Other headings that are usual. Letter case, spaces and underscores do not count.
SYNONYMS = {
    "easting": "x east cdpx cmpx utmx xutm xcoord utme",
    "northing": "y north cdpy cmpy utmy yutm ycoord utmn",
    "source_easting": "sx sourcex shotx",
    "source_northing": "sy sourcey shoty",
    "receiver_easting": "gx rx receiverx",
    "receiver_northing": "gy ry receivery",
    "receiver_depth": "receiverz geophonedepth",
    "horizon": "horizonname layer reflector surface marker formation",
    "mode": "wave wavemode wavetype",
    "line": "linename lineno",
    "azimuth": "az azi azim",
    "t0": "twt twtt twtpicked twowaytime tzero tnmo",
    "vnmo": "vrms vstack vstk vel velocity rmsvelocity stackingvelocity nmovelocity",
    "time": "traveltime",
    "interval_time": "intervalmoveout isochron",
    "direct_time": "firstbreak firstarrival",
    "amplitude": "amp",
    "cdp": "cmp cdpno cmpno cdpnumber cmpnumber",
    "inline": "il iline",
    "crossline": "xl xline",
    "well": "wellname wellid wellidentifier",
} | {name: f"{b}{a}corr corr{a}{b} corr{b}{a}" for name, (a, b) in CORRELATIONS.items()}
