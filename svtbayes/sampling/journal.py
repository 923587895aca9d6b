"""Work in named steps, each with its own random stream, so that a run can be taken up again."""

import copy
import hashlib
import io
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from svtbayes.files import write_bytes

Outcome = TypeVar("Outcome", bound=tuple[Any, ...])


@dataclass(frozen=True)
class Journal:
    """A step's outcome depends only on the seed, its name and the outcomes before it.

    Attributes:
        folder: Where finished steps are kept, and looked for.
        memory: Where they are kept instead, if there is no folder. With neither, nothing is.
        announce: Is told the sections and the name of each step, as it begins.
    """

    seed: int
    folder: Path | None = None
    announce: Callable[[tuple[str, ...], str], None] = lambda sections, step: None
    sections: tuple[str, ...] = ()
    memory: dict[tuple[str, ...], Any] | None = None

    def section(self, name: str) -> Self:
        """A journal whose steps are apart from those of any other section."""
        return replace(self, sections=(*self.sections, name))

    def rng(self, name: str) -> np.random.Generator:
        """The random stream of one name."""
        key = (zlib.crc32(part.encode()) for part in (*self.sections, name))
        return np.random.default_rng([self.seed, *key])

    def step(
        self,
        name: str,
        kind: Callable[..., Outcome],
        work: Callable[[np.random.Generator], Outcome],
    ) -> Outcome:
        """Do some work, or recall it. Its outcome is a `kind` of tuple, of arrays and numbers."""
        self.announce(self.sections, name)
        if self.folder is None and self.memory is not None:
            if (key := (*self.sections, name)) not in self.memory:
                self.memory[key] = work(self.rng(name))
            return kind(*copy.deepcopy(self.memory[key]))
        if self.folder is None:
            return work(self.rng(name))
        path = (
            self.folder / f"{hashlib.sha256(repr((self.sections, name)).encode()).hexdigest()}.npz"
        )
        try:
            with np.load(path) as stored:
                return kind(*(stored[field][()] for field in stored.files))
        except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile):
            # A step that is missing or damaged is simply done again.
            outcome, buffer = work(self.rng(name)), io.BytesIO()
        np.savez(buffer, *outcome)
        write_bytes(path, buffer.getvalue())
        return outcome
