"""Moveout picks from prestack gathers."""

import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from svtbayes.errors import InputError, suggest
from svtbayes.files import picks_as_csv, write_bytes, write_text
from svtbayes.jobs.display import step_display
from svtbayes.jobs.options import amount, check_output
from svtbayes.picking.gathers.semblance import Search
from svtbayes.picking.gathers.tables import as_table
from svtbayes.picking.gathers.tracking import Horizon, drop_repeats, follow
from svtbayes.picking.segy.reader import GatherFile, open_gathers
from svtbayes.picks.rows import fold
from svtbayes.report.pick_wording import file_cautions, horizon_cautions, refusal
from svtbayes.schema.values import check_layer_name
from svtbayes.units import SIZES, Dimension, Unit, find_unit, split_amount

_WINDOW, _VMIN = 0.06, 1.0  # s and km/s
_SLOWEST = 0.05  # km/s


def pick_gathers(
    gathers: str | os.PathLike[str],
    horizons: Mapping[str, float | str],
    *,
    window: str | None = None,
    max_offset: str | None = None,
    vmin: str | None = None,
    length_unit: str | None = None,
    headers: Mapping[str, int] | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """The t0, NMO ellipses, a4 and slopes of horizons, from CMP gathers without NMO correction.

    The result is a picks table in km and s, with errors and correlations. What is missing or
    doubtful comes as warnings.

    Args:
        gathers: A SEG-Y or SU file.
        horizons: By name, each one's rough t0 at the survey's centre, in s or as "850 ms".
        window: How far to either side of its expected time an event is sought. Default "60 ms".
        max_offset: The longest offset to use, such as "3 km". Default: twice the depth.
        vmin: The lowest NMO velocity to try. Default "1000 m/s".
        length_unit: That of the coordinates, whatever the file says: "m", "ft" or "km".
        headers: The first bytes of fields that are not in their usual places, as {"cdp": 9}.
        output: A CSV file to write. A picture of the picking goes beside it, as a PNG.
        overwrite: Whether to replace those files.
    """
    width = amount(window, "--window", Dimension.TIME, "60 ms") or _WINDOW
    reach = amount(max_offset, "--max-offset", Dimension.LENGTH, "3 km")
    slowest = amount(vmin, "--vmin", Dimension.VELOCITY, "1000 m/s") or _VMIN
    if slowest < _SLOWEST:
        raise InputError(f"'{vmin}' is slower than any rock", "Check its unit.", place="--vmin")
    wanted = [
        Horizon(name, Search(t0, width, width / 2, slowest, reach))
        for name, t0 in _read_horizons(horizons).items()
    ]
    if output is not None:
        check_output(Path(output), Path(gathers), "gathers", overwrite)
    with open_gathers(Path(gathers), _read_unit(length_unit), headers or {}) as file:
        _follow_all(file, wanted)
    for note in file_cautions(file):
        warnings.warn(note, stacklevel=2)
    if not any(horizon.picks for horizon in wanted):
        raise refusal(file, wanted)
    for note in horizon_cautions(file, wanted):
        warnings.warn(note, stacklevel=2)
    frame = as_table(wanted)
    if output is not None:
        # Slow to import, and only needed for a file.
        from svtbayes.report.figures.gathers import gathers_figure

        picture = gathers_figure(wanted, file.index.places).render("png")
        write_text(Path(output), picks_as_csv(frame))
        write_bytes(Path(output).with_suffix(".png"), picture)
    return frame


def _follow_all(file: GatherFile, horizons: list[Horizon]) -> None:
    early, late = file.record
    for horizon in (own for own in horizons if not early <= own.search.t0 <= late):
        cause = f"{horizon.search.t0:g} s is outside the record, from {early:g} to {late:g} s"
        cure = "Give the time in seconds or with its unit, and check the traces' delay."
        raise InputError(cause, cure, file=file.path, place=f"horizon '{horizon.name}'")
    # The matrices are tiny, and threads would only wait for each other.
    with step_display(True) as show, threadpool_limits(1, "blas"):
        for horizon in horizons:
            gaps = (
                abs(own.search.t0 - horizon.search.t0) for own in horizons if own is not horizon
            )
            for done in follow(file, horizon, min(gaps, default=math.inf) / 2):
                show((horizon.name,), f"gather {done:,} of {len(file.index.places):,}")
    drop_repeats(horizons)


def _read_horizons(horizons: Mapping[str, float | str]) -> dict[str, float]:
    cure = (
        "Give each a name and a time above zero, with a point for decimals, as in "
        '--horizon chalk=1.25 or "chalk=1250 ms".'
    )
    if not horizons:
        raise InputError("there is no horizon to pick", cure, place="--horizon")
    times: dict[str, float] = {}
    for name, text in ((" ".join(name.split()), text) for name, text in horizons.items()):
        number, spelling = split_amount(str(text))
        unit = find_unit(spelling or "s", Dimension.TIME)
        if not name or unit is None or not 0 < number < math.inf:
            raise InputError(f"'{name}={text}' is not a name and a time", cure, place="--horizon")
        if fold(name) in map(fold, times):
            raise InputError(f"'{name}' is given twice", "Name each once.", place="--horizon")
        try:
            check_layer_name(name)
        except ValueError as error:
            raise InputError(str(error), "Rename the horizon.", place="--horizon") from None
        times[name] = number * unit.size
    return times


def _read_unit(name: str | None) -> Unit | None:
    unit = None if name is None else find_unit(name, Dimension.LENGTH)
    if name is not None and unit is None:
        cure = suggest(name, SIZES[Dimension.LENGTH])
        raise InputError(f"'{name}' is not a unit of length", cure, place="--length-unit")
    return unit
