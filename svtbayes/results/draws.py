"""Draws as named quantities in the study's units."""

from dataclasses import dataclass

import numpy as np

from svtbayes.angles import unwrap
from svtbayes.arrays import Floats
from svtbayes.results.derived import derive
from svtbayes.study.parameters import Parameter
from svtbayes.study.stack import Stack
from svtbayes.units import Units


@dataclass(frozen=True)
class Series:
    """The draws of one quantity. An azimuth's lie in one piece around their mean."""

    values: Floats
    unit: str
    period: float | None
    parameter: Parameter | None  # None if the quantity is derived


def name_draws(stack: Stack, theta: Floats, units: Units) -> dict[str, Series]:
    """The unknowns (..., d), then each derived quantity that exists and varies."""
    named = {}
    for column, item in enumerate(stack.free):
        values = theta[..., column]
        if item.period:
            start = item.prior.low if item.wraps else item.prior.at(0.5) - item.period / 2
            values = unwrap(values, item.period, start)
        named[item.name] = Series(values, item.unit.name, item.period, item)
    if not stack.free:
        return named
    for derived in derive(stack, stack.models(theta.reshape(-1, theta.shape[-1]))):
        unit = units.of(derived.dimension)
        values = derived.values.reshape(theta.shape[:-1]) / unit.size
        if not np.isfinite(values).all():
            continue
        values = unwrap(values, derived.period) if derived.period else values
        if np.ptp(values) > 1e-9 * max(1.0, np.abs(values).max()):
            named[derived.name] = Series(values, unit.name, derived.period, None)
    return named
