"""The whole inference: mode search, independent tempered runs, and more effort if they differ."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from svtbayes.angles import unwrap
from svtbayes.arrays import Floats, Ints
from svtbayes.inference.clusters import label_modes
from svtbayes.inference.diagnostics import ess_and_r_hat
from svtbayes.inference.evidence import bridge_evidence
from svtbayes.inference.fitting import refit
from svtbayes.inference.mixture import Mixture
from svtbayes.inference.mode_search import find_modes
from svtbayes.inference.target import Target
from svtbayes.inference.tempering import explore, temper
from svtbayes.inference.walkers import Walkers

RUNS = 4
LARGEST_EVIDENCE_ERROR = 0.1
LEAST_ESS = 1000.0
LARGEST_R_HAT = 1.01


@dataclass(frozen=True)
class Effort:
    """How much work each run of a round may do."""

    walkers: int
    steps: int  # at each temperature, and a few times as many between draws
    components: int  # of the mixture that is fitted afterwards


# The first round is a pilot, whose draws only serve to fit the next round's mixture.
ROUNDS = (
    Effort(1000, 4, 24),
    Effort(1000, 10, 32),
    Effort(1000, 30, 48),
    Effort(1500, 80, 64),
    Effort(2000, 200, 64),
)
_EXPLORATION = Effort(1000, 10, 6)
_STARTS = 256
_DRAWS_PER_WALKER = 3
_MEMORY = 0.3  # largest correlation between a walker's successive draws
_PATIENCE = 3

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Posterior:
    """Draws, with one chain for each independent run, and the evidence."""

    points: Floats  # (chains, draws, d)
    log_likelihood: Floats  # (chains, draws)
    modes: Ints  # (chains, draws), numbered from the heaviest
    log_evidence: float
    log_evidence_error: float
    diagnostics: dict[str, tuple[float, float]]  # each quantity's ESS and R-hat
    problems: tuple[str, ...]  # the checks that failed, in words


@dataclass(frozen=True)
class _Run:
    draws: Walkers
    log_evidence: float
    log_evidence_error: float
    mixed: bool


def sample(
    target: Target,
    rng: np.random.Generator,
    progress: Progress = lambda stage, fraction: None,
    quantities: Callable[[Floats], dict[str, Floats]] | None = None,
) -> Posterior:
    """Sample a posterior, with more effort each round until every check passes or rounds run out.

    `progress` is told the stage and the share of its round that is done. `quantities` turns
    points (chains, draws, d) into named arrays (chains, draws) whose ESS and R-hat must be good;
    by default those are the coordinates themselves.
    """
    if not len(target.periodic):
        return _single_model(target)
    quantities = quantities or partial(_coordinates, target)
    # The matrices are small, and idle BLAS threads would spin on the cores that the rays need.
    with threadpool_limits(1, user_api="blas"):
        progress("finding modes", 0.0)
        modes = find_modes(target, _STARTS, rng)
        # Descents find narrow modes; cooling from the prior finds those that win by their volume.
        progress("exploring", 0.1)
        effort = _EXPLORATION
        mixture = explore(target, effort.walkers, effort.components, effort.steps, rng)
        mixture = mixture if modes is None else Mixture.pool([modes, mixture])
        earlier: list[_Run] = []
        for number, effort in enumerate(ROUNDS, start=1):
            runs = []
            for done, stream in enumerate(rng.spawn(RUNS)):
                progress(f"round {number}, run {done + 1} of {RUNS}", (done + 1) / (RUNS + 1))
                runs.append(_run(target, mixture, effort, stream))
            points = np.stack([run.draws.points for run in runs])
            mixture = refit(mixture, np.concatenate(points), effort.components)
            if earlier:
                diagnostics = {name: ess_and_r_hat(x) for name, x in quantities(points).items()}
                if not (problems := _problems(runs, earlier, diagnostics.values())):
                    break
            earlier = runs
        labels = label_modes(np.concatenate(points), mixture).reshape(points.shape[:2])
    log_likelihood = np.stack([run.draws.log_likelihood for run in runs])
    return Posterior(points, log_likelihood, labels, *_evidence(runs), diagnostics, problems)


def _run(target: Target, mixture: Mixture, effort: Effort, rng: np.random.Generator) -> _Run:
    ensemble = temper(target, mixture, effort.walkers, effort.steps, rng)
    most_steps = _PATIENCE * effort.steps
    steps = ensemble.decorrelate(_MEMORY, most_steps)
    kept = [ensemble.advance(steps) for _ in range(_DRAWS_PER_WALKER)]
    # A walker's draws stay adjacent, so that ArviZ sees their autocorrelation.
    count = _DRAWS_PER_WALKER * effort.walkers
    draws = Walkers(
        np.stack([item.points for item in kept], axis=1).reshape(count, -1),
        np.stack([item.values for item in kept], axis=1).reshape(count, -1),
    )
    return _Run(draws, *bridge_evidence(target, mixture, draws, rng), mixed=steps < most_steps)


def _evidence(runs: list[_Run]) -> tuple[float, float]:
    estimates = np.array([run.log_evidence for run in runs])
    # The scatter of four runs can be small by luck, so their own errors set a floor.
    scatter = max(estimates.std(ddof=1), np.mean([run.log_evidence_error for run in runs]))
    return float(estimates.mean()), float(scatter) / math.sqrt(len(runs))


def _problems(
    runs: list[_Run], earlier: list[_Run], diagnostics: Iterable[tuple[float, float]]
) -> tuple[str, ...]:
    (value, error), (old_value, old_error) = _evidence(runs), _evidence(earlier)
    # Runs share their mixture, so a part that it lacks shows as growth between rounds, not scatter.
    drift = abs(value - old_value)
    sizes, r_hats = zip(*diagnostics, strict=True)
    checks = {
        "the walkers did not forget where they began": all(run.mixed for run in runs),
        f"the error of ln Z is {error:.2f}, above {LARGEST_EVIDENCE_ERROR}": (
            error <= LARGEST_EVIDENCE_ERROR
        ),
        f"ln Z still moved by {drift:.2f} in the last round": (
            drift <= max(LARGEST_EVIDENCE_ERROR, 2 * math.hypot(error, old_error))
        ),
        f"the lowest ESS is {min(sizes):.0f}, below {LEAST_ESS:.0f}": min(sizes) >= LEAST_ESS,
        f"the highest R-hat is {max(r_hats):.3f}, above {LARGEST_R_HAT}": (
            max(r_hats) <= LARGEST_R_HAT
        ),
    }
    return tuple(problem for problem, passed in checks.items() if not passed)


def _coordinates(target: Target, points: Floats) -> dict[str, Floats]:
    return {
        str(index): unwrap(points[..., index], 1.0) if periodic else points[..., index]
        for index, periodic in enumerate(target.periodic)
    }


def _single_model(target: Target) -> Posterior:
    """With nothing unknown, the evidence is the likelihood."""
    value = float(target.evaluate(np.empty((1, 0)))[1][0])
    modes = np.zeros((1, 1), np.int64)
    return Posterior(np.empty((1, 1, 0)), np.full((1, 1), value), modes, value, 0.0, {}, ())
