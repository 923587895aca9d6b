"""The picks against what the posterior predicts for them."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from svtbayes.report.style import COLOURS, INK, WIDTH, labelled, panels

_QUANTILES = (0.05, 0.5, 0.95)
_MOST_ELLIPSES = 12


def ellipse_figure(tree: xr.DataTree) -> Figure | None:
    """NMO velocity by azimuth for each horizon and mode; None without vnmo picks."""
    if "vnmo" not in tree["predictions"]:
        return None
    curves = tree["predictions"].dataset["vnmo"].isel(chain=0, event=slice(_MOST_ELLIPSES))
    picks = tree["constant_data"].to_dataset().assign(value=tree["observed_data"]["picks"])
    figure, group = panels(curves.sizes["event"])
    for index, axes in enumerate(group):
        curve = curves.isel(event=index)
        own = picks["column"].values == "vnmo"
        for key in ("horizon", "mode", "easting", "northing"):
            own &= picks[key].values == curve[key].item()
        mine = picks.isel(pick=own)
        # NaN marks azimuths at which a draw's moveout is reversed; the band breaks there.
        low, middle, high = np.quantile(curve.values, _QUANTILES, axis=0)
        axes.fill_between(curve["azimuth"], low, high, color=COLOURS[0], alpha=0.25, linewidth=0)
        axes.plot(curve["azimuth"], middle, color=COLOURS[0])
        lines = mine["azimuth"].values % 180
        errors = tree["predictions"].dataset["error"].values[own]
        axes.errorbar(lines, mine["value"].values, errors, fmt="o", color=INK, ms=4)
        place = f"({curve['easting'].item():.8g}, {curve['northing'].item():.8g})"
        axes.set_title(f"{curve['horizon'].item()}, {curve['mode'].item()}, at {place}")
        axes.set(xlabel="azimuth [deg]", ylabel=labelled("vnmo", mine["unit"].values[0]))
        axes.set(xlim=(-4, 184), xticks=range(0, 181, 45))
    return figure


def residual_figure(tree: xr.DataTree) -> Figure:
    """Every pick's misfit in units of its error, grouped by the kind of pick."""
    picks = tree["constant_data"].dataset
    predicted = tree["predictions"].dataset["picks"].values[0]
    misfits = tree["observed_data"].dataset["picks"].values - predicted
    errors = tree["predictions"].dataset["error"].values
    low, middle, high = np.quantile(misfits / errors, _QUANTILES, axis=0)
    figure = Figure(figsize=(WIDTH, 2.6), layout="constrained")
    axes = figure.subplots()
    axes.axhspan(-2, 2, color="0.93", zorder=0)
    axes.axhline(0, color="0.6", linewidth=0.8)
    columns, crowded = picks["column"].values, len(middle) > 300
    kinds = list(dict.fromkeys(columns))
    for index, kind in enumerate(kinds):
        own = np.flatnonzero(columns == kind)
        x = index + 0.8 * ((np.arange(len(own)) + 0.5) / len(own) - 0.5)
        colour = COLOURS[index % len(COLOURS)]
        axes.vlines(x, low[own], high[own], colour, linewidth=1, alpha=0.6, rasterized=crowded)
        axes.plot(x, middle[own], "o", color=colour, ms=2 if crowded else 4, rasterized=crowded)
    if (reach := np.abs(middle).max()) > 10:
        axes.set_yscale("symlog", linthresh=4, linscale=1.5)
        ticks = [tick for tick in (2, 4, 10, 100, 1000) if tick < reach]
        axes.set_yticks([*ticks, 0, *np.negative(ticks)])
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set_xticks(range(len(kinds)), kinds)
    axes.set(xlim=(-0.5, len(kinds) - 0.5), ylabel="(picked − predicted) / error")
    return figure
