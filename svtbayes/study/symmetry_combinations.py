"""Combinations of the layers' symmetries: all of them, or stage by stage from the top down."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from svtbayes.errors import InputError, suggest
from svtbayes.study.structure import Structure

MOST_HYPOTHESES = 256
CARRIED = 4  # the most combinations that layer stripping carries down from each horizon

# A symmetry for some of the layers, and all that each layer may have.
Choice: TypeAlias = dict[str, str]
Options: TypeAlias = Mapping[str, Sequence[str]]
# Horizons from the top down, each with the layers whose symmetries are first compared there.
StrippingStages: TypeAlias = list[tuple[str, list[str]]]


class Weights:
    """The prior weights of hypotheses, which are 1 unless the study names them."""

    def __init__(self, named: Mapping[str, float], options: Options, path: Path) -> None:
        self._options, self._by_name, self._named = options, named, list[tuple[Choice, float]]()
        for name, weight in named.items():
            words = name.split("+")
            choice = dict(zip(options, words, strict=False))
            if len(words) != len(options) or any(choice[k] not in options[k] for k in options):
                some = itertools.islice(itertools.product(*options.values()), MOST_HYPOTHESES)
                cure = suggest(name, ["+".join(row) for row in some])
                raise InputError(
                    f"there is no hypothesis '{name}'", cure, file=path, place="weights"
                )
            self._named.append((choice, weight))

    def __repr__(self) -> str:
        return f"Weights({self._named})"

    def of(self, choice: Choice) -> float:
        """The mean weight of the hypotheses that have these symmetries in some of the layers."""
        if choice.keys() == self._options.keys():
            return self._by_name.get("+".join(choice[layer] for layer in self._options), 1.0)
        count = math.prod(
            len(names) for layer, names in self._options.items() if layer not in choice
        )
        named = [weight for whole, weight in self._named if choice.items() <= whole.items()]
        return (sum(named) + (count - len(named))) / count


def refuse_too_many(count: int, strips: bool, path: Path) -> None:
    """Raise if so many hypotheses cannot be compared at once."""
    if count <= MOST_HYPOTHESES:
        return
    shown = f"{count:,}" if count < 10**15 else f"{count:.0e}"
    cause = f"the symmetries make {shown} hypotheses at once, and the limit is {MOST_HYPOTHESES}"
    cure = (
        "pick more horizons so that fewer layers are judged together."
        if strips
        else "choose them by layer stripping: add a table [inference] with strip = true."
    )
    raise InputError(cause, f"List fewer symmetries, or {cure}", file=path)


def extend(choices: Sequence[Choice], layers: Sequence[str], options: Options) -> list[Choice]:
    """Each choice with every combination for further layers, the top one changing slowest."""
    rows = list(itertools.product(*(options[layer] for layer in layers)))
    return [choice | dict(zip(layers, row, strict=True)) for choice in choices for row in rows]


def covering(options: Options) -> list[Choice]:
    """A few combinations in which each layer has each of its symmetries at least once."""
    most = max(map(len, options.values()))
    return [
        {layer: symmetries[min(k, len(symmetries) - 1)] for layer, symmetries in options.items()}
        for k in range(most)
    ]


def plan_stripping(structure: Structure, picked: Collection[str]) -> StrippingStages:
    """The stages of layer stripping, given the picked horizons.

    A layer's symmetries are compared at the deepest picked horizon above the next layer that has
    several.
    """
    waiting = [layer for layer, symmetries in structure.choices.items() if len(symmetries) > 1]
    plan: StrippingStages = []
    for horizon in sorted(picked, key=lambda name: structure.routes[name]):
        crossed = structure.rocks_above(horizon)
        if new := [layer for layer in waiting if layer in crossed]:
            plan.append((horizon, new))
            waiting = [layer for layer in waiting if layer not in new]
        elif plan:
            plan[-1] = (horizon, plan[-1][1])
    last, layers = plan.pop() if plan else ("", [])
    return [*plan, (last, layers + waiting)]


def stage_sizes(plan: StrippingStages, options: Options) -> list[int]:
    """The most hypotheses that each stage of layer stripping can run."""
    sizes: list[int] = []
    for _, layers in plan:
        carried = min(CARRIED, sizes[-1]) if sizes else 1
        sizes.append(carried * math.prod(len(options[layer]) for layer in layers))
    return sizes
