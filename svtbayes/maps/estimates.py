"""The quantities that are mapped, each averaged over the hypotheses that give it one meaning."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.inversion.model_averaging import NOTABLE, is_universal, layer_of, pool
from svtbayes.inversion.named_draws import Series
from svtbayes.inversion.posterior_statistics import has_several_peaks, interval
from svtbayes.maps.findings import Doubt, Estimate
from svtbayes.results.summary import HypothesisSummary, ParameterSummary, probabilities
from svtbayes.study.structure import Structure

ANISOTROPY, STRIKE, FAST = "vnmo_anisotropy", "fracture_strike", "fast_azimuth"

_MOST_UNCONVERGED = 0.01  # the weight that unconverged hypotheses may have in an estimate
# Directions, by their keys under the symmetries that have them.
_DIRECTIONS = {
    **{symmetry.strike_key: STRIKE for symmetry in SYMMETRIES.values() if symmetry.strike_key},
    FAST: FAST,
}


class _Member(NamedTuple):
    """One hypothesis's draws of a quantity, as a component of the model average."""

    hypothesis: HypothesisSummary
    summary: ParameterSummary | None  # None if the hypothesis holds it at one value
    values: Floats


def estimate_all(
    sampled: Sequence[HypothesisSummary],
    draws: Mapping[str, Mapping[str, Series]],
    structure: Structure,
    unconverged: Set[str] = frozenset(),
) -> dict[str, Estimate]:
    """The posterior statistics of each quantity, by the name of its map.

    "shale.base.depth" is averaged over all the hypotheses, and "shale.hti.delta" over those that
    give the layer that symmetry. A layer's direction is mapped where it is more probable than not
    that it has one. What rests on the `unconverged` hypotheses, which were too improbable to be
    worth more sampling, is left out.
    """
    shared: dict[str, list[_Member]] = defaultdict(list)
    conditional: dict[str, list[_Member]] = defaultdict(list)
    for item in sampled:
        for name, summary in item.parameters.items():
            member = _Member(item, summary, draws[item.name][name].values)
            layer = layer_of(name, structure.rocks)
            key = name.removeprefix(f"{layer}.")
            if layer and len(structure.choices[structure.rocks[layer]]) > 1:
                symmetry = item.symmetry[structure.rocks[layer]]
                conditional[f"{layer}.{symmetry}.{key}"].append(member)
                if not (is_universal(key) or key in _DIRECTIONS):
                    continue
            shared[f"{layer}.{_DIRECTIONS[key]}" if key in _DIRECTIONS else name].append(member)
    found = {}
    for name, members in shared.items():
        members += _fixed(name, sampled, structure)
        likely = sum(member.hypothesis.probability for member in members) > 0.5
        if len(members) == len(sampled) or (likely and name.endswith((STRIKE, FAST))):
            found[name] = _estimate(members)
    for name, members in conditional.items():
        shares = probabilities([member.hypothesis.log_odds for member in members])
        if (
            np.dot(shares, [member.hypothesis.name in unconverged for member in members])
            < _MOST_UNCONVERGED
        ):
            found[name] = _estimate(members)
    return found


def _fixed(
    name: str, sampled: Sequence[HypothesisSummary], structure: Structure
) -> Iterator[_Member]:
    """The hypotheses that give a quantity one value, where others leave it unknown."""
    layer = layer_of(name, structure.rocks)
    for item in sampled:
        symmetry = SYMMETRIES[item.symmetry[structure.rocks[layer]]] if layer else None
        if name in item.fixed:
            yield _Member(item, None, np.array([item.fixed[name].value]))
        elif name == f"{layer}.{ANISOTROPY}" and symmetry and not symmetry.azimuth_period:
            yield _Member(item, None, np.zeros(1))


def _estimate(members: Sequence[_Member]) -> Estimate:
    shares = probabilities([member.hypothesis.log_odds for member in members])
    pairs = zip(members, shares, strict=True)
    varied = [(member.summary, share) for member, share in pairs if member.summary]
    period = min(summary.period or math.inf for summary, _ in varied)
    values = pool([member.values for member in members], shares, period)
    if period < math.inf:
        values -= period * (np.median(values) // period)
    unresolved = sum(share for summary, share in varied if summary.is_unresolved)
    peaked = sum(share for summary, share in varied if summary.multimodal)
    bounded = sum(share for summary, share in varied if summary.at_bound)
    # A spike at a fixed value only repeats what the probabilities say.
    peaks = peaked > NOTABLE or (len(varied) == len(members) > 1 and has_several_peaks(values))
    flags = {
        Doubt.UNRESOLVED: unresolved > 0.5,
        Doubt.SEVERAL_PEAKS: peaks,
        Doubt.AT_PRIOR_BOUND: bounded > NOTABLE,
    }
    doubts = sum(doubt for doubt, applies in flags.items() if applies)
    return Estimate(**dict(interval(values)), unit=varied[0][0].unit, doubts=doubts)
