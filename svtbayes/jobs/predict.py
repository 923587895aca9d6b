"""Picks from a known model, exact or with noise."""

import math
import os
import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats, Ints
from svtbayes.earth.models import layer_rows
from svtbayes.errors import InputError
from svtbayes.jobs.seeds import checked_seed
from svtbayes.picks.columns import ERROR_SUFFIX, MEASURED, NUMERIC
from svtbayes.picks.measurements import check_cell
from svtbayes.picks.table import Row, Table, read_table
from svtbayes.rays.codes import FAILURES
from svtbayes.rays.requests import Hint, Request
from svtbayes.rays.survey import Survey
from svtbayes.study.known import known_model
from svtbayes.study.stack import Stack
from svtbayes.study.study import Study, centre_of
from svtbayes.units import Dimension, Units

_ALWAYS = ("t0", "slope_east", "slope_north", "vnmo", "a4")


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
    for note in table.notes:
        warnings.warn(note, stacklevel=2)

    names = [*_ALWAYS, *(name for name in MEASURED if name in table.units and name not in _ALWAYS)]
    cells = {
        (index, name): model.request(row, name, Hint())
        for index, row in enumerate(table.rows)
        for name in _cells_of(row, names)
    }
    stack, models = known_model(model, cells.values())
    values, failures = Survey([*cells.values()], stack.curved).trace(models)
    _report_failures([table.rows[index] for index, _ in cells], failures[:, 0])

    timed = [row.offset is not None for row in table.rows]
    names = [name for name in names if name != "time" and not all(timed)] + ["time"] * any(timed)
    columns = {name: np.full(len(table.rows), np.nan) for name in names}
    for (index, name), value in zip(cells, values[:, 0], strict=True):
        columns[name][index] = value
    if noise:
        _warn_of_origin(model, table, stack, models)
        rng = np.random.default_rng(checked_seed(seed))
        columns = _with_noise(columns, cells, table, model, rng)
    return _as_frame(table.rows, columns, model.units)


def _cells_of(row: Row, names: list[str]) -> list[str]:
    if row.offset is not None:
        return ["time"]
    check_cell(row, "t0")
    lined = row.azimuth is not None
    return [name for name in names if name != "time" and (lined or not MEASURED[name].along_line)]


def _report_failures(rows: Sequence[Row], failures: Ints) -> None:
    if failures.all():
        cause = f"no row has a ray in this model; here, {FAILURES[failures[0]]}"
        raise rows[0].error(cause, "Check the depths and dips, the origin and the coordinates.")
    for code in np.unique(failures[failures > 0]):
        lines = sorted({rows[index].line for index in np.flatnonzero(failures == code).tolist()})
        listed = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5} more" * (len(lines) > 5))
        where = f"{rows[0].file}, line{'s' * (len(lines) > 1)} {listed}"
        warnings.warn(f"{where}: cells are left empty because {FAILURES[code]}.", stacklevel=3)


def _warn_of_origin(model: Study, table: Table, stack: Stack, models: Floats) -> None:
    """A study of these picks would put its origin at their centre, and find other depths there."""
    level = not (stack.curved or any(layer_rows(models, k).base_dip[0] for k in stack.layers))
    if not level and not model.states_origin and centre_of(table.rows) != model.origin:
        length = model.units.of(Dimension.LENGTH).size
        origin = ", ".join(f"{value / length:.10g}" for value in model.origin)
        advice = f"To find the model's depths again, invert with origin = [{origin}]."
        warnings.warn(f"The survey is not centred on the model's origin. {advice}", stacklevel=3)


def _measurement(request: Request) -> Hashable:
    """What a cell measures. Rows that repeat it must repeat its noise, or it would count twice."""
    directed = MEASURED[request.measure].along_line or (request.spread and request.measure == "t0")
    return request if directed else request._replace(azimuth=None)


def _with_noise(
    exact: dict[str, Floats],
    cells: dict[tuple[int, str], Request],
    table: Table,
    model: Study,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    noisy = {}
    for name, values in exact.items():
        keys = {
            i: _measurement(cells[i, name]) for i in np.flatnonzero(np.isfinite(values)).tolist()
        }
        errors = {i: table.rows[i].values.get(name + ERROR_SUFFIX) for i in reversed(keys)}
        stated = {keys[index]: error for index, error in errors.items() if error}
        made: dict[Hashable, tuple[float, float]] = {}
        pairs = np.full((len(values), 2), np.nan)
        for index, key in keys.items():
            if key not in made:
                sigma = stated.get(key) or model.noise.sigma(name, values[index]) or math.nan
                made[key] = values[index] + sigma * rng.standard_normal(), sigma
            pairs[index] = made[key]
        if not np.isnan(pairs).all():
            noisy[name], noisy[name + ERROR_SUFFIX] = pairs.T
    if not noisy:
        cure = 'Add a [noise] table, such as t0 = "4 ms" and vnmo = "2%".'
        raise InputError("noise was asked for, but its size is not stated", cure, file=model.path)
    # Few surveys pick a4, so its absence needs no remark.
    wanted = [name for name in exact if name != "a4" and np.isfinite(exact[name]).any()]
    if omitted := [name for name in wanted if name not in noisy]:
        warnings.warn(f"Left out, since no noise is stated: {', '.join(omitted)}.", stacklevel=3)
    return noisy


def _offsets(rows: Sequence[Row]) -> dict[str, Floats]:
    """The offset columns that some row uses."""
    cells = [(row.offset, *(row.spread or (None, None))) for row in rows]
    names = ("offset", "min_offset", "max_offset")
    columns = zip(names, np.array(cells, dtype=np.float64).T, strict=True)
    return {name: values for name, values in columns if np.isfinite(values).any()}


def _as_frame(rows: Sequence[Row], measured: dict[str, Floats], units: Units) -> pd.DataFrame:
    """Headings name their units, unless all are the default."""
    columns: dict[str, Floats | list[str]] = {
        "easting": np.array([row.event.easting for row in rows]),
        "northing": np.array([row.event.northing for row in rows]),
        "horizon": [row.event.horizon for row in rows],
        "mode": [row.event.mode for row in rows],
        "azimuth": np.array([row.azimuth for row in rows], dtype=np.float64),
        **_offsets(rows),
        **measured,
    }
    frame = pd.DataFrame()
    for name, values in columns.items():
        if isinstance(values, list):
            frame[name] = values
            continue
        unit = units.of(NUMERIC[name].dimension)
        # Adding zero turns -0 into 0.
        frame[name if units == Units() or not unit.name else f"{name} [{unit.name}]"] = (
            values / unit.size + 0.0
        )
    return frame
