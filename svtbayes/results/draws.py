"""Draws as named quantities in the study's units."""

from dataclasses import dataclass

import numpy as np

from svtbayes.angles import unwrap
from svtbayes.arrays import Floats
from svtbayes.earth.layers import is_physical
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


def draw_prior(stack: Stack, count: int, rng: np.random.Generator) -> Floats:
    """Unknowns (count, d) from the prior restricted to physical media, one layer at a time."""
    blocks = []
    for layer in stack.layers:
        single = Stack([layer])
        kept = np.empty((0, len(single.free)))
        while len(kept) < count:
            theta = single.prior_transform(rng.random((4 * count, len(single.free))))
            kept = np.concatenate([kept, theta[is_physical(single.models(theta))[:, 0]]])
        blocks.append(kept[:count])
    return np.concatenate(blocks, axis=1)
