"""A study's keys and values as plain data of bounded size, whatever Python objects held them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from svtbayes.errors import InputError, abridge

MOST_MEGABYTES = 2
_MOST_NESTED = 20  # tables and lists within each other; a study needs 9
_MOST_BITS = 1024  # of an integer: a larger one is no float, and may be too long to print


def plain_data(tables: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """A copy in the types that TOML has. A key whose value is None is left out.

    Raises `InputError`, naming `path`, if no study file could hold it.
    """
    copied: dict[str, Any] = _Copier(path).copy(tables, ())
    return copied


class _Copier:
    """Counts as it copies, since shared or lazy lists can stand for any number of values."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._room = MOST_MEGABYTES * 10**6  # characters, counting the fewest that TOML needs

    def copy(self, value: Any, keys: tuple[str, ...]) -> Any:
        if len(keys) > _MOST_NESTED:
            cure = "Check its brackets, and that no table or list holds itself."
            raise self._error(keys, "this is nested too deeply", cure)
        if isinstance(value, np.ndarray) and value.ndim:
            value = np.asarray(value)  # a row of np.matrix is again a matrix
        elif isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        self._spend(1 + (len(value) if isinstance(value, str) else 1), keys)
        if isinstance(value, int) and value.bit_length() > _MOST_BITS:
            cause = "a whole number of over 300 digits is too large"
            raise self._error(keys, cause, "Check the number, or put it in quotes if it is a name.")
        if isinstance(value, str):
            return self._text(value, keys)
        if isinstance(value, int | float):
            return value
        if isinstance(value, Mapping):
            return self._table(value, keys)
        if isinstance(value, list | tuple | range | np.ndarray):
            return [self.copy(item, (*keys, str(n))) for n, item in enumerate(value, start=1)]
        if isinstance(value, os.PathLike):
            return self.copy(Path(os.fsdecode(value)).as_posix(), keys)
        cure = "Use numbers, text, paths, lists and dicts."
        if hasattr(value, "iloc"):
            cure = "Pass picks as load_study(study, picks=frame), and name a file for other tables."
        elif hasattr(value, "isoformat"):
            cure = "Put it in quotes."
        raise self._error(keys, f"a {type(value).__name__} cannot be used here", cure)

    def _table(self, table: Mapping[Any, Any], keys: tuple[str, ...]) -> dict[str, Any]:
        copied = {}
        for key, item in table.items():
            if not isinstance(key, str):
                is_short = isinstance(key, int | float) and abs(key) < 1e20
                shown = repr(key) if is_short else f"of type {type(key).__name__}"
                raise self._error(keys, f"the key {shown} is not text", "Put it in quotes.")
            self._spend(len(key), keys)
            if item is not None:
                copied[self._text(key, keys)] = self.copy(item, (*keys, key))
        return copied

    def _text(self, text: str, keys: tuple[str, ...]) -> str:
        try:
            return text.encode().decode()
        except UnicodeEncodeError:
            cause = f"{abridge(ascii(text), 80)} is not valid Unicode"
            raise self._error(keys, cause, "Retype it, or rename the file.") from None

    def _spend(self, characters: int, keys: tuple[str, ...]) -> None:
        self._room -= characters
        if self._room < 0:
            cause = f"this takes the study over the limit of {MOST_MEGABYTES} MB"
            raise self._error(keys[:1], cause, "Keep data in files of their own, and name those.")

    def _error(self, keys: tuple[str, ...], cause: str, cure: str) -> InputError:
        place = ".".join(abridge(key, 60) for key in keys[:6])
        return InputError(cause, cure, file=self._path, place=place)
