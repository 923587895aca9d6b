"""Which azimuths are unknowns, and their periods, given the dips and tilts that they direct."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from svtbayes.parameters.parameter import ModelPart, Parameter
from svtbayes.parameters.ties import Linear
from svtbayes.units import Dimension


def settle_azimuths(
    parts: Sequence[ModelPart], values: Mapping[str, Linear]
) -> tuple[ModelPart, ...]:
    """Fix each azimuth whose dips and tilts are all zero, and give the others their periods."""
    parameters = [item for part in parts for item in part.parameters]
    followers = defaultdict(list)
    for item in parameters:
        if item.dimension is Dimension.ANGLE:
            for source in values[item.name].factors:
                followers[source].append(item)

    def dip_or_tilt(item: Parameter) -> Linear:
        angle = "tilt" if item.fields == ("azimuth",) else item.key.removesuffix("azimuth") + "dip"
        return values.get(f"{item.part}.{angle}", Linear(1.0))

    def is_level(item: Parameter) -> bool:
        return bool(item.period) and dip_or_tilt(item).is_zero

    def period(item: Parameter) -> float:
        """A horizontal axis is the same from either end."""
        return 180.0 if dip_or_tilt(item) in (Linear(90.0), Linear(-90.0)) else item.period or 0.0

    def settle(item: Parameter) -> Parameter:
        if not (item.is_free and item.period):
            return item
        tied = followers[item.name]
        if all(map(is_level, tied)):
            return replace(item, setting=0.0)
        turns_alike = all(o.period and abs(values[o.name].factors[item.name]) == 1 for o in tied)
        return replace(item, period=max(map(period, tied)) if turns_alike else None)

    return tuple(replace(part, parameters=tuple(map(settle, part.parameters))) for part in parts)
