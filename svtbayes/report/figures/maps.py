"""Maps of a survey's blocks: each quantity beside its uncertainty, with its doubts marked."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection

from svtbayes.arrays import Bools, Floats
from svtbayes.maps.assembling import is_reliable
from svtbayes.maps.estimates import ANISOTROPY, FAST, STRIKE
from svtbayes.maps.findings import GROSS_MISFIT, Doubt, Status
from svtbayes.report.figures import style

_MOST_TICKS = 30  # along each side
_SHOWN = ("crack_density", "epsilon", "delta", "epsilon1", "epsilon2", "delta1", "delta2")
_VARIATION = {
    "vp_average": "Average vertical velocity",
    "gradient": "Velocity gradient with depth",
    "gradient_east": "Velocity gradient to the east",
    "gradient_north": "Velocity gradient to the north",
    "layering": "Thin beds: relative spread of their velocities",
    "lateral": "Lateral variation: its relative size around each block",
}
_POSITIVE = ("crack_density", ANISOTROPY, ".layering", ".lateral")
_MARKS: dict[str, dict[str, Any]] = {
    "failed": {"marker": "X", "color": "#a40000", "mec": "white", "mew": 0.4},
    "not converged": {"marker": "x", "color": "#e0007a"},
    "poor fit": {"marker": "v", "color": "#e0007a", "mec": "white", "mew": 0.4},
    "at a prior's bound": {"marker": "s", "color": style.COLOURS[4], "mec": style.INK, "mew": 0.4},
    "unresolved": {"marker": "o", "color": "white", "mec": style.INK, "mew": 0.4},
    "several peaks": {"marker": "d", "color": "white", "mec": style.INK, "mew": 0.4},
}


class Sheet(NamedTuple):
    """One figure, with its place in the report."""

    name: str
    heading: str
    title: str
    figure: style.Plate


def map_sheets(maps: xr.Dataset) -> Iterator[Sheet]:
    """Every figure, from the shallowest layer down."""
    layers, rocks = (json.loads(maps.attrs[key]) for key in ("layers", "rocks"))
    everywhere = np.ones(maps["status"].shape, dtype=bool)
    for part in json.loads(maps.attrs["horizons"]):
        depth = f"{part}.base.depth" if part in layers else f"{part}.depth"
        titles = {depth: ("Depth of the base" if part in layers else "Depth", everywhere)}
        options = layers[part] if rocks.get(part) == part else []
        if options[1:] and f"{part}.{options[0]}.probability" in maps:
            figure = _probabilities(maps, part, options)
            yield Sheet(f"{part}.probability", part, "Probability of each symmetry", figure)
        if options:
            titles[f"{part}.{ANISOTROPY}"] = "Azimuthal anisotropy of the NMO velocity", everywhere
            titles[f"{part}.{STRIKE}"] = "Fracture strike", everywhere
            titles[f"{part}.{FAST}"] = "Azimuth of the fast NMO velocity", everywhere
        for symmetry, key in ((symmetry, key) for symmetry in options for key in _SHOWN):
            if len(options) == 1:
                titles[f"{part}.{key}"] = key, everywhere
            elif (name := f"{part}.{symmetry}.{key}") in maps:
                rivals = [maps[f"{part}.{rival}.probability"].values for rival in options]
                likeliest = maps[f"{part}.{symmetry}.probability"].values == np.max(rivals, axis=0)
                titles[name] = f"{key}, where {symmetry} is the most probable", likeliest
        titles |= {f"{part}.{key}": (title, everywhere) for key, title in _VARIATION.items()}
        for name, (title, where) in titles.items():
            if name in maps and (shown := maps[name].notnull().values & where).any():
                yield Sheet(name, part, title, _estimate(maps, name, shown))
    yield Sheet("fit", "The blocks", "Misfit and picks", _fit(maps))


def _estimate(maps: xr.Dataset, name: str, shown: Bools) -> style.Plate:
    median, spread, doubts = (maps[name + suffix].values for suffix in ("", "_sd", "_doubts"))
    median, spread = np.where(shown, median, np.nan), np.where(shown, spread, np.nan)
    unit, is_direction = maps[name].attrs["units"], name.endswith((STRIKE, FAST))
    canvas = _Canvas(maps, 2)
    reliable = shown & is_reliable(maps)
    scaling = reliable if reliable.any() else shown
    low, high = median[scaling].min(), median[scaling].max()
    # A scale that is narrower than the errors would show noise as structure.
    margin = max(2 * np.median(spread[scaling]) - (high - low) / 2, 0.0)
    bottom = max(low - margin, 0.0) if name.endswith(_POSITIVE) and low >= 0 else low - margin
    palette = "viridis_r" if name.endswith("depth") else "viridis"
    colours: dict[str, Any] = {"cmap": palette, "vmin": bottom, "vmax": high + margin}
    if is_direction:
        colours = {"cmap": _pale_wheel(), "vmin": 0, "vmax": 180}
    canvas.paint(0, median, style.labelled("median", unit), **colours)
    scale = {"cmap": "YlOrBr", "vmin": 0, "vmax": spread[scaling].max() or None}
    canvas.paint(1, spread, style.labelled("standard deviation", unit), **scale)
    if is_direction:
        canvas.tick(0, np.where(doubts & Doubt.UNRESOLVED, np.nan, median))
    for label, doubt in (
        ("at a prior's bound", Doubt.AT_PRIOR_BOUND),
        ("unresolved", Doubt.UNRESOLVED),
        ("several peaks", Doubt.SEVERAL_PEAKS),
    ):
        canvas.mark(1, shown & (doubts & doubt > 0), label)
    return canvas.finished()


def _probabilities(maps: xr.Dataset, layer: str, options: list[str]) -> style.Plate:
    canvas = _Canvas(maps, len(options))
    for index, symmetry in enumerate(options):
        values = maps[f"{layer}.{symmetry}.probability"].values
        canvas.paint(index, values, symmetry, cmap="Blues", vmin=0, vmax=1)
    return canvas.finished()


def _fit(maps: xr.Dataset) -> style.Plate:
    canvas, counts = _Canvas(maps, 2), maps["pick_count"].values
    top = min(float(maps["misfit"].max()), GROSS_MISFIT)
    canvas.paint(0, maps["misfit"].values, "misfit [sigmas]", cmap="YlOrBr", vmin=0, vmax=top)
    canvas.paint(1, np.where(counts, counts, np.nan), "measurements", cmap="Blues", vmin=0)
    return canvas.finished()


def _pale_wheel() -> Any:
    """A cyclic colour map for azimuths, light enough for ticks to show on it."""
    return mpl.colors.ListedColormap(0.5 + 0.5 * mpl.colormaps["hsv"](np.linspace(0, 1, 180)))


class _Canvas:
    """Panels in rows of two or three, on each of which the troubled blocks are marked."""

    def __init__(self, maps: xr.Dataset, count: int) -> None:
        self._maps, self._size = maps, float(maps.attrs["block_size"])
        self._east, self._north = np.meshgrid(maps["easting"], maps["northing"])
        rows, columns = self._east.shape
        across = 2 if count in (2, 4) else 3
        width, down = style.WIDTH / across - 1.4, math.ceil(count / across)
        # A line's blocks are stretched, or they would be too thin to see.
        shape = min(max(rows / columns, 0.2), 1.5)
        self._figure = style.Plate(0.35 + down * (0.8 + width * shape))
        self._figure.set_layout_engine("constrained", wspace=0.06)
        self._panels: list[Any] = [
            self._figure.add_subplot(down, across, k + 1) for k in range(count)
        ]
        self._points = min(0.5 * 72 * width * min(1 / columns, shape / rows), 7.0)
        self._shape, self._used = shape, set[str]()

    def paint(self, index: int, values: Floats, title: str, **colours: Any) -> None:
        axes, half = self._panels[index], self._size / 2
        east, north = self._east[0], self._north[:, 0]
        extent = east[0] - half, east[-1] + half, north[0] - half, north[-1] + half
        image = axes.imshow(
            values, origin="lower", extent=extent, aspect="auto", interpolation="nearest", **colours
        )
        low, high = image.get_clim()
        if (values < low).any():
            ends = "both" if (values > high).any() else "min"
        else:
            ends = "max" if (values > high).any() else "neither"
        self._figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), extend=ends)
        unit = self._maps["easting"].attrs["units"]
        axes.set(title=title, facecolor="0.88", box_aspect=self._shape)
        axes.set_xlabel(style.labelled("easting", unit))
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(style.labelled("northing", unit))
        axes.ticklabel_format(style="plain")
        axes.locator_params(nbins=4 if len(self._panels) in (2, 4) else 3)

    def tick(self, index: int, azimuths: Floats) -> None:
        step = math.ceil(max(azimuths.shape) / _MOST_TICKS)
        every = (slice(None, None, step),) * 2
        angles, shown = np.radians(azimuths[every]), np.isfinite(azimuths[every])
        centres = np.stack([self._east[every], self._north[every]], axis=-1)[shown]
        reach = 0.42 * step * self._size * np.stack([np.sin(angles), np.cos(angles)], -1)[shown]
        # On a stretched panel, too, a tick must point along its azimuth.
        stretch = self._shape * azimuths.shape[1] / azimuths.shape[0]
        reach *= [min(stretch, 1.0), min(1 / stretch, 1.0)]
        ticks = list(np.stack([centres - reach, centres + reach], axis=1))
        lines = LineCollection(ticks, colors=style.INK, linewidths=1.1)
        self._panels[index].add_collection(lines, autolim=False)

    def mark(self, index: int, where: Bools, label: str) -> None:
        if where.any():
            self._used.add(label)
            # A few marks must be found among many blocks, and many must not hide them.
            points = max(self._points, 4.5 if where.sum() <= 50 else 2.0)
            look = {"ls": "", "ms": points, "rasterized": where.sum() > 1000}
            places = self._east[where], self._north[where]
            self._panels[index].plot(*places, scalex=False, scaley=False, **look, **_MARKS[label])

    def finished(self) -> style.Plate:
        status = self._maps["status"].values
        for index in range(len(self._panels)):
            self.mark(index, self._maps["poor_fit"].values > 0, "poor fit")
            self.mark(index, status == Status.NOT_CONVERGED, "not converged")
            self.mark(index, status == Status.FAILED, "failed")
        used = [label for label in _MARKS if label in self._used]
        self._figure.key([style.marker(label, ls="", **_MARKS[label]) for label in used])
        return self._figure
