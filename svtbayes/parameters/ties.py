"""Following ties: every parameter as a constant plus multiples of the free ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from svtbayes.errors import InputError, suggest
from svtbayes.parameters.parameter import Parameter, Tie


@dataclass(frozen=True)
class Linear:
    """A value in km, s and degrees. The factors multiply free parameters, in their own units."""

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

    def source_of(item: Parameter, written: str, chain: tuple[str, ...]) -> Parameter:
        source = by_name.get(f"{item.part}.{written}") or by_name.get(written)
        if source is None:
            others = [other for other in parameters if other is not item]
            own = [other.key for other in others if other.part == item.part]
            cause = f"it is tied to '{written}', which is not a parameter under every hypothesis"
            is_full = "." in written.removeprefix("base.")
            cure = suggest(written, [other.name for other in others] if is_full else own)
        elif source.name in chain:
            cause, cure = f"its tie leads back to {source.name}", "Give one of them a prior."
        elif source.dimension != item.dimension:
            cause = f"it is tied to {source.name}, which is not a quantity of the same kind"
            cure = "Tie velocities to velocities, depths to depths, and so on."
        else:
            return source
        raise InputError(cause, cure, file=file, place=item.name)

    def value_of(item: Parameter, chain: tuple[str, ...]) -> Linear:
        if item.name in resolved:
            return resolved[item.name]
        if isinstance(item.setting, Tie):
            constant, chain = item.setting.offset * item.unit.size, (*chain, item.name)
            factors: dict[str, float] = {}
            for written in item.setting.sources if item.setting.factor else ():
                source = value_of(source_of(item, written, chain), chain)
                constant += item.setting.factor * source.constant
                for name, factor in source.factors.items():
                    factors[name] = factors.get(name, 0.0) + item.setting.factor * factor
            resolved[item.name] = Linear(constant, factors)
        elif isinstance(item.setting, float):
            resolved[item.name] = Linear(item.setting * item.unit.size)
        else:
            resolved[item.name] = Linear(0.0, {item.name: item.unit.size})
        return resolved[item.name]

    return {item.name: value_of(item, ()) for item in parameters}
