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
from svtbayes.inference.tempering import Ladder, explore, temper, temper_from_prior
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
    from_prior: bool = False


# The first round is a pilot, whose draws only serve to fit the next round's mixture. A posterior
# that the second round cannot settle is poorly fitted by any mixture, so later ones start afresh.
ROUNDS = (
    Effort(1000, 4, 24),
    Effort(1000, 10, 32),
    Effort(1000, 30, 48, from_prior=True),
    Effort(1500, 80, 64, from_prior=True),
    Effort(2000, 200, 64, from_prior=True),
)
_EXPLORATION = Effort(1000, 10, 6)
_RUNG_COMPONENTS = 16
_STARTS = 768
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
        mixture = explore(target, effort.walkers, effort.components, effort.steps, rng)[-1][1]
        mixture = mixture if modes is None else Mixture.pool([modes, mixture])
        earlier: list[_Run] = []
        for number, effort in enumerate(ROUNDS, start=1):
            runs, ladder = [], None
            if effort.from_prior:
                ladder = explore(
                    target, 2 * effort.walkers, _RUNG_COMPONENTS, _EXPLORATION.steps, rng
                )
            for done, stream in enumerate(rng.spawn(RUNS)):
                progress(f"round {number}, run {done + 1} of {RUNS}", (done + 1) / (RUNS + 1))
                runs.append(_run(target, mixture, ladder, effort, stream))
            points = np.stack([run.draws.points for run in runs])
            mixture = refit(mixture, np.concatenate(points), effort.components)
            if earlier:
                evidence = _evidence(runs, earlier)
                diagnostics = {name: ess_and_r_hat(x) for name, x in quantities(points).items()}
                if not (problems := _problems(runs, evidence[1], diagnostics.values())):
                    break
            earlier = runs
        labels = label_modes(np.concatenate(points), mixture).reshape(points.shape[:2])
    log_likelihood = np.stack([run.draws.log_likelihood for run in runs])
    return Posterior(points, log_likelihood, labels, *evidence, diagnostics, problems)


def _run(
    target: Target,
    mixture: Mixture,
    ladder: Ladder | None,
    effort: Effort,
    rng: np.random.Generator,
) -> _Run:
    if ladder is None:
        ensemble = temper(target, mixture, effort.walkers, effort.steps, rng)
    else:
        ensemble = temper_from_prior(target, ladder, mixture, effort.walkers, effort.steps, rng)
    most_steps, origin = _PATIENCE * effort.steps, ensemble.features()
    steps = ensemble.decorrelate(_MEMORY, most_steps)
    kept = [ensemble.advance(steps) for _ in range(_DRAWS_PER_WALKER)]
    # Walkers from the mixture must spread into whatever it lacks before their first draw. Those
    # from the prior are in place already, and need only move on during the run.
    mixed = steps < most_steps if ladder is None else ensemble.memory(origin) < _MEMORY
    # A walker's draws stay adjacent, so that ArviZ sees their autocorrelation.
    count = _DRAWS_PER_WALKER * effort.walkers
    draws = Walkers(
        np.stack([item.points for item in kept], axis=1).reshape(count, -1),
        np.stack([item.values for item in kept], axis=1).reshape(count, -1),
    )
    return _Run(draws, *bridge_evidence(target, mixture, draws, rng), mixed)


def _average(runs: list[_Run]) -> tuple[float, float]:
    estimates = np.array([run.log_evidence for run in runs])
    # The scatter of four runs can be small by luck, so their own errors set a floor.
    scatter = max(estimates.std(ddof=1), np.mean([run.log_evidence_error for run in runs]))
    return float(estimates.mean()), float(scatter) / math.sqrt(len(runs))


def _evidence(runs: list[_Run], earlier: list[_Run]) -> tuple[float, float]:
    """ln Z and its error, which includes any change since the round before that is not noise.

    Runs share their mixture, so a part that it lacks shows as such a change, and not as scatter.
    """
    (value, error), (old_value, old_error) = _average(runs), _average(earlier)
    return value, math.sqrt(max(error**2, (value - old_value) ** 2 - old_error**2))


def _problems(
    runs: list[_Run], error: float, diagnostics: Iterable[tuple[float, float]]
) -> tuple[str, ...]:
    sizes, r_hats = zip(*diagnostics, strict=True)
    checks = {
        "the walkers did not forget where they began": all(run.mixed for run in runs),
        f"the error of ln Z is {error:.2f}, above {LARGEST_EVIDENCE_ERROR}": (
            error <= LARGEST_EVIDENCE_ERROR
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
