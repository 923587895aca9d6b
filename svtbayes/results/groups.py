"""One hypothesis's draws, picks and predictions as a tree of ArviZ groups."""

from collections import Counter

import numpy as np
import xarray as xr

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Floats
from svtbayes.inference.sampler import Posterior
from svtbayes.picks.columns import MEASURED
from svtbayes.picks.table import Event
from svtbayes.rays.codes import Route
from svtbayes.rays.survey import Survey
from svtbayes.results.draws import Series
from svtbayes.results.summary import RESULT_FORMAT
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.likelihood import Likelihood
from svtbayes.units import Dimension, Units

_DRAWS = ("chain", "draw")
_AZIMUTHS = np.linspace(0.0, 180.0, 61)


def build_groups(
    posterior: Posterior,
    draws: dict[str, Series],
    prior: dict[str, Series],
    models: Floats,
    hypothesis: Hypothesis,
    units: Units,
) -> xr.DataTree:
    """The tree that is saved as netCDF. Predictions are made for `models`, a few of the draws."""
    likelihood = hypothesis.likelihood
    picks = likelihood.picks
    pick_units = [units.of(MEASURED[pick.column].dimension) for pick in picks]
    sizes = np.array([unit.size for unit in pick_units])
    length = units.of(Dimension.LENGTH).size
    details = {
        "error": likelihood.sigma / sizes,
        "unit": [unit.name for unit in pick_units],
        "column": [pick.column for pick in picks],
        "horizon": [pick.row.event.horizon for pick in picks],
        "mode": [pick.row.event.mode for pick in picks],
        "easting": [pick.row.event.easting / length for pick in picks],
        "northing": [pick.row.event.northing / length for pick in picks],
        "azimuth": [np.nan if pick.azimuth is None else pick.azimuth for pick in picks],
        "offset": [request.offset / length for request in likelihood.requests],
        "max_offset": [(request.spread or (0, 0))[1] / length for request in likelihood.requests],
        "file": [pick.row.file.name for pick in picks],
        "line": [pick.row.line for pick in picks],
    }
    statistics = {"log_likelihood_total": posterior.log_likelihood, "mode": posterior.modes}
    groups = {
        "posterior": _draws_dataset(draws),
        "prior": _draws_dataset(prior),
        "sample_stats": xr.Dataset({name: (_DRAWS, value) for name, value in statistics.items()}),
        "observed_data": xr.Dataset({"picks": ("pick", likelihood.observed / sizes)}),
        "constant_data": xr.Dataset({name: ("pick", value) for name, value in details.items()}),
        "predictions": _ellipses(models, hypothesis, units).assign(
            picks=((*_DRAWS, "pick"), _predict(models, likelihood)[None] / sizes)
        ),
    }
    numbered = {name: _number(group) for name, group in groups.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs={"format": RESULT_FORMAT}), **numbered})


def _draws_dataset(draws: dict[str, Series]) -> xr.Dataset:
    return xr.Dataset({name: (_DRAWS, s.values, {"units": s.unit}) for name, s in draws.items()})


def _number(group: xr.Dataset) -> xr.Dataset:
    unnumbered = [name for name in group.dims if name not in group.coords]
    return group.assign_coords({name: np.arange(group.sizes[name]) for name in unnumbered})


def _predict(models: Floats, likelihood: Likelihood) -> Floats:
    """Noise-free values of the picks, with a direction given as the one nearest to its pick."""
    values = likelihood.survey.trace(models).values.T
    for column, pick in enumerate(likelihood.picks):
        if period := MEASURED[pick.column].period:
            values[:, column] = pick.value + shortest_turn(values[:, column] - pick.value, period)
    return values


def _ellipses(models: Floats, hypothesis: Hypothesis, units: Units) -> xr.Dataset:
    """Vnmo by azimuth for each horizon and mode, at the CMP with most vnmo picks."""
    likelihood = hypothesis.likelihood
    lines = [
        (pick.row.event, request)
        for pick, request in zip(likelihood.picks, likelihood.requests, strict=True)
        if pick.column == "vnmo"
    ]
    if not lines:
        return xr.Dataset()
    counts, requests = Counter(event for event, _ in lines), dict(lines)
    chosen: dict[tuple[Route, str], Event] = {}
    for event, request in sorted(
        requests.items(), key=lambda item: (-counts[item[0]], np.hypot(item[1].north, item[1].east))
    ):
        chosen.setdefault((request.route, event.mode), event)
    events = [chosen[key] for key in sorted(chosen)]
    wanted = [requests[event]._replace(azimuth=line) for event in events for line in _AZIMUTHS]
    vnmo = Survey(wanted, hypothesis.stack.curved).trace(models).values
    vnmo = vnmo.T.reshape(1, -1, len(events), len(_AZIMUTHS))
    length = units.of(Dimension.LENGTH).size
    return xr.Dataset(
        {"vnmo": ((*_DRAWS, "event", "azimuth"), vnmo / units.of(Dimension.VELOCITY).size)},
        coords={
            "azimuth": _AZIMUTHS,
            "horizon": ("event", [event.horizon for event in events]),
            "mode": ("event", [event.mode for event in events]),
            "easting": ("event", [event.easting / length for event in events]),
            "northing": ("event", [event.northing / length for event in events]),
        },
    )
