"""Work in named steps, each with its own random stream, so that a run can be resumed."""

import copy
import io
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from svtbayes.files import checksum

Outcome = TypeVar("Outcome", bound=tuple[Any, ...])


class StepStore(Protocol):
    """Lasting storage for the finished steps of one run, such as a checkpoint."""

    def keep(self, name: str, content: bytes) -> None:
        """Save a step."""

    def recall(self, name: str) -> bytes | None:
        """Exactly what this run kept under the name, or else None."""


@dataclass(frozen=True)
class Journal:
    """Runs named steps. A step's outcome depends only on the seed, its name and earlier outcomes.

    Attributes
    ----------
    seed
        From which every step's random stream is derived.
    store
        Where finished steps are kept, and looked for.
    announce
        Is called with the sections and the name of each step, as it begins.
    sections
        The names that come before each step's, such as that of a hypothesis.
    memory
        Where steps are kept if there is no store. With neither, nothing is kept.
    """

    seed: int
    store: StepStore | None = None
    announce: Callable[[tuple[str, ...], str], None] = lambda sections, step: None
    sections: tuple[str, ...] = ()
    memory: dict[tuple[str, ...], Any] | None = None

    def section(self, name: str) -> Self:
        """A journal whose step names and random streams are independent of other sections'."""
        return replace(self, sections=(*self.sections, name))

    def rng(self, name: str) -> np.random.Generator:
        """A random generator that depends only on the seed, the sections and the name."""
        key = (zlib.crc32(part.encode()) for part in (*self.sections, name))
        return np.random.default_rng([self.seed, *key])

    def step(
        self,
        name: str,
        kind: Callable[..., Outcome],
        work: Callable[[np.random.Generator], Outcome],
    ) -> Outcome:
        """Call `work` with the step's generator, unless its outcome was kept earlier.

        The outcome is a named tuple of arrays and numbers, which `kind` builds from its fields.
        """
        self.announce(self.sections, name)
        if self.store is None and self.memory is not None:
            if (key := (*self.sections, name)) not in self.memory:
                self.memory[key] = work(self.rng(name))
            return kind(*copy.deepcopy(self.memory[key]))
        if self.store is None:
            return work(self.rng(name))
        file = f"{checksum(repr((self.sections, name)).encode())}.npz"
        if (content := self.store.recall(file)) is not None:
            # A step is done again if it was damaged before it had a checksum, or if its outcome
            # has since gained or lost a field. NumPy and zipfile raise many kinds of error.
            with suppress(Exception), np.load(io.BytesIO(content)) as stored:
                return kind(*(stored[field][()] for field in stored.files))
        outcome, buffer = work(self.rng(name)), io.BytesIO()
        np.savez(buffer, *outcome)
        self.store.keep(file, buffer.getvalue())
        return outcome
