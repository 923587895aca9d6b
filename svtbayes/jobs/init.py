"""A first study: written for a picks file, or copied from an example."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path

import jinja2
import pandas as pd

from svtbayes.errors import InputError, suggest
from svtbayes.files import read_text, refuse_to_overwrite, write_text
from svtbayes.likelihood.noise.settings import TYPICAL_NOISE
from svtbayes.picks.cdp_coordinates import POINT
from svtbayes.picks.columns import KINDS, NUMERIC, TIMES
from svtbayes.picks.measurements import collect_measurements, join_rows
from svtbayes.picks.rows import read_picks
from svtbayes.picks.tabular.cells import UnitError
from svtbayes.picks.tabular.source import Source
from svtbayes.picks.tabular.table import Table, error_at
from svtbayes.rays.measures import AMPLITUDES
from svtbayes.schema.values import STUDY_FORMAT, check_layer_name
from svtbayes.units import SIZES, Dimension, Units

STUDY = "study.toml"

_FIELD_UNITS = {Dimension.LENGTH: "m", Dimension.TIME: "ms", Dimension.VELOCITY: "m/s"}
# The means and sigmas of normal priors: about the median and the spread of the 44 measured rocks in
# Thomsen (1986, table 1), without its crystals and composites.
MEASURED_ROCKS = {"epsilon": [0.1, 0.1], "delta": [0.05, 0.1], "gamma": [0.1, 0.1]}
# Roughly how much longer a shear event takes than P; it only serves to order the horizons.
_SHEAR_DELAY = 2.0
_SEA = (1.44, 1.55)  # km/s
_DEEP = 20.0  # km


def init_study(
    picks: str | os.PathLike[str] | None = None,
    *,
    example: str | None = None,
    output: str | os.PathLike[str] = ".",
    overwrite: bool = False,
) -> Path:
    """Write a commented study that runs as it is, for a picks file or from an example.

    Parameters
    ----------
    picks : str or path, optional
        A picks table. The study gets a layer for each of its horizons, with ``heterogeneity =
        true``. The overburden is VTI, so that the depths carry the doubt in δ. What had to be
        assumed, such as units or errors, is marked ASSUMED in the file.
    example : str, optional
        In place of `picks`, the name of an example to copy with its data, such as "north-sea".
    output : str or path, default "."
        The folder for study.toml, or the study's own path if it ends in ".toml".
    overwrite : bool, default False
        Whether existing files may be replaced.

    Returns
    -------
    pathlib.Path
        The path of the new study.

    Raises
    ------
    InputError
        Unless exactly one of `picks` and `example` is given. Also if the picks cannot be read, the
        example is unknown, or a file exists already or cannot be written.

    Examples
    --------
    >>> import svtbayes
    >>> svtbayes.init_study(example="north-sea", output="first").as_posix()
    'first/study.toml'
    """
    path = Path(output) if Path(output).suffix == ".toml" else Path(output) / STUDY
    if picks is not None and example is None:
        files = {path: _compose(Path(picks), path.parent)}
    elif example is not None and picks is None:
        files = {
            path if source.name == STUDY else path.parent / source.name: read_text(source)
            for source in _example_files(example)
        }
    else:
        cure = f"The examples are: {', '.join(example_names())}."
        raise InputError("give either a picks file or --example NAME", cure)
    if not overwrite:
        refuse_to_overwrite(*files)
    for destination, text in files.items():
        write_text(destination, text)
    return path


def _examples_folder() -> Path:
    """models/ is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "models" if (package / "models").is_dir() else package.parent / "models"


def example_names() -> list[str]:
    """The examples that ship with the package."""
    return sorted(study.parent.name for study in _examples_folder().glob(f"*/{STUDY}"))


def _example_files(name: str) -> list[Path]:
    if name not in example_names():
        raise InputError(f"there is no example '{name}'", suggest(name, example_names()))
    files = (_examples_folder() / name).iterdir()
    return sorted(path for path in files if path.suffix in (".toml", ".csv"))


def _compose(file: Path, folder: Path) -> str:
    table, guessed = _read_guessing_units(file)
    picks = collect_measurements(join_rows([table.rows])).picks
    lacking = {KINDS[name] for name in picks.loc[picks["error"].isna(), "column"].unique()}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("svtbayes.jobs", "."), trim_blocks=True, lstrip_blocks=True
    )
    # A JSON string is also a TOML string.
    templates.filters["quoted"] = lambda text: json.dumps(text, ensure_ascii=False)
    return templates.get_template("study.toml.jinja").render(
        format=STUDY_FORMAT,
        title=file.stem,
        picks=Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix(),
        units=(units := _natural_units(table, guessed)),
        deep=round(_DEEP / units.of(Dimension.LENGTH).size),
        guessed=asdict(guessed).items() - asdict(Units()).items(),
        noise={key: level for key, level in TYPICAL_NOISE.items() if key in lacking},
        thomsen=MEASURED_ROCKS,
        layers=_layers(table.rows, picks),
    )


def _layers(rows: pd.DataFrame, picks: pd.DataFrame) -> list[dict[str, object]]:
    """What the template needs to know of each layer, from the top down."""
    horizons = _top_down(rows, picks)
    reflecting = set(picks.loc[picks["column"].isin(AMPLITUDES), "horizon"])
    # The picks may need layers that they do not name: above an interval, or under an amplitude.
    timed = picks[picks["column"] == "interval_time"]
    tops = timed.drop_duplicates("top_horizon")[["horizon", "top_horizon"]].to_numpy()
    for horizon, top in tops:
        if top and top not in horizons:
            horizons.insert(horizons.index(horizon), top)
    if (timed["horizon"] == horizons[0]).any():
        horizons.insert(0, f"above {horizons[0]}")
    half_space = [f"below {horizons[-1]}"] if horizons[-1] in reflecting else []
    horizons += half_space
    return [
        {
            "name": name,
            "compared": name in horizons[-1 - len(half_space) :],
            "dips": _shows_dip(picks[picks["horizon"] == name]),
            "reflects": bool({name, upper} & reflecting),
            "is_water": name == horizons[0] != horizons[-1] and _is_sea(picks, name),
            "is_half_space": name in half_space,
            "is_added": name not in rows["horizon"].cat.categories,
        }
        for upper, name in zip(["", *horizons], horizons, strict=False)
    ]


def _read_guessing_units(file: Path) -> tuple[Table, Units]:
    """Numbers that are too large for km, s and km/s are tried in m, ms and m/s."""
    units, errors = Units(), []
    while True:
        try:
            return read_picks(Source(file), units), units
        except UnitError as error:
            errors.append(error)
            unit = _FIELD_UNITS.get(error.dimension)
            if unit is None or unit == units.of(error.dimension).name:
                raise next(
                    first for first in errors if first.dimension == error.dimension
                ) from None
            units = replace(units, **{error.dimension: unit})


def _top_down(rows: pd.DataFrame, picks: pd.DataFrame) -> list[str]:
    """The horizons by their times, or in the file's order if some have none."""
    firsts = rows.drop_duplicates("horizon")
    for _, row in firsts.iterrows():
        try:
            check_layer_name(row["horizon"])
        except ValueError as error:
            raise error_at(row, str(error), "Rename the horizon.") from None
    timed = picks[picks["column"].isin(["t0", "time"])]
    compressional, shear = (
        of_mode.groupby("horizon", observed=False)["value"].median()
        for of_mode in (timed[timed["mode"] == "P"], timed[timed["mode"] != "P"])
    )
    times, names = compressional.fillna(shear / _SHEAR_DELAY), firsts["horizon"].tolist()
    return sorted(names, key=times.get) if times.notna().all() else names


def _is_sea(picks: pd.DataFrame, horizon: str) -> bool:
    """Whether the first horizon has water's velocity, and no pick needs it to be a solid."""
    is_velocity = (picks["horizon"] == horizon) & picks["column"].isin(["vnmo", "vfast", "vslow"])
    is_as_fast = _SEA[0] <= picks.loc[is_velocity, "value"].median() <= _SEA[1]
    return bool(is_as_fast and (picks["mode"] == "P").all())


def _shows_dip(picks: pd.DataFrame) -> bool:
    timed = picks.loc[picks["column"].isin(TIMES), POINT].drop_duplicates()
    return len(timed) > 1 or any(KINDS[name] == "slope" for name in picks["column"].unique())


def _natural_units(table: Table, guessed: Units) -> Units:
    """The units in the file's headings, if adopting them changes no unlabelled column."""

    def used(dimension: Dimension) -> str:
        default = guessed.of(dimension)
        units = (reading.unit for reading in table.readings.values() if reading.unit != default)
        return next((unit for unit in units if unit.name in SIZES[dimension]), default).name

    units = Units(*map(used, _FIELD_UNITS))
    bare = (
        NUMERIC[name].dimension for name, reading in table.readings.items() if not reading.labelled
    )
    return (
        units
        if all(units.of(dimension) == guessed.of(dimension) for dimension in bare)
        else guessed
    )
