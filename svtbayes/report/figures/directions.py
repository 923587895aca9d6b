"""Tilted axes on a stereonet, and the strikes of vertical fractures as a rose."""

from typing import Any

import numpy as np
import xarray as xr

from svtbayes.arrays import Floats, Ints
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.report.figures import style
from svtbayes.results.summary import HypothesisSummary

_POINTS, _MOST_PANELS = 2000, 12
_SECTORS = np.linspace(0.0, 180.0, 37)


def direction_figure(item: HypothesisSummary, tree: xr.DataTree) -> style.Plate | None:
    """A panel for each layer whose orientation is not given; None if there is none."""
    symmetries = {layer: SYMMETRIES[name] for layer, name in item.symmetry.items()}
    layers = [
        (layer, symmetry)
        for layer, symmetry in symmetries.items()
        if any(
            f"{layer}.{key}" in item.parameters
            for key in (*(symmetry.axis_keys or ()), symmetry.strike_key)
        )
    ][:_MOST_PANELS]
    if not layers:
        return None
    figure, group = style.panels(len(layers), polar=True)
    labels, known = tree["sample_stats"].dataset["mode"].values.ravel(), False
    for (layer, symmetry), axes in zip(layers, group, strict=True):
        keys = symmetry.axis_keys or [symmetry.strike_key]
        draws, truths = zip(*(_values(item, tree, f"{layer}.{key}") for key in keys), strict=True)
        draw = _stereonet if symmetry.axis_keys else _rose
        draw(axes, [np.broadcast_to(own, labels.shape) for own in draws], labels, np.array(truths))
        known = known or bool(np.isfinite(truths).all())
        subject = "symmetry axis" if symmetry.axis_keys else "fracture strike"
        axes.set_title(f"{style.short(layer, 14)}: {subject}", loc="center")
    figure.key([*style.mode_markers(item), *[style.marker("truth", **style.TRUTH)] * known])
    return figure


def _values(item: HypothesisSummary, tree: xr.DataTree, name: str) -> tuple[Floats | float, float]:
    """A quantity's draws, and its truth or NaN."""
    if name in item.fixed:
        return item.fixed[name].value, item.fixed[name].value
    truth = item.parameters[name].truth
    return tree["posterior"].dataset[name].values.ravel(), np.nan if truth is None else truth


def project_axis(tilt: Floats, azimuth: Floats) -> tuple[Floats, Floats]:
    """The bearing (radians) and radius of an axis's lower end, in Lambert's equal-area projection.

    The downward normal of a plane points away from its dip. The rim, at radius 1, is horizontal.
    """
    tilt = (tilt + 90) % 180 - 90
    bearing = np.radians(azimuth + 180 * (tilt > 0))
    return bearing, np.sqrt(2) * np.sin(np.radians(np.abs(tilt)) / 2)


def _stereonet(axes: Any, draws: list[Floats], labels: Ints, truths: Floats) -> None:
    shown = slice(None, None, max(1, len(labels) // _POINTS))
    bearing, radius = project_axis(*(own[shown] for own in draws))
    colours = [style.colour_of(label) for label in labels[shown]]
    axes.scatter(bearing, radius, 4, colours, linewidths=0, alpha=0.4, rasterized=True)
    axes.plot(*project_axis(truths[:1], truths[1:]), **style.TRUTH, clip_on=False)
    axes.set_yticks(project_axis(np.array([30, 60]), np.zeros(2))[1], ["30°", "60°"], size=8)
    axes.set_ylim(0, 1)


def _rose(axes: Any, draws: list[Floats], labels: Ints, truths: Floats) -> None:
    edges = np.radians(np.concatenate([_SECTORS[:-1], _SECTORS + 180]))
    below = np.zeros(len(edges))
    for mode in range(labels.max() + 1):
        shares = 100 * np.histogram(draws[0][labels == mode] % 180, _SECTORS)[0] / len(labels)
        above = below + np.resize(shares, len(edges))
        colour = style.colour_of(mode)
        axes.fill_between(edges, below, above, step="post", color=colour, lw=0, zorder=2)
        below = above
    rim = 1.1 * below.max()
    axes.plot(np.radians(truths[0] + np.array([0, 180])), [rim, rim], **style.TRUTH, clip_on=False)
    axes.set(ylim=(0, rim), yticks=[])
