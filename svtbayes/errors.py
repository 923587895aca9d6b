"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message says where, why and what to do."""

    def __init__(
        self, cause: str, cure: str = "", *, file: Path | str | None = None, place: str = ""
    ) -> None:
        where = ", ".join(str(part) for part in (file, place) if part)
        message = f"{where}: {cause}" if where else cause
        super().__init__(f"{message}. {cure}" if cure else message)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` is probably a misspelling of."""
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.65)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the likely spelling, or else the choices."""
    names = list(known)
    match = nearest(word, names)
    return f"Did you mean '{match}'?" if match else f"Use one of: {', '.join(names)}."
