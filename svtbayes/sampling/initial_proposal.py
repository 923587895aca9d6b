"""A first look at a posterior, from which the sampler's first proposal is made."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.mode_search import find_modes, trace_ridges
from svtbayes.sampling.presets import SamplerPreset
from svtbayes.sampling.proposal import Proposal
from svtbayes.sampling.protocol import Target
from svtbayes.sampling.tempering import explore

_FEW_STARTS, _POINTS = 160, 200
# Tempering from the prior takes very many models, and more for each unknown.
_MOST_COST_TO_EXPLORE, _MOST_UNKNOWNS_TO_EXPLORE = 6.0, 24


class ModeEstimate(NamedTuple):
    """The components of a mixture over the modes, and any rough draws along the ridges."""

    weights: Floats
    centres: Floats
    scales: Floats
    draws: Floats

    def points(self, periodic: Bools, rng: np.random.Generator) -> Floats:
        """A few hundred points all over what was found, the best mode's first."""
        around = self._modes(periodic).draw(_POINTS, rng)[0]
        return np.concatenate([self.centres, around, rng.permutation(self.draws)[:_POINTS]])

    def proposal(
        self, periodic: Bools, change: Callable[[Floats], Floats], new_periodic: Bools
    ) -> Proposal:
        """The first proposal, after a change of coordinates."""
        modes = self._modes(periodic)
        modes = modes.mapped(change, new_periodic) or modes
        draws = change(self.draws) if len(self.draws) else self.draws
        draws = draws[np.isfinite(draws).all(axis=1)]
        if len(draws) < 20 * len(periodic):
            return Proposal.plain(modes)
        # The draws come in clumps, on which more components would close in.
        fitted = Proposal.plain(Mixture.around(draws, new_periodic)).refitted(draws, 2)
        return fitted.including(modes, 0.3)

    def _modes(self, periodic: Bools) -> Mixture:
        return Mixture(self.weights, self.centres.copy(), self.scales, periodic)


def find_initial_proposal(
    target: Target, preset: SamplerPreset, rng: np.random.Generator
) -> ModeEstimate:
    """Descents find narrow modes, and cooling from the prior those that win by their volume."""
    modes, size = find_modes(target, preset.starts, rng), len(target.periodic)
    affordable = target.cost < _MOST_COST_TO_EXPLORE and size <= _MOST_UNKNOWNS_TO_EXPLORE
    if modes is not None and not (affordable and len(target.stages) == 1):
        return _sighting(modes, trace_ridges(target, modes, rng))
    return _sighting(_with_exploration(target, preset, modes, rng), np.empty((0, size)))


def revisit(
    target: Target, preset: SamplerPreset, draws: Floats, rng: np.random.Generator
) -> ModeEstimate:
    """A quicker look, given draws of a posterior that is much like this one."""
    modes = find_modes(target, _FEW_STARTS, rng) or _with_exploration(target, preset, None, rng)
    return _sighting(modes, draws)


def _with_exploration(
    target: Target, preset: SamplerPreset, modes: Mixture | None, rng: np.random.Generator
) -> Mixture:
    found = explore(target, target.scatter(preset.explorers, rng), 6, rng)[-1][1]
    return found if modes is None else Mixture.pool([modes, found])


def _sighting(modes: Mixture, draws: Floats) -> ModeEstimate:
    return ModeEstimate(modes.weights, modes.centres, modes.scales, draws)
