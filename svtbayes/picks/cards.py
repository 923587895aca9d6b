"""HANDVEL and VFUNC cards: a card places a velocity function, and its pairs follow."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.errors import InputError
from svtbayes.picks.cdp_coordinates import BIN, Positions
from svtbayes.picks.tabular.delimited import fill_grid
from svtbayes.picks.tabular.headings import HEADER_WITHIN
from svtbayes.picks.tabular.numbers import looks_numeric
from svtbayes.picks.tabular.source import RawTable, Source
from svtbayes.units import SIZES, Dimension

_CARD = re.compile(r"\s*(HANDVEL|VFUNC)\s*((?:[\d+-].*)?)", re.IGNORECASE)
_FIELD = 8  # characters
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_SAME_PLACE = 0.05  # km
_MAP_COORDINATE = 1e5  # two fields above this are an easting and a northing
_Pair: TypeAlias = tuple[int, int]  # indices of two fields


class _Card(NamedTuple):
    line: int
    fields: list[str]
    numbers: list[tuple[int, str]]  # times in ms and velocities in turn, each with its line


def read_cards(
    lines: list[str], source: Source, positions: Positions | None = None
) -> tuple[RawTable, Source] | None:
    """The grid, and the source with this format's conventions; None for another format.

    The fields of a card differ between programs. The corners in `positions` help to tell them.
    """
    cards = _parse(lines)
    if not cards:
        return None
    for line, fields, numbers in cards:
        place = f"line {line}"
        if not fields or not all(map(looks_numeric, fields[:2])):
            cure = "Write it as in 'HANDVEL 120'."
            raise InputError("the card names no CDP", cure, file=source.file, place=place)
        if len(numbers) % 2 or not numbers:
            cause, cure = (
                f"{len(numbers)} numbers follow this card",
                "Give pairs of time and velocity.",
            )
            raise InputError(cause, cure, file=source.file, place=place)

    remarks, notes = ["it has HANDVEL or VFUNC cards."], list[str]()
    keys = _bin_fields(cards, positions, remarks, notes) or _first_fields(cards, remarks, notes)

    def pairs() -> Iterator[tuple[int, list[str]]]:
        for _, fields, numbers in cards:
            place = [fields[k] if k < len(fields) else "" for k in keys.values()]
            for (line, time), (_, speed) in zip(numbers[::2], numbers[1::2], strict=True):
                # Zeros fill up the last line of some cards.
                if (time + speed).strip("0."):
                    yield line, [*place, time, speed]

    grid = fill_grid(str(source.file), [*keys, "time", "velocity"], cards[0].line, pairs(), " ")
    grid.remarks, grid.notes, grid.has_headings = remarks, notes, False
    grid.preamble = list(enumerate(lines[: min(cards[0].line - 1, HEADER_WITHIN)], start=1))
    return grid, replace(source, units={"time": "ms", **source.units})


def _parse(lines: list[str]) -> list[_Card]:
    cards: list[_Card] = []
    for number, line in enumerate(lines, start=1):
        if found := _CARD.fullmatch(line.strip()):
            cards.append(_Card(number, found[2].split(), []))
        elif cards and line.strip()[:1] not in "#*!" and line.strip().upper() != "END":
            cards[-1].numbers.extend((number, word) for word in _split(line))
    return cards


def _split(line: str) -> list[str]:
    """Split at spaces, or into columns of eight characters where those touch."""
    words, line = line.split(), line.rstrip()
    if all(map(looks_numeric, words)) and all(len(word) <= _FIELD or "." in word for word in words):
        return words
    fixed = [line[start : start + _FIELD].strip() for start in range(0, len(line), _FIELD)]
    return fixed if len(line) % _FIELD == 0 and all(map(looks_numeric, fixed)) else words


def _first_fields(cards: list[_Card], remarks: list[str], notes: list[str]) -> dict[str, int]:
    """The index of the CDP, or those of the inline and crossline, by which of two fields vary."""
    firsts, seconds = ({"".join(card.fields[k : k + 1]) for card in cards} for k in (0, 1))
    if len(seconds) == 1:
        keys, meaning = {"cdp": 0}, "the CDP and a constant"
    elif len(firsts) == 1:
        keys, meaning = {"cdp": 1}, "a constant and the CDP"
    else:
        keys, meaning = {"inline": 0, "crossline": 1}, "the inline and crossline"
    if any(seconds):
        remarks.append(f"the first two numbers on a card were taken as {meaning}.")
    if any(card.fields[2:] for card in cards):
        notes.append("the further fields on its cards were not used.")
    return keys


def _bin_fields(
    cards: list[_Card], positions: Positions | None, remarks: list[str], notes: list[str]
) -> dict[str, int] | None:
    """On cards of over two fields, the indices of the two that best suit the corners."""
    count = min(len(_ORDINALS), *(len(card.fields) for card in cards))
    if positions is None or not positions.is_grid or count < 3:
        return None
    fields = np.array([[_number(text) for text in card.fields[:count]] for card in cards])
    filled = np.flatnonzero(np.isfinite(fields).all(axis=0)).tolist()
    adjacent = [(k, k + 1) for k in filled if k + 1 in filled]
    if not adjacent:
        return None
    grid = positions.grid

    def others(pair: _Pair) -> list[Floats]:
        return [fields[:, other] for other in adjacent if not {*other} & {*pair}]

    def matches_coordinates(pair: _Pair) -> bool:
        points = grid.locate(fields[:, pair])
        return any(
            np.abs(coordinates * size - points).max() < _SAME_PLACE
            for coordinates in others(pair)
            for size in SIZES[Dimension.LENGTH].values()
        )

    def demerits(pair: _Pair) -> tuple[bool, bool, bool, bool, float]:
        bins = fields[:, pair]
        is_outside = grid.share_outside(bins) > 0.5
        return (
            len(np.unique(bins, axis=0)) < len(cards),
            # A pair that fits only if exchanged is taken, and then refused with that advice.
            is_outside and grid.share_outside(bins[:, ::-1]) > 0,
            is_outside,
            len(cards) > 2 and np.array_equal(bins[:, 0], np.arange(len(cards)) + 1),  # a counter
            max(float(np.median(grid.overshoot(bins))), 1.0),
        )

    def named(pair: _Pair) -> str:
        return f"the {_ORDINALS[pair[0]]} and {_ORDINALS[pair[1]]} numbers"

    candidates = [*adjacent, *itertools.permutations(filled, 2)]
    matching = next(filter(matches_coordinates, candidates), None)
    best = matching or min(adjacent, key=demerits)
    chosen = f"{named(best)} on a card were taken as the inline and crossline"
    rivals = [pair for pair in adjacent if pair != best and not any(demerits(pair)[:3])]
    if matching:
        remarks.append(f"{chosen}, which agree with its coordinates.")
    elif any((coordinates > _MAP_COORDINATE).all() for coordinates in others(best)):
        notes.append(
            f"{chosen}, but the coordinates on the cards then differ from those that the "
            "positions give. Check the positions."
        )
    elif rivals:
        notes.append(
            f"{chosen}, though {named(rivals[0])} fit the positions too. If that is wrong, leave "
            "only the inline and crossline on the cards."
        )
    else:
        notes.append(f"{chosen}, and the further fields were not used.")
    return dict(zip(BIN, best, strict=True))


def _number(text: str) -> float:
    """NaN unless the text is a number of a size that a card could hold."""
    try:
        return float(text) if abs(float(text)) < 1e12 else np.nan
    except ValueError:
        return np.nan
