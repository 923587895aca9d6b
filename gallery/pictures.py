"""The pictures of the manual and of the README."""

import shutil
from pathlib import Path

import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

import svtbayes
from gallery import field, quartic
from gallery.runs import RESULTS, linear_errors, saved
from svtbayes.report.figures.maps import map_sheets
from svtbayes.report.figures.style import house_style

_OF_RESULTS = {
    "figure-4-1": ("thesis-figure-4-1", "clouds"),
    "figure-4-5": ("thesis-figure-4-5", "clouds"),
    "figure-4-7": ("thesis-figure-4-7", "error-bars"),
    "figure-6-3": ("thesis-figure-6-3", "error-bars"),
    "le-stunff": ("le-stunff", "section"),
    "amplitudes": ("fractured-reservoir", "amplitudes"),
}
_OF_MAPS = {"chalk.probability": "field-probability", "chalk.fracture_strike": "field-strike"}
_ERRORS = [0, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.18]


def save_pictures(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    figures = {file: saved(name).figure(kind) for file, (name, kind) in _OF_RESULTS.items()}
    figures |= {"figure-4-4": _tilt_and_dip(), "figures-7": _quartic()}
    for file, figure in figures.items():
        _save(figure, folder / f"{file}.png")


def save_field_pictures(folder: Path) -> None:
    """Save the pictures of the example that goes from SEG-Y to maps."""
    work, horizons = RESULTS / "field", {"shale": 1.0, "chalk": 1.28}
    shutil.rmtree(work, ignore_errors=True)
    field.write_field(work)
    svtbayes.pick_gathers(work / "field.sgy", horizons, output=work / "picks.csv")
    shutil.copy(work / "picks.png", folder / "field-picks.png")
    maps = svtbayes.map_study(work / "study.toml", output=work / "maps", seed=1)
    with house_style():
        for sheet in map_sheets(maps):
            if sheet.name in _OF_MAPS:
                _save(sheet.figure, folder / f"{_OF_MAPS[sheet.name]}.png")


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=90, metadata={"Software": None})


def _tilt_and_dip() -> Figure:
    tilts, dips = np.arange(0, 91, 10), np.arange(5, 66, 10)
    names = ["rock.epsilon", "rock.delta"]
    errors = [
        [
            linear_errors("thesis-figure-4-4", tilt=tilt, dip=dip)["linear_sd"][names].max()
            for tilt in tilts
        ]
        for dip in dips
    ]
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    cells = axes.pcolormesh(tilts, dips, errors, norm=BoundaryNorm(_ERRORS, 256), cmap="YlGnBu")
    figure.colorbar(cells, label="the larger error of epsilon and delta")
    axes.set(xlabel="tilt [deg]", ylabel="dip [deg]", xticks=tilts, yticks=dips)
    return figure


def _quartic() -> Figure:
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    angles = np.radians(np.r_[quartic.AZIMUTHS, quartic.AZIMUTHS + 180])
    group = figure.subplots(1, len(quartic.PUBLISHED_ZEROS), subplot_kw={"polar": True})
    for number, axes in zip(quartic.PUBLISHED_ZEROS, group, strict=True):
        exact, weak = (np.tile(curve, 2) for curve in quartic.curves(number))
        axes.fill(angles, np.maximum(exact, 0), color="#D55E00", lw=0, label="exact, positive")
        axes.fill(angles, np.maximum(-exact, 0), color="#56B4E9", lw=0, label="exact, negative")
        axes.plot(angles, np.abs(weak), "k", lw=1, label="weak anisotropy")
        axes.set(title=f"figure 7.{number}", yticks=[], ylim=(0, None))
        axes.set_xticks([0, np.pi / 2], ["0°", ""])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
