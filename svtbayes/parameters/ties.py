"""Resolving ties: every parameter as a linear function of the unknowns."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from svtbayes.errors import InputError, suggest
from svtbayes.parameters.parameter import Parameter, Tie


@dataclass(frozen=True)
class Linear:
    """A constant plus factor × unknown, in km, s and degrees. Unknowns are in the study's units."""

    constant: float = 0.0
    factors: dict[str, float] = field(default_factory=dict)

    @property
    def is_zero(self) -> bool:
        """Whether it is fixed at zero."""
        return self.constant == 0 and not self.factors


def resolve_ties(parameters: Sequence[Parameter], file: Path) -> dict[str, Linear]:
    """Each parameter's value, by name. A tie names a key of its own part, or any full name."""
    by_name = {item.name: item for item in parameters}
    resolved: dict[str, Linear] = {}

    def source_of(item: Parameter, written: str, chain: Collection[str]) -> Parameter:
        source = by_name.get(f"{item.part}.{written}") or by_name.get(written)
        if source is None:
            others = [other for other in parameters if other is not item]
            sibling_keys = [other.key for other in others if other.part == item.part]
            cause = f"it is tied to '{written}', which is not a parameter under every hypothesis"
            is_full = "." in written.removeprefix("base.")
            cure = suggest(written, [other.name for other in others] if is_full else sibling_keys)
        elif source.name in chain:
            cause, cure = f"its tie leads back to {source.name}", "Give one of them a prior."
        elif source.dimension != item.dimension:
            cause = f"it is tied to {source.name}, which is not a quantity of the same kind"
            cure = "Tie velocities to velocities, depths to depths, and so on."
        else:
            return source
        raise InputError(cause, cure, file=file, place=item.name)

    # Depth first, without recursion: a chain of ties may be thousands long.
    for start in parameters:
        chain = {} if start.name in resolved else {start.name: start}
        while chain:
            item = next(reversed(chain.values()))
            tie = item.setting
            names = tie.sources if isinstance(tie, Tie) and tie.factor else ()
            sources = [source_of(item, written, chain) for written in names]
            if pending := [source for source in sources if source.name not in resolved]:
                chain[pending[0].name] = pending[0]
            else:
                resolved[item.name] = _value(item, [resolved[s.name] for s in sources], file)
                chain.popitem()
    return {item.name: resolved[item.name] for item in parameters}


def _value(item: Parameter, sources: Sequence[Linear], file: Path) -> Linear:
    """A parameter's value, given those of any parameters to which it is tied."""
    tie = item.setting
    if isinstance(tie, float):
        return Linear(tie * item.unit.size)
    if not isinstance(tie, Tie):
        return Linear(0.0, {item.name: item.unit.size})
    constant, factors = tie.offset * item.unit.size, dict[str, float]()
    for source in sources:
        constant += tie.factor * source.constant
        if tie.factor == 1 and not factors:  # such as the depth above a thickness
            factors = source.factors.copy()
            continue
        for name, factor in source.factors.items():
            factors[name] = factors.get(name, 0.0) + tie.factor * factor
    if not math.isfinite(constant + sum(factors.values())):
        cure = "Check its factor and offset, and those of the ties that it follows."
        raise InputError("its tie makes it infinite", cure, file=file, place=item.name)
    return Linear(constant, factors)
