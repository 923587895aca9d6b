"""Every pick's normalised residual."""

import numpy as np
import xarray as xr

from svtbayes.report.figures.style import COLOURS, QUANTILES, Plate

_WIDEST_LABELS = 130  # characters that fit along the axis


def residual_figure(tree: xr.DataTree) -> Plate:
    """Every pick's misfit in units of its error, grouped by the kind of pick."""
    picks = tree["constant_data"].dataset
    predicted = tree["predictions"].dataset["picks"].values[0]
    misfits = tree["observed_data"].dataset["picks"].values - predicted
    errors = tree["predictions"].dataset["error"].values
    low, middle, high = np.quantile(misfits / errors, QUANTILES, axis=0)
    figure = Plate(2.6)
    axes = figure.subplots()
    axes.axhspan(-2, 2, color="0.93", zorder=0)
    axes.axhline(0, color="0.6", linewidth=0.8)
    columns, crowded = picks["column"].values, len(middle) > 300
    kinds = list(dict.fromkeys(columns))
    for index, kind in enumerate(kinds):
        rows = np.flatnonzero(columns == kind)
        x = index + 0.8 * ((np.arange(len(rows)) + 0.5) / len(rows) - 0.5)
        colour = COLOURS[index % len(COLOURS)]
        axes.vlines(x, low[rows], high[rows], colour, linewidth=1, alpha=0.6, rasterized=crowded)
        axes.plot(x, middle[rows], "o", color=colour, ms=2 if crowded else 4, rasterized=crowded)
    if (largest := np.abs(middle).max()) > 10:
        axes.set_yscale("symlog", linthresh=4, linscale=1.5)
        ticks = [tick for tick in (2, 4, 10, 100, 1000) if tick < largest]
        axes.set_yticks([*ticks, 0, *np.negative(ticks)])
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set_xticks(range(len(kinds)), kinds)
    if len(kinds) * max(map(len, kinds)) > _WIDEST_LABELS:
        axes.set_xticks(range(len(kinds)), kinds, rotation=25, ha="right", rotation_mode="anchor")
    axes.set(xlim=(-0.5, len(kinds) - 0.5), ylabel="(picked − predicted) / error")
    return figure
