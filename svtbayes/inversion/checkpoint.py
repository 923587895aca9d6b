"""The finished steps of a run, kept in its output folder so that the run can be taken up."""

import shutil
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel, ValidationError

from svtbayes.errors import InputError
from svtbayes.files import write_text
from svtbayes.results.summary import CHECKPOINT

_AFRESH = "or discard that work with --overwrite (overwrite=True in Python), or use another -o."


class _Identity(BaseModel):
    """What a step's outcome depends on."""

    format: int = 1
    version: str
    study: str  # its fingerprint
    seed: int


class Checkpoint:
    """The steps of one study and seed. `inputs` says in words what the fingerprint covers."""

    def __init__(self, results: Path, inputs: str = "the study or its picks") -> None:
        self.folder, self._inputs = results / CHECKPOINT, inputs
        self._record, self._made_results = self.folder / "run.json", not results.exists()

    def resumable_seed(self, study: str, seed: int | None, overwrite: bool) -> int | None:
        """The seed of earlier work that a run can take up; None if there is none.

        Raises if there is work from another run, unless that may be overwritten.
        """
        if not self._has_steps():
            return None
        try:
            earlier = _Identity.model_validate_json(self._record.read_bytes())
        except (OSError, ValidationError):
            difference, cure = "its record is damaged", "Restore run.json,"
        else:
            if earlier.study != study:
                difference = f"{self._inputs} have changed since"
                cure = "Undo the change to carry on,"
            elif earlier.version != version("svtbayes"):
                difference, cure = f"svtbayes {earlier.version} made it", "Use that version,"
            elif seed not in (None, earlier.seed):
                difference, cure = f"it has seed {earlier.seed}", "Use that seed,"
            else:
                return earlier.seed
        if overwrite:
            return None
        cause = f"an earlier run is here, and cannot be resumed because {difference}"
        raise InputError(cause, f"{cure} {_AFRESH}", file=self.folder.parent)

    def begin(self, study: str, seed: int) -> None:
        """Start afresh."""
        shutil.rmtree(self.folder, ignore_errors=True)
        identity = _Identity(version=version("svtbayes"), study=study, seed=seed)
        write_text(self._record, identity.model_dump_json())

    def discard(self) -> None:
        """Remove the steps, and the results folder too if it was made only for them."""
        shutil.rmtree(self.folder, ignore_errors=True)
        if self._made_results:
            with suppress(OSError):
                self.folder.parent.rmdir()

    def discard_if_empty(self) -> None:
        """Leave nothing behind if no step was finished."""
        if not self._has_steps():
            self.discard()

    def _has_steps(self) -> bool:
        return any(path != self._record for path in self.folder.glob("[!.]*"))
