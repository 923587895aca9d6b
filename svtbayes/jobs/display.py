"""Progress on standard error: lines that stay and, on a terminal, the step that is under way."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    SpinnerColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from svtbayes.compiled.jit import on_first_compile

_COMPILING = "Compiling the numerical kernels. This can take minutes, and is then cached."


def say(message: str) -> None:
    """Print a line to standard error, as it is. A log that cannot be written stops no run."""
    console = Console(stderr=True)
    with suppress(OSError):
        console.print(message, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the pause if the kernels turn out not to be cached."""
    with on_first_compile(lambda: say(_COMPILING)):
        yield


@contextmanager
def step_display(shown: bool) -> Iterator[Callable[[tuple[str, ...], str], None]]:
    """A callback for `Journal.announce`."""
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with _live(columns, shown) as display:
        task = display.add_task("", total=None)
        yield lambda sections, step: display.update(task, description=": ".join([*sections, step]))


@contextmanager
def count_display(total: int, noun: str, shown: bool) -> Iterator[Callable[[], None]]:
    """A callback for each thing that is done: a bar on a terminal, or a line for each tenth."""
    columns = BarColumn(), MofNCompleteColumn(), TextColumn(noun), TimeRemainingColumn()
    with _live(columns, shown) as display:
        task, counter = display.add_task("", total=total), itertools.count(1)

        def advance() -> None:
            display.advance(task)
            done = next(counter)
            if shown and display.disable and 10 * done // total > 10 * (done - 1) // total:
                say(f"[{done:,}/{total:,}] {noun} done")

        yield advance


def _live(columns: Sequence[ProgressColumn], shown: bool) -> Progress:
    console = Console(stderr=True)
    # In a notebook, rich needs ipywidgets for this, and warns without them.
    live = shown and console.is_terminal and not console.is_jupyter
    return Progress(*columns, console=console, transient=True, disable=not live)
