"""Changing several files of a folder, all of them or none.

The new files, and backups of the old, are first finished in a hidden staging folder. Then a plan
is saved there, and the files are renamed into place. Removing the plan commits the change. While a
plan exists, readers are sent to the backups, and the next writer rolls the change back.
"""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BaseModel, ValidationError

from svtbayes.files import WriteError, checksum, flush, write_bytes, writing_to

_STAGE, _PLAN = ".svtbayes-saving-", "plan.json"


def _inside(name: str) -> str:
    path = PureWindowsPath(name)  # which takes either kind of slash
    if path.anchor or not path.parts or ".." in path.parts or "\0" in name:
        raise ValueError("the path leaves the folder")
    return name


RelativeName: TypeAlias = Annotated[str, AfterValidator(_inside)]


class _Change(BaseModel):
    """One file's checksums, each of which is None if there is then no file."""

    name: RelativeName
    before: str | None
    after: str | None


class _Plan(BaseModel):
    format: int = 1
    changes: list[_Change] = []


def checksum_at(path: Path) -> str | None:
    """A file's SHA-256; None if nothing is there, and "" for anything but a file."""
    if not os.path.lexists(path):
        return None
    return checksum(path) if path.is_file() else ""


class Transaction:
    """Changes that will be made in the order in which they are given. Names use slashes."""

    def __init__(self, folder: Path, stage: Path) -> None:
        self._folder, self._stage, self._plan = folder, stage, _Plan()

    def write(self, name: str, content: bytes) -> None:
        """Create or replace a file."""
        with self._change(name) as draft:
            draft.write_bytes(content)
            flush(draft)

    def copy(self, source: str, name: str) -> None:
        """Create a file with the present content of another."""
        with self._change(name) as draft:
            _duplicate(self._folder / source, draft)

    def remove(self, name: str) -> None:
        """Remove a file, and the folders that this leaves empty."""
        with self._change(name):
            pass

    def commit(self) -> None:
        """Make the changes."""
        write_bytes(self._stage / _PLAN, self._plan.model_dump_json().encode())
        for number, change in enumerate(self._plan.changes):
            draft = None if change.after is None else self._stage / f"new-{number}"
            _put(draft, self._folder, change.name)
        with writing_to(self._folder):
            (self._stage / _PLAN).unlink()

    @contextmanager
    def _change(self, name: str) -> Iterator[Path]:
        target, number = self._folder / name, len(self._plan.changes)
        draft = self._stage / f"new-{number}"
        with writing_to(target):
            if (before := checksum_at(target)) is not None:
                _duplicate(target, self._stage / f"old-{number}")
            yield draft
            self._plan.changes.append(_Change(name=name, before=before, after=checksum_at(draft)))


@contextmanager
def transaction(folder: Path) -> Iterator[Transaction]:
    """Changes to a locked folder, which are committed unless anything is raised."""
    stage = folder / f"{_STAGE}{uuid.uuid4().hex[:8]}"
    try:
        with writing_to(folder):
            stage.mkdir()
        changes = Transaction(folder, stage)
        yield changes
        changes.commit()
    finally:
        # If even this fails, the plan stays, and so the old files can still be read.
        with suppress(WriteError):
            roll_back(folder)


def roll_back(folder: Path) -> None:
    """Undo any uncommitted change to a locked folder, and clear away its staging folder."""
    for stage in list(folder.glob(f"{_STAGE}*")):
        for number, change in reversed(list(enumerate(_read_plan(stage).changes))):
            with writing_to(folder / change.name):
                present = checksum_at(folder / change.name)
            # Any other content is the user's, from after the interruption.
            if present != change.before and present in (change.after, None):
                backup = stage / f"old-{number}"
                _put(backup if os.path.lexists(backup) else None, folder, change.name)
        with writing_to(stage):
            if os.path.lexists(stage / _PLAN):
                (stage / _PLAN).unlink()
        shutil.rmtree(stage, ignore_errors=True)


def committed_paths(folder: Path) -> dict[str, Path]:
    """Where to read the files that an uncommitted change touches. One that is new is absent."""
    paths = {}
    for stage in folder.glob(f"{_STAGE}*"):
        for number, change in enumerate(_read_plan(stage).changes):
            backup = stage / f"old-{number}"
            if change.before is None or os.path.lexists(backup):
                paths[change.name] = backup
    return paths


def _read_plan(stage: Path) -> _Plan:
    try:
        return _Plan.model_validate_json((stage / _PLAN).read_bytes())
    except (OSError, ValidationError):
        return _Plan()


def _duplicate(source: Path, copy: Path) -> None:
    """A hard link takes no space, but not every file system has them."""
    try:
        os.link(source, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copyfile(source, copy, follow_symlinks=False)


def _put(source: Path | None, folder: Path, name: str) -> None:
    """Move a file into place atomically, or without a source remove what is there."""
    target = folder / name
    with writing_to(target):
        if source is None:
            target.unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (folder / parent).rmdir()
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            source.replace(target)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            write_bytes(target, source.read_bytes())  # a subfolder is a link to another disk
