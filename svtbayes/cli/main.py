"""The `svtbayes` command: its subcommands, and how errors and warnings reach the terminal."""

import atexit
import errno
import gc
import io
import os
import sys
import warnings
from contextlib import suppress
from importlib.metadata import version as installed_version
from typing import Annotated

import typer

import svtbayes
from svtbayes.cli import inverting, picking, preparing
from svtbayes.cli.options import BAD_INPUT
from svtbayes.jobs.display import say

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MAKE_ROOM = "Free some space, and run the same command to carry on."

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(preparing.init)
app.command()(preparing.check)
app.command()(preparing.design)
app.command()(preparing.predict)
app.command()(picking.pick)
app.command()(picking.shear)
app.command()(inverting.invert)
app.command("map")(inverting.map_survey)
app.command()(inverting.report)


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


def _flush_output() -> None:
    """Meet a full disk now rather than at exit. A closed pipe is the reader's choice."""
    if sys.stdout:
        with suppress(BrokenPipeError):
            sys.stdout.flush()


def _drop_unwritable_output() -> None:
    """Python would try to write it once more at exit, and then replace the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def run() -> None:
    """Run the command in `sys.argv`, with bad input as a message and exit status 2."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        try:
            try:
                app(prog_name="svtbayes")
            finally:
                _flush_output()
        except svtbayes.InputError as error:
            say(f"Error: {error}")
            sys.exit(BAD_INPUT)
        except OSError as error:
            # A library's own files, such as Dask's, may be the first to meet a full disk.
            if error.errno not in _DISK_FULL:
                raise
            file = error.filename or "a temporary file or the output"
            say(f"Error: {file}: cannot be written ({error.strerror}). {_MAKE_ROOM}")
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
    atexit.register(_drop_unwritable_output)
    run()
