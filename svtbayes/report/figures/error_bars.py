"""Error bars by layer, with the prior's beside the posterior's."""

import math
from typing import Any

import numpy as np
import xarray as xr

from svtbayes.arrays import Floats
from svtbayes.parameters.defaults import ANISOTROPY, ROCK
from svtbayes.report.figures import style
from svtbayes.report.tables import layer_of
from svtbayes.results.summary import HypothesisSummary, ParameterSummary

# Each column's keys, with the labels of their rows.
_FAMILIES = {
    "anisotropy": {
        key: key.replace("crack_density", "cracks") for key in ROCK if key in ANISOTROPY
    },
    "velocity": {"vp0": "vp0", "vs0": "vs0"},
    "gradient": {"gradient": "down", "gradient_east": "east", "gradient_north": "north"},
    "variation": {"layering": "beds", "lateral": "lateral"},
    "density": {"density": "rock"},
    "depth": {"base.depth": "base", "base.thickness": "thickness", "depth": "depth"},
    "angle": {"tilt": "tilt", "base.dip": "dip", "dip": "dip"},
    "azimuth": {"azimuth": "rock", "strike": "strike", "base.azimuth": "base"},
}
_MOST_ROWS, _MOST_COLUMNS, _MOST_MODES = 48, 6, 4
_LEVELS = (0.05, 0.1, 0.5, 0.9, 0.95)


def error_bar_figure(hypothesis: HypothesisSummary, tree: xr.DataTree) -> style.Plate | None:
    """A column for each kind of quantity, and a band for each layer; None without unknowns."""
    layers = _by_layer_and_family(hypothesis)
    if not layers:
        return None
    families = [family for family in _FAMILIES if family in set().union(*layers.values())]
    heights = [max(map(len, groups.values())) + 0.3 for groups in layers.values()]
    tops = np.concatenate([[0], np.cumsum(heights)])
    strips = np.array_split(families, math.ceil(len(families) / _MOST_COLUMNS))
    height = 0.7 + 0.3 * tops[-1] * (1.4 if len(hypothesis.modes) > 1 else 1)
    figure = style.Plate(0.4 + len(strips) * height)
    grid = figure.add_gridspec(len(strips))
    for row, shown in enumerate(strips):
        _draw_columns(grid[row], shown.tolist(), hypothesis, tree, tops)
    modes = style.mode_markers(hypothesis)[:_MOST_MODES]
    entries = [style.marker("prior", color=style.GREY, lw=4)]
    entries += modes or [style.marker("posterior", color=style.COLOURS[0], lw=4)]
    if any(quantity.truth is not None for quantity in hypothesis.parameters.values()):
        entries.append(style.marker("truth", **style.TRUTH))
    figure.key(entries)
    return figure


def _draw_columns(
    strip: Any, families: list[str], hypothesis: HypothesisSummary, tree: xr.DataTree, tops: Floats
) -> None:
    """Side by side in one cell of the figure's grid. `tops` bound the layers' bands."""
    layers = _by_layer_and_family(hypothesis)
    widths = [1.6 if family == "anisotropy" else 1 for family in families]
    group = strip.subgridspec(1, len(families), width_ratios=widths).subplots(squeeze=False)[0]
    for family, axes in zip(families, group, strict=True):
        rows = {
            name: top + 0.65 + k
            for top, groups in zip(tops, layers.values(), strict=False)
            for k, name in enumerate(groups.get(family, ()))
        }
        for top, bottom in zip(tops[::2], tops[1::2], strict=False):
            axes.axhspan(top, bottom, color="0.96", zorder=0, lw=0)
        _draw_rows(axes, hypothesis, tree, rows)
        axes.set_yticks(list(rows.values()), [_FAMILIES[family][_key(name)] for name in rows])
        axes.set_xlabel(style.labelled(family, hypothesis.parameters[next(iter(rows))].unit))
        axes.set_ylim(tops[-1], 0)
        if family in ("depth", "velocity"):
            _zoom(axes, [hypothesis.parameters[name] for name in rows])
        axes.locator_params("x", nbins=3)
        axes.tick_params("y", length=0)
    names = group[-1].secondary_yaxis("right")
    names.set_yticks((tops[:-1] + tops[1:]) / 2, [style.short(layer, 16) for layer in layers])
    names.tick_params(length=0)
    names.spines["right"].set_visible(False)


def _zoom(axes: Any, shown: list[ParameterSummary]) -> None:
    """Let a vast prior run off the panel, rather than shrink every posterior to a dot."""
    ends = [end for quantity in shown for end in (quantity.q05, quantity.q95)]
    ends += [quantity.truth for quantity in shown if quantity.truth is not None]
    margin = max(0.3 * np.ptp(ends), 4 * max(quantity.q95 - quantity.q05 for quantity in shown))
    left, right = axes.get_xlim()
    axes.set_xlim(max(left, min(ends) - margin), min(right, max(ends) + margin))


def _key(name: str) -> str:
    return name.removeprefix(f"{layer_of(name)}.")


def _by_layer_and_family(hypothesis: HypothesisSummary) -> dict[str, dict[str, list[str]]]:
    layers: dict[str, dict[str, list[str]]] = {}
    for name, quantity in hypothesis.parameters.items():
        for family, keys in _FAMILIES.items():
            if _key(name) in keys and (not quantity.derived or name.endswith("depth")):
                layers.setdefault(layer_of(name), {}).setdefault(family, []).append(name)
    heights = np.cumsum([max(map(len, groups.values())) for groups in layers.values()])
    return dict(list(layers.items())[: np.searchsorted(heights, _MOST_ROWS, "right")])


def _draw_rows(
    axes: Any, hypothesis: HypothesisSummary, tree: xr.DataTree, rows: dict[str, float]
) -> None:
    bars = []
    for name, row in rows.items():
        quantity = hypothesis.parameters[name]
        if name in tree["prior"]:
            prior = tree["prior"].dataset[name].values
            if period := quantity.period:
                prior = (prior - quantity.q50 + period / 2) % period + quantity.q50 - period / 2
            bars.append((row - 0.24, style.GREY, *np.quantile(prior, _LEVELS)))
        modes = [mode.parameters[name] for mode in hypothesis.modes[:_MOST_MODES]]
        for index, posterior in enumerate(modes if len(modes) > 1 else [quantity]):
            place = row + (0.12 if len(modes) < 2 else 0.17 * index)
            quantiles = posterior.q05, posterior.q10, posterior.q50, posterior.q90, posterior.q95
            bars.append((place, style.COLOURS[index], *quantiles))
        if quantity.truth is not None:
            axes.plot(quantity.truth, row - 0.12, **style.TRUTH | {"ms": 7})
    places, colours, p5, p10, p50, p90, p95 = zip(*bars, strict=True)
    axes.hlines(places, p5, p95, colours, lw=1)
    axes.hlines(places, p10, p90, colours, lw=3.5)
    axes.scatter(p50, places, 14, "white", edgecolors=colours, linewidths=1.2, zorder=4)
