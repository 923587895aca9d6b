"""The quantities that are mapped, each pooled over the hypotheses under which it is the same."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.inversion.model_averaging import NOTABLE, is_universal, layer_of, pool
from svtbayes.inversion.posterior_statistics import has_several_peaks, interval
from svtbayes.maps.findings import Doubt, Estimate
from svtbayes.posterior.named_draws import Series
from svtbayes.results.summary import HypothesisSummary, ParameterSummary, probabilities
from svtbayes.study.structure import Structure

ANISOTROPY, STRIKE, FAST = "vnmo_anisotropy", "fracture_strike", "fast_azimuth"

_MOST_ROUGH = 0.01  # share of an estimate
# Directions, by their keys under the symmetries that have them.
_DIRECTIONS = {each.strike_key: STRIKE for each in SYMMETRIES.values() if each.strike_key} | {
    FAST: FAST
}


class _Member(NamedTuple):
    hypothesis: HypothesisSummary
    summary: ParameterSummary | None  # None if the hypothesis holds it at one value
    values: Floats


def estimate_all(
    sampled: Sequence[HypothesisSummary],
    draws: Mapping[str, Mapping[str, Series]],
    structure: Structure,
    rough: Set[str] = frozenset(),
) -> dict[str, Estimate]:
    """As "shale.base.depth" over all hypotheses, and as "shale.hti.delta" over some.

    A layer has a direction of its own where it is more probable than not that it has one. What
    rests on the `rough` hypotheses, which were too improbable to be worth converging, is left out.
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
        likely = sum(own.hypothesis.probability for own in members) > 0.5
        if len(members) == len(sampled) or (likely and name.endswith((STRIKE, FAST))):
            found[name] = _estimate(members)
    for name, members in conditional.items():
        shares = probabilities([own.hypothesis.log_odds for own in members])
        if np.dot(shares, [own.hypothesis.name in rough for own in members]) < _MOST_ROUGH:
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
    shares = probabilities([own.hypothesis.log_odds for own in members])
    pairs = zip(members, shares, strict=True)
    varied = [(own.summary, share) for own, share in pairs if own.summary]
    period = min(summary.period or math.inf for summary, _ in varied)
    values = pool([own.values for own in members], shares, period)
    if period < math.inf:
        values -= period * (np.median(values) // period)
    unresolved, peaked, bounded = sum(
        share * np.array([own.is_unresolved, own.multimodal, own.at_bound]) for own, share in varied
    ) + np.zeros(3)
    # A spike at a fixed value only repeats what the probabilities say.
    peaks = peaked > NOTABLE or (len(varied) == len(members) > 1 and has_several_peaks(values))
    doubts = (
        Doubt.UNRESOLVED * bool(unresolved > 0.5)
        + Doubt.SEVERAL_PEAKS * bool(peaks)
        + Doubt.AT_PRIOR_BOUND * bool(bounded > NOTABLE)
    )
    return Estimate(**dict(interval(values)), unit=varied[0][0].unit, doubts=doubts)
