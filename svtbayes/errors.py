"""The one error that bad input raises, and helpers for its messages."""

import difflib
from collections.abc import Iterable
from pathlib import Path

_LONGEST_OPTION, _LONGEST_PART, _LONGEST_MESSAGE = 80, 600, 2000  # characters
_LONGEST_COMPARED = 200  # characters; difflib's time grows at least as their square


def abridge(text: str, most: int) -> str:
    """The text, without its middle if it has over `most` characters."""
    return text if len(text) <= most else f"{text[: most // 2]} ... {text[-most // 4 :]}"


def as_typed(value: object) -> str:
    """An option's value as text, cut short if it is too long for any number or name."""
    try:
        text = str(value)
    except ValueError:  # Python writes no integer of thousands of digits
        return "a huge number"
    return text if len(text) <= _LONGEST_OPTION else f"{text[:20]}..."


class InputError(ValueError):
    """Input that cannot be used. The message says where, why and what to do.

    Every public function raises it for a bad study, data file or argument, and the command line
    prints it and exits with 2. It is a `ValueError`. A run that does not converge raises nothing.

    Parameters
    ----------
    cause : str
        What is wrong, without a full stop.
    cure : str, optional
        What to do about it, as a sentence.
    file : pathlib.Path or str, optional
        The file that holds the fault.
    place : str, optional
        Where the fault is, such as a line, a cell or a key.

    Notes
    -----
    A very long part of the message, as when it quotes a huge input, loses its middle.

    Examples
    --------
    >>> from svtbayes import InputError
    >>> print(InputError("t0 is negative", "Give two-way times.", file="picks.csv", place="line 7"))
    picks.csv, line 7: t0 is negative. Give two-way times.
    """

    def __init__(
        self, cause: str, cure: str = "", *, file: Path | str | None = None, place: str = ""
    ) -> None:
        where = ", ".join(abridge(str(part), _LONGEST_PART) for part in (file, place) if part)
        # Messages quote the input, which can be any size. A cause alone may be a whole message.
        cause = abridge(cause, _LONGEST_PART if cure else _LONGEST_MESSAGE)
        cure = abridge(cure, _LONGEST_PART)
        message = f"{where}: {cause}" if where else cause
        super().__init__(f"{message}. {cure}" if cure else message)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` is probably a misspelling of."""
    by_folded = {name.casefold(): name for name in known if len(name) <= _LONGEST_COMPARED}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.65)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the likely spelling, or else the choices."""
    names = list(known)
    match = nearest(word, names)
    return f"Did you mean '{match}'?" if match else f"Use one of: {', '.join(names)}."
