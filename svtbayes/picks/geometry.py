"""Where a row was recorded: its midpoint, line and offsets, from CMP or shot coordinates."""

import math
from typing import TypeAlias

from svtbayes.picks.columns import FARTHEST_OFFSET

Point: TypeAlias = tuple[float, float]


class BadCellError(Exception):
    """A cause and a cure, for the caller to place."""


def read_geometry(
    cells: dict[str, float],
) -> tuple[Point, float | None, float | None, Point | None]:
    """Remove a row's geometry from its cells: the CMP (east, north), azimuth, offset and spread."""
    cmp, source, receiver = (_point(cells, prefix) for prefix in ("", "source_", "receiver_"))
    azimuth, offset = cells.pop("azimuth", None), cells.pop("offset", None)
    if cmp and (source or receiver):
        cure = "Keep either easting and northing, or the source's and receiver's coordinates."
        raise BadCellError("the row has both a CMP and shot coordinates", cure)
    if receiver:
        if source is None or azimuth is not None or offset is not None:
            cure = "Give a source and a receiver, or a source with an azimuth and an offset."
            raise BadCellError("the receiver's coordinates need a source's, and nothing more", cure)
        east, north = receiver[0] - source[0], receiver[1] - source[1]
        azimuth, offset = math.degrees(math.atan2(east, north)) % 360, math.hypot(east, north)
        if offset > FARTHEST_OFFSET:
            cause = f"the source and the receiver are {offset:g} km apart"
            raise BadCellError(cause, "Name the coordinates' unit, as in 'source_easting [m]'.")
    if offset is not None and azimuth is None:
        cure = "Give the direction from source to receiver, in degrees clockwise from north."
        raise BadCellError("the offset has no azimuth", cure)
    if source:
        if offset is None or azimuth is None:
            raise BadCellError("the source has no receiver", "Give an azimuth and an offset.")
        line = math.radians(azimuth)
        # To the micrometre, or the shots of one CMP would differ in their last digit.
        east, north = 0.5 * offset * math.sin(line), 0.5 * offset * math.cos(line)
        cmp = round(source[0] + east, 9), round(source[1] + north, 9)
    return cmp or (0.0, 0.0), azimuth, offset, _spread(cells)


def _point(cells: dict[str, float], prefix: str) -> Point | None:
    east, north = cells.pop(prefix + "easting", None), cells.pop(prefix + "northing", None)
    return None if east is None and north is None else (east or 0.0, north or 0.0)


def _spread(cells: dict[str, float]) -> Point | None:
    near, far = cells.pop("min_offset", None), cells.pop("max_offset", None)
    if near is not None and near < 0:
        cure = "Give absolute offsets. The two sides of a split spread have the same times."
        raise BadCellError("min_offset is negative", cure)
    if far is None and near:
        raise BadCellError("min_offset has no max_offset", "Give both ends of the spread.")
    if far is not None and far <= (near or 0.0):
        raise BadCellError("max_offset is not above min_offset", "Check their order and units.")
    return None if far is None else (near or 0.0, far)
