"""The finished steps of a run, kept in its output folder so that the run can be resumed."""

import json
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from svtbayes.errors import InputError
from svtbayes.files import WriteError, checksum, write_bytes, write_text
from svtbayes.results.checksums import with_plain_line_ends
from svtbayes.results.summary import CHECKPOINT

CHECKPOINT_FORMAT = 2

_RECORD = "run.json"
_UNSEALED_FORMAT = 1  # whose steps are the same, but for their last line
_SEAL = re.compile(rb'\n\{"format": \d+, "sha256": "\w+"\}\Z')
_AFRESH = "or discard that work with --overwrite (overwrite=True in Python), or use another -o."


class _Identity(BaseModel):
    """What a step's outcome depends on."""

    format: int = CHECKPOINT_FORMAT
    version: str
    study: str  # its fingerprint
    seed: int


class Checkpoint:
    """The steps of one run, in an output folder that is locked.

    Each step's file ends with a line that holds a checksum of its content, its name and the run's
    identity. So one that is damaged, renamed or from another study or seed is never used. Steps of
    format 1 have no such line, and are given it when their run is resumed.

    Attributes
    ----------
    seed
        That of the run.
    is_resumed
        Whether an earlier call left steps of this run.
    """

    def __init__(self, output: Path, study: str, seed: int, is_resumed: bool = False) -> None:
        self.seed, self.is_resumed, self._folder = seed, is_resumed, output / CHECKPOINT
        identity = _Identity(version=version("svtbayes"), study=study, seed=seed)
        self._identity, self._has_warned = identity.model_dump_json(), False
        self._is_unsealed = False

    @classmethod
    def resume(
        cls,
        output: Path,
        study: str,
        seed: int | None,
        overwrite: bool,
        inputs: str = "the study or its picks",
    ) -> Self | None:
        """The checkpoint of earlier work on this study, and this seed if one is given; or None.

        Raises if there is work from another run, unless that may be overwritten. `study` is a
        fingerprint, and `inputs` says in words what it covers.
        """
        if not _steps(output / CHECKPOINT):
            return None
        try:
            earlier = _Identity.model_validate_json((output / CHECKPOINT / _RECORD).read_bytes())
        except (OSError, ValidationError):
            difference, cure = "its record is damaged", f"Restore {_RECORD},"
        else:
            is_unsealed = earlier.format == _UNSEALED_FORMAT
            if earlier.study != study:
                difference, cure = f"{inputs} have changed since", "Undo the change to carry on,"
            elif earlier.version != version("svtbayes") and not is_unsealed:
                difference, cure = f"svtbayes {earlier.version} made it", "Use that version,"
            elif seed not in (None, earlier.seed):
                difference, cure = f"it has seed {earlier.seed}", "Use that seed,"
            else:
                checkpoint = cls(output, study, earlier.seed, is_resumed=True)
                checkpoint._is_unsealed = is_unsealed
                return checkpoint
        if overwrite:
            return None
        cause = f"an earlier run is here, and cannot be resumed because {difference}"
        raise InputError(cause, f"{cure} {_AFRESH}", file=output)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Clear away any other run's steps. Nothing is left behind unless a step is finished."""
        try:
            if not self.is_resumed:
                self.discard()
            if self._is_unsealed:
                self._seal_steps()
            write_text(self._folder / _RECORD, self._identity)
            yield
        except WriteError as error:
            if not _steps(self._folder):
                raise
            kept = "Finished work is kept: run the same command to carry on."
            raise WriteError(f"{error} {kept}") from None
        finally:
            if not _steps(self._folder):
                self.discard()

    def keep(self, name: str, content: bytes) -> None:
        """Save a finished step."""
        write_bytes(self._folder / name, content + self._seal(name, content))

    def recall(self, name: str) -> bytes | None:
        """What was kept under a name by this run; None if the step has to be done."""
        try:
            sealed = with_plain_line_ends(name, (self._folder / name).read_bytes())
        except OSError:
            return None
        content = sealed[: max(sealed.rfind(b"\n"), 0)]
        if sealed[len(content) :] == self._seal(name, content):
            return content
        if not self._has_warned:
            self._has_warned = True
            cause = f"{self._folder / name} is damaged, or not marked as this study's and seed's"
            warnings.warn(f"{cause}. It is done again, as is any other such step.", stacklevel=1)
        return None

    def discard(self) -> None:
        """Remove the steps."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _seal_steps(self) -> None:
        """Mark steps of format 1 as this run's. If this is cut short, it can be done again."""
        cause = f"The steps in {self._folder} are from an older svtbayes, and are used"
        doubt = "although they carry no mark of their study and seed"
        cure = "To do them again instead, delete that folder and run with --overwrite."
        warnings.warn(f"{cause} {doubt}. {cure}", stacklevel=1)
        for path in _steps(self._folder):
            with suppress(OSError):  # a step that cannot be read is done again
                if not _SEAL.search(content := path.read_bytes()):
                    self.keep(path.name, with_plain_line_ends(path.name, content))

    def _seal(self, name: str, content: bytes) -> bytes:
        digest = checksum(f"{self._identity}\n{name}\n".encode() + content)
        return b"\n" + json.dumps({"format": CHECKPOINT_FORMAT, "sha256": digest}).encode()


def _steps(folder: Path) -> list[Path]:
    return [path for path in folder.glob("[!.]*") if path.name != _RECORD]
