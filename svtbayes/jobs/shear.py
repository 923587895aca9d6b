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
    """The t0, slopes and NMO ellipses of SS reflections, from PP and PS times alone.

    This is PP + PS = SS (Grechka and Tsvankin, 2002). The result is a picks table in the units of
    the input, with errors and correlations. What is missing or doubtful comes as warnings.

    Args:
        picks: A picks table, as a file or a DataFrame, with times in P and in converted modes.
        time_err: One sigma for the times that bring none, with its unit, such as "4 ms".
        spacing: Roughly how far apart the output CMPs are, such as "1.5 km".
        times: Whether to give the SS traveltimes instead. Their errors are not independent.
        output: A CSV file to write. A picture of the quality goes beside it, as a PNG.
        overwrite: Whether to replace those files.
    """
    sigma = amount(time_err, "--time-err", Dimension.TIME, "4 ms")
    width = amount(spacing, "--spacing", Dimension.LENGTH, "1.5 km")
    source = Source.of(picks)
    if output is not None:
        check_output(Path(output), source.file, "picks", overwrite)
    table = read_picks(source, Units())
    notes = [f"{table.file}: {note}" for note in table.notes]
    conversions = [convert(pair, width) for pair in pair_up(table, sigma, notes)]
    if not any(item.gathers for item in conversions):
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
