"""How hard the sampler works at first, and what it must reach."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RunSize:
    """How much work a run may do."""

    walkers: int
    steps: int  # at each temperature, and a few times as many between draws
    draws: int = 3  # from each walker
    hasty: bool = False  # whether a walker's draws may be close together


@dataclass(frozen=True)
class SamplerPreset:
    """The first efforts, which grow until the checks pass, and the limits of those checks."""

    starts: int  # of descents to the modes
    explorers: int  # walkers that are cooled from the prior
    pilot: RunSize
    first_round: RunSize
    least_ess: float
    largest_r_hat: float
    largest_evidence_error: float


THOROUGH = SamplerPreset(768, 1000, RunSize(1500, 3, hasty=True), RunSize(600, 15), 1000, 1.01, 0.1)
# For the many blocks of a map. The ESS and R-hat are those that Vehtari et al. (2021) ask for.
LEAN = SamplerPreset(192, 300, RunSize(600, 3, hasty=True), RunSize(250, 15), 400, 1.01, 0.15)
