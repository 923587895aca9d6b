"""The finished steps of a run, kept in its output folder so that the run can be resumed."""

import json
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from svtbayes.errors import InputError
from svtbayes.files import WriteError, checksum, write_bytes, write_text
from svtbayes.results.summary import CHECKPOINT

CHECKPOINT_FORMAT = 2

_RECORD = "run.json"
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
    identity. So one that is damaged, renamed or from another study or seed is never used.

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
        if not _has_steps(output / CHECKPOINT):
            return None
        try:
            earlier = _Identity.model_validate_json((output / CHECKPOINT / _RECORD).read_bytes())
        except (OSError, ValidationError):
            difference, cure = "its record is damaged", f"Restore {_RECORD},"
        else:
            if earlier.study != study:
                difference, cure = f"{inputs} have changed since", "Undo the change to carry on,"
            elif earlier.version != version("svtbayes"):
                difference, cure = f"svtbayes {earlier.version} made it", "Use that version,"
            elif seed not in (None, earlier.seed):
                difference, cure = f"it has seed {earlier.seed}", "Use that seed,"
            else:
                return cls(output, study, earlier.seed, is_resumed=True)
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
            write_text(self._folder / _RECORD, self._identity)
            yield
        except WriteError as error:
            if not _has_steps(self._folder):
                raise
            kept = "Finished work is kept: run the same command to carry on."
            raise WriteError(f"{error} {kept}") from None
        finally:
            if not _has_steps(self._folder):
                self.discard()

    def keep(self, name: str, content: bytes) -> None:
        """Save a finished step."""
        write_bytes(self._folder / name, content + self._seal(name, content))

    def recall(self, name: str) -> bytes | None:
        """What was kept under a name by this run; None if the step has to be done."""
        try:
            sealed = (self._folder / name).read_bytes()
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

    def _seal(self, name: str, content: bytes) -> bytes:
        digest = checksum(f"{self._identity}\n{name}\n".encode() + content)
        return b"\n" + json.dumps({"format": CHECKPOINT_FORMAT, "sha256": digest}).encode()


def _has_steps(folder: Path) -> bool:
    return any(path.name != _RECORD for path in folder.glob("[!.]*"))
