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
_HIGHEST_DEGREE, _DRAWS_PER_TERM, _MOST_DRAWS = 3, 20, 4000
_LINEARISED_DRAWS = 8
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
        # The shares of the variance that are left with only the picks, or one more, in doubt.
        picks = _unexplained(depths, [*anisotropy, *heterogeneity])
        with_anisotropy = _unexplained(depths, heterogeneity)
        with_heterogeneity = _unexplained(depths, anisotropy)
        if integrated:
            narrowing = _narrowing(hypothesis, theta, names, integrated)
            picks, with_anisotropy = narrowing * [picks, with_anisotropy]
    rest = 1 - picks
    share = np.clip((with_anisotropy - picks + 1 - with_heterogeneity) / 2, 0, rest)
    varies = bool(heterogeneity or integrated)
    return {
        name: DepthUncertainty(
            sd=draws[name].values.std(),
            unit=draws[name].unit,
            picks=picks[k],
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


def _unexplained(depths: Floats, terms: Sequence[Floats]) -> Floats:
    """The share of each column's variance that is left by least squares: 1 − adjusted R²."""
    if not terms:
        return np.ones(depths.shape[1])
    design, centred = np.column_stack([np.ones(len(depths)), *terms]), depths - depths.mean(axis=0)
    weights, _, rank, _ = np.linalg.lstsq(design.T @ design, design.T @ centred)
    left = np.square(centred - design @ weights).sum(axis=0) / (len(depths) - rank)
    return np.minimum(left / centred.var(axis=0, ddof=1), 1.0)


def _narrowing(
    hypothesis: Hypothesis, theta: Floats, depths: Sequence[str], integrated: Sequence[str]
) -> Floats:
    """The factors (2, depths) on `_linear_variances` if the `integrated` parameters were zero.

    The likelihood integrates lateral variation and beds out, so no regression can see them.
    """
    model_map, likelihood = hypothesis.model_map, hypothesis.likelihood
    smooth = model_map.with_settings(dict.fromkeys(integrated, 0.0))
    kept = [model_map.columns[item.name] for item in smooth.free]
    # The variance grows as the square of the variation, so the draws span its sizes evenly.
    lateral = [k for k, item in enumerate(model_map.free) if item.key == "lateral"]
    order = np.argsort(np.square(theta[:, lateral]).sum(axis=1), kind="stable")
    chosen = [theta[part[len(part) // 2]] for part in np.array_split(order, _LINEARISED_DRAWS)]
    try:
        wide = np.array([_linear_variances(likelihood, model_map, x, depths) for x in chosen])
        narrow = np.array([_linear_variances(likelihood, smooth, x[kept], depths) for x in chosen])
    except np.linalg.LinAlgError:
        return np.full((2, len(depths)), np.nan)
    return np.asarray(np.minimum(narrow, wide).sum(axis=0) / wide.sum(axis=0))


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
