"""Vertical velocity against depth, with its bands, beside sonic logs and checkshots."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.patches import Patch

from svtbayes.report.figures import style
from svtbayes.report.phrases import rounded

_MEASURED: dict[str, tuple[str, dict[str, Any]]] = {
    "log": ("sonic log", {"color": "0.35", "lw": 0.7, "zorder": 3}),
    "checkshot": ("checkshot intervals", {"color": style.COLOURS[1], "lw": 1.3, "zorder": 4}),
}
_LABEL_GAP = 0.035  # of the depths shown, which a layer needs for its name to fit


def velocity_figure(tree: xr.DataTree, units: Mapping[str, str]) -> style.Plate | None:
    """A panel under each origin and at each well; None if no profiles were saved."""
    if "velocity_profile" not in tree.children:
        return None
    profiles = tree["velocity_profile"].to_dataset()
    count = profiles.sizes["place"]
    rows, columns = (1, max(count, 2)) if count < 5 else (2, 3)
    figure = style.Plate(0.4 + 4.2 * rows)
    grid = figure.add_gridspec(rows, columns)
    for place in range(count):
        first = figure.axes[0] if place else None
        axes = figure.add_subplot(grid[place] if count > 1 else grid[:], sharex=first, sharey=first)
        _draw_model(axes, profiles.isel(place=place), units["length"])
        for kind, (_, look) in _MEASURED.items():
            _draw_intervals(axes, profiles, place, kind, look)
        axes.set_xlabel(f"vertical P velocity [{units['velocity']}]")
        if place % columns == 0:
            axes.set_ylabel(f"depth [{units['length']}]")
    top, bottom = float(profiles["depth"].min()), float(profiles["depth"].max())
    figure.axes[0].set_ylim(bottom + 0.02 * (bottom - top or 1.0), top)
    kinds = set(profiles["interval_kind"].values) if "interval" in profiles.dims else set()
    figure.key(
        [
            style.marker("P50", color=style.COLOURS[0]),
            Patch(color=style.COLOURS[0], alpha=0.35, lw=0, label="P10 to P90"),
            *(style.marker(label, **look) for k, (label, look) in _MEASURED.items() if k in kinds),
        ]
    )
    return figure


def _draw_model(axes: Any, profile: xr.Dataset, length: str) -> None:
    depth, velocity = profile["depth"].values, profile["velocity"].values
    for low, high, alpha in ((0, 4, 0.15), (1, 3, 0.25)):
        band = {"color": style.COLOURS[0], "alpha": alpha, "lw": 0}
        axes.fill_betweenx(depth, velocity[low], velocity[high], **band)
    axes.plot(velocity[2], depth, color=style.COLOURS[0], lw=1.4, zorder=5)
    labelled, across = depth[0], axes.get_yaxis_transform()
    for layer, base in profile["base"].to_series().dropna().items():
        axes.axhline(base, color=style.GREY, lw=0.8, zorder=0)
        if base - labelled > _LABEL_GAP * np.ptp(depth):
            # Velocity mostly rises with depth, which leaves two corners free.
            is_slow = np.interp((base + labelled) / 2, depth, velocity[2]) < velocity[2].mean()
            x, side = (0.99, "right") if is_slow else (0.01, "left")
            axes.text(x, base, style.short(layer, 20), transform=across, ha=side, va="bottom")
            labelled = base
    well, distance = style.short(profile["well"].item(), 16), profile["distance"].item()
    away = f"{rounded(distance, 3)} {length} from the origin" if distance else "at the origin"
    name = well if well.lower().startswith("well") else f"well {well}"
    axes.set_title(f"{name}, {away}" if well else "under the origin")
    axes.locator_params("x", nbins=5)


def _draw_intervals(
    axes: Any, profiles: xr.Dataset, place: int, kind: str, look: dict[str, Any]
) -> None:
    """As steps, which break where the intervals do not meet."""
    if "interval" not in profiles.dims:
        return
    chosen = (profiles["interval_place"] == place) & (profiles["interval_kind"] == kind)
    top, base, velocity = (
        profiles[f"interval_{key}"].values[chosen] for key in ("top", "base", "velocity")
    )
    if len(top):
        meets = np.append(top[1:] - base[:-1] < 0.5 * (base - top)[:-1], False)
        steps = np.column_stack([velocity, velocity, np.where(meets, velocity, np.nan)])
        axes.plot(steps.ravel(), np.column_stack([top, base, base]).ravel(), **look)
