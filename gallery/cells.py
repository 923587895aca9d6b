"""Numbers and tables in Markdown."""

import math
from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def digits(value: float, count: int = 2) -> str:
    """To some significant digits, and never with an exponent."""
    return f"{value:z.{max(0, count - 1 - math.floor(math.log10(abs(value) or 1)))}f}"


def estimate(numbers: dict) -> str:
    """A posterior's mean ± sd."""
    error = digits(numbers["sd"])
    return f"{numbers['mean']:z.{len(error.partition('.')[2])}f} ± {error}"
