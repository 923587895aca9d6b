"""Pure shear picks from PP and PS traveltimes."""

import os
import warnings
from pathlib import Path

import pandas as pd

from svtbayes.files import picks_as_csv, write_bytes, write_text
from svtbayes.jobs.options import amount, check_output
from svtbayes.picking.converted.patches import convert
from svtbayes.picking.converted.tables import as_table, units_of
from svtbayes.picking.converted.traces import pair_up, refusal
from svtbayes.picks.rows import read_picks
from svtbayes.picks.tabular.source import Source
from svtbayes.report.shear_wording import cautions, failures
from svtbayes.units import Dimension, Units


def shear_picks(
    picks: str | os.PathLike[str] | pd.DataFrame,
    *,
    time_err: str | None = None,
    spacing: str | None = None,
    times: bool = False,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Make the t0, slopes and NMO ellipses of SS reflections from PP and PS traveltimes alone.

    This is the PP + PS = SS method, which needs no velocity model. The survey is cut into patches
    that share no pick, and each gives one CMP, so the rows have independent errors.

    Parameters
    ----------
    picks : str, path or pandas.DataFrame
        A picks table with `time` rows in mode P and in P-SV, P-SH, P-S1 or P-S2, from many shots
        and receivers on one level surface. Columns are in km and s unless their headings say
        otherwise.
    time_err : str, optional
        One sigma for the times that have no `time_err`, with its unit, such as "4 ms".
    spacing : str, optional
        Roughly how far apart the output CMPs are, such as "1.5 km". The default is the longest PS
        offset, or more where picks are sparse.
    times : bool, default False
        Whether to give the SS traveltimes instead. Those of one CMP come from one smooth fit, so
        their errors are not independent and a study should not list them.
    output : str or path, optional
        A CSV file to write. A picture of the quality goes beside it, as a PNG.
    overwrite : bool, default False
        Whether to replace those files.

    Returns
    -------
    pandas.DataFrame
        A picks table in the units of the input, with one-sigma errors and their correlations. It
        has a row for each horizon, shear mode and patch, or with `times` for each trace.

    Raises
    ------
    InputError
        If the table or an option cannot be used, or no patch gives a shear pick.

    Warns
    -----
    UserWarning
        For whatever is missing or doubtful, and on how to use the rows in a study.

    References
    ----------
    Grechka and Tsvankin (2002).

    Examples
    --------
    A line over a level reflector, with PP at 1 s and PS at 1.5 s, has SS at 2 s.

    >>> import warnings
    >>> import numpy as np
    >>> import pandas as pd
    >>> import svtbayes
    >>> cmps, offsets = (part.ravel() for part in np.mgrid[0:1:11j, -1:1:11j])
    >>> line = {"horizon": "top", "easting": cmps, "northing": 0, "azimuth": 90, "offset": offsets}
    >>> pp = pd.DataFrame(line | {"mode": "P", "time": np.hypot(1.0, offsets / 2.0)})
    >>> ps = pd.DataFrame(line | {"mode": "P-SV", "time": np.hypot(1.5, offsets / 1.414)})
    >>> with warnings.catch_warnings(action="ignore"):
    ...     shear = svtbayes.shear_picks(pd.concat([pp, ps]), time_err="2 ms")
    >>> shear["t0 [s]"].round(2).tolist()
    [2.0]
    """
    sigma = amount(time_err, "--time-err", Dimension.TIME, "4 ms")
    width = amount(spacing, "--spacing", Dimension.LENGTH, "1.5 km")
    source = Source.of(picks)
    if output is not None:
        check_output(Path(output), source.file, "picks", overwrite)
    table = read_picks(source, Units())
    notes = [f"{table.file}: {note}" for note in table.notes]
    conversions = [convert(pair, width) for pair in pair_up(table, sigma, notes)]
    if not any(conversion.gathers for conversion in conversions):
        raise refusal(table, *failures(conversions[0])[0])
    for note in [*notes, *cautions(conversions, table.rows["place"].iloc[0], times=times)]:
        warnings.warn(note, stacklevel=2)
    units = units_of(table)
    frame = as_table(conversions, units, times=times)
    if output is not None:
        # Slow to import, and only needed for a file.
        from svtbayes.report.figures.shear import shear_figure

        picture = shear_figure(conversions, units).render("png")
        write_text(Path(output), picks_as_csv(frame))
        write_bytes(Path(output).with_suffix(".png"), picture)
    return frame
