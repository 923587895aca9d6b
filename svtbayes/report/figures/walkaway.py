"""Direct times along a walkaway line, and their slowness diagram (the fracture thesis, 3.5)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from svtbayes.report.figures import style
from svtbayes.report.figures.bands import banded_picks, curves, draw, side_key

_MOST_RECEIVERS = 8
_MAX_CROSSLINE = 0.06  # of the longest offset, by which a shot may lie off its line


def walkaway_figure(tree: xr.DataTree, length: str) -> style.Plate | None:
    """The fullest line of each mode; None if no direct time is picked."""
    modes = list(banded_picks(tree, "direct_time").groupby("mode"))
    if not modes:
        return None
    figure = style.Plate(0.3 + 2.9 * len(modes))
    rows = figure.subplots(len(modes), 2, squeeze=False)
    for (mode, picks), (left, right) in zip(modes, rows, strict=True):
        azimuth, line = _fullest_line(picks)
        for receiver, colour in curves(line, "depth", _MOST_RECEIVERS):
            depth = f"{receiver['depth'].median():.4g} {length}"
            draw(left, receiver, "offset", "depth", colour, depth)
        side_key(left, "receiver")
        time, title = picks["unit"].iloc[0], f"{mode}, shooting towards {azimuth}°"
        if len(line) < len(picks):
            title += f", {len(line):,} of {len(picks):,} picks"
        left.set_title(title)
        left.set(xlabel=f"offset [{length}]", ylabel=f"direct_time [{time}]")
        _draw_slownesses(right, line, f"{time}/{length}")
    return figure


def _fullest_line(picks: pd.DataFrame) -> tuple[int, pd.DataFrame]:
    """The azimuth and picks of the line with most shots, with `offset` and `receiver` along it."""
    offsets, turns = picks["offset_vector"].to_numpy(), np.exp(-1j * np.radians(np.arange(180)))
    sources = picks["place"].to_numpy() - offsets
    limit = _MAX_CROSSLINE * np.abs(offsets).max() or 1.0
    tried = sources[:: 1 + len(offsets) // 2000, None]
    middles = np.median((tried * turns).imag, axis=0)
    azimuth = int(np.minimum(np.abs((tried * turns).imag - middles), limit).sum(axis=0).argmin())
    sources, along = sources * turns[azimuth], (offsets * turns[azimuth]).real
    line = picks.assign(offset=along, shot=np.round(-sources.real / (0.02 * limit)))
    line["receiver"] = sources.real + along
    return azimuth, line[np.abs(sources.imag - middles[azimuth]) <= limit]


def _draw_slownesses(axes: Any, line: pd.DataFrame, unit: str) -> None:
    """Each shot's slope of time with depth, against that with distance."""
    axes.set_title("slowness diagram")
    looks: dict[str, dict[str, Any]] = {
        "middle": {"color": style.COLOURS[0]},
        "value": {"color": style.INK, "marker": "o", "ms": 3, "ls": ""},
    }
    for key, look in looks.items():
        times = line.pivot_table(key, "shot", "depth").dropna()
        if len(times) < 3 or times.shape[1] < 2:
            words = "needs three shots that all of\ntwo or more receivers record"
            axes.text(0.5, 0.5, words, ha="center", color="0.4", transform=axes.transAxes)
            axes.set_axis_off()
            return
        across = np.gradient(times.mean(axis=1), line.groupby("shot")["offset"].mean()[times.index])
        # In a deviated well, some of the change with depth comes from the sideways step.
        deviation = np.polyfit(line["depth"], line["receiver"], 1)[0]
        down = np.polyfit(times.columns, times.T, 1)[0] - deviation * across
        axes.plot(across[1:-1], down[1:-1], **look)
    axes.axvline(0, color=style.GREY, lw=0.8, zorder=0)
    axes.set(
        xlabel=f"horizontal, at the surface [{unit}]", ylabel=f"vertical, in the well [{unit}]"
    )
