"""Checks of the options that several jobs share."""

import math
import os
from pathlib import Path

from svtbayes.errors import InputError, as_typed
from svtbayes.files import refuse_to_overwrite
from svtbayes.units import SIZES, Dimension, find_unit, split_amount

# In km and s. Beyond the largest, an amount means "no limit", and its powers would overflow.
SMALLEST, LARGEST = 1e-9, 1e9


def check_output(output: Path, source: Path, content: str, overwrite: bool) -> None:
    """Raise unless a CSV file and a picture beside it can be written without harm to the source."""
    if output.is_dir() or output.suffix.lower() in (".png", ".xlsx", ".xls", ".ods"):
        raise InputError("the output is a CSV file", "Name one, such as picks.csv.", file=output)
    paths = output, output.with_suffix(".png")
    if os.path.realpath(source) in map(os.path.realpath, paths):
        raise InputError(f"the output would replace the {content}", "Choose another.", file=output)
    if not overwrite:
        refuse_to_overwrite(*paths)


def amount(
    text: str | None, option: str, dimension: Dimension, example: str, bare: str = ""
) -> float | None:
    """An option's positive amount in km and s, or None if it was not given.

    A number without a unit is refused, unless a study gives a `bare` unit for it.
    """
    if text is None:
        return None
    text = as_typed(text)
    number, name = split_amount(text)
    unit = find_unit(name or bare, dimension)
    if unit is None or not 0 < number < math.inf:
        cure = f'Write a number above zero and one of {", ".join(SIZES[dimension])}: "{example}".'
        wanted = "above zero" if number <= 0 else "with a unit"
        raise InputError(f"'{text}' is not a {dimension} {wanted}", cure, place=option)
    if number * unit.size < SMALLEST:
        cure = f'Check the number and its unit, as in "{example}".'
        raise InputError(f"'{text}' is too small a {dimension}", cure, place=option)
    return min(number * unit.size, LARGEST)
