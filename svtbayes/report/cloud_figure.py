"""Trade-off clouds: posterior draws of pairs of parameters, coloured by mode."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from svtbayes.report.style import COLOURS, labelled, panels
from svtbayes.report.tables import layer_of
from svtbayes.report.wording import percent
from svtbayes.results.summary import HypothesisSummary

_POINTS = 3000
_PAIRS = (
    ("vp0", "base.depth"),
    ("epsilon", "delta"),
    ("vp0", "vs0"),
    ("epsilon1", "epsilon2"),
    ("delta1", "delta2"),
    ("gamma1", "gamma2"),
    ("azimuth", "tilt"),
    ("base.azimuth", "base.dip"),
)


def cloud_figure(item: HypothesisSummary, tree: xr.DataTree) -> Figure | None:
    """A row of panels for each layer that has unknowns; None if none has."""
    rows = {layer: pairs for layer in item.symmetry if (pairs := _pairs(item, layer))}
    if not rows:
        return None
    columns = min(4, max(3, *map(len, rows.values())))
    figure, groups = panels([len(pairs) for pairs in rows.values()], columns, 2.4)
    labels = tree["sample_stats"]["mode"].values.ravel()
    shown = slice(None, None, max(1, len(labels) // _POINTS))
    colours = np.array(COLOURS)[np.minimum(labels[shown], len(COLOURS) - 1)]
    for (layer, pairs), group in zip(rows.items(), groups, strict=True):
        group[0].set_title(f"{layer} ({item.symmetry[layer]})", fontweight="bold")
        for keys, axes in zip(pairs, group, strict=True):
            draws = [tree["posterior"][f"{layer}.{key}"] for key in keys]
            names = [labelled(k, d.attrs["units"]) for k, d in zip(keys, draws, strict=True)]
            values = [array.values.ravel() for array in draws]
            if len(keys) == 1:
                axes.hist(values[0], 40, color=COLOURS[0])
                axes.set(xlabel=names[0], yticks=[])
                continue
            x, y = (array[shown] for array in values)
            axes.scatter(x, y, 4, colours, alpha=0.35, linewidths=0, rasterized=True)
            axes.set(xlabel=names[0], ylabel=names[1])
    if len(item.modes) > 1:
        handles = [
            Line2D([], [], color=colour, marker="o", ls="", label=f"mode {n}, {percent(m.weight)}")
            for n, (colour, m) in enumerate(zip(COLOURS, item.modes, strict=False), start=1)
        ]
        figure.legend(handles=handles, loc="outside upper right", ncols=len(handles))
    return figure


def _pairs(item: HypothesisSummary, layer: str) -> list[tuple[str, ...]]:
    """The classic pairs, then each other unknown against the one that it is likeliest to trade with."""
    keys = [
        name.removeprefix(f"{layer}.")
        for name, numbers in item.parameters.items()
        if layer_of(name) == layer and not numbers.derived
    ]
    pairs: list[tuple[str, ...]] = [pair for pair in _PAIRS if set(pair) <= set(keys)]
    for key in keys:
        if not any(key in pair for pair in pairs):
            likely = ["delta", "delta1"] if key == "azimuth" else []
            partners = [other for other in (*likely, *keys) if other in keys and other != key]
            pairs.append((key, *partners[:1]))
    return pairs
