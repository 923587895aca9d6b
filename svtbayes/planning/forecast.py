"""The error bars that planned picks would give, from a linearised (Gaussian) posterior."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from svtbayes.angles import shortest_turn
from svtbayes.arrays import Floats
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.linearisation import Linearisation, expand_picks, triangular
from svtbayes.parameters.defaults import HETEROGENEITY
from svtbayes.parameters.model_map import ModelMap
from svtbayes.planning.plans import Plan
from svtbayes.planning.reference_models import DRAWN, FIT, ReferenceModels
from svtbayes.planning.resolution import predictive_columns
from svtbayes.posterior.best_fit import best_fits, is_large
from svtbayes.posterior.derived_quantities import derive
from svtbayes.posterior.relabelling import Labels
from svtbayes.posterior.starting_models import NoRaysError
from svtbayes.sampling.protocol import LostError

PRIOR, PICKED = "priors alone", "as picked"

_WORK = 2e7  # nominal microseconds for one hypothesis
_FEWEST_MODELS = (
    8  # models that are used, if there are so many, unless they would take `_MOST_WORK`
)
_MOST_WORK = 3e7
_FLOPS = 1e4  # in a nominal microsecond
_PROBES, _FEWEST_PROBES = 200, 8  # steps that measure curvature, over all models and for each
_DISTINCT = 4.0  # sigmas, from which another fit is another answer


@dataclass(frozen=True)
class Outcome:
    """The posterior that one acquisition would leave. Errors are the rms over reference models."""

    linear_sd: Floats  # of each quantity
    sd: Floats  # with what nonlinearity adds
    bits: float  # of information gained over the priors
    lost: float  # share of its picks that have no ray


@dataclass(frozen=True)
class Forecast:
    """One hypothesis under every plan, with `PRIOR` first and then any `PICKED`."""

    units: dict[str, str]  # by quantity
    values: Floats  # in the first reference model; NaN if those are draws from the priors
    source: str
    outcomes: dict[str, Outcome]
    ambiguous: list[str]  # the unknowns in which another fit to the study's picks differs
    shortcuts: list[str]  # what was left out because the study is large


def forecast(
    model_map: ModelMap,
    reference: ReferenceModels,
    plans: Sequence[Plan],
    picked: Likelihood | None,
) -> Forecast:
    """The error bars of one hypothesis under each plan, added to any `picked` data.

    The covariance is (FᵀF + I)⁻¹, for a Fréchet matrix F in sigmas of the picks per standard
    deviation of the priors.
    """
    cost = (2 * len(model_map.free) + _FEWEST_PROBES) * sum(plan.operator.cost for plan in plans)
    models = reference.theta[: max(_FEWEST_MODELS, int(_WORK / cost) * (reference.source == DRAWN))]
    rows = sum(len(plan.picks) + 5 * len(model_map.free) for plan in plans)
    affordable = max(1, int(_MOST_WORK / (cost + 2 * rows * len(model_map.free) ** 2 / _FLOPS)))
    shortcuts = []
    if affordable < len(models):
        shortcuts.append(f"the error bars are from only {affordable} of {len(models)} models")
        models = models[:affordable]
    quantities, rng = _Quantities(model_map, models, picked), np.random.default_rng(0)
    found: dict[str, list[tuple[Floats, Floats, float, float]]] = {}
    # A gradient trades with vp0 along a ridge too long and curved for one Gauss-Newton step. Its
    # effect is in the linear term, so the probes of nonlinearity leave it alone.
    is_held = [item.key in HETEROGENEITY for item in model_map.free]
    held = _STIFF * np.eye(len(is_held))[is_held]
    for theta in models:
        wanted = quantities.expand(theta)
        noise = rng.standard_normal((len(theta), max(_FEWEST_PROBES, _PROBES // len(models))))
        for name, parts in _acquisitions(model_map, theta, plans, picked):
            root = triangular(*(part.matrix for part in parts), np.eye(len(theta)))
            variances = np.square(np.linalg.solve(root.T, wanted.matrix.T)).sum(axis=0)
            probes = np.linalg.inv(triangular(root, held) if len(held) else root) @ noise
            steps = _within_priors(model_map, theta, probes.T)
            nonlinear = _curvature_variances(wanted, parts, root, steps) if parts else 0 * variances
            bits = float(np.log2(np.abs(root.diagonal())).sum())
            lost = float(np.isnan(parts[-1].values).mean()) if parts and name != PICKED else 0.0
            found.setdefault(name, []).append((variances, nonlinear, bits, lost))
    outcomes: dict[str, Outcome] = {}
    for name, per_model in found.items():
        squares, added, gain, share = (
            np.mean(column, axis=0) for column in zip(*per_model, strict=True)
        )
        widest = outcomes[PRIOR].sd if outcomes else quantities.widest
        errors = (np.minimum(np.sqrt(x), widest) for x in (squares, squares + added))
        outcomes[name] = Outcome(next(errors), next(errors), float(gain), float(share))
    values = np.where(reference.source == DRAWN, np.nan, quantities.first)
    errors_now = dict(zip(quantities.units, outcomes.get(PICKED, outcomes[PRIOR]).sd, strict=True))
    ambiguous = []
    if picked and is_large(model_map, picked):
        shortcuts.append("no second answer to its picks was sought")
    elif picked:
        ambiguous = _ambiguous(model_map, reference, picked, errors_now)
    return Forecast(quantities.units, values, reference.source, outcomes, ambiguous, shortcuts)


def _acquisitions(
    model_map: ModelMap, theta: Floats, plans: Sequence[Plan], picked: Likelihood | None
) -> Iterator[tuple[str, list[Linearisation]]]:
    """Each outcome's name and linearised picks, one at a time since the matrices can be large."""
    yield PRIOR, []
    existing = []
    if picked is not None:
        existing = [expand_picks(picked, model_map, theta)]
        yield PICKED, existing
    for plan in plans:
        planned = plan.expand(model_map, theta)
        yield plan.name, [planned] if plan.alone else [*existing, planned]


def _within_priors(model_map: ModelMap, theta: Floats, steps: Floats) -> Floats:
    """Steps (n, d) in prior sds, reflected back from the priors' bounds."""
    for column, item in enumerate(model_map.free):
        low, high = (np.array([item.prior.low, item.prior.high]) - theta[column]) / item.prior.sd
        if not item.period and low <= 0 <= high:
            moves = steps[:, column]
            moves[:] = np.clip(2 * np.clip(moves, low, high) - moves, low, high)
    return steps


def _curvature_variances(
    wanted: Linearisation, parts: Sequence[Linearisation], root: Floats, steps: Floats
) -> Floats:
    """The variance that nonlinearity adds to each quantity, over draws of the linear posterior.

    A draw changes the picks by more than the matrix says, and one Gauss-Newton step corrects
    that. So an unknown dip widens the velocity's error bar even if the model is level.
    """
    gradient = sum(part.matrix.T @ part.curvature(steps) for part in parts)
    has_rays = np.isfinite(gradient).all(axis=0)
    correction = np.linalg.solve(
        root, np.linalg.solve(root.T, np.compress(has_rays, gradient, axis=1))
    )
    moved = np.nan_to_num(wanted.curvature(steps[has_rays]) - wanted.matrix @ correction)
    return np.square(moved).sum(axis=1) / max(has_rays.sum(), 1)


def _ambiguous(
    model_map: ModelMap, reference: ReferenceModels, picked: Likelihood, errors: dict[str, float]
) -> list[str]:
    """The unknowns in which some other good fit differs from the first reference model."""
    fits = reference.theta
    if reference.source != FIT:
        with suppress(NoRaysError, LostError):
            fits = best_fits(model_map, picked).theta
    labels = Labels(Hypothesis(model_map, picked, 1.0), fits)
    gaps = np.array([labels.nearest(fit, reference.theta[:1]) for fit in fits]) - reference.theta[0]
    return [
        item.name
        for item, gap in zip(model_map.free, gaps.T, strict=True)
        if np.abs(shortest_turn(gap, item.period) if item.period else gap).max()
        > _DISTINCT * errors.get(item.name, np.inf)
    ]


_STIFF = 1e3  # the weight that holds an unknown still, for each sd of its prior


class _Quantities:
    """The reported quantities: the unknowns that move predictions, and derived ones that vary."""

    def __init__(self, model_map: ModelMap, theta: Floats, picked: Likelihood | None) -> None:
        self._model_map, self._columns = model_map, predictive_columns(model_map, picked)
        free = [model_map.free[column] for column in self._columns]
        # Models nearby show what varies, and what is undefined, as a circle's direction is.
        nudges = 1e-4 * np.diag([item.prior.sd for item in model_map.free])
        near = model_map.models(np.vstack([theta, theta[0] + nudges]))
        self._derived = [
            item
            for item in derive(model_map, near)
            if np.isfinite(item.values[: len(theta)]).all()
            and np.nanmax(np.abs(item.values - item.values[0])) > 1e-11
        ]
        units = [model_map.units.of(item.dimension) for item in self._derived]
        self._sizes = np.array([unit.size for unit in units])
        self.units = {item.name: item.unit.name for item in free}
        self.units |= {
            item.name: unit.name for item, unit in zip(self._derived, units, strict=True)
        }
        derived = [
            item.values[0] % item.period if item.period else item.values[0]
            for item in self._derived
        ]
        self.first = np.concatenate([theta[0, self._columns], derived / self._sizes])
        # No direction is less certain than a uniform one.
        periods = [None] * len(free) + [item.period for item in self._derived]
        self._periods = np.array(periods, float)
        self.widest = np.nan_to_num(self._periods / math.sqrt(12), nan=np.inf)

    def expand(self, theta: Floats) -> Linearisation:
        """The quantities about one model, in the study's units."""

        def evaluate(models: Floats) -> Floats:
            with np.errstate(all="ignore"):
                found = {item.name: item.values for item in derive(self._model_map, models)}
            rows = [found.get(item.name, np.zeros(models.shape[1])) for item in self._derived]
            derived = np.reshape(rows, (len(rows), models.shape[1])) / self._sizes[:, None]
            return np.vstack([self._model_map.unknowns(models).T[self._columns], derived])

        return Linearisation(evaluate, self._periods, self._model_map, theta)
