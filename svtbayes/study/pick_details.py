"""The picks of a likelihood as plain columns, in the study's units."""

from typing import Any

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.picks.columns import MEASURED
from svtbayes.study.likelihood import Likelihood
from svtbayes.units import Dimension, Units


def pick_sizes(likelihood: Likelihood, units: Units) -> Floats:
    """The size of each pick's unit, in km, s and degrees."""
    return np.array([units.of(MEASURED[pick.column].dimension).size for pick in likelihood.picks])


def describe_picks(likelihood: Likelihood, units: Units) -> dict[str, Any]:
    """Each pick's value and error, what it measures, and where it was read."""
    picks, requests, sizes = likelihood.picks, likelihood.requests, pick_sizes(likelihood, units)
    length = units.of(Dimension.LENGTH).size
    return {
        "value": likelihood.observed / sizes,
        "error": likelihood.sigma / sizes,
        "unit": [units.of(MEASURED[pick.column].dimension).name for pick in picks],
        "column": [pick.column for pick in picks],
        "horizon": [pick.row.event.horizon for pick in picks],
        "mode": [pick.row.event.mode for pick in picks],
        "easting": [pick.row.event.easting / length for pick in picks],
        "northing": [pick.row.event.northing / length for pick in picks],
        "azimuth": [np.nan if pick.azimuth is None else pick.azimuth for pick in picks],
        "offset": [request.offset / length for request in requests],
        "max_offset": [(request.spread or (0, 0))[1] / length for request in requests],
        "file": [pick.row.file.name for pick in picks],
        "line": [pick.row.line for pick in picks],
    }
