"""What is kept of one block's inversion, in the study's units."""

from enum import IntEnum, IntFlag

from pydantic import BaseModel

from svtbayes.results.summary import EvidenceSummary, Interval

GROSS_MISFIT = 3.0  # rms in sigmas, beyond which a block's values mean little


class Status(IntEnum):
    """How a block's inversion went."""

    NO_PICKS = 0
    CONVERGED = 1
    NOT_CONVERGED = 2
    FAILED = 3


class Doubt(IntFlag):
    """Why a median and its error may mislead."""

    UNRESOLVED = 1
    SEVERAL_PEAKS = 2
    AT_PRIOR_BOUND = 4


class Estimate(Interval):
    """The posterior statistics of one quantity. `doubts` is a sum of `Doubt`s."""

    unit: str
    doubts: int


class Findings(BaseModel):
    """The result of one block. A failed one has only its `problem`."""

    cell: int
    status: Status
    problem: str = ""
    minutes: float = 0.0  # the budget that it had
    pick_count: int = 0  # within the block
    halo_count: int = 0
    misfit: float | None = None  # of the most probable hypothesis, in sigmas
    poor_fit: bool = False
    hypotheses: dict[str, EvidenceSummary] = {}
    symmetries: dict[str, dict[str, float]] = {}  # probabilities, by layer
    estimates: dict[str, Estimate] = {}
