"""The manifest of the files that svtbayes wrote in a folder, and reading them against it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias, TypeVar

from pydantic import BaseModel

from svtbayes.errors import InputError
from svtbayes.files import checksum, reading_from
from svtbayes.results.checksums import matches
from svtbayes.results.transaction import RelativeName, committed_paths

MANIFEST, MANIFEST_FORMAT = "svtbayes-manifest.json", 1
DAMAGED = "the file is missing or damaged"
_IF_MEANT = f"If you edited it, or an older svtbayes has saved here since, delete {MANIFEST}."

# Each file's `saved_checksum`. It is None for one that was saved before the folder had a manifest.
Checksums: TypeAlias = dict[RelativeName, str | None]
Loaded = TypeVar("Loaded")


class Manifest(BaseModel):
    """The files that one command, such as "invert", has written."""

    format: int = MANIFEST_FORMAT
    command: str
    files: Checksums

    def as_bytes(self) -> bytes:
        """The file's content. It ends with a checksum of the rest."""
        fields = self.model_dump()
        return (json.dumps(fields | {"sha256": _digest(fields)}, indent=1) + "\n").encode()


def _digest(fields: dict[str, object]) -> str:
    return checksum(json.dumps(fields, sort_keys=True).encode())


def check_format(found: int, newest: int, path: Path) -> None:
    """Raise if a later svtbayes wrote the file."""
    if found > newest:
        cause = f"it has format {found}, and this svtbayes reads up to {newest}"
        raise InputError(cause, "Upgrade svtbayes.", file=path)


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, if it has one. Raises if that is damaged."""
    path = folder / MANIFEST
    try:
        fields = json.loads(committed_paths(folder).get(MANIFEST, path).read_bytes())
        check_format(fields["format"], MANIFEST_FORMAT, path)
        if fields.pop("sha256") == _digest(fields):
            return Manifest.model_validate(fields)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass
    cure = "Restore it, or delete it to open the other files without their checksums."
    raise InputError("the file is damaged", cure, file=path)


@dataclass(frozen=True)
class SavedFiles:
    """A folder as its last finished save left it. `command` is the one that writes such folders."""

    folder: Path
    command: str
    checksums: Checksums
    moved: dict[str, Path]

    @classmethod
    def of(cls, folder: Path, command: str) -> Self:
        """The folder's present state."""
        with reading_from(folder):
            manifest = read_manifest(folder)
            return cls(folder, command, manifest.files if manifest else {}, committed_paths(folder))

    def path(self, name: str) -> Path:
        """Where a file's content is."""
        return self.moved.get(name, self.folder / name)

    def has_checksum(self, name: str) -> bool:
        """Whether damage to a file would be found."""
        return self.checksums.get(name) is not None

    def read(self, name: str) -> bytes:
        """A file's content, unverified."""
        try:
            if self.path(name).is_file():
                return self.path(name).read_bytes()
        except PermissionError as error:
            cause = f"cannot be read ({error.strerror})"
            raise InputError(cause, "Check its permissions.", file=self.folder / name) from None
        except OSError:
            pass
        raise self.error(name)

    def verify(self, name: str, content: bytes) -> None:
        """Raise unless the content has the checksum that was recorded, if one was."""
        recorded = self.checksums.get(name)
        if recorded is not None and not matches(name, content, recorded):
            cause = "the file is damaged, edited or from another run"
            error = self.error(name, f"{cause}, since its checksum is not the one in {MANIFEST}")
            raise InputError(f"{error} {_IF_MEANT}")

    def error(self, name: str, cause: str = DAMAGED) -> InputError:
        """The error for a file that cannot be used."""
        cure = f"Restore it, or run 'svtbayes {self.command}' again."
        return InputError(cause, cure, file=self.folder / name)


def read_saved(folder: Path, command: str, read: Callable[[SavedFiles], Loaded]) -> Loaded:
    """Read a folder without its lock, starting again if a run saves there meanwhile."""
    while True:
        saved = SavedFiles.of(folder, command)
        try:
            return read(saved)
        except InputError:
            if SavedFiles.of(folder, command) == saved:
                raise


@contextmanager
def blaming(suspect: InputError | None) -> Iterator[None]:
    """Put any failure down to damage in files that had no checksums, if there is such a suspect."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if suspect is None:
            raise
        raise suspect from error
