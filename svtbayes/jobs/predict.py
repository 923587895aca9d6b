"""Picks from a known model, exact or with noise."""

import math
import os
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats, Ints, Records
from svtbayes.errors import InputError
from svtbayes.jobs.seeds import checked_seed
from svtbayes.picks.columns import ERROR_SUFFIX, MEASURED, NUMERIC
from svtbayes.picks.measurements import subject
from svtbayes.picks.table import Row, Table, read_table
from svtbayes.rays.codes import FAILURES
from svtbayes.rays.survey import Survey
from svtbayes.study.likelihood import request_for
from svtbayes.study.parameters import Layer, keys_without_bearing
from svtbayes.study.stack import Stack
from svtbayes.study.study import Study
from svtbayes.units import Units

_ALWAYS = ("t0", "slope_east", "slope_north", "vnmo")


def predict(
    model: Study | str | os.PathLike[str],
    survey: str | os.PathLike[str],
    *,
    noise: bool = False,
    seed: int | None = None,
) -> pd.DataFrame:
    """The picks table that a known model gives for the rows of a survey, in the model's units.

    A cell that has no ray is NaN, and a warning says why.

    Args:
        model: A study in which every parameter is a number, or the path of its file.
        survey: A picks file. Its measured values are ignored.
        noise: Whether to add Gaussian noise, of the size in the survey's error columns or else
            in the model's [noise]. The errors are written too, and a cell with none is NaN.
        seed: Makes the noise repeatable.
    """
    model = model if isinstance(model, Study) else Study(Path(model))
    if seed is not None and not noise:
        raise InputError("a seed does nothing without noise", "Add --noise, or drop the seed.")
    table = read_table(Path(survey), model.units, model.horizons, values=False)
    model.refuse_shear_in_fluids(table.rows)
    layers = _known_layers(model, table.rows)
    for note in table.notes:
        warnings.warn(note, stacklevel=2)

    names = [*_ALWAYS, *(name for name in MEASURED if name in table.units and name not in _ALWAYS)]
    cells = [
        (index, name)
        for index, row in enumerate(table.rows)
        for name in names
        if row.azimuth is not None or not MEASURED[name].along_line
    ]
    requests = [request_for(table.rows[i], name, model.horizons, model.origin) for i, name in cells]
    values, failures = (part[0] for part in Survey(requests).trace(layers))
    _report_failures([table.rows[index] for index, _ in cells], failures)

    columns = {name: np.full(len(table.rows), np.nan) for name in names}
    for (index, name), value in zip(cells, values, strict=True):
        columns[name][index] = value
    if noise:
        columns = _with_noise(columns, table, model, np.random.default_rng(checked_seed(seed)))
    return _as_frame(table.rows, columns, model.units)


def _known_layers(model: Study, rows: Sequence[Row]) -> Records:
    """The model down to the survey's deepest horizon, as LAYER records (1, layers)."""
    layers = []
    depths = {(model.horizons.index(row.event.horizon), row.event.mode) for row in rows}
    for index, (layer, *others) in enumerate(model.candidates[: max(depths)[0] + 1]):
        place = f"layer '{layer.name}'"
        if others:
            cause = "a prediction needs one symmetry, not a list"
            raise InputError(cause, "Choose one.", file=model.path, place=place)
        idle = keys_without_bearing(layer, {mode for depth, mode in depths if depth >= index})
        unknown = [item for item in layer.parameters if item.is_free]
        if wanted := [item.key for item in unknown if not (item.is_default and item.key in idle)]:
            cause = f"a prediction needs a number for {', '.join(wanted)}"
            cure = "Give each a value, not a prior."
            raise InputError(cause, cure, file=model.path, place=place)
        layers.append(_settle_idle(layer))
        model.require_physical(layers[-1])
    return Stack(layers).models(np.empty((1, 0)))


def _settle_idle(layer: Layer) -> Layer:
    """Give harmless values to what was left out because it cannot affect the survey."""
    vp0 = next(item.setting for item in layer.parameters if item.key == "vp0")
    assert isinstance(vp0, float)
    settled = [
        replace(item, setting=vp0 / 2 if item.key == "vs0" else 0.0) if item.is_free else item
        for item in layer.parameters
    ]
    return replace(layer, parameters=tuple(settled))


def _report_failures(rows: Sequence[Row], failures: Ints) -> None:
    if failures.all():
        cause = f"no row has a ray in this model; here, {FAILURES[failures[0]]}"
        raise rows[0].error(cause, "Check the depths and dips, the origin and the coordinates.")
    for code in np.unique(failures[failures > 0]):
        lines = sorted({rows[index].line for index in np.flatnonzero(failures == code).tolist()})
        listed = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5} more" * (len(lines) > 5))
        where = f"{rows[0].file}, line{'s' * (len(lines) > 1)} {listed}"
        warnings.warn(f"{where}: cells are left empty because {FAILURES[code]}.", stacklevel=3)


def _with_noise(
    exact: dict[str, Floats], table: Table, model: Study, rng: np.random.Generator
) -> dict[str, Floats]:
    noisy = {}
    for name, values in exact.items():
        stated = {
            subject(row, name): row.values[name + ERROR_SUFFIX]
            for row in reversed(table.rows)
            if name + ERROR_SUFFIX in row.values
        }
        # Rows that repeat one measurement must repeat its noise, or they would count as several.
        made: dict[Hashable, tuple[float, float]] = {}
        for row, value in zip(table.rows, values, strict=True):
            key = subject(row, name)
            if key not in made and not math.isnan(value):
                sigma = stated.get(key) or model.noise.sigma(name, value) or math.nan
                made[key] = value + sigma * rng.standard_normal(), sigma
        pairs = np.array([made.get(subject(row, name), (math.nan,) * 2) for row in table.rows])
        if not np.isnan(pairs).all():
            noisy[name], noisy[name + ERROR_SUFFIX] = pairs.T
    if not noisy:
        cure = 'Add a [noise] table, such as t0 = "4 ms" and vnmo = "2%".'
        raise InputError("noise was asked for, but its size is not stated", cure, file=model.path)
    if omitted := [name for name in exact if name not in noisy and np.isfinite(exact[name]).any()]:
        warnings.warn(f"Left out, since no noise is stated: {', '.join(omitted)}.", stacklevel=3)
    return noisy


def _as_frame(rows: Sequence[Row], measured: dict[str, Floats], units: Units) -> pd.DataFrame:
    """Headings name their unit unless it is the default, so the table reads back in any study."""
    columns: dict[str, Floats | list[str]] = {
        "easting": np.array([row.event.easting for row in rows]),
        "northing": np.array([row.event.northing for row in rows]),
        "horizon": [row.event.horizon for row in rows],
        "mode": [row.event.mode for row in rows],
        "azimuth": np.array([row.azimuth for row in rows], dtype=np.float64),
        **measured,
    }
    frame = pd.DataFrame()
    for name, values in columns.items():
        if isinstance(values, list):
            frame[name] = values
            continue
        unit = units.of(NUMERIC[name].dimension)
        # Adding zero turns -0 into 0.
        frame[name if unit.size == 1 else f"{name} [{unit.name}]"] = values / unit.size + 0.0
    return frame
