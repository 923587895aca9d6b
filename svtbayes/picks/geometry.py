"""Where each row was recorded: its midpoint, line and offsets, from CMP or shot coordinates."""

from typing import Any

import numpy as np
import pandas as pd

from svtbayes.picks.columns import FARTHEST_OFFSET, GEOMETRY
from svtbayes.picks.tabular.table import error_at, first_row

FAR = 100.0  # km; no layer is homogeneous over such a distance
PLACES = ["easting", "northing", "azimuth", "offset", "min_offset", "max_offset", "depth"]


def locate(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with every column of `PLACES`, and without shot coordinates.

    A row with a `depth` is placed at its receiver, and any other at its midpoint.
    """

    def refuse(wrong: Any, cause: str, cure: str) -> None:
        if (row := first_row(rows, wrong)) is not None:
            raise error_at(row, cause, cure)

    def point(prefix: str) -> tuple[Any, Any]:
        """Which rows give this point, and the point as north + i·east (its angle is an azimuth)."""
        east, north = given[prefix + "easting"], given[prefix + "northing"]
        return east.notna() | north.notna(), (north.fillna(0) + 1j * east.fillna(0)).to_numpy()

    given = rows.reindex(columns=list(GEOMETRY))
    (has_cmp, cmp), (has_source, source), (has_receiver, receiver) = map(
        point, ("", "source_", "receiver_")
    )
    azimuth, offset, near, far = (given[name] for name in PLACES[2:-1])
    depth = given["receiver_depth"]
    for name in ("easting", "northing"):
        if given[name].abs().min() > FAR:
            cure = "Fill it in on every row: the default of 0 is far from the other CMPs."
            refuse(given[name].isna() & ~has_source, f"the {name} is missing", cure)
    refuse(
        has_cmp & (has_source | has_receiver),
        "the row has both a CMP and shot coordinates",
        "Keep either easting and northing, or the source's and receiver's coordinates.",
    )
    refuse(
        has_receiver & (~has_source | azimuth.notna() | offset.notna()),
        "the receiver's coordinates need a source's, and nothing more",
        "Give a source and a receiver, or a source with an azimuth and an offset.",
    )
    azimuth = azimuth.mask(has_receiver, np.angle(receiver - source, deg=True) % 360)
    offset = offset.mask(has_receiver, np.abs(receiver - source))
    refuse(
        offset > FARTHEST_OFFSET,
        f"the source and the receiver are {offset.max():g} km apart",
        "Name the coordinates' unit, as in 'source_easting [m]'.",
    )
    refuse(
        offset.notna() & azimuth.isna(),
        "the offset has no azimuth",
        "Give the direction from source to receiver, in degrees clockwise from north.",
    )
    refuse(
        has_source & offset.isna(),
        "the source has no receiver",
        "Give an azimuth and an offset, or receiver_easting and receiver_northing.",
    )
    refuse(
        depth.notna() & offset.isna(),
        "the receiver in a well has no source",
        "Give the coordinates of both, or the source's offset and the azimuth from it to the well.",
    )
    reach = offset.to_numpy() * np.exp(1j * np.radians(azimuth.fillna(0).to_numpy()))
    reach *= np.where(depth.notna(), 1.0, 0.5)
    # Rounded to the micrometre, so that the traces of one CMP have exactly the same midpoint.
    cmp = np.where(has_source, source + reach, cmp).round(9) + 0.0

    cure = "Give absolute offsets. The two sides of a split spread have the same times."
    refuse(near < 0, "min_offset is negative", cure)
    refuse((near > 0) & far.isna(), "min_offset has no max_offset", "Give both ends of the spread.")
    refuse(far <= near, "max_offset is not above min_offset", "Check their order and units.")
    places = cmp.imag, cmp.real, azimuth, offset, near.fillna(0).where(far.notna()), far, depth
    rest = rows.drop(columns=list(GEOMETRY), errors="ignore")
    return rest.assign(**dict(zip(PLACES, places, strict=True)))
