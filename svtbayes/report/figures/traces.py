"""Picks on single traces, and AVO gradients, against what the posterior predicts."""

from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr

from svtbayes.report.figures import style

_BAND = ["low", "middle", "high"]
_MOST_ROWS, _MOST_CURVES = 4, 8
_SHADES = mpl.colormaps["viridis"]
_PICK: dict[str, Any] = {"fmt": "o", "ms": 3, "lw": 0.8, "zorder": 4}


def trace_figure(tree: xr.DataTree, column: str, length: str) -> style.Plate | None:
    """Interval times or amplitudes by offset, and then by azimuth; None if none is picked."""
    gathers = list(_gathers(tree, column))
    if not gathers:
        return None
    figure = style.Plate(0.3 + 2.9 * len(gathers))
    rows = figure.subplots(len(gathers), 2, squeeze=False)
    for gather, (left, right) in zip(gathers, rows, strict=True):
        is_even = gather["kind"].iloc[0] == "CMP" and "-" not in gather["mode"].iloc[0]
        period = 180 if is_even else 360
        gather = gather.assign(azimuth=gather["azimuth"] % period)
        for own, colour in _curves(gather, "azimuth"):
            _draw(left, own, "offset", colour, f"{own['azimuth'].median():.0f}°")
        left.set(
            title=_title(gather), xlabel=style.labelled("offset", length), ylabel=_label(gather)
        )
        # The change with offset would hide that with azimuth, which is what shows fractures.
        scaled = gather["offset"] / (gather["offset"].max() or 1.0)
        terms = np.vander(scaled, min(6, gather["offset"].round(6).nunique()))
        trend = terms @ np.linalg.lstsq(terms, gather["middle"])[0]
        gather[["value", *_BAND]] = gather[["value", *_BAND]].sub(trend, axis=0)
        for own, colour in list(_curves(gather, "offset", 4))[::-1]:
            _draw(right, own, "azimuth", colour, f"{own['offset'].median():.3g} {length}")
        right.set(title="less the trend with offset", xlabel="azimuth [deg]")
        right.set(xlim=(-6, period + 6), xticks=range(0, period + 1, period // 4))
        for axes, title in ((left, "azimuth"), (right, "offset")):
            axes.legend(
                title=title,
                fontsize=8,
                title_fontsize=8,
                loc="center left",
                bbox_to_anchor=(1, 0.5),
            )
    return figure


def gradient_figure(tree: xr.DataTree) -> style.Plate | None:
    """AVO gradients and intercepts by azimuth; None if neither is picked."""
    gathers = [own for name in ("avo_gradient", "avo_intercept") for own in _gathers(tree, name)]
    if not gathers:
        return None
    figure, group = style.panels(len(gathers))
    for gather, axes in zip(gathers, group, strict=True):
        for _, own in gather.assign(azimuth=gather["azimuth"] % 180).groupby("max_offset"):
            _draw(axes, own, "azimuth", style.COLOURS[0])
        axes.set(title=_title(gather), xlabel="azimuth [deg]", ylabel=_label(gather))
        axes.set(xlim=(-6, 186), xticks=range(0, 181, 45))
    return figure


def walkaway_figure(tree: xr.DataTree, length: str) -> style.Plate | None:
    """Direct times along the fullest line of each mode, and their slowness diagram."""
    lines = [_fullest_line(own) for _, own in _picks(tree, "direct_time").groupby("mode")]
    if not lines:
        return None
    figure = style.Plate(0.3 + 2.9 * len(lines))
    for line, (left, right) in zip(
        lines, figure.subplots(len(lines), 2, squeeze=False), strict=True
    ):
        for own, colour in _curves(line, "depth"):
            _draw(left, own, "offset", colour, f"{own['depth'].iloc[0]:.4g} {length}")
        left.legend(title="receiver depth", fontsize=8, title_fontsize=8)
        left.set(title=f"{line['mode'].iloc[0]}, shooting towards {line['azimuth'].iloc[0]:.0f}°")
        left.set(xlabel=f"offset [{length}]", ylabel=_label(line))
        _draw_slownesses(right, line, f"{line['unit'].iloc[0]}/{length}")
    return figure


def _picks(tree: xr.DataTree, column: str) -> pd.DataFrame:
    """One column's picks, with the posterior's median and 90% band for each."""
    chosen = np.flatnonzero(tree["constant_data"].dataset["column"].values == column)
    picks = tree["constant_data"].to_dataset().isel(pick=chosen).to_dataframe()
    picks["value"] = tree["observed_data"].dataset["picks"].values[chosen]
    picks["error"] = tree["predictions"].dataset["error"].values[chosen]
    predicted = tree["predictions"].dataset["picks"].values[0][:, chosen]
    picks[_BAND] = np.quantile(predicted, (0.05, 0.5, 0.95), axis=0).reshape(3, -1).T
    picks["azimuth"] = (picks["azimuth"] + 180 * (picks["offset"] < 0)) % 360
    return picks.assign(offset=picks["offset"].abs())


def _gathers(tree: xr.DataTree, column: str) -> Iterator[pd.DataFrame]:
    """For a few horizons and modes, the CMP or shot with the most picks."""
    groups = list(_picks(tree, column).groupby(["horizon", "mode"], sort=False))
    for _, picks in groups[:_MOST_ROWS]:
        cmps = picks["northing"] + 1j * picks["easting"]
        half = 0.5 * picks["offset"] * np.exp(1j * np.radians(picks["azimuth"]))
        step = 1e-3 * (picks["offset"].max() or 1.0)
        options = {"CMP": cmps, "shot": cmps - half}
        cells = {kind: pd.Series(np.round(own.to_numpy() / step)) for kind, own in options.items()}
        kind = max(cells, key=lambda name: cells[name].value_counts().iloc[0])
        yield picks[(cells[kind] == cells[kind].value_counts().index[0]).to_numpy()].assign(
            kind=kind
        )


def _curves(
    picks: pd.DataFrame, key: str, most: int = _MOST_CURVES
) -> Iterator[tuple[pd.DataFrame, Any]]:
    """Groups that share a value of `key`, or a range of it, and a colour for each."""
    values = picks[key].round(6)
    distinct = np.unique(values)
    if len(distinct) > len(picks) / 2:
        values = pd.Series(pd.cut(values, most, labels=False), picks.index)
        distinct = np.unique(values)
    shown = distinct[np.unique(np.linspace(len(distinct) - 1, 0, most).round().astype(int))]
    for value, shade in zip(shown, np.linspace(0.85, 0, len(shown))[::-1], strict=True):
        yield picks[values == value], _SHADES(shade)


def _draw(axes: Any, picks: pd.DataFrame, along: str, colour: Any, label: str = "") -> None:
    picks = picks.sort_values(along)
    axes.fill_between(picks[along], picks["low"], picks["high"], color=colour, alpha=0.25, lw=0)
    axes.plot(picks[along], picks["middle"], "_-", color=colour, lw=1.2, label=label)
    axes.errorbar(picks[along], picks["value"], picks["error"], color=colour, **_PICK)


def _title(gather: pd.DataFrame) -> str:
    first = gather.iloc[0]
    return f"{style.short(first['horizon'], 18)}, {first['mode']}, one {first['kind']}"


def _label(picks: pd.DataFrame) -> str:
    return style.labelled(picks["column"].iloc[0], picks["unit"].iloc[0])


def _fullest_line(picks: pd.DataFrame) -> pd.DataFrame:
    """The shots within a few degrees of one line through the well, with signed offsets."""
    lines = (picks["azimuth"] / 5).round() * 5 % 180
    away = picks["offset"] > 0
    azimuth = lines[away].mode().iloc[0] if away.any() else 0.0
    picks = picks[(lines == azimuth) | ~away]
    signs = np.sign(np.cos(np.radians(picks["azimuth"] - azimuth)) + 1e-9)
    return picks.assign(offset=signs * picks["offset"], azimuth=azimuth)


def _draw_slownesses(axes: Any, line: pd.DataFrame, unit: str) -> None:
    """Each shot's slope of time with depth, against that with offset (the fracture thesis, 3.5)."""
    line = line.assign(offset=line["offset"].round(6))
    for key, look in (
        ("middle", {"color": style.COLOURS[0]}),
        ("value", {"color": style.INK, "marker": "o", "ms": 3, "ls": ""}),
    ):
        times = line.pivot_table(key, "offset", "depth").dropna()
        if len(times) < 3 or times.shape[1] < 2:
            axes.set_axis_off()
            return
        vertical = np.polyfit(times.columns, times.T, 1)[0]
        axes.plot(np.gradient(times.mean(axis=1), times.index)[1:-1], vertical[1:-1], **look)
    axes.axvline(0, color=style.GREY, lw=0.8, zorder=0)
    axes.set(title="slowness diagram", xlabel=f"horizontal, at the surface [{unit}]")
    axes.set(ylabel=f"vertical, in the well [{unit}]")
