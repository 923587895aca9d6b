"""The quality-control figure of the shear picks that PP and PS times gave."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from svtbayes.picking.converted.gathers import Gather
from svtbayes.picking.converted.patches import Conversion
from svtbayes.report.figures.style import (
    COLOURS,
    GREY,
    INK,
    Plate,
    house_style,
    labelled,
    marker,
    short,
)
from svtbayes.units import Dimension, Units

_MOST_ROWS, _MOST_DOTS, _MOST_CURVES = 8, 2500, 12
_WAVES = {"PP": COLOURS[0], "PS": COLOURS[1]}
_SHEAR = COLOURS[2]
_NINETY = 1.645  # sigmas


def shear_figure(conversions: Sequence[Conversion], units: Units) -> Plate:
    """A row for each horizon and mode: the coverage, the misfit, the errors and the velocities."""
    worst = sorted(range(len(conversions)), key=lambda k: -_widening(conversions[k]))
    shown = [conversions[k] for k in sorted(worst[:_MOST_ROWS])]
    with house_style():
        figure = Plate(0.4 + 2.5 * len(shown))
        for conversion, row in zip(
            shown, figure.subplots(len(shown), 4, squeeze=False), strict=True
        ):
            for axes, draw in zip(row, (_coverage, _residuals, _errors, _velocities), strict=True):
                axes.locator_params(nbins=4)
                draw(axes, conversion, units)
        if len(shown) < len(conversions):
            figure.supxlabel(f"The {len(shown)} worst fits of {len(conversions)}", size="medium")
        dots = {"PS midpoints": GREY, **_WAVES, "SS": _SHEAR}
        handles = [marker(name, color=colour, marker="o", ls="") for name, colour in dots.items()]
        figure.key([*handles, marker("left out", color=INK, marker="x", ls="")])
    return figure


def _widening(conversion: Conversion) -> float:
    misfits = (misfit for wave in _WAVES for misfit in conversion.misfits(wave))
    return max((misfit.scatter * misfit.coherence for misfit in misfits), default=0.0)


def _coverage(axes: Any, conversion: Conversion, units: Units) -> None:
    pair, unit = conversion.pair, units.of(Dimension.LENGTH)
    cmps = pair.frame.on_map(pair.ps.midpoints[:_MOST_DOTS])
    axes.plot(*cmps.T / unit.size, ".", color=GREY, ms=2)
    for patch in conversion.patches:
        if isinstance(patch.outcome, Gather):
            place = [patch.outcome.place[name] / unit.size for name in ("easting", "northing")]
            axes.plot(*place, "o", color=_SHEAR, mec="white")
        else:
            axes.plot(*patch.centre / unit.size, "x", color=INK)
    axes.set_aspect("equal", "datalim")
    axes.locator_params("x", nbins=2)
    axes.set(xlabel=labelled("easting", unit.name), ylabel=labelled("northing", unit.name))
    names = filter(None, [short(pair.horizon, 14), pair.mode, short(pair.line, 8)])
    axes.set_title(", ".join(names), weight="bold")


def _residuals(axes: Any, conversion: Conversion, units: Units) -> None:
    unit, sizes = units.of(Dimension.LENGTH), []
    axes.axhspan(-2, 2, color="0.93", zorder=0)
    for wave, colour in _WAVES.items():
        if not (misfits := conversion.misfits(wave)):
            continue
        offsets, residuals, kept = (
            np.concatenate([getattr(misfit, name) for misfit in misfits])
            for name in ("offsets", "residuals", "kept")
        )
        dots = np.flatnonzero(kept)[:: 1 + len(kept) // _MOST_DOTS]
        axes.plot(offsets[dots] / unit.size, residuals[dots], ".", color=colour, ms=2, alpha=0.4)
        # Outliers sit at the edge, or they would flatten the rest.
        edge = 1.5 * max(np.abs(residuals[kept]).max(), 3)
        axes.plot(offsets[~kept] / unit.size, residuals[~kept].clip(-edge, edge), "x", color=INK)
        sizes.append(f"{wave} {np.sqrt(np.mean([misfit.scatter**2 for misfit in misfits])):.2f}")
    axes.set(xlabel=labelled("offset", unit.name), ylabel="(picked − fitted) / error")
    axes.set_title(f"Misfit: {', '.join(sizes) or 'no fit'}")


def _errors(axes: Any, conversion: Conversion, units: Units) -> None:
    unit = units.of(Dimension.LENGTH)
    for gather in _thinned(conversion.gathers):
        for _, line in gather.times.groupby("azimuth"):
            axes.plot(line["offset"] / unit.size, 1e3 * line["time_err"], color=_SHEAR, lw=0.8)
    axes.set(xlabel=labelled("SS offset", unit.name), ylabel="one sigma [ms]", xlim=0, ylim=0)
    axes.set_title("Error of the SS times")


def _velocities(axes: Any, conversion: Conversion, units: Units) -> None:
    length, speed = units.of(Dimension.LENGTH), units.of(Dimension.VELOCITY)
    frame, azimuths = conversion.pair.frame, np.linspace(0, 180, 91)
    angles = np.radians(azimuths)
    shapes = np.array([np.cos(angles) ** 2, np.sin(2 * angles), np.sin(angles) ** 2])
    for gather in conversion.gathers if frame.is_line else _thinned(conversion.gathers):
        values, place = gather.values, gather.place
        if "vnmo" in values:
            along = frame.axes[0] @ ([place["easting"], place["northing"]] - frame.origin)
            x = along / length.size if frame.is_line else place["azimuth"]
            bar = _NINETY * np.sqrt(gather.covariance[-1, -1]) / speed.size
            axes.errorbar(x, values["vnmo"] / speed.size, bar, fmt="o", color=_SHEAR, ms=4)
        elif "w_nn" in values:
            w = np.array(list(values.values())[-3:]) @ shapes
            bar = _NINETY * np.sqrt((gather.covariance[-3:, -3:] @ shapes * shapes).sum(axis=0))
            # Reverse moveout has no velocity.
            w = np.where(w > 2 * bar, w, np.nan)
            low, middle, high = ((w + k * bar) ** -0.5 / speed.size for k in (1, 0, -1))
            axes.fill_between(azimuths, low, high, color=_SHEAR, alpha=0.25, lw=0)
            axes.plot(azimuths, middle, color=_SHEAR, lw=0.8)
    if not frame.is_line:
        axes.set_xticks([0, 90, 180])
    xlabel = labelled("along the line", length.name) if frame.is_line else "azimuth [deg]"
    axes.set(xlabel=xlabel, ylabel=labelled("vnmo", speed.name))
    axes.set_title("SS velocity, 90%")


def _thinned(gathers: list[Gather]) -> list[Gather]:
    return gathers[:: 1 + len(gathers) // _MOST_CURVES]
