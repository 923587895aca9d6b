"""The look that all figures share."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from svtbayes.report.phrases import percent
from svtbayes.results.summary import HypothesisSummary

# Okabe and Ito's palette, which readers with any kind of colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK, GREY = "#222222", "#b8b8b8"
WIDTH = 10.0  # inches
QUANTILES = (0.05, 0.5, 0.95)  # of a band and its middle
TRUTH: dict[str, Any] = {
    "marker": "X",
    "color": INK,
    "mec": "white",
    "ms": 9,
    "ls": "",
    "zorder": 5,
}

_RC_PARAMS = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "svg.hashsalt": "svtbayes",
    # Text stays text: it can be searched and edited, and a dollar sign in a name is no formula.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.usetex": False,
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LONGEST_LABEL = 28


@contextmanager
def house_style() -> Iterator[None]:
    """The settings under which figures are made and saved."""
    with mpl.rc_context(_RC_PARAMS), warnings.catch_warnings():  # type: ignore[arg-type]
        # A name in a script that the font lacks is still whole in an SVG.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


class Plate(Figure):
    """A page-wide figure that keeps its style when it is saved, and shows itself in a notebook."""

    def __init__(self, height: float) -> None:
        super().__init__(figsize=(WIDTH, height), layout="constrained")

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with house_style():
            super().savefig(*arguments, **options)

    def render(self, kind: str, dpi: int = 160) -> bytes:
        """The content of an "svg", "pdf" or "png" file, which is the same on every run."""
        buffer = io.BytesIO()
        self.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
        return buffer.getvalue()

    def key(self, handles: Sequence[Artist]) -> None:
        """A legend above the panels."""
        if handles:
            self.legend(
                handles=handles,
                loc="outside upper right",
                ncols=min(len(handles), 7),
                columnspacing=1,
                handletextpad=0.4,
            )

    def _repr_png_(self) -> bytes:
        return self.render("png", 100)


def panels(count: int, *, polar: bool = False) -> tuple[Plate, list[Any]]:
    """A figure with the panels in rows of up to four. Polar ones have north at the top."""
    rows = math.ceil(count / 4)
    columns = max(2, math.ceil(count / rows))
    height = 2.3 if columns == 4 else 2.7
    figure = Plate(0.3 + rows * (height + 0.6 if polar else height))
    grid, group = figure.add_gridspec(rows, min(columns, count) if polar else columns), []
    for index in range(count):
        axes: Any = figure.add_subplot(grid[index], polar=polar)
        if polar:
            axes.set(theta_zero_location="N", theta_direction=-1)
            axes.set_xticks(np.radians([0, 90, 180, 270]), list("NESW"))
            axes.tick_params(pad=-2)
            axes.grid(color="0.88")
        else:
            axes.locator_params("x", nbins=3 if columns == 4 else 4)
            axes.locator_params("y", nbins=5)
        group.append(axes)
    return figure, group


def colour_of(index: int) -> str:
    """The colour of a posterior mode. Modes beyond the palette share its last."""
    return COLOURS[min(index, len(COLOURS) - 1)]


def marker(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], label=label, **style)


def mode_markers(hypothesis: HypothesisSummary) -> list[Line2D]:
    """The legend's entries for the modes, if there are several."""
    return [
        marker(f"mode {index + 1}, {percent(mode.weight)}", color=colour, marker="o", ls="")
        for index, (colour, mode) in enumerate(zip(COLOURS, hypothesis.modes, strict=False))
        if len(hypothesis.modes) > 1
    ]


def labelled(name: str, unit: str) -> str:
    """An axis label."""
    return f"{name} [{unit}]" if unit else name


def short(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A name without its middle, if it would crowd out the panel."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"
