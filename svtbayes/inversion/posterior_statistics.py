"""Posterior statistics of named draws: intervals, multimodality, bounds and trade-offs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import connected_components

from svtbayes.angles import unwrap
from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.inversion.named_draws import Series
from svtbayes.inversion.sample import Solution
from svtbayes.parameters.parameter import Parameter
from svtbayes.results.summary import Interval, ModeSummary, ParameterSummary

_QUANTILES = {"q05": 0.05, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q95": 0.95}
# A posterior piles up at a bound if this share of it lies in that outermost share of the prior.
_PILED_SHARE, _EDGE_SHARE = 0.2, 0.02
_MODE_GAP = 2.0  # gap between modes' medians, in their joint sigma, that makes two peaks
# A marginal has two peaks if its density between them falls to this share of the lower one, with
# at least that share of the draws on either side.
_VALLEY, _SIDE = 0.6, 0.04
_TRADE_OFF_CORRELATION = 0.95  # correlation from which two unknowns are said to trade off
_NEAR_HORIZONTAL = (
    80.0  # degrees of tilt that an axis must reach for its two ends to be taken as one
)


def interval(values: Floats) -> Interval:
    """The mean, standard deviation and quantiles of some draws."""
    quantiles = dict(zip(_QUANTILES, np.quantile(values, list(_QUANTILES.values())), strict=True))
    return Interval(mean=values.mean(), sd=values.std(), **quantiles)


def has_several_peaks(values: Floats) -> bool:
    """Whether the smoothed histogram has a deep valley with a fair share of draws on both sides."""
    low, high = np.quantile(values, [0.002, 0.998])
    if not high - low > 1e-9 * abs(high):
        return False
    counts = np.histogram(values, 100, (low, high))[0].astype(float)
    density = gaussian_filter1d(counts, 100 * 0.15 * values.std() / (high - low), mode="reflect")
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    below = np.cumsum(counts) / counts.sum()
    return bool(((density < _VALLEY * peaks) & (np.minimum(below, 1 - below) > _SIDE)).any())


def summarise_draws(
    draws: dict[str, Series], prior: dict[str, Series], truths: dict[str, float], solution: Solution
) -> tuple[dict[str, ParameterSummary], list[ModeSummary]]:
    """Each quantity over the whole posterior, and each mode's weight and intervals."""
    members = [solution.modes == label for label in range(solution.modes.max() + 1)]
    modes = [ModeSummary(weight=in_mode.mean(), parameters={}) for in_mode in members]
    parameters = {}
    for column, (name, series) in enumerate(draws.items()):
        tilts = draws.get(name.removesuffix("azimuth") + "tilt")
        whole = _select(series, tilts, np.ones(solution.modes.shape, dtype=bool))
        for mode, in_mode in zip(modes, members, strict=True):
            mode.parameters[name] = interval(_select(whole, tilts, in_mode).values)
        ess, r_hat = solution.posterior.diagnostics[name]
        bounds, item = interval(whole.values), series.parameter
        apart = _differ([mode.parameters[name] for mode in modes], whole.period)
        parameters[name] = ParameterSummary(
            **dict(bounds),
            ess=ess,
            r_hat=r_hat if math.isfinite(r_hat) else None,
            unit=series.unit,
            derived=item is None,
            prior_share=_share_within(prior.get(name, series).values, bounds, whole.period) / 0.9,
            prior=str(item.prior) if item else None,
            period=whole.period,
            at_bound=item is not None and _piles_up_at_a_bound(item, solution.stated[..., column]),
            relabelled=item is not None and _is_beyond_prior(item, bounds),
            multimodal=apart or has_several_peaks(whole.values),
        )
        if name in truths:
            parameters[name].truth = nearest_equivalent(truths[name], bounds.q50, whole.period)
    return parameters, modes


def nearest_equivalent(value: float, centre: float, period: float | None) -> float:
    """A direction, in whichever turn is nearest to a centre."""
    return centre + math.remainder(value - centre, period) if period else value


def trade_offs(draws: dict[str, Series], modes: Ints) -> list[list[str]]:
    """Groups of unknowns that are strongly correlated within the heaviest mode."""
    names = [name for name, series in draws.items() if series.parameter]
    if len(names) < 2:
        return []
    with np.errstate(all="ignore"):
        correlations = np.corrcoef([draws[name].values[modes == 0] for name in names])
    count, labels = connected_components(np.abs(correlations) > _TRADE_OFF_CORRELATION)
    groups = (np.compress(labels == label, names).tolist() for label in range(count))
    return [group for group in groups if len(group) > 1]


def _select(series: Series, tilts: Series | None, members: Bools) -> Series:
    """Some of the draws. An azimuth's are unwrapped into the range of the whole posterior's.

    An axis that may dip slightly to either side is one answer, with an azimuth modulo 180°.
    """
    values, period = series.values[members], series.period
    if period is None:
        return replace(series, values=values if not members.all() else series.values)
    start = series.values.mean() - period / 2
    values = unwrap(values, period, start)
    if (
        period == 360
        and tilts is not None
        and np.quantile(tilts.values[members], 0.95) > _NEAR_HORIZONTAL
    ):
        halved = unwrap(values, 180.0)
        if halved.var() < 0.1 * values.var():
            values, period = halved, 180.0
    return replace(
        series, values=values.reshape(members.shape) if members.all() else values, period=period
    )


def _differ(modes: Sequence[Interval], period: float | None) -> bool:
    main, *others = modes
    return any(
        abs(math.remainder(other.q50 - main.q50, period or math.inf))
        > _MODE_GAP * math.hypot(main.sd, other.sd)
        for other in others
    )


def _share_within(values: Floats, bounds: Interval, period: float | None) -> float:
    above = (values - bounds.q05) % period if period else values - bounds.q05
    return float(np.mean((above >= 0) & (above <= bounds.q95 - bounds.q05)))


def _is_beyond_prior(item: Parameter, bounds: Interval) -> bool:
    return not item.period and (bounds.q05 < item.prior.low or bounds.q95 > item.prior.high)


def _piles_up_at_a_bound(item: Parameter, values: Floats) -> bool:
    if item.wraps or item.key == "lateral_length":
        return False
    prior = item.prior
    # Level, upright and uncracked are the ends of a range, not limits that the user imposed.
    natural = [0.0, 90.0] if item.key in ("tilt", "base.dip", "dip", "crack_density") else []
    # Less variation than the prior allows leaves the error bars too wide at worst.
    if item.key in ("layering", "lateral"):
        natural = [prior.low]
    shares = {
        prior.low: np.mean(values < prior.at(_EDGE_SHARE)),
        prior.high: np.mean(values > prior.at(1 - _EDGE_SHARE)),
    }
    return any(
        share > _PILED_SHARE and math.isfinite(end) and end not in natural
        for end, share in shares.items()
    )
