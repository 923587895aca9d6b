"""How much of each depth's variance comes from the picks, from anisotropy and from heterogeneity.

The picks' part is the variance that would be left if the other two were known. The rest is shared
between those two as the mean over both orders of learning them: their Shapley effects.
The variance left when some unknowns are known is that of the draws about a regression on them.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.inversion.named_draws import Series
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.linearisation import expand_picks, triangular
from svtbayes.parameters.defaults import HETEROGENEITY, ROCK
from svtbayes.parameters.model_map import ModelMap
from svtbayes.results.summary import DepthUncertainty, HypothesisSummary

_ANISOTROPY = ROCK.keys() - {"vp0", "vs0", "density"}
_INTEGRATED = ("lateral", "layering")  # these also widen the covariance of the picks
_HIGHEST_DEGREE, _DRAWS_PER_TERM, _MOST_DRAWS = 3, 20, 8000
_LINEARISED_DRAWS = 32
_NEGLIGIBLE = 1e-3  # the probability of hypotheses that may lack a split


def split_depths(
    hypothesis: Hypothesis, theta: Floats, draws: Mapping[str, Series]
) -> dict[str, DepthUncertainty]:
    """The split of each unknown depth under one hypothesis, from its draws (n, d) and their names.

    A depth is left out if its split cannot be computed.
    """
    model_map = hypothesis.model_map
    names = [n for part in model_map.parts if (n := f"{part.name}.{part.prefix}depth") in draws]
    if not names:
        return {}
    few = slice(None, None, -(-len(theta) // _MOST_DRAWS))
    depths = np.column_stack([draws[name].values.ravel()[few] for name in names])
    anisotropy, heterogeneity = (
        _polynomials(draws, keys, few, len(depths)) for keys in (_ANISOTROPY, HETEROGENEITY)
    )
    integrated = [
        item.name
        for part in model_map.parts
        for item in part.parameters
        if item.key in _INTEGRATED and not model_map.values[item.name].is_zero
    ]
    with np.errstate(all="ignore"):
        known = [*anisotropy, *heterogeneity], heterogeneity, anisotropy
        squares = np.array([_squared_residuals(depths, terms) for terms in known])
        left = np.minimum(squares.mean(axis=1), 1.0)
        if integrated and np.isfinite(squares).all():
            left[:2] *= _narrowing(hypothesis, theta[few], squares[:2], names, integrated)
    # The shares of the variance that are left with only the picks, or one source more, in doubt.
    picks, with_anisotropy, with_heterogeneity = left
    rest = 1 - picks
    share = np.clip((with_anisotropy - picks + 1 - with_heterogeneity) / 2, 0, rest)
    varies = bool(heterogeneity or integrated)
    return {
        name: DepthUncertainty(
            sd=draws[name].values.std(),
            unit=draws[name].unit,
            picks=picks[k] if anisotropy or varies else 1.0,
            anisotropy=share[k] if anisotropy else None,
            heterogeneity=rest[k] - share[k] if varies else None,
        )
        for k, name in enumerate(names)
        if np.isfinite(share[k])
    }


def average_splits(hypotheses: Sequence[HypothesisSummary]) -> dict[str, DepthUncertainty]:
    """The splits over all hypotheses. The spread between their depths counts as anisotropy."""
    sampled = [item for item in hypotheses if item.log_evidence is not None]
    whole, averaged = math.fsum(item.probability for item in sampled), {}
    for name, first in max(sampled, key=lambda item: item.probability).depth_uncertainty.items():
        known = [item for item in sampled if name in item.depth_uncertainty]
        weights = np.array([item.probability for item in known])
        if weights.sum() < (1 - _NEGLIGIBLE) * whole:
            continue
        weights /= weights.sum()
        splits = [item.depth_uncertainty[name] for item in known]
        shares = np.array([[x.picks, x.anisotropy, x.heterogeneity] for x in splits], float)
        variances = (weights * [x.sd**2 for x in splits]) @ np.nan_to_num(shares)
        means = np.array([item.parameters[name].mean for item in known])
        variances[1] += weights @ (means - weights @ means) ** 2
        picks, anisotropy, heterogeneity = variances / variances.sum()
        averaged[name] = DepthUncertainty(
            sd=variances.sum() ** 0.5,
            unit=first.unit,
            picks=picks,
            anisotropy=None if len(known) == 1 and first.anisotropy is None else anisotropy,
            heterogeneity=None if first.heterogeneity is None else heterogeneity,
        )
    return averaged


def _polynomials(
    draws: Mapping[str, Series], keys: Collection[str], few: slice, count: int
) -> list[Floats]:
    """Products of the unknowns with some keys within each layer, to a degree the draws bear."""
    layers: dict[str, list[Floats]] = {}
    for series in draws.values():
        if series.parameter and series.parameter.key in keys:
            variables = _standardised(series.values.ravel()[few], series.period)
            layers.setdefault(series.parameter.part, []).extend(variables)
    terms: list[Floats] = []
    for degree in range(1, _HIGHEST_DEGREE + 1):
        products = [
            factors
            for variables in layers.values()
            for factors in combinations_with_replacement(variables, degree)
        ]
        if degree == 1 or len(terms) + len(products) <= count / _DRAWS_PER_TERM:
            terms += [math.prod(factors[1:], start=factors[0]) for factors in products]
    return terms


def _standardised(values: Floats, period: float | None) -> Iterator[Floats]:
    waves = (np.cos, np.sin) if period else ()
    for variable in [wave(values * math.tau / (period or 1)) for wave in waves] or [values]:
        yield (variable - variable.mean()) / (variable.std() or 1.0)


def _squared_residuals(depths: Floats, terms: Sequence[Floats]) -> Floats:
    """Of each column about its regression, scaled so that their mean is 1 − adjusted R²."""
    design, centred = np.column_stack([np.ones(len(depths)), *terms]), depths - depths.mean(axis=0)
    weights, _, rank, _ = np.linalg.lstsq(design.T @ design, design.T @ centred)
    scale = (len(depths) - 1) / (len(depths) - rank) / centred.var(axis=0)
    return np.asarray(np.square(centred - design @ weights) * scale)


def _narrowing(
    hypothesis: Hypothesis,
    theta: Floats,
    squares: Floats,
    depths: Sequence[str],
    integrated: Sequence[str],
) -> Floats:
    """The factors (2, depths) on `_linear_variances` if the `integrated` parameters were zero.

    The likelihood integrates lateral variation and beds out, so no regression can see them. A few
    draws with strong variation may hold most of the variance. So the ratio is averaged with the
    draws' squared residuals (2, n, depths) as weights, by importance sampling.
    """
    model_map, likelihood = hypothesis.model_map, hypothesis.likelihood
    smooth = model_map.with_settings(dict.fromkeys(integrated, 0.0))
    kept = [model_map.columns[item.name] for item in smooth.free]
    lateral = [k for k, item in enumerate(model_map.free) if item.key == "lateral"]
    order = np.argsort(np.square(theta[:, lateral]).sum(axis=1), kind="stable")
    chances = (squares / squares.sum(axis=1, keepdims=True)).mean(axis=(0, 2))
    steps = (np.arange(_LINEARISED_DRAWS) + 0.5) / _LINEARISED_DRAWS
    chosen = order[np.searchsorted(np.cumsum(chances[order])[:-1], steps)]
    try:
        ratios = [
            _linear_variances(likelihood, smooth, draw[kept], depths)
            / _linear_variances(likelihood, model_map, draw, depths)
            for draw in theta[chosen]
        ]
    except np.linalg.LinAlgError:
        return np.full((2, len(depths)), np.nan)
    weights = (squares[:, chosen] / chances[chosen, None]).swapaxes(0, 1)
    return np.asarray((weights * np.minimum(ratios, 1.0)).sum(axis=0) / weights.sum(axis=0))


def _linear_variances(
    likelihood: Likelihood, model_map: ModelMap, theta: Floats, depths: Sequence[str]
) -> Floats:
    """Linearised variances (2, depths) with heterogeneity known, and anisotropy known or not."""
    matrix = triangular(expand_picks(likelihood, model_map, theta).matrix, np.eye(len(theta)))
    factors = [model_map.values[name].factors for name in depths]
    slopes = np.array([[f.get(x.name, 0.0) * x.prior.sd for f in factors] for x in model_map.free])
    variances = []
    for known in (_ANISOTROPY | HETEROGENEITY.keys(), HETEROGENEITY):
        free = [item.key not in known for item in model_map.free]
        root = triangular(matrix[:, free])
        variances.append(np.square(np.linalg.solve(root.T, slopes[free])).sum(axis=0))
    return np.array(variances)
