"""A study's settings as validated data, from a TOML file or from a mapping with the same keys."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w

from svtbayes.errors import InputError
from svtbayes.files import FileRecord, as_text, read_bytes
from svtbayes.schema.plain_data import MOST_MEGABYTES, plain_data
from svtbayes.schema.study_file import StudyFile, validate_study
from svtbayes.schema.toml_text import parse_toml

PathOrMapping: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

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
        tables = plain_data(source, _MAPPING)
        validated = validate_study(tables, _MAPPING)
        return Specification(validated, f"# Given in Python.\n{tomli_w.dumps(tables)}")
    if not isinstance(source, str | os.PathLike):
        cure = "Give the path of a study file, or a mapping with its keys."
        raise InputError(f"a {type(source).__name__} cannot be read as a study", cure)
    path = Path(source)
    raw = read_bytes(path, MOST_MEGABYTES)
    text = as_text(raw, path)
    validated = validate_study(plain_data(parse_toml(text, path), path), path)
    return Specification(validated, text, path, FileRecord.of(path, raw))
