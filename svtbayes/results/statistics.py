"""From named draws to the numbers of a summary."""

import math

import numpy as np

from svtbayes.angles import unwrap
from svtbayes.arrays import Bools, Floats, Ints
from svtbayes.results.draws import Series
from svtbayes.results.summary import Interval, ModeSummary, ParameterSummary

# A posterior leans on a bound if this share of it lies in that outermost share of the prior.
_CROWDED, _EDGE = 0.2, 0.02


def interval(values: Floats) -> Interval:
    """The statistics of some draws."""
    q05, q50, q95 = np.quantile(values, [0.05, 0.5, 0.95])
    return Interval(mean=values.mean(), sd=values.std(), q05=q05, q50=q50, q95=q95)


def summarise_series(
    series: Series, prior: Series | None, ess: float, r_hat: float
) -> ParameterSummary:
    """The summary of posterior draws (chains, draws), set against draws from the prior."""
    bounds = interval(series.values)
    above = (series if prior is None else prior).values - bounds.q05
    above = above % series.period if series.period else above
    return ParameterSummary(
        **dict(bounds),
        ess=ess,
        r_hat=r_hat if math.isfinite(r_hat) else None,
        unit=series.unit,
        derived=series.parameter is None,
        prior_share=np.mean((above >= 0) & (above <= bounds.q95 - bounds.q05)) / 0.9,
        prior=str(series.parameter.prior) if series.parameter else None,
        period=series.period,
        at_bound=_leans_on_a_bound(series),
    )


def summarise_modes(draws: dict[str, Series], labels: Ints) -> list[ModeSummary]:
    """Each mode's weight and its own intervals, the heaviest first."""
    modes = []
    for label in range(labels.max() + 1):
        members = labels == label
        parameters = {name: interval(_within(series, members)) for name, series in draws.items()}
        modes.append(ModeSummary(weight=members.mean(), parameters=parameters))
    return modes


def _within(series: Series, members: Bools) -> Floats:
    """One mode's draws. An azimuth's lie in one piece, in the range of the whole posterior's."""
    if series.period is None:
        return series.values[members]
    return unwrap(series.values[members], series.period, series.values.mean() - series.period / 2)


def _leans_on_a_bound(series: Series) -> bool:
    item = series.parameter
    if item is None or item.wraps:
        return False
    prior = item.prior
    # Level and upright are the ends of an angle's range, not limits that the user imposed.
    natural = (0.0, 90.0) if item.key in ("tilt", "base.dip", "dip") else ()
    shares = {
        prior.low: np.mean(series.values < prior.at(_EDGE)),
        prior.high: np.mean(series.values > prior.at(1 - _EDGE)),
    }
    return any(
        share > _CROWDED and math.isfinite(end) and end not in natural
        for end, share in shares.items()
    )
