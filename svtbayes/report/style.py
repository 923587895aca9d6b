"""The look that all figures share."""

import math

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


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with the panels in rows of up to four."""
    rows = math.ceil(count / 4)
    columns = max(2, math.ceil(count / rows))
    height = 0.2 + rows * (2.3 if columns == 4 else 2.7)
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[index]) for index in range(count)]


def labelled(name: str, unit: str) -> str:
    """An axis label."""
    return f"{name} [{unit}]" if unit else name
