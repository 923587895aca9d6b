"""An inversion's result, as users hold it."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from svtbayes.errors import InputError, suggest
from svtbayes.files import refuse_to_overwrite, write_bytes
from svtbayes.report.figures import catalogue
from svtbayes.report.page import render_page
from svtbayes.report.terminal import closing_text
from svtbayes.report.workbook import render_workbook
from svtbayes.results.folder import Inversion, as_table, load_folder, save_folder
from svtbayes.results.summary import FIGURES, REPORT, WORKBOOK, HypothesisSummary, Summary


class Result:
    """What `invert` and `load_result` return. Printing it gives the closing tables."""

    def __init__(self, inversion: Inversion) -> None:
        self._inversion = inversion

    def __repr__(self) -> str:
        return closing_text(self._inversion.summary)

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return self._inversion.summary.model_dump(mode="json")

    @property
    def probabilities(self) -> dict[str, float]:
        """Each hypothesis's probability, the highest first."""
        return {item.name: item.probability for item in self._inversion.summary.ranked}

    @property
    def converged(self) -> bool:
        """Whether every hypothesis passed every convergence check."""
        return all(item.converged for item in self._inversion.summary.hypotheses)

    def table(self) -> pd.DataFrame:
        """The contents of summary.csv."""
        return as_table(self._inversion.summary)

    def posterior(self, hypothesis: str | None = None) -> xr.DataTree:
        """The ArviZ groups of a hypothesis, by default the most probable."""
        return self._inversion.trees[self._sampled(hypothesis).name]

    def figure(self, name: str, hypothesis: str | None = None) -> Figure:
        """One of the report's figures, for any hypothesis, as a matplotlib Figure.

        The names are evidence, layers, clouds, error-bars, section, directions, ellipses, a4,
        residuals and convergence.
        """
        item = self._sampled(hypothesis)
        figure = catalogue.make_figure(self._inversion, name, item)
        if figure is None:
            cause = f"the figure '{name}' needs {catalogue.CATALOGUE[name].needs}"
            raise InputError(cause, f"Under {item.name} there are none, so choose another.")
        return figure

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write report.html, figures/, summary.xlsx, summary.csv, summary.json and posterior/."""

        def figure_files(summary: Summary) -> list[Path]:
            return [FIGURES / path for path in catalogue.possible_files(summary)]

        save_folder(self._inversion, self._report_files(), figure_files, Path(folder), overwrite)

    def write_report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the HTML report alone."""
        _write({Path(path): self._page()}, overwrite)

    def write_tables(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables alone, as an xlsx workbook."""
        _write({Path(path): render_workbook(self._inversion)}, overwrite)

    def write_figures(
        self, folder: str | os.PathLike[str], *, format: str = "svg", overwrite: bool = False
    ) -> None:
        """Write the report's figures into a folder, as "svg", "pdf" or "png"."""
        drawn = self._svgs if format == "svg" else catalogue.render_figures(self._inversion, format)
        _write({Path(folder, path): content for path, content in drawn.items()}, overwrite)

    def _sampled(self, hypothesis: str | None) -> HypothesisSummary:
        ranked, trees = self._inversion.summary.ranked, self._inversion.trees
        if hypothesis is not None and hypothesis not in trees:
            raise InputError(f"there are no draws for '{hypothesis}'", suggest(hypothesis, trees))
        return next(item for item in ranked if hypothesis in (None, item.name))

    @cached_property
    def _svgs(self) -> dict[Path, bytes]:
        return catalogue.render_figures(self._inversion, "svg")

    def _page(self) -> bytes:
        return render_page(self._inversion.summary, self._svgs).encode()

    def _report_files(self) -> dict[Path, bytes]:
        files = {Path(REPORT): self._page(), Path(WORKBOOK): render_workbook(self._inversion)}
        return files | {FIGURES / path: content for path, content in self._svgs.items()}


def _write(files: Mapping[Path, bytes], overwrite: bool) -> None:
    if not overwrite:
        refuse_to_overwrite(*files)
    for path, content in files.items():
        write_bytes(path, content)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a folder that `invert` or `Result.save` wrote."""
    return Result(load_folder(Path(folder)))
