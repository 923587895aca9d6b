"""Numbers and lists as they read in a sentence."""

import re
from collections.abc import Iterable, Mapping, Sequence

_MOST_NAMED = 6


def percent(probability: float) -> str:
    """A probability that is never rounded to a certainty."""
    if probability < 0.001:
        return "<0.1%"
    if probability > 0.999:
        return ">99.9%"
    return f"{probability:.0%}" if 0.01 <= probability <= 0.99 else f"{probability:.1%}"


def rounded(value: float, digits: int) -> str:
    """To some significant digits, with an exponent only if it is very large or small."""
    return f"{float(f'{value:.{digits}g}'):zg}"


def count(number: int, noun: str, plural: str = "") -> str:
    """Such as "1 pick" or "2 picks"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def join(words: Iterable[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    *most, last = words
    return f"{', '.join(most)} {conjunction} {last}" if most else last


def some(names: Sequence[str]) -> str:
    """The names joined, or the first few of many and a count of the rest."""
    rest = len(names) - _MOST_NAMED
    return join([*names[:_MOST_NAMED], f"{rest} more"] if rest > 1 else names)


def origin_line(origin: Sequence[float], others: Mapping[str, Sequence[float]], unit: str) -> str:
    """Where the depths are measured. `others` are the horizons in blocks with another origin."""

    def place(point: Sequence[float]) -> str:
        return f"easting {point[0]:.10g} and northing {point[1]:.10g} {unit}"

    elsewhere: dict[str, list[str]] = {}
    for horizon, point in others.items():
        elsewhere.setdefault(place(point), []).append(horizon)
    rest = "".join(f"; for {join(names)}, at {where}" for where, names in elsewhere.items())
    return f"Depths are under the origin, at {place(origin)}{rest}."


def abbreviated(text: str) -> str:
    """The text, with each long run of one symmetry counted, as in "vti×9+hti"."""
    return re.sub(r"\b([a-z_]+)(\+\1\b){3,}", lambda m: f"{m[1]}×{m[0].count('+') + 1}", text)
