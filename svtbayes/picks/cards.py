"""HANDVEL and VFUNC cards: a card places a velocity function, and its pairs follow."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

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
    """On cards of over two fields, the indices of the adjacent two that best suit the corners."""
    count = min(len(_ORDINALS), *(len(card.fields) for card in cards))
    if positions is None or not positions.is_grid or count < 3:
        return None
    fields = np.array([[_number(text) for text in card.fields[:count]] for card in cards])
    starts = [k for k in range(count - 1) if np.isfinite(fields[:, k : k + 2]).all()]
    pairs = {k: fields[:, k : k + 2] for k in starts}
    if not pairs:
        return None

    def matches_coordinates(start: int) -> bool:
        points = positions.grid.locate(pairs[start])
        return any(
            np.abs(pairs[other] * size - points).max() < _SAME_PLACE
            for other in starts
            if abs(other - start) > 1
            for size in SIZES[Dimension.LENGTH].values()
        )

    def demerits(start: int) -> tuple[bool, bool, float]:
        repeats = len(np.unique(pairs[start], axis=0)) < len(cards)
        overshoot = np.median(positions.grid.overshoot(pairs[start]))
        return not matches_coordinates(start), repeats, max(float(overshoot), 1.0)

    ranks = {start: demerits(start) for start in starts}
    best = min(starts, key=ranks.__getitem__)
    chosen = f"the {_ORDINALS[best]} and {_ORDINALS[best + 1]} numbers on a card were taken as"
    if not ranks[best][0]:
        remarks.append(f"{chosen} the inline and crossline, which agree with its coordinates.")
    elif any((pairs[k] > _MAP_COORDINATE).all() for k in starts if abs(k - best) > 1):
        notes.append(
            f"{chosen} the inline and crossline, but the coordinates on the cards then differ "
            "from those that the positions give. Check the positions."
        )
    else:
        notes.append(f"{chosen} the inline and crossline, and the further fields were not used.")
    return dict(zip(BIN, (best, best + 1), strict=True))


def _number(text: str) -> float:
    """NaN unless the text is a number of a size that a card could hold."""
    try:
        return float(text) if abs(float(text)) < 1e12 else np.nan
    except ValueError:
        return np.nan
