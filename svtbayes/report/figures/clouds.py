"""Trade-off clouds: scatter plots of the posterior for pairs of parameters, coloured by mode."""

import re
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from svtbayes.report.figures import style
from svtbayes.report.tables import layer_of
from svtbayes.results.summary import HypothesisSummary

_POINTS, _MOST_PANELS = 3000, 20
_ETA_LINE: dict[str, Any] = {"color": style.INK, "ls": "--", "lw": 1}
_SHAPE_TERM = re.compile(r"(base\.)?(c\d\d|bend\d+)")
_PAIRS: tuple[tuple[str, ...], ...] = (
    ("epsilon", "delta"),
    ("strike", "crack_density"),
    ("aspect_ratio", "crack_density"),
    ("epsilon1", "delta1"),
    ("epsilon2", "delta2"),
    ("vp0", "vs0"),
    ("azimuth", "tilt"),
    ("vp0", "base.depth"),
    ("vp0", "base.thickness"),
    ("vp0", "gradient"),
    ("gamma1", "gamma2"),
    ("base.azimuth", "base.dip"),
    ("gradient_east", "gradient_north"),
    ("layering", "delta"),
    ("lateral_length", "lateral"),
)
_NUISANCES = ("layering", "lateral", "lateral_length")  # drawn only if the picks bear on them


def cloud_figure(hypothesis: HypothesisSummary, tree: xr.DataTree) -> style.Plate | None:
    """A few panels for each layer that has unknowns; None if none has."""
    parts = dict.fromkeys(map(layer_of, hypothesis.parameters))
    wanted = [(layer, keys) for layer in parts for keys in _pairs(hypothesis, layer)]
    if not wanted:
        return None
    if len(wanted) > _MOST_PANELS:
        ranks = {pair: rank for rank, pair in enumerate(_PAIRS)}
        kept = sorted(wanted, key=lambda panel: ranks.get(panel[1], len(ranks)))[:_MOST_PANELS]
        wanted = [panel for panel in wanted if panel in kept]
    figure, group = style.panels(len(wanted))
    labels = tree["sample_stats"].dataset["mode"].values.ravel()
    shown, entries = slice(None, None, max(1, len(labels) // _POINTS)), {}
    for (layer, keys), axes in zip(wanted, group, strict=True):
        quantities = [hypothesis.parameters[f"{layer}.{key}"] for key in keys]
        names = list(map(style.labelled, keys, (quantity.unit for quantity in quantities)))
        values = [tree["posterior"].dataset[f"{layer}.{key}"].values.ravel() for key in keys]
        truths = [quantity.truth for quantity in quantities if quantity.truth is not None]
        symmetry = f" ({hypothesis.symmetry[layer]})" if layer in hypothesis.symmetry else ""
        axes.set(title=layer + symmetry if len(layer + symmetry) < 25 else style.short(layer, 24))
        axes.set_xlabel(names[0])
        if len(truths) == len(keys):
            axes.plot(*[*truths, 0][:2], **style.TRUTH, clip_on=False)
            entries["truth"] = style.TRUTH
        if len(keys) == 1:
            axes.hist(values[0], 40, color=style.COLOURS[0])
            axes.set_yticks([])
            continue
        axes.set_ylabel(names[1])
        for mode in range(len(hypothesis.modes)):
            x, y = (array[shown][labels[shown] == mode] for array in values)
            colour = style.colour_of(mode)
            axes.plot(x, y, "o", color=colour, ms=2, mew=0, alpha=0.35, rasterized=True)
        if keys[0].startswith("epsilon") and keys[1].startswith("delta"):
            main_mode = [draws[labels == 0] for draws in values]
            epsilon, delta = truths if len(truths) == 2 else main_mode
            _draw_eta(axes, float(np.median((epsilon - delta) / (1 + 2 * delta))))
            entries["constant eta"] = _ETA_LINE
    extra = [style.marker(label, **look) for label, look in entries.items()]
    figure.key([*style.mode_markers(hypothesis), *extra])
    return figure


def _draw_eta(axes: Axes, eta: float) -> None:
    """The line ε = δ + η(1 + 2δ), within the limits that the cloud has set."""
    delta = np.array(axes.get_ylim())
    axes.set(xlim=axes.get_xlim(), ylim=delta)
    axes.plot(delta + eta * (1 + 2 * delta), delta, **_ETA_LINE)
    axes.text(0.03, 0.92, f"eta = {eta:z.3f}", transform=axes.transAxes, size=8.5)


def _pairs(hypothesis: HypothesisSummary, layer: str) -> list[tuple[str, ...]]:
    """The classic pairs, then each other unknown against its likeliest partner."""
    keys = [
        name.removeprefix(f"{layer}.")
        for name, quantity in hypothesis.parameters.items()
        if layer_of(name) == layer and not quantity.derived
    ]
    unseen = {key for key in keys if hypothesis.parameters[f"{layer}.{key}"].is_unresolved}
    if "lateral" in unseen:
        unseen.add("lateral_length")
    keys = [key for key in keys if key not in unseen or key not in _NUISANCES]
    pairs: list[tuple[str, ...]] = [pair for pair in _PAIRS if set(pair) <= set(keys)]
    for key in keys:
        if not any(key in pair for pair in pairs) and not _SHAPE_TERM.fullmatch(key):
            likely = ["delta", "delta1"] if key == "azimuth" else []
            partners = [other for other in (*likely, *keys) if other in keys and other != key]
            pairs.append((key, *partners[:1]))
    return pairs
