"""The options of `pick`, checked and converted to km and s."""

import math
from collections.abc import Mapping

from svtbayes.errors import InputError, as_typed, suggest
from svtbayes.jobs.options import SMALLEST, amount
from svtbayes.picking.gathers.picks import FASTEST
from svtbayes.picking.gathers.statics import Request
from svtbayes.picks.rows import fold
from svtbayes.schema.values import check_layer_name
from svtbayes.units import SIZES, Dimension, Unit, find_unit, split_amount

_WIDEST_WINDOW = 2.0  # s
_SLOWEST = 0.05  # km/s


def read_window(text: str) -> float:
    """The half-width in s of the search in time."""
    width = amount(text, "--window", Dimension.TIME, "60 ms") or 0.0
    if width > _WIDEST_WINDOW:
        cause = f"'{text}' is wider than the {_WIDEST_WINDOW:g} s that can be searched"
        raise InputError(cause, 'Check its unit: the default is "60 ms".', place="--window")
    return width


def read_velocity(text: str, option: str, example: str) -> float:
    """A velocity in km/s that rock could have."""
    velocity = amount(text, option, Dimension.VELOCITY, example) or 0.0
    if not _SLOWEST <= velocity <= FASTEST:
        cause = f"'{text}' is {'slower' if velocity < _SLOWEST else 'faster'} than any rock"
        raise InputError(cause, "Check its unit.", place=option)
    return velocity


def read_statics(text: str | None) -> Request:
    """The value of --statics."""
    if text is None:
        return None
    word = as_typed(text).strip().casefold()
    if word in ("none", "headers"):
        return "none" if word == "none" else "headers"
    if math.isnan(split_amount(word)[0]):
        cure = 'Write none, headers, or a replacement velocity such as "2000 m/s".'
        raise InputError(f"'{as_typed(text)}' is not a kind of statics", cure, place="--statics")
    return read_velocity(text, "--statics", "2000 m/s")


def read_horizons(horizons: Mapping[str, float | str]) -> dict[str, float]:
    """Each horizon's time in s, by its name without stray spaces."""
    cure = (
        "Give each a name and a time above zero, with a point for decimals, as in "
        '--horizon chalk=1.25 or "chalk=1250 ms".'
    )
    if not horizons:
        raise InputError("there is no horizon to pick", cure, place="--horizon")
    times: dict[str, float] = {}
    for given, time in horizons.items():
        name, text = " ".join(given.split()), as_typed(time)
        number, spelling = split_amount(text)
        unit = find_unit(spelling or "s", Dimension.TIME)
        if not name or unit is None or not SMALLEST <= number * unit.size < math.inf:
            raise InputError(f"'{name}={text}' is not a name and a time", cure, place="--horizon")
        if fold(name) in map(fold, times):
            raise InputError(f"'{name}' is given twice", "Name each once.", place="--horizon")
        try:
            check_layer_name(name)
        except ValueError as error:
            raise InputError(str(error), "Rename the horizon.", place="--horizon") from None
        times[name] = number * unit.size
    return times


def read_unit(name: str | None) -> Unit | None:
    """The value of --length-unit."""
    if name is None:
        return None
    name = as_typed(name)
    unit = find_unit(name, Dimension.LENGTH)
    if unit is None:
        cure = suggest(name, SIZES[Dimension.LENGTH])
        raise InputError(f"'{name}' is not a unit of length", cure, place="--length-unit")
    return unit
