"""The `svtbayes` command. Each subcommand calls one function of the Python API."""

import atexit
import gc
import io
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Annotated, Any

import typer

import svtbayes
from svtbayes.files import as_csv, picks_as_csv, read_text, refuse_to_overwrite, write_text
from svtbayes.jobs.design import Comparison
from svtbayes.jobs.display import compile_notice, say
from svtbayes.jobs.init import STUDY
from svtbayes.report.phrases import count
from svtbayes.results.summary import FIGURES, MAPS, REPORT, WORKBOOK

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130
_RESULTS = Path("results")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyPath = Annotated[Path, typer.Argument(help="The study file.", metavar="STUDY")]
Seed = Annotated[int | None, typer.Option(help="Makes the run repeatable.", min=0)]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]


def _output(meaning: str) -> Any:
    return typer.Option("--output", "-o", help=meaning)


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. Finished work is kept: run the same command to carry on.")
        raise typer.Exit(INTERRUPTED) from None


def _show_version(asked: bool) -> None:
    if asked:
        print(f"svtbayes {installed_version('svtbayes')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian stacking-velocity tomography: from moveout picks to error bars and symmetry.

    Exit status: 0 done, 2 bad input, 3 finished but not converged.
    """


@app.command()
def init(
    picks: Annotated[Path | None, typer.Argument(help="A picks file.")] = None,
    example: Annotated[str | None, typer.Option(help="An example, such as north-sea.")] = None,
    output: Annotated[Path, _output("A folder, or a path ending in .toml.")] = Path(),
    overwrite: Overwrite = False,
) -> None:
    """Write a commented study that runs as it is."""
    path = svtbayes.init_study(picks, example=example, output=output, overwrite=overwrite)
    print(f"Wrote {path}.")
    if "# ASSUMED" in read_text(path):
        print("It makes assumptions, each marked ASSUMED. Read them before you trust a result.")
    name = shlex.quote(str(path))
    print(f"Next: svtbayes check {name}, then svtbayes invert {name}")


@app.command()
def check(study: StudyPath = Path(STUDY)) -> None:
    """Show what was read, in which units, and what the picks can resolve."""
    with compile_notice():
        loaded = svtbayes.load_study(study)
        print(svtbayes.check_study(loaded))
    command = "invert {0}" if len(loaded.picks) else "design {0}, or svtbayes predict {0} SURVEY"
    print(f"\nNext: svtbayes {command.format(shlex.quote(str(study)))}")


@app.command()
def design(
    study: StudyPath = Path(STUDY),
    output: Annotated[Path | None, _output("A CSV file to write as well.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare planned azimuths, modes and offsets by the error bars that they would give.

    The study lists them as [[plan]] tables. Without any, a standard set is compared.
    """
    if output is not None and not overwrite:
        refuse_to_overwrite(output)
    with compile_notice():
        comparison = Comparison(study)
    if output is not None:
        write_text(output, as_csv(comparison.table()))
    print(comparison)


@app.command()
def predict(
    model: Annotated[Path, typer.Argument(help="A study whose parameters are all numbers.")],
    survey: Annotated[Path, typer.Argument(help="A picks file; its values are ignored.")],
    noise: Annotated[bool, typer.Option("--noise", help="Add noise, for a synthetic.")] = False,
    seed: Seed = None,
    output: Annotated[Path | None, _output("A file to write instead of printing.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Print the picks that a known model gives for the rows of a survey."""
    if output is not None and not overwrite:
        refuse_to_overwrite(output)
    with compile_notice():
        table = svtbayes.predict(model, survey, noise=noise, seed=seed)
    text = picks_as_csv(table)
    if output is None:
        print(text, end="")
    else:
        write_text(output, text)


@app.command()
def pick(
    gathers: Annotated[Path, typer.Argument(help="CMP gathers without NMO, as SEG-Y or SU.")],
    horizon: Annotated[
        list[str],
        typer.Option(
            help="Its rough time at the survey's centre, in s. Repeats.", metavar="NAME=T0"
        ),
    ],
    output: Annotated[Path, _output("The CSV file to write. A PNG picture goes beside it.")],
    window: Annotated[
        str | None, typer.Option(help='To either side of the expected time. Default: "60 ms".')
    ] = None,
    max_offset: Annotated[
        str | None, typer.Option(help='Such as "3 km". Default: twice the depth.')
    ] = None,
    vmin: Annotated[
        str | None, typer.Option(help='The lowest velocity to try. Default: "1000 m/s".')
    ] = None,
    length_unit: Annotated[
        str | None, typer.Option(help="Of the coordinates, whatever the file says: m, ft or km.")
    ] = None,
    header: Annotated[
        list[str] | None,
        typer.Option(help="Where a field starts, such as cdp=9. Repeats.", metavar="NAME=BYTE"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Pick t0, NMO ellipses, a4 and slopes from gathers, with their errors."""
    moved = _pairs(header or [], "--header", "cdp=9", "[0-9]{1,9}")
    with compile_notice():
        table = svtbayes.pick_gathers(
            gathers,
            _pairs(horizon, "--horizon", "chalk=1.25", ".+"),
            window=window,
            max_offset=max_offset,
            vmin=vmin,
            length_unit=length_unit,
            headers={name: int(byte) for name, byte in moved.items()},
            output=output,
            overwrite=overwrite,
        )
    print(f"Wrote {count(len(table), 'row')} to {output}.")
    print(f"Next: open {output.with_suffix('.png')}, then svtbayes init {shlex.quote(str(output))}")


def _pairs(texts: list[str], option: str, example: str, pattern: str) -> dict[str, str]:
    """The names and values of an option that repeats. A value must match the pattern."""
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not (name and re.fullmatch(pattern, value)):
            cure = f"Write it as in {option} {example}."
            raise svtbayes.InputError(f"'{text}' is not a name and a number", cure, place=option)
        if name in pairs:
            raise svtbayes.InputError(f"'{name}' is given twice", "Name each once.", place=option)
        pairs[name] = value
    return pairs


@app.command()
def shear(
    picks: Annotated[Path, typer.Argument(help="A picks file with PP and PS times.")],
    output: Annotated[Path, _output("The CSV file to write. A PNG picture goes beside it.")],
    time_err: Annotated[
        str | None, typer.Option(help='One sigma for times that have none, such as "4 ms".')
    ] = None,
    spacing: Annotated[
        str | None, typer.Option(help='Between output CMPs, such as "1.5 km". Default: a spread.')
    ] = None,
    times: Annotated[bool, typer.Option("--times", help="Write the SS times instead.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Turn PP and PS times into the t0, slopes and ellipses of SS, with no velocity model."""
    table = svtbayes.shear_picks(
        picks, time_err=time_err, spacing=spacing, times=times, output=output, overwrite=overwrite
    )
    print(f"Wrote {count(len(table), 'row')} to {output}.")
    print(
        f"Next: open {output.with_suffix('.png')}"
        + ", then list the table in a study" * (not times)
    )


@app.command()
def invert(
    study: StudyPath = Path(STUDY),
    output: Annotated[Path, _output("The folder for the results.")] = _RESULTS,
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


@app.command("map")
def map_survey(
    study: StudyPath = Path(STUDY),
    output: Annotated[Path, _output("The folder for the maps.")] = Path("maps"),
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


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(help="A folder of results or maps.")] = _RESULTS,
    format: Annotated[str, typer.Option(help="Of the figures: svg, pdf or png.")] = "svg",
) -> None:
    """Redraw the report and its figures from saved results or maps."""
    # These are slow to import, and the other commands should start quickly.
    from svtbayes.jobs.maps import redraw_maps
    from svtbayes.report.map_wording import closing_text

    if (folder / MAPS).exists():
        text = closing_text(redraw_maps(folder, format))
    else:
        result = svtbayes.load_result(folder)
        result.write_figures(folder / FIGURES, format=format, overwrite=True)
        result.write_report(folder / REPORT, overwrite=True)
        result.write_tables(folder / WORKBOOK, overwrite=True)
        text = str(result)
    print(f"{text}\n\nNext: open {folder / REPORT}")


def run() -> None:
    """Run the command in `sys.argv`, with bad input as a message and exit status 2."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        try:
            app(prog_name="svtbayes")
        except svtbayes.InputError as error:
            say(f"Error: {error}")
            sys.exit(BAD_INPUT)


def main() -> None:
    """Set up the process and run the command."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Output is often redirected to a file that svtbayes will read, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    # The large libraries make millions of objects as they load. Sweeping those often, and once
    # more at exit, takes seconds and frees nothing.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    run()
