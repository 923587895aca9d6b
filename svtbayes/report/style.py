"""The look that all figures share."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any kind of colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#222222"
WIDTH = 10.0  # inches

RC_PARAMS = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "svg.hashsalt": "svtbayes",
    # A dollar sign in a layer's name is text.
    "text.parse_math": False,
    "text.usetex": False,
}


def panels(rows: Sequence[int], columns: int, height: float) -> tuple[Figure, list[list[Axes]]]:
    """A figure in which each group of panels starts a new row and wraps after `columns`."""
    lines = [math.ceil(count / columns) for count in rows]
    figure = Figure(figsize=(WIDTH, 0.3 + height * sum(lines)), layout="constrained")
    grid = figure.add_gridspec(sum(lines), columns)
    groups = []
    for index, count in enumerate(rows):
        first = sum(lines[:index]) * columns
        groups.append([figure.add_subplot(grid[first + panel]) for panel in range(count)])
    return figure, groups


def labelled(name: str, unit: str) -> str:
    """An axis label."""
    return f"{name} [{unit}]" if unit else name
