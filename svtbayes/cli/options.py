"""The arguments, options and exit statuses that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130

StudyPath = Annotated[Path, typer.Argument(help="The study file.", metavar="STUDY")]
Seed = Annotated[int | None, typer.Option(help="Makes the run repeatable.", min=0)]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]


def output_option(meaning: str) -> Any:
    """The -o option, with its help."""
    return typer.Option("--output", "-o", help=meaning)
