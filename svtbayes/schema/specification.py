"""A study's settings as validated data, from a TOML file or from a mapping with the same keys."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import tomli_w

from svtbayes.errors import InputError
from svtbayes.files import FileRecord, as_text, read_bytes
from svtbayes.schema.study_file import StudyFile, validate_study

PathOrMapping: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_MOST_MEGABYTES = 2
_MOST_NESTED = 20  # tables and lists within each other; a study needs 9
_MAPPING = Path("the study")  # what messages call one that has no file


def _working_folder() -> Path:
    try:
        return Path.cwd()
    except OSError:  # it has been deleted, so only absolute paths can work
        return Path()


@dataclass(frozen=True)
class Specification:
    """Everything that a study says, before its data are read. It needs no file from then on.

    Attributes
    ----------
    tables
        The validated keys, with numbers still in the user's units.
    text
        The same as TOML, which results keep so that a run can be repeated.
    path
        The file as the user named it, for messages.
    record
        The file's checksum, or None for a mapping.
    """

    tables: StudyFile
    text: str
    path: Path = _MAPPING
    record: FileRecord | None = None
    _loaded_in: Path = field(default_factory=_working_folder)

    @property
    def file_name(self) -> str:
        """The name under which `text` is, or could be, saved."""
        return self.path.name if self.record else "study.toml"

    @property
    def folder(self) -> Path:
        """The absolute folder to which the study's paths are relative."""
        return self._loaded_in / self.path.parent

    def locate(self, name: str) -> Path:
        """A file that the study names, even if the working folder has changed since."""
        has_moved = _working_folder() != self._loaded_in
        return (self.folder if has_moved else self.path.parent) / name


def read_specification(source: PathOrMapping) -> Specification:
    """Validate a study file or a mapping. Raises `InputError` for the first thing wrong."""
    if isinstance(source, Mapping):
        tables = _plain(source, ())
        validated = validate_study(tables, _MAPPING)
        return Specification(validated, f"# Given in Python.\n{tomli_w.dumps(tables)}")
    if not isinstance(source, str | os.PathLike):
        cure = "Give the path of a study file, or a mapping with its keys."
        raise InputError(f"a {type(source).__name__} is not a study", cure)
    path = Path(source)
    raw = read_bytes(path, _MOST_MEGABYTES)
    text = as_text(raw, path)
    tables = validate_study(_parse_toml(text, path), path)
    return Specification(tables, text, path, FileRecord.of(path, raw))


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    if not text.strip():
        raise InputError("the file is empty", "'svtbayes init' writes a study.", file=path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cure = "A study is a TOML file: text needs quotes, and numbers are written like 0.5."
        if path.suffix.lower() in (".csv", ".tsv", ".txt"):
            cure = "This looks like a table. Give the study, which 'svtbayes init PICKS' writes."
        elif "hex value" in str(error) or "escaped" in str(error):
            cure = "Write paths with forward slashes, or put them in single quotes."
        raise InputError(f"invalid TOML: {error}", cure, file=path) from None


def _plain(value: Any, keys: tuple[str, ...]) -> Any:
    """A copy in the types that TOML has. A key whose value is None is left out."""

    def error(cause: str, cure: str) -> InputError:
        return InputError(cause, cure, file=_MAPPING, place=".".join(keys[:6]))

    if len(keys) > _MOST_NESTED:
        raise error("this is nested too deeply", "Check that no table or list holds itself.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        for key in value:
            if not isinstance(key, str):
                raise error(f"the key {key!r} is not text", "Put it in quotes.")
        given = {str(key): item for key, item in value.items() if item is not None}
        return {key: _plain(item, (*keys, key)) for key, item in given.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, (*keys, str(number))) for number, item in enumerate(value, start=1)]
    if isinstance(value, os.PathLike):
        return Path(value).as_posix()
    if isinstance(value, str | int | float):
        return value
    cure = "Use numbers, text, paths, lists and dicts."
    if hasattr(value, "iloc"):
        cure = "Pass picks as load_study(study, picks=frame), and name a file for other tables."
    raise error(f"a {type(value).__name__} cannot be used here", cure)
