"""An output folder. Every command that writes one does so through `open_output`."""

import itertools
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from svtbayes.errors import InputError
from svtbayes.files import WriteError, refuse_to_overwrite, writing_to
from svtbayes.results.checksums import matches, saved_checksum
from svtbayes.results.lock import locked
from svtbayes.results.manifest import MANIFEST, Checksums, Manifest, read_manifest
from svtbayes.results.names import file_stems
from svtbayes.results.summary import FIGURES, GRIDS, MAPS, SUMMARY
from svtbayes.results.transaction import roll_back, transaction

_COMMANDS = {SUMMARY: "invert", MAPS: "map"}  # by the file that marks their folders
# Users put files of their own in these, and svtbayes reads nothing from them.
_SHARED = (FIGURES, GRIDS)
_MOST_NAMED = 3


class Layout(NamedTuple):
    """What one command writes at the top of its folder."""

    command: str
    files: tuple[str, ...]
    subfolders: tuple[str, ...]


class OutputFolder:
    """A locked folder, in which only the files of its manifest are svtbayes's own."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self._layout = path, layout

    def check(self, overwrite: bool) -> None:
        """Raise now if a new run could not be saved later."""
        folder, layout = self.path, self._layout
        for marker, command in _COMMANDS.items():
            if marker not in layout.files and (folder / marker).exists():
                cure = "Choose another place with -o."
                raise InputError(f"the results of 'svtbayes {command}' are here", cure, file=folder)
        if not overwrite:
            refuse_to_overwrite(*(folder / name for name in (*layout.files, *layout.subfolders)))
        for name in (*layout.files, MANIFEST):
            _refuse_folder(folder / name)
        for path in (folder / name for name in ("", *layout.subfolders)):
            if os.path.lexists(path):
                with writing_to(path):
                    tempfile.TemporaryFile(dir=path).close()

    def holds(self, name: str, digest: str | None) -> bool:
        """Whether a file is there with this checksum, or with any if that is None."""
        path = self.path / name
        with writing_to(path):
            return path.is_file() and (digest is None or matches(name, path.read_bytes(), digest))

    def publish(
        self,
        files: Iterable[tuple[str, bytes]],
        recognise: Callable[[], Checksums],
        retain: Callable[[str], bool] = lambda name: False,
    ) -> None:
        """Put new files in place of the earlier ones, all at once, and lose none of the user's.

        Parameters
        ----------
        files
            Names, with slashes, and contents. They are taken one at a time, to save memory, and
            put in place in that order.
        recognise
            Gives the earlier run's files, if the folder has no manifest.
        retain
            Whether an earlier file that is not written again is still wanted.
        """
        recorded = self._recorded()
        earlier = recognise() if recorded is None else dict(recorded)
        written: Checksums = {}
        diverted, copied, aside = [], [], self._unused(f"kept-{n}" for n in itertools.count(1))
        with writing_to(self.path), transaction(self.path) as changes:
            for name, content in files:
                digest = saved_checksum(name, content)
                if self._is_users_in_shared_folder(name, digest, earlier):
                    diverted.append(name)
                    name = next(
                        other
                        for other in _other_names(name)
                        if not self._is_users_in_shared_folder(other, digest, earlier)
                    )
                _refuse_folder(self.path / name)
                known = self._spelling(name, earlier)
                if self._would_be_lost(name, digest) and not self._is_ours(known, earlier):
                    changes.copy(name, f"{aside}/{name}")
                    copied.append(name)
                earlier.pop(known, None)
                changes.write(name, content)
                written[name] = digest
            for name in earlier:
                if retain(name):
                    written[name] = earlier[name]
                elif self.holds(name, None):
                    # Even an edited file must not pass for one of the new results.
                    if not self._is_ours(name, earlier):
                        changes.copy(name, f"{aside}/{name}")
                        copied.append(name)
                    changes.remove(name)
            manifest = Manifest(command=self._layout.command, files=dict(sorted(written.items())))
            changes.write(MANIFEST, manifest.as_bytes())
        if diverted:
            cause = f"svtbayes has no record of writing {_some(diverted)} in {self.path}"
            cure = "Each is left alone, and the new file has '.svtbayes' before its suffix."
            warnings.warn(f"{cause}. {cure}", stacklevel=1)
        if copied:
            verdict = "could not be shown to be" if recorded is None else "was not"
            cause = f"The content of {_some(copied)} {verdict} what svtbayes had written"
            warnings.warn(f"{cause}, so it is kept in {self.path / aside}.", stacklevel=1)

    def _recorded(self) -> Checksums | None:
        """The files of the manifest; None if this command has left none that can be read."""
        with suppress(InputError):
            manifest = read_manifest(self.path)
            if manifest and manifest.command == self._layout.command:
                return manifest.files
        return None

    def _is_ours(self, name: str, earlier: Checksums) -> bool:
        """Whether a file is there as svtbayes wrote it."""
        return name in earlier and self.holds(name, earlier[name])

    def _would_be_lost(self, name: str, digest: str) -> bool:
        """Whether something is there, other than the content that is to be written."""
        return os.path.lexists(self.path / name) and not self.holds(name, digest)

    def _is_users_in_shared_folder(self, name: str, digest: str, earlier: Checksums) -> bool:
        if name.split("/")[0] not in _SHARED or not self._would_be_lost(name, digest):
            return False
        return self._spelling(name, earlier) not in earlier

    def _spelling(self, name: str, earlier: Checksums) -> str:
        """The name under which a file was recorded, since a file system may ignore case."""
        if name not in earlier and (self.path / name).exists():
            for other in earlier:
                path = self.path / other
                is_alike = other.casefold() == name.casefold() and path.exists()
                if is_alike and path.samefile(self.path / name):
                    return other
        return name

    def _unused(self, names: Iterable[str]) -> str:
        return next(name for name in names if not os.path.lexists(self.path / name))


@contextmanager
def open_output(folder: Path, layout: Layout) -> Iterator[OutputFolder]:
    """Lock a folder for writing, and undo any save there that was cut short."""
    with locked(folder):
        roll_back(folder)
        yield OutputFolder(folder, layout)


def command_of(folder: Path) -> str | None:
    """The command whose output a folder holds, if any."""
    for marker in (MAPS, SUMMARY):
        if os.path.lexists(folder / marker):
            return _COMMANDS[marker]
    manifest = read_manifest(folder)
    return manifest.command if manifest else None


def is_not_figure_of(kind: str) -> Callable[[str], bool]:
    """The test for the files that stay when the figures of one format are drawn again."""
    return lambda name: not (name.startswith(f"{FIGURES}/") and name.endswith(f".{kind}"))


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        cause = "cannot be written (a folder stands where a file is needed)"
        raise WriteError(cause, "Move it away, or choose another place.", file=path)


def _other_names(name: str) -> Iterator[str]:
    path = PurePosixPath(name)
    for number in itertools.count(1):
        stem = f"{path.stem}.svtbayes" if number == 1 else f"{path.stem}.{number}.svtbayes"
        yield str(path.with_name(file_stems([stem])[stem] + path.suffix))


def _some(names: list[str]) -> str:
    listed = ", ".join(names[:_MOST_NAMED])
    return f"{listed} and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else listed
