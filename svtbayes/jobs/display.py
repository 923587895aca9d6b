"""Progress on standard error: lines that stay and, on a terminal, the step that is under way."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from svtbayes.jit import on_first_compile

_COMPILING = "Compiling the numerical kernels. This takes up to a minute, and is then cached."


def say(message: str) -> None:
    """Print a line to standard error, as it is."""
    Console(stderr=True).print(message, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the pause if the kernels turn out not to be cached."""
    with on_first_compile(lambda: say(_COMPILING)):
        yield


@contextmanager
def step_display(shown: bool) -> Iterator[Callable[[tuple[str, ...], str], None]]:
    """A callback for `Journal.announce`."""
    console = Console(stderr=True)
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    # In a notebook, rich needs ipywidgets for this, and warns without them.
    live = shown and console.is_terminal and not console.is_jupyter
    with Progress(*columns, console=console, transient=True, disable=not live) as display:
        task = display.add_task("", total=None)
        yield lambda sections, step: display.update(task, description=": ".join([*sections, step]))
