"""The pictures of the gallery's page and of the README."""

from pathlib import Path

import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from gallery import quartic
from gallery.runs import linear_errors, saved

_OF_RESULTS = {
    "figure-4-1": ("thesis-figure-4-1", "clouds"),
    "figure-4-5": ("thesis-figure-4-5", "clouds"),
    "figure-4-7": ("thesis-figure-4-7", "error-bars"),
    "figure-6-3": ("thesis-figure-6-3", "error-bars"),
    "le-stunff": ("le-stunff", "section"),
    "amplitudes": ("fractured-reservoir", "amplitudes"),
}
_ERRORS = [0, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.18]


def save_pictures(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    figures = {file: saved(name).figure(kind) for file, (name, kind) in _OF_RESULTS.items()}
    for file, figure in (
        figures | {"figure-4-4": _tilt_and_dip(), "figures-7": _quartic()}
    ).items():
        figure.savefig(folder / f"{file}.png", dpi=90, metadata={"Software": None})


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
        exact, weak = (np.tile(own, 2) for own in quartic.curves(number))
        axes.fill(angles, np.maximum(exact, 0), color="#D55E00", lw=0, label="exact, positive")
        axes.fill(angles, np.maximum(-exact, 0), color="#56B4E9", lw=0, label="exact, negative")
        axes.plot(angles, np.abs(weak), "k", lw=1, label="weak anisotropy")
        axes.set(title=f"figure 7.{number}", yticks=[], ylim=(0, None))
        axes.set_xticks([0, np.pi / 2], ["0°", ""])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
