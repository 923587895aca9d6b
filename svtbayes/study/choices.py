"""Combinations of the layers' symmetries: all of them, or stage by stage from the top down."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from svtbayes.study.structure import Structure

MOST_HYPOTHESES = 256
CARRIED = 4  # the most combinations that layer stripping carries down from each horizon

# A symmetry for some of the layers, and all that each layer may have.
Choice: TypeAlias = dict[str, str]
Options: TypeAlias = Mapping[str, Sequence[str]]
# Horizons from the top down, each with the layers whose symmetries are first compared there.
Plan: TypeAlias = list[tuple[str, list[str]]]


def extend(choices: Sequence[Choice], layers: Sequence[str], options: Options) -> list[Choice]:
    """Each choice with every combination for further layers, the top one changing slowest."""
    rows = list(itertools.product(*(options[layer] for layer in layers)))
    return [choice | dict(zip(layers, row, strict=True)) for choice in choices for row in rows]


def covering(options: Options) -> list[Choice]:
    """A few combinations in which each layer has each of its symmetries at least once."""
    most = max(map(len, options.values()))
    return [
        {layer: own[min(k, len(own) - 1)] for layer, own in options.items()} for k in range(most)
    ]


def plan_stripping(structure: Structure, picked: Collection[str]) -> Plan:
    """A layer is judged at the last picked horizon before the next that has a choice to make."""
    waiting = [layer for layer, own in structure.choices.items() if len(own) > 1]
    plan: Plan = []
    for horizon in sorted(picked, key=lambda name: structure.routes[name]):
        if new := [layer for layer in waiting if layer in structure.rocks_above(horizon)]:
            plan.append((horizon, new))
            waiting = [layer for layer in waiting if layer not in new]
        elif plan:
            plan[-1] = (horizon, plan[-1][1])
    last, layers = plan.pop() if plan else ("", [])
    return [*plan, (last, layers + waiting)]


def stage_sizes(plan: Plan, options: Options) -> list[int]:
    """The most hypotheses that each stage of a plan can run."""
    sizes: list[int] = []
    for _, layers in plan:
        carried = min(CARRIED, sizes[-1]) if sizes else 1
        sizes.append(carried * math.prod(len(options[layer]) for layer in layers))
    return sizes
