"""Progress on standard error: bars on a terminal, and a line for each hypothesis in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from svtbayes.jit import on_first_compile
from svtbayes.study.hypothesis import Hypothesis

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
def progress_display(
    hypotheses: list[Hypothesis],
) -> Iterator[Callable[[Hypothesis, str, float], None]]:
    """A callback that shows how far each hypothesis has got."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    live = console.is_terminal or console.is_jupyter
    with Progress(*columns, console=console, transient=True, disable=not live) as bars:
        overall = bars.add_task("all hypotheses", total=len(hypotheses))
        current = bars.add_task("", total=1.0)
        began = time.monotonic()

        def update(hypothesis: Hypothesis, stage: str, fraction: float) -> None:
            nonlocal began
            if fraction < 1:
                bars.update(current, description=f"{hypothesis.name}: {stage}", completed=fraction)
                return
            number, seconds = hypotheses.index(hypothesis) + 1, time.monotonic() - began
            say(f"[{number}/{len(hypotheses)}] {hypothesis.name}: done in {seconds:.1f} s")
            bars.advance(overall)
            bars.reset(current)
            began = time.monotonic()

        yield update
