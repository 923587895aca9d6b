"""Draws as named quantities in the study's units."""

from dataclasses import dataclass, replace

import numpy as np

from svtbayes.angles import unwrap
from svtbayes.arrays import Floats
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.relief import draw_relief
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.parameter import Parameter
from svtbayes.posterior.derived_quantities import derive
from svtbayes.posterior.relabelling import Labels
from svtbayes.results.summary import Fixed
from svtbayes.study.truth import Truth
from svtbayes.units import Dimension


@dataclass(frozen=True)
class Series:
    """The draws of one quantity. An azimuth's are unwrapped around their circular mean."""

    values: Floats
    unit: str
    period: float | None
    parameter: Parameter | None  # None if the quantity is derived


def name_truths(
    model_map: ModelMap, truth: Truth, labels: Labels, draws: Floats
) -> dict[str, float]:
    """The true value of each quantity that has one, under the labels that its draws have."""
    theta, settled = truth.unknowns(model_map)
    with np.errstate(all="ignore"):
        theta = np.where(settled, labels.nearest(theta, np.concatenate(draws)), np.nan)
        named = {item.name: value for item, value in zip(model_map.free, theta, strict=True)}
        for derived in derive(model_map, model_map.models(theta[None])):
            named[derived.name] = derived.values[0] / model_map.units.of(derived.dimension).size
    return {name: float(value) for name, value in named.items() if np.isfinite(value)}


def fixed_values(model_map: ModelMap) -> dict[str, Fixed]:
    """The parameters that depend on no unknown, but for shapes and the azimuth of what is level."""
    found = {}
    for part in model_map.parts:
        for item in part.parameters:
            value, dip = model_map.values[item.name], item.name.removesuffix("azimuth") + "dip"
            is_level = dip in model_map.values and model_map.values[dip].is_zero
            if not (item.key in part.weights or value.factors or is_level):
                found[item.name] = Fixed(value=value.constant / item.unit.size, unit=item.unit.name)
    return found


def name_draws(model_map: ModelMap, theta: Floats) -> dict[str, Series]:
    """The unknowns (..., d), then each derived quantity that exists and varies."""
    named = {}
    for column, item in enumerate(model_map.free):
        values = theta[..., column]
        if item.period:
            whole = item.wraps or item.period < item.prior.high - item.prior.low < np.inf
            start = item.prior.low if whole else item.prior.at(0.5) - item.period / 2
            values = unwrap(values, item.period, start)
        named[item.name] = Series(values, item.unit.name, item.period, item)
    if not model_map.free:
        return named
    for derived in derive(model_map, model_map.models(theta.reshape(-1, theta.shape[-1]))):
        unit = model_map.units.of(derived.dimension)
        values = derived.values.reshape(theta.shape[:-1]) / unit.size
        if not np.isfinite(values).all():
            continue
        values = unwrap(values, derived.period) if derived.period else values
        if np.ptp(values) > 1e-9 * max(1.0, np.abs(values).max()):
            named[derived.name] = Series(values, unit.name, derived.period, None)
    return named


def with_relief(
    draws: dict[str, Series], hypothesis: Hypothesis, theta: Floats, rng: np.random.Generator
) -> dict[str, Series]:
    """The named draws of `theta` (..., d), with any unresolved relief added at spline nodes."""
    model_map, likelihood = hypothesis.model_map, hypothesis.likelihood
    nodes = [
        (f"{part.name}.{name}", route, place)
        for route in likelihood.routes
        for part in [model_map.parts[route.reflector]]
        for name, *place in part.landmarks
        if f"{part.name}.{name}" in draws
    ]
    if not (nodes and likelihood.earth):
        return draws
    names, routes, places = zip(*nodes, strict=True)
    models = model_map.models(theta.reshape(-1, theta.shape[-1]))
    relief = draw_relief(likelihood, routes, np.array(places), models, rng)
    relief = relief.reshape(-1, *theta.shape[:-1]) / model_map.units.of(Dimension.LENGTH).size
    return draws | {
        name: replace(draws[name], values=draws[name].values + added)
        for name, added in zip(names, relief, strict=True)
    }
