"""Picks as dots with error bars, beside the posterior's median and 90% band for each."""

from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr

from svtbayes.report.figures.style import QUANTILES

BAND = ["low", "middle", "high"]

_SHADES = mpl.colormaps["viridis"]


def banded_picks(tree: xr.DataTree, column: str) -> pd.DataFrame:
    """One column's picks, with offsets made positive and any gain divided out.

    `place` is the CMP and `offset_vector` runs from source to receiver, both as north + i·east.
    """
    chosen = np.flatnonzero(tree["constant_data"].dataset["column"].values == column)
    picks = tree["constant_data"].to_dataset().isel(pick=chosen).to_dataframe()
    if not len(picks):
        return picks
    predictions = tree["predictions"].to_dataset().isel(pick=chosen)
    gains = predictions["gain"].values if "gain" in predictions else 1.0
    picks["value"] = tree["observed_data"].dataset["picks"].values[chosen] / gains
    picks["error"] = predictions["error"].values / np.abs(gains)
    picks[BAND] = np.quantile(predictions["picks"].values[0] / gains, QUANTILES, axis=0).T
    picks["place"] = picks["northing"] + 1j * picks["easting"]
    picks["offset_vector"] = picks["offset"] * np.exp(1j * np.radians(picks["azimuth"]))
    picks["azimuth"] = (picks["azimuth"] + np.where(picks["offset"] < 0, 180, 0)) % 360
    return picks.assign(offset=picks["offset"].abs())


def curves(picks: pd.DataFrame, key: str, most: int) -> Iterator[tuple[pd.DataFrame, Any]]:
    """Groups that share a value of `key`, or else a range of it, and a colour for each."""
    values = picks[key].round(6)
    if values.nunique() > len(picks) / 2:
        values = pd.Series(pd.cut(values, most, labels=False), picks.index)
    distinct = np.unique(values)
    shown = distinct[np.unique(np.linspace(0, len(distinct) - 1, most).round().astype(int))]
    for value, shade in zip(shown, np.linspace(0, 0.85, len(shown)), strict=True):
        yield picks[values == value], _SHADES(shade)


def draw(
    axes: Any, picks: pd.DataFrame, along: str, key: str, colour: Any, label: str = ""
) -> None:
    """The posterior is a line if the picks share one value of `key`, and else a box for each."""
    picks = picks.sort_values(along)
    x, (low, middle, high) = picks[along], picks[BAND].to_numpy().T
    if len(picks) > 1 and picks[key].round(6).nunique() == 1:
        axes.fill_between(x, low, high, color=colour, alpha=0.25, lw=0)
        axes.plot(x, middle, color=colour, lw=1.2, label=label)
    else:
        axes.vlines(x, low, high, [colour], alpha=0.25, lw=8)
        axes.plot(x, middle, "_", color=colour, ms=8, label=label)
    axes.errorbar(x, picks["value"], picks["error"], fmt="o", color=colour, ms=3, lw=0.8, zorder=4)


def side_key(axes: Any, title: str) -> None:
    """A legend to the right of a panel."""
    axes.legend(
        title=title, fontsize=8, title_fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5)
    )
