"""Pilot runs to learn the posterior's shape, then rounds of runs until they meet the targets."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import ndtr

from svtbayes.angles import unwrap
from svtbayes.arrays import Floats
from svtbayes.sampling.diagnostics import Diagnostics, diagnose, failed_checks
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.presets import RunSize, SamplerPreset
from svtbayes.sampling.proposal import Proposal
from svtbayes.sampling.protocol import SURROGATE_TRAINING_POINTS, Target
from svtbayes.sampling.runs import Run, corrected, run
from svtbayes.sampling.tempering import Ladder, explore

RUNS = 4
QUICK = RunSize(walkers=600, steps=3, hasty=True)

_MOST_PILOTS = 10
# Nats of divergence of a proposal from the posterior.
_WELL_FITTED, _POORLY_FITTED = 0.7, 1.8
_LEARNING, _CREEPING = 0.25, 0.1  # the fall in divergence or rise in ln Z that earns another pilot
_COMPONENTS = 16
_CLEAR_LEAD = 1.05
_ASTRAY = 5.0  # nats by which the posterior's density exceeds the proposal's, at a stray draw
_STRAYS, _STRAYS_AMONG_MANY = 0.015, 0.15  # shares that are allowed; the second with many unknowns
_MOST_UNKNOWNS_FROM_PRIOR = 24
# The work of a round, as a multiple of the one before: if it starts from the prior for the first
# time, and otherwise.
_LEAP, _GROWTH = 10.0, 3.0
_LONGEST_LEAP = 200.0  # nominal seconds


@dataclass(frozen=True)
class Posterior:
    """Draws, with one chain for each independent run, and the evidence."""

    points: Floats  # (chains, draws, d)
    log_likelihood: Floats  # (chains, draws)
    proposal: Proposal | None  # fitted to the draws; None if nothing is unknown
    log_evidence: float
    log_evidence_error: float
    diagnostics: Diagnostics
    problems: tuple[str, ...]  # the checks that failed, in words


def single_model(target: Target) -> Posterior:
    """With nothing unknown, the evidence is the likelihood."""
    value = float(target.evaluate(np.empty((1, 0)))[1][0])
    return Posterior(np.empty((1, 1, 0)), np.full((1, 1), value), None, value, 0.0, {}, ())


class Sampler:
    """Samples one target, from a first proposal that covers its modes.

    No proposal moves the walkers that it was fitted to. If it did, stray walkers would look too
    probable and jump away, which thins the tails and lowers ln Z while the runs still agree.
    """

    def __init__(
        self, target: Target, proposal: Proposal, journal: Journal, preset: SamplerPreset
    ) -> None:
        self._target, self._proposal, self._journal = target, proposal, journal
        self._preset, self._spent = preset, 0.0
        self._stand_in: tuple[Proposal | None, Target] = None, target

    def sample(
        self, budget: float, quantities: Callable[[Floats], dict[str, Floats]] | None = None
    ) -> Posterior:
        """Rounds of growing effort, until every check passes or the next would pass the budget.

        Args:
            budget: In nominal seconds, which are counted and not timed. One round is always run.
            quantities: Turns points (chains, draws, d) into the named arrays (chains, draws) whose
                ESS and R-hat must be good. By default those are the coordinates themselves.
        """
        quantities = quantities or partial(_coordinates, self._target)
        run_size, from_prior = self._preset.first_round, False
        for number in itertools.count(1):
            name = f"round {number}"
            if number == 1 or self._proposal.is_sheared:
                self._learn(name, self._preset.pilot)
            runs = self._round(name, RUNS, run_size, from_prior)
            points = np.stack([item.points for item in runs])
            evidence, diagnostics = _average(runs), diagnose(quantities(points))
            mixed = all(item.mixed for item in runs)
            covered = from_prior or self._covers(np.concatenate([item.log_weight for item in runs]))
            problems = failed_checks(
                evidence[1], diagnostics, self._preset, mixed=mixed, covered=covered
            )
            components = _COMPONENTS * (1 + min(number, 3))
            self._refit(np.concatenate(points), components, evidence[0], bool(problems))

            # The budget only ends the rounds and never shapes them, so a larger one can resume.
            work, doubtful = sum(item.work for item in runs), number > 1 or not covered
            leaps = doubtful and not from_prior and self._suits_the_prior()
            leaps = leaps and _LEAP * work < _LONGEST_LEAP
            if not problems or self._spent + (_LEAP if leaps else _GROWTH) * work > budget:
                break
            run_size = RunSize(round(1.3 * run_size.walkers), 2 * run_size.steps)
            from_prior = from_prior or leaps
        log_likelihood = np.stack([item.log_likelihood for item in runs])
        return Posterior(points, log_likelihood, self._proposal, *evidence, diagnostics, problems)

    def estimate_evidence(self) -> tuple[float, float]:
        """ln Z and its error, from a small share of the work that `sample` does."""
        pilot = self._learn("estimate", QUICK)
        (last,) = self._round("estimate", 1, QUICK, from_prior=False)
        # Runs this short lose some of whatever the proposal lacks, and so come out low.
        lacking = 2 * np.mean(last.log_weight > _ASTRAY)
        drift = (last.log_evidence - pilot.log_evidence) / math.sqrt(2)
        return float(last.log_evidence), math.hypot(2 * last.log_evidence_error, drift, lacking)

    def _covers(self, log_weights: Floats) -> bool:
        """Whether the proposal seems to lack no ridge, which walkers from it would not fill.

        A proposal that is a little off everywhere gives normal log weights, with a variance of
        twice their mean. Walkers that leak into what it lacks make a longer tail than that.
        """
        strays = np.mean(log_weights > _ASTRAY)
        if len(self._target.periodic) > _MOST_UNKNOWNS_FROM_PRIOR:
            return bool(strays <= _STRAYS_AMONG_MANY)
        middle = min(max(float(np.median(log_weights)), 1e-6), _POORLY_FITTED)
        return bool(strays <= _STRAYS + ndtr((middle - _ASTRAY) / math.sqrt(2 * middle)))

    def _suits_the_prior(self) -> bool:
        """Tempering from the prior has no shear to help it, and slows with each unknown."""
        few = len(self._target.periodic) <= _MOST_UNKNOWNS_FROM_PRIOR
        return few and not self._proposal.is_sheared

    def _cheaper(self) -> Target:
        """The target, or one that is nearly the same wherever the present proposal reaches."""
        if self._stand_in[0] is not self._proposal:
            points = self._proposal.draw(SURROGATE_TRAINING_POINTS, self._journal.rng("lessons"))
            self._stand_in = self._proposal, self._target.near(points)
        return self._stand_in[1]

    def _refit(self, points: Floats, components: int, log_evidence: float, wanting: bool) -> None:
        """Fit the proposal to draws. If it was found wanting, a shear is tried too.

        Fresh draws judge between the two, since patches that are fitted to clumps of walkers look
        good on those walkers. One shear cannot suit several arms or modes, so it must lead clearly.
        """
        old = self._proposal
        best = old.refitted(points, components)
        if (wanting or old.is_sheared) and (sheared := old.sheared(points, components)):
            trial = self._cheaper(), log_evidence, self._journal.rng("trial")
            needed = best.overlap(*trial) * (1.0 if old.is_sheared else _CLEAR_LEAD)
            best = sheared if sheared.overlap(*trial) > needed else best
        self._proposal = best

    def _learn(self, name: str, run_size: RunSize) -> Run:
        """Pilot runs, whose draws only serve to fit the proposal, for as long as it improves."""
        # A covariance in many dimensions needs more walkers that have parted from their twins.
        run_size = replace(run_size, steps=max(run_size.steps, len(self._target.periodic) // 4 - 1))

        def pilot(rng: np.random.Generator) -> Run:
            return run(self._cheaper(), self._proposal, run_size, None, rng)

        divergence, log_evidence, idle = math.inf, -math.inf, 0
        recent: deque[Floats] = deque(maxlen=3)
        for number in range(1, _MOST_PILOTS + 1):
            latest = self._journal.step(f"{name}, pilot {number}", Run, pilot)
            self._spent += latest.work
            improved = latest.log_weight.mean() < divergence - _LEARNING
            improved |= latest.log_evidence > log_evidence + _CREEPING
            divergence, log_evidence = latest.log_weight.mean(), latest.log_evidence
            poor, good = divergence > _POORLY_FITTED, divergence < _WELL_FITTED
            # Few of a poor pilot's draws differ, so a fit to them alone would be too tight.
            if not poor:
                recent.clear()
            recent.append(latest.points)
            self._refit(np.concatenate(recent), _COMPONENTS, log_evidence, not good)
            idle = 0 if improved else idle + 1
            if good or idle > (poor or self._proposal.is_sheared):
                break
        return latest

    def _round(self, name: str, count: int, run_size: RunSize, from_prior: bool) -> list[Run]:
        @cache
        def shared() -> tuple[Target, Ladder | None]:
            rng = self._journal.rng(name)
            cheaper = self._cheaper()
            if not from_prior:
                return cheaper, None
            return cheaper, explore(cheaper, cheaper.scatter(2 * run_size.walkers, rng), 16, rng)

        def one(rng: np.random.Generator) -> Run:
            cheaper, ladder = shared()
            found = run(cheaper, self._proposal, run_size, ladder, rng)
            return found if cheaper is self._target else corrected(found, self._target, rng)

        runs = [self._journal.step(f"{name}, run {k + 1}", Run, one) for k in range(count)]
        self._spent += sum(item.work for item in runs)
        return runs


def _average(runs: list[Run]) -> tuple[float, float]:
    """ln Z and its standard error."""
    estimates = np.array([item.log_evidence for item in runs])
    # The scatter of a few runs can be small by luck, so their own errors set a floor.
    scatter = max(estimates.std(ddof=1), np.mean([item.log_evidence_error for item in runs]))
    return float(estimates.mean()), float(scatter) / math.sqrt(len(runs))


def _coordinates(target: Target, points: Floats) -> dict[str, Floats]:
    return {
        f"coordinate {index}": unwrap(points[..., index], 1.0) if periodic else points[..., index]
        for index, periodic in enumerate(target.periodic)
    }
