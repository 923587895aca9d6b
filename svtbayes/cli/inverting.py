"""The commands that write a folder of results: invert, map and report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import svtbayes
from svtbayes.cli.options import (
    INTERRUPTED,
    NOT_CONVERGED,
    Overwrite,
    Seed,
    StudyPath,
    output_option,
)
from svtbayes.jobs.display import say
from svtbayes.jobs.init import STUDY
from svtbayes.results.summary import REPORT

_RESULTS = Path("results")


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. Finished work is kept: run the same command to carry on.")
        raise typer.Exit(INTERRUPTED) from None


def invert(
    study: StudyPath = Path(STUDY),
    output: Annotated[Path, output_option("The folder for the results.")] = _RESULTS,
    seed: Seed = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the posterior and the evidence of each symmetry, and write a report.

    The same command resumes an interrupted run. The study's [inference] table sets the budget,
    layer stripping and the test of the priors' widths.
    """
    with _resumable():
        result = svtbayes.invert(study, seed=seed, output=output, overwrite=overwrite)
    print(f"{result}\n\nNext: open {output / REPORT}")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def map_survey(
    study: StudyPath = Path(STUDY),
    output: Annotated[Path, output_option("The folder for the maps.")] = Path("maps"),
    block_size: Annotated[
        str | None, typer.Option(help='The side of a block, such as "500 m". Default: three CMPs.')
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes on this machine. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="A running Dask scheduler to use.", metavar="ADDRESS")
    ] = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
) -> None:
    """Invert a survey block by block, and map its depths, anisotropy and symmetries.

    Finished blocks are saved as they come, and the same command carries on from them.
    """
    from svtbayes.report.map_wording import all_converged, closing_text

    with _resumable():
        maps = svtbayes.map_study(
            study,
            output=output,
            block_size=block_size,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
        )
    print(f"{closing_text(maps)}\n\nNext: open {output / REPORT}")
    if not all_converged(maps):
        raise typer.Exit(NOT_CONVERGED)


def report(
    folder: Annotated[Path, typer.Argument(help="A folder of results or maps.")] = _RESULTS,
    format: Annotated[str, typer.Option(help="Of the figures: svg, pdf or png.")] = "svg",
) -> None:
    """Redraw the report and its figures from saved results or maps."""
    # These are slow to import, and the other commands should start quickly.
    from svtbayes.jobs.maps import redraw_maps
    from svtbayes.jobs.result import redraw_result
    from svtbayes.results.output import command_of

    redraw = redraw_maps if command_of(folder) == "map" else redraw_result
    text = redraw(folder, format)
    print(f"{text}\n\nNext: open {folder / REPORT}")
