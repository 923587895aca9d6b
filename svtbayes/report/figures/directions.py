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


def direction_figure(hypothesis: HypothesisSummary, tree: xr.DataTree) -> style.Plate | None:
    """A panel for each layer whose orientation is not given; None if there is none."""
    symmetries = {layer: SYMMETRIES[name] for layer, name in hypothesis.symmetry.items()}
    layers = [
        (layer, symmetry)
        for layer, symmetry in symmetries.items()
        if any(
            f"{layer}.{key}" in hypothesis.parameters
            for key in (*(symmetry.axis_keys or ()), symmetry.strike_key)
        )
    ][:_MOST_PANELS]
    if not layers:
        return None
    figure, group = style.panels(len(layers), polar=True)
    labels, has_truth = tree["sample_stats"].dataset["mode"].values.ravel(), False
    for (layer, symmetry), axes in zip(layers, group, strict=True):
        keys = symmetry.axis_keys or [symmetry.strike_key]
        pairs = [_values(hypothesis, tree, f"{layer}.{key}") for key in keys]
        draws = [np.broadcast_to(angles, labels.shape) for angles, _ in pairs]
        truths = np.array([truth for _, truth in pairs])
        draw = _stereonet if symmetry.axis_keys else _rose
        draw(axes, draws, labels, truths)
        has_truth = has_truth or bool(np.isfinite(truths).all())
        subject = "symmetry axis" if symmetry.axis_keys else "fracture strike"
        axes.set_title(f"{style.short(layer, 14)}: {subject}", loc="center")
    entries = style.mode_markers(hypothesis)
    if has_truth:
        entries.append(style.marker("truth", **style.TRUTH))
    figure.key(entries)
    return figure


def _values(
    hypothesis: HypothesisSummary, tree: xr.DataTree, name: str
) -> tuple[Floats | float, float]:
    """A quantity's draws, and its truth or NaN."""
    if name in hypothesis.fixed:
        return hypothesis.fixed[name].value, hypothesis.fixed[name].value
    truth = hypothesis.parameters[name].truth
    return tree["posterior"].dataset[name].values.ravel(), np.nan if truth is None else truth


def project_axis(tilt: Floats, azimuth: Floats) -> tuple[Floats, Floats]:
    """The bearing (radians) and radius of an axis's lower end, in Lambert's equal-area projection.

    The downward normal of a plane points away from its dip. The rim, at radius 1, is horizontal.
    """
    tilt = (tilt + 90) % 180 - 90
    bearing = np.radians(azimuth + np.where(tilt > 0, 180, 0))
    return bearing, np.sqrt(2) * np.sin(np.radians(np.abs(tilt)) / 2)


def _stereonet(axes: Any, draws: list[Floats], labels: Ints, truths: Floats) -> None:
    shown = slice(None, None, max(1, len(labels) // _POINTS))
    bearing, radius = project_axis(*(angles[shown] for angles in draws))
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
