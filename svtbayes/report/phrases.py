"""Numbers and lists as they read in a sentence."""

from collections.abc import Iterable, Sequence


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


def join(words: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def origin_line(origin: Sequence[float], unit: str) -> str:
    """Where the depths are measured."""
    east, north = origin
    return f"Depths are under the origin, at easting {east:.10g} and northing {north:.10g} {unit}."
