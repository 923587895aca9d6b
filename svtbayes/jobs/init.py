"""A first study: written for a picks file, or copied from an example."""

import json
import os
from collections import defaultdict
from pathlib import Path
from statistics import median

import jinja2

from svtbayes.errors import InputError, suggest
from svtbayes.files import read_text, refuse_to_overwrite, write_text
from svtbayes.picks.columns import MEASURED
from svtbayes.picks.measurements import Measurement, collect_measurements
from svtbayes.picks.table import Table, read_table
from svtbayes.study.values import STUDY_FORMAT, check_layer_name
from svtbayes.units import SIZES, Dimension, Units

STUDY = "study.toml"

_TYPICAL_NOISE = {
    "t0": "4 ms",
    "vnmo": "2%",
    "slope": "0.005 s/km",
    "fast_azimuth": "10 deg",
    "w": "0.005 s2/km2",
    "a4": "0.001 s2/km4",
    "eta": "0.03",
    "time": "4 ms",
}
_MOST_COMPARED = 2  # layers; a deeper stack starts with only its last layer in question
# Roughly how much longer a shear event takes than P; it only serves to order the horizons.
_SHEAR_DELAY = 2.0


def init_study(
    picks: str | os.PathLike[str] | None = None,
    *,
    example: str | None = None,
    output: str | os.PathLike[str] = ".",
    overwrite: bool = False,
) -> Path:
    """Write a commented study that runs as it is, and return its path.

    Args:
        picks: A picks file to write the study for.
        example: The name of an example to copy, with its picks, instead.
        output: The folder for study.toml, or the study's own path if it ends in ".toml".
        overwrite: Whether existing files may be replaced.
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


def _compose(picks: Path, folder: Path) -> str:
    table = read_table(picks, Units())
    measurements = collect_measurements(table.rows)
    if not measurements:
        cure = f"Fill in at least one of: {', '.join(MEASURED)}."
        raise InputError("no row holds a measurement", cure, file=picks)
    horizons = _top_down(table, measurements)
    lacking = {(p.column, *MEASURED[p.column].noise)[-1] for p in measurements if p.error is None}
    layers = [
        {
            "name": name,
            "compared": len(horizons) <= _MOST_COMPARED or name == horizons[-1],
            "dips": _shows_dip([pick for pick in measurements if pick.row.event.horizon == name]),
        }
        for name in horizons
    ]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("svtbayes.jobs", "."), trim_blocks=True, lstrip_blocks=True
    )
    # A JSON string is also a TOML string.
    templates.filters["quoted"] = lambda text: json.dumps(text, ensure_ascii=False)
    return templates.get_template("study.toml.jinja").render(
        format=STUDY_FORMAT,
        title=picks.stem,
        picks=Path(os.path.relpath(picks.resolve(), folder.resolve())).as_posix(),
        units=_natural_units(table),
        noise={key: level for key, level in _TYPICAL_NOISE.items() if key in lacking},
        layers=layers,
    )


def _top_down(table: Table, measurements: list[Measurement]) -> list[str]:
    """The horizons by their times, or in the file's order if some have none."""
    first_rows = {row.event.horizon: row for row in reversed(table.rows)}
    for name, row in first_rows.items():
        try:
            check_layer_name(name)
        except ValueError as error:
            raise row.error(str(error), "Rename the horizon.") from None
    names = sorted(first_rows, key=lambda name: first_rows[name].line)
    times: dict[tuple[str, bool], list[float]] = defaultdict(list)
    for pick in (pick for pick in measurements if pick.column in ("t0", "time")):
        shear = pick.row.event.mode != "P"
        times[pick.row.event.horizon, shear].append(pick.value / (_SHEAR_DELAY if shear else 1))
    best = {name: times[name, False] or times[name, True] for name in names}
    return sorted(names, key=lambda name: median(best[name])) if all(best.values()) else names


def _shows_dip(picks: list[Measurement]) -> bool:
    timed = {pick.row.event[2:] for pick in picks if pick.column in ("t0", "time")}
    return len(timed) > 1 or any(pick.column.startswith("slope") for pick in picks)


def _natural_units(table: Table) -> Units:
    """The units in the file's headings, if adopting them changes no unlabelled column."""

    def used(dimension: Dimension) -> str:
        default = Units().of(dimension)
        found = [u for u in table.units.values() if u.name in SIZES[dimension] and u != default]
        return (found or [default])[0].name

    units = Units(used(Dimension.LENGTH), used(Dimension.TIME), used(Dimension.VELOCITY))
    try:
        return units if read_table(table.file, units).units == table.units else Units()
    except InputError:
        return Units()
