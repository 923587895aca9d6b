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
from svtbayes.results.folder import (
    RESULTS_LAYOUT,
    Inversion,
    as_table,
    load_folder,
    recognise_results,
    result_files,
)
from svtbayes.results.manifest import Checksums, blaming
from svtbayes.results.output import OutputFolder, is_not_figure_of, open_output
from svtbayes.results.summary import FIGURES, REPORT, WORKBOOK, HypothesisSummary, Summary


class Result:
    """The posteriors and the evidence of a study's hypotheses.

    `invert` and `load_result` return one; its constructor is internal. Printing it gives the
    closing tables. Numbers are in the study's units, except `log_evidence`, which is for data in
    km, s and degrees.
    """

    def __init__(self, inversion: Inversion) -> None:
        self._inversion = inversion

    def __repr__(self) -> str:
        with blaming(self._inversion.suspect):
            return closing_text(self._inversion.summary)

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json, as a new dict. It has everything but the draws."""
        return self._inversion.summary.model_dump(mode="json")

    @property
    def probabilities(self) -> dict[str, float]:
        """Each hypothesis's posterior probability, by name, the highest first."""
        return {item.name: item.probability for item in self._inversion.summary.ranked}

    @property
    def converged(self) -> bool:
        """Whether every hypothesis passed every convergence check."""
        return all(item.converged for item in self._inversion.summary.hypotheses)

    def table(self) -> pd.DataFrame:
        """The contents of summary.csv.

        Returns
        -------
        pandas.DataFrame
            A row for each `parameter` under each `hypothesis`, and then under "averaged", with
            its `unit`, `mean`, `sd`, quantiles `q05` to `q95`, `ess` and `r_hat`, and the
            hypothesis's `probability` and `log_evidence`.
        """
        return as_table(self._inversion.summary)

    def posterior(self, hypothesis: str | None = None) -> xr.DataTree:
        """The draws of one hypothesis, as ArviZ groups.

        Parameters
        ----------
        hypothesis : str, optional
            Its name, such as "isotropic+hti". By default, the most probable.

        Returns
        -------
        xarray.DataTree
            The groups of `posterior/<hypothesis>.nc`. The group `posterior` has each unknown and
            derived quantity, of shape (chain, draw).

        Raises
        ------
        InputError
            If there is no such hypothesis, or it has no draws.

        Notes
        -----
        ``arviz.summary(result.posterior()["posterior"].to_dataset())`` works with ArviZ 0.23
        and 1.x.
        """
        return self._inversion.trees[self._sampled(hypothesis).name]

    def figure(self, name: str, hypothesis: str | None = None) -> Figure:
        """One of the report's figures, for any hypothesis.

        Parameters
        ----------
        name : str
            One of "evidence", "layers", "clouds", "error-bars", "section", "velocity",
            "directions", "ellipses", "a4", "interval-times", "amplitudes", "avo", "vsp",
            "residuals" and "convergence".
        hypothesis : str, optional
            Its name. By default, the most probable.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and its `savefig` saves it.

        Raises
        ------
        InputError
            If there is no such figure, or the hypothesis lacks the draws or picks that it needs.
        """
        item = self._sampled(hypothesis)
        with blaming(self._inversion.suspect):
            figure = catalogue.make_figure(self._inversion, name, item)
        if figure is None:
            cause = f"the figure '{name}' needs {catalogue.CATALOGUE[name].needs}"
            raise InputError(cause, f"Under {item.name} there are none, so choose another.")
        return figure

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the results folder, which `load_result` reads.

        It gets report.html, figures/, summary.xlsx, summary.csv, summary.json, posterior/ and a
        manifest of their checksums. If the save fails, earlier results there stay whole.

        Parameters
        ----------
        folder : str or path
            It is created if need be.
        overwrite : bool, default False
            Whether earlier results may be replaced. Files that svtbayes did not write are never
            lost.

        Raises
        ------
        InputError
            If the folder holds results that may not be replaced, is in use by another run, or
            cannot be written.
        """
        with open_output(Path(folder), RESULTS_LAYOUT) as output:
            output.check(overwrite)
            publish_result(self, output)

    def write_report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the report alone, as one HTML file with its figures inside it.

        Parameters
        ----------
        path : str or path
            The file to write.
        overwrite : bool, default False
            Whether a file there may be replaced.

        Raises
        ------
        InputError
            If the file exists and may not be replaced, or cannot be written.
        """
        _write({Path(path): self._page()}, overwrite)

    def write_tables(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the report's tables alone, as an xlsx workbook.

        Parameters
        ----------
        path : str or path
            The file to write.
        overwrite : bool, default False
            Whether a file there may be replaced.

        Raises
        ------
        InputError
            If the file exists and may not be replaced, or cannot be written.
        """
        _write({Path(path): self._workbook()}, overwrite)

    def write_figures(
        self, folder: str | os.PathLike[str], *, format: str = "svg", overwrite: bool = False
    ) -> None:
        """Write the report's figures alone.

        Parameters
        ----------
        folder : str or path
            The figures of each hypothesis go in a subfolder with its name.
        format : {"svg", "pdf", "png"}, default "svg"
            That of the files.
        overwrite : bool, default False
            Whether files of the same names may be replaced.

        Raises
        ------
        InputError
            If the format is unknown, or a file may not be replaced or cannot be written.
        """
        drawn = self._figures(format)
        _write({Path(folder, path): content for path, content in drawn.items()}, overwrite)

    def _sampled(self, hypothesis: str | None) -> HypothesisSummary:
        ranked, trees = self._inversion.summary.ranked, self._inversion.trees
        if hypothesis is not None and hypothesis not in trees:
            raise InputError(f"there are no draws for '{hypothesis}'", suggest(hypothesis, trees))
        return next(item for item in ranked if hypothesis in (None, item.name))

    @cached_property
    def _svgs(self) -> dict[Path, bytes]:
        return catalogue.render_figures(self._inversion, "svg")

    def _figures(self, kind: str) -> dict[Path, bytes]:
        with blaming(self._inversion.suspect):
            return self._svgs if kind == "svg" else catalogue.render_figures(self._inversion, kind)

    def _page(self) -> bytes:
        with blaming(self._inversion.suspect):
            return render_page(self._inversion.summary, self._svgs).encode()

    def _workbook(self) -> bytes:
        with blaming(self._inversion.suspect):
            return render_workbook(self._inversion)

    def _report_files(self, kind: str) -> dict[str, bytes]:
        figures = {_figure_name(path): content for path, content in self._figures(kind).items()}
        return {WORKBOOK: self._workbook(), REPORT: self._page()} | figures


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a folder that `invert` or `Result.save` wrote.

    Only summary.json and posterior/ are read, and they are verified against the checksums in the
    folder's manifest, or against each other if it has none. The study is not needed.

    Parameters
    ----------
    folder : str or path
        It may have been moved or copied, and may be read-only.

    Returns
    -------
    Result
        It is wholly in memory, and keeps no file open.

    Raises
    ------
    InputError
        If a file is missing, damaged, from another run, or of a later format.

    Examples
    --------
    >>> import svtbayes
    >>> result = svtbayes.load_result("results")  # doctest: +SKIP
    >>> result.figure("section").savefig("section.pdf")  # doctest: +SKIP
    """
    return Result(load_folder(Path(folder)))


def publish_result(result: Result, output: OutputFolder) -> None:
    """Save a result in a folder that is locked and checked."""
    files = result_files(result._inversion, result._report_files("svg"))
    output.publish(files, lambda: _recognise(output))


def redraw_result(folder: Path, kind: str) -> str:
    """Write the report, workbook and figures again from a folder, and give the closing text."""
    if not folder.is_dir():
        load_result(folder)  # which says what is missing
    with open_output(folder, RESULTS_LAYOUT) as output:
        result = load_result(folder)
        files, text = result._report_files(kind), str(result)
        output.publish(files.items(), lambda: _recognise(output, result), is_not_figure_of(kind))
    return text


def _recognise(output: OutputFolder, loaded: Result | None = None) -> Checksums:
    """`loaded` is the folder's result, if that is at hand with its figures drawn."""

    def figure_names(summary: Summary) -> list[str]:
        return [_figure_name(path) for path in catalogue.possible_files(summary)]

    return recognise_results(
        output, figure_names, lambda inversion: (loaded or Result(inversion))._report_files
    )


def _figure_name(path: Path) -> str:
    return f"{FIGURES}/{path.as_posix()}"


def _write(files: Mapping[Path, bytes], overwrite: bool) -> None:
    if not overwrite:
        refuse_to_overwrite(*files)
    for path, content in files.items():
        write_bytes(path, content)
