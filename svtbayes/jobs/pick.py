"""Moveout picks from prestack gathers."""

import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from svtbayes.errors import InputError, as_typed
from svtbayes.files import picks_as_csv, write_bytes, write_text
from svtbayes.jobs.display import step_display
from svtbayes.jobs.options import amount, check_output
from svtbayes.jobs.pick_options import (
    read_horizons,
    read_statics,
    read_unit,
    read_velocity,
    read_window,
)
from svtbayes.picking.gathers.semblance import Search
from svtbayes.picking.gathers.statics import Request, Statics, choose_statics
from svtbayes.picking.gathers.tables import as_table
from svtbayes.picking.gathers.tracking import Horizon, after_statics, drop_repeats, follow
from svtbayes.picking.segy.components import read_component
from svtbayes.picking.segy.reader import GatherFile, open_gathers
from svtbayes.report.pick_wording import horizon_cautions, refusal
from svtbayes.report.segy_wording import file_cautions
from svtbayes.units import Dimension

_WINDOW, _VMIN = 0.06, 1.0  # s and km/s


def pick_gathers(
    gathers: str | os.PathLike[str],
    horizons: Mapping[str, float | str],
    *,
    window: str | None = None,
    max_offset: str | None = None,
    vmin: str | None = None,
    length_unit: str | None = None,
    headers: Mapping[str, int] | None = None,
    component: str | int | None = None,
    statics: str | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Pick the t0, NMO ellipses, a4 and slopes of horizons in CMP gathers, with their errors.

    Each event is found by a semblance scan, fitted with an azimuthal, nonhyperbolic moveout, and
    tracked from gather to gather. It needs the extra ``svtbayes[gathers]``.

    Parameters
    ----------
    gathers : str or path
        A SEG-Y or SU file of P-wave CMP gathers, with coordinates and without NMO correction.
    horizons : mapping of str to float or str
        By name, each horizon's rough two-way time at the survey's centre, after any static
        correction: a number in s, or text with a unit. For example, ``{"chalk": 1.25}``.
    window : str, optional
        How far to either side of its expected time an event is sought, with a unit, up to 2 s.
        The default is "60 ms".
    max_offset : str, optional
        The longest offset to use, such as "3 km". The default is twice the depth.
    vmin : str, optional
        The lowest NMO velocity to try. The default is "1000 m/s".
    length_unit : {"m", "ft", "km"}, optional
        The unit of the coordinates, whatever the file says.
    headers : mapping of str to int, optional
        The first bytes, counted from 1, of trace header fields that are not in their usual
        places, by their names in Seismic Unix. For example, ``{"cdp": 9}``.
    component : str or int, optional
        The traces to pick: "vertical", "pressure", "inline", "crossline", "radial", "transverse",
        or a trace identification code. The default is the vertical, or else the pressure.
    statics : str, optional
        "none" for the times as recorded, "headers" to add the source and group statics, or a
        replacement velocity for elevation statics, such as "2000 m/s". By default the headers are
        tested against the traces, and a warning says what was done.
    output : str or path, optional
        A CSV file to write. A picture of the picking goes beside it, as a PNG.
    overwrite : bool, default False
        Whether to replace those files.

    Returns
    -------
    pandas.DataFrame
        A picks table in km and s, with one-sigma errors and their correlations. It holds only
        what was measurable.

    Raises
    ------
    InputError
        If the file or an option cannot be used, or no horizon gives a pick.

    Warns
    -----
    UserWarning
        For whatever was assumed, corrected, left out or is doubtful.

    References
    ----------
    Fomel (2009), for AB semblance. Fomel and Stovas (2010), for the generalised moveout
    approximation.

    Examples
    --------
    >>> import svtbayes
    >>> horizons = {"shale": 1.0, "chalk": "1280 ms"}
    >>> picks = svtbayes.pick_gathers("field.sgy", horizons, max_offset="3 km")  # doctest: +SKIP
    """
    width = _WINDOW if window is None else read_window(window)
    reach = amount(max_offset, "--max-offset", Dimension.LENGTH, "3 km")
    slowest = _VMIN if vmin is None else read_velocity(vmin, "--vmin", "1000 m/s")
    codes = None if component is None else read_component(as_typed(component))
    request = read_statics(statics)
    wanted = [
        Horizon(name, Search(t0, width, width / 2, slowest, reach))
        for name, t0 in read_horizons(horizons).items()
    ]
    if output is not None:
        check_output(Path(output), Path(gathers), "gathers", overwrite)
    with open_gathers(Path(gathers), read_unit(length_unit), headers or {}, codes) as file:
        correction = _pick_all(file, wanted, request)
    for note in file_cautions(file, correction):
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


def _pick_all(file: GatherFile, horizons: list[Horizon], request: Request) -> Statics:
    """Fill in the horizons' picks. Returns the static correction that they were made with."""
    # The matrices are tiny, and threads would only wait for each other.
    with step_display(True) as show, threadpool_limits(1, "blas"):
        show((), "testing the headers against the traces")
        statics = choose_statics(file, [horizon.search for horizon in horizons], request)
        file.timing = statics.timing
        for horizon in horizons:
            _require_recorded(file, horizon)
        for horizon in horizons:
            gaps = (
                abs(other.search.t0 - horizon.search.t0)
                for other in horizons
                if other is not horizon
            )
            for done in follow(file, horizon, min(gaps, default=math.inf) / 2):
                show((horizon.name,), f"gather {done:,} of {len(file.index.places):,}")
    drop_repeats(horizons)
    return statics


def _require_recorded(file: GatherFile, horizon: Horizon) -> None:
    early, late = file.record(file.timing)
    searches = horizon.search, after_statics(file, file.timing, horizon.search)
    if not any(search and early <= search.t0 <= late for search in searches):
        cause = f"{horizon.search.t0:g} s is outside the record, from {early:g} to {late:g} s"
        cure = "Give the time in seconds or with its unit, and check the traces' delay."
        raise InputError(cause, cure, file=file.path, place=f"horizon '{horizon.name}'")
