"""Fixed-width and space-separated columns, where a heading may hold a space and a cell be blank."""

import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from svtbayes.errors import InputError
from svtbayes.picks.tabular.numbers import looks_numeric
from svtbayes.picks.tabular.source import is_too_sparse

Span: TypeAlias = tuple[int, int]
Rows: TypeAlias = Iterator[tuple[int, list[str]]]

_WORD = re.compile(r'"[^"]*"|\S+')
_HEADING = re.compile(r'"[^"]*"|[^\s\[(]++(\s*+[\[(][^\])]{0,80}[\])]\S*)?|\S+')
_PHRASE = re.compile(r"\S+( \S+)*")
_MOST_WORDS = 4  # in a known heading
_MOST_HEADINGS = 300  # words of a line, beyond which none are joined
_WIDEST = 20_000  # characters


def words(line: str) -> list[str]:
    """Split a line at spaces, keeping quoted text together."""
    return [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()


def header_words(line: str, is_known: Callable[[str], bool]) -> list[str]:
    """Split a header at spaces, keeping together a known heading's words and any unit."""
    spans, headings = [found.span() for found in _HEADING.finditer(line)], []
    if len(spans) > _MOST_HEADINGS:
        return words(line)
    while spans:
        joined = [line[spans[0][0] : end] for _, end in spans[:_MOST_WORDS]]
        known = [k for k, text in enumerate(joined) if k and "  " not in text and is_known(text)]
        count = max(known, default=0) + 1
        headings.append(joined[count - 1].strip('"'))
        spans = spans[count:]
    return headings


def split_aligned(
    header: str | None, names: list[str], body: list[str], first: int, file: str
) -> tuple[list[str], Rows]:
    """The headings and the numbered rows. `names` is the header split at every likely space.

    If the rows have as many words as there are headings, they need not line up.
    """
    filled = [(first + k, line) for k, line in enumerate(body) if line.strip(" \t-=+|_")]
    counts = np.array([len(words(line)) for _, line in filled])
    phrases = [found[0] for found in _PHRASE.finditer(header or "")]
    options = [names, phrases] if phrases[1:] else [names]
    for option in options:
        if (counts == len(option)).all():
            return option, ((number, words(line)) for number, line in filled)
    if header is not None:
        lines = [line.expandtabs() for _, line in filled]
        for option in options:
            spans = _columns(header.expandtabs(), option, lines)
            # A column may be empty, but not while some row has a word for every column.
            empty = (not any(line[a:b].strip() for line in lines) for a, b in spans or ())
            if spans and not (counts.max() >= len(option) and any(empty)):
                rows = ([line[a:b].strip().strip('"') for a, b in spans] for line in lines)
                return option, zip((number for number, _ in filled), rows, strict=True)
    odd = int((counts != len(names)).argmax())
    raise InputError(
        f"the row has {counts[odd]} cells but the header has {len(names)}, and they do not line up",
        "Write NA in an empty cell and put quotation marks around a name with a space, or "
        "separate the cells with commas.",
        file=file,
        place=f"line {filled[odd][0]}",
    )


def _columns(header: str, names: list[str], lines: list[str]) -> list[Span] | None:
    """The character spans between gaps that run down the whole table, if each has one heading."""
    width = max(map(len, [header, *lines]))
    if width > _WIDEST or is_too_sparse(len(lines) * width, sum(map(len, lines))):
        return None
    used, starts, end = np.zeros(width, dtype=bool), [], 0
    for name in names:
        starts.append(header.find(name, end))
        end = starts[-1] + len(name)
        used[starts[-1] : end] = True
    for start in range(0, len(lines), 1000):
        letters = np.array(lines[start : start + 1000], f"U{width}").view(np.uint32)
        used |= (letters.reshape(-1, width) > ord(" ")).any(axis=0)
    spans: list[Span] = []
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).tolist()
    for left, right in zip(edges[::2], edges[1::2], strict=True):
        held = sum(left <= start < right for start in starts)
        # The second word of a name may lie beyond its heading.
        follows = bool(spans) and left == spans[-1][1] + 1
        if held == 1:
            spans.append((left, right))
        elif held or not follows or all(_ends_in_a_number(line, spans[-1]) for line in lines):
            return None
        else:
            spans[-1] = spans[-1][0], right
    return spans


def _ends_in_a_number(line: str, span: Span) -> bool:
    return looks_numeric(line[span[0] : span[1]].strip() or "0")
