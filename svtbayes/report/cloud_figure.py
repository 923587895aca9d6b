"""Trade-off clouds: posterior draws of pairs of parameters, coloured by mode."""

import re

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from svtbayes.report.phrases import percent
from svtbayes.report.style import COLOURS, labelled, panels
from svtbayes.report.tables import layer_of
from svtbayes.results.summary import HypothesisSummary

_POINTS = 3000
_SHAPE_TERM = re.compile(r"(base\.)?(c\d\d|bend\d+)")
_PAIRS = (
    ("vp0", "base.depth"),
    ("vp0", "base.thickness"),
    ("epsilon", "delta"),
    ("vp0", "vs0"),
    ("epsilon1", "epsilon2"),
    ("delta1", "delta2"),
    ("gamma1", "gamma2"),
    ("azimuth", "tilt"),
    ("base.azimuth", "base.dip"),
    ("base.c20", "base.c02"),
)


def cloud_figure(item: HypothesisSummary, tree: xr.DataTree) -> Figure | None:
    """A few panels for each layer that has unknowns; None if none has."""
    parts = dict.fromkeys(map(layer_of, item.parameters))
    wanted = [(layer, keys) for layer in parts for keys in _pairs(item, layer)]
    if not wanted:
        return None
    figure, group = panels(len(wanted))
    labels = tree["sample_stats"].dataset["mode"].values.ravel()
    shown = slice(None, None, max(1, len(labels) // _POINTS))
    for (layer, keys), axes in zip(wanted, group, strict=True):
        draws = [tree["posterior"].dataset[f"{layer}.{key}"] for key in keys]
        names = [labelled(k, d.attrs["units"]) for k, d in zip(keys, draws, strict=True)]
        values = [array.values.ravel() for array in draws]
        title = f"{layer} ({item.symmetry[layer]})" if layer in item.symmetry else layer
        axes.set(title=title, xlabel=names[0])
        if len(keys) == 1:
            axes.hist(values[0], 40, color=COLOURS[0])
            axes.set_yticks([])
            continue
        axes.set_ylabel(names[1])
        for mode in range(len(item.modes)):
            x, y = (array[shown][labels[shown] == mode] for array in values)
            colour = COLOURS[min(mode, len(COLOURS) - 1)]
            axes.plot(x, y, "o", color=colour, ms=2, mew=0, alpha=0.35, rasterized=True)
    if len(item.modes) > 1:
        handles = [
            Line2D([], [], color=colour, marker="o", ls="", label=f"mode {n}, {percent(m.weight)}")
            for n, (colour, m) in enumerate(zip(COLOURS, item.modes, strict=False), start=1)
        ]
        figure.legend(handles=handles, loc="outside upper right", ncols=len(handles))
    return figure


def _pairs(item: HypothesisSummary, layer: str) -> list[tuple[str, ...]]:
    """The classic pairs, then each other unknown against its likeliest partner."""
    keys = [
        name.removeprefix(f"{layer}.")
        for name, numbers in item.parameters.items()
        if layer_of(name) == layer and not numbers.derived
    ]
    pairs: list[tuple[str, ...]] = [pair for pair in _PAIRS if set(pair) <= set(keys)]
    for key in keys:
        if not any(key in pair for pair in pairs) and not _SHAPE_TERM.fullmatch(key):
            likely = ["delta", "delta1"] if key == "azimuth" else []
            partners = [other for other in (*likely, *keys) if other in keys and other != key]
            pairs.append((key, *partners[:1]))
    return pairs
