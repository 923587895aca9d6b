"""The error bars that planned picks would give: a linear posterior about nominal models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.results.derived import derive
from svtbayes.results.nominal import Nominal
from svtbayes.study.likelihood import Likelihood
from svtbayes.study.plans import Plan
from svtbayes.study.resolution import picked_frechet, slopes, triangular
from svtbayes.study.stack import Stack

PRIOR, PICKED = "priors alone", "as picked"

_WORK = 2e7  # nominal microseconds for one hypothesis
_FEWEST_MODELS = 8


@dataclass(frozen=True)
class Outcome:
    """What one acquisition would leave unknown."""

    sd: Floats  # of each quantity, as the rms over the nominal models
    bits: float  # of information gained over the priors
    lost: float  # share of its picks that have no ray


@dataclass(frozen=True)
class Forecast:
    """One hypothesis under every plan, with `PRIOR` first and then any `PICKED`."""

    units: dict[str, str]  # by quantity
    values: Floats  # in the first nominal model; NaN if those are draws from the priors
    source: str
    outcomes: dict[str, Outcome]


def forecast(
    stack: Stack, nominal: Nominal, plans: Sequence[Plan], picked: Likelihood | None
) -> Forecast:
    """The covariance is (FᵀF + I)⁻¹, for a Fréchet matrix F in sigmas per prior sd."""
    cost = 2 * len(stack.free) * sum(plan.survey.cost for plan in plans)
    models = nominal.theta[: max(_FEWEST_MODELS, int(_WORK / cost))]
    quantities = _Quantities(stack, models, picked)
    found: dict[str, list[tuple[Floats, float, float]]] = {}
    for theta in models:
        gradients = quantities.gradients(theta)
        matrices = {PRIOR: (np.zeros((0, len(theta))), 0.0)}
        if picked is not None:
            matrices[PICKED] = picked_frechet(picked, stack, theta), 0.0
        for plan in plans:
            matrix, lost = plan.frechet(stack, theta)
            earlier = matrices[PRIOR if plan.alone or picked is None else PICKED][0]
            matrices[plan.name] = np.vstack([earlier, matrix]), lost
        for name, (matrix, lost) in matrices.items():
            root = triangular(matrix, np.eye(len(theta)))
            variances = np.square(np.linalg.solve(root.T, gradients.T)).sum(axis=0)
            bits = float(np.log2(np.abs(root.diagonal())).sum())
            found.setdefault(name, []).append((variances, bits, lost))
    outcomes = {}
    for name, own in found.items():
        squares, gain, share = (np.mean(column, axis=0) for column in zip(*own, strict=True))
        outcomes[name] = Outcome(np.minimum(np.sqrt(squares), quantities.widest), gain, share)
    is_drawn = picked is None and len(nominal.theta) > 1
    values = np.where(is_drawn, np.nan, quantities.first)
    return Forecast(quantities.units, values, nominal.source, outcomes)


class _Quantities:
    """The unknowns but for scales of the noise, and the derived quantities that vary."""

    def __init__(self, stack: Stack, theta: Floats, picked: Likelihood | None) -> None:
        self._stack, scales = stack, picked.assumed.scales.values() if picked else ()
        self._columns = [column for column, item in enumerate(stack.free) if item not in scales]
        free = [stack.free[column] for column in self._columns]
        # Models nearby show what varies, and what is undefined, as a circle's direction is.
        nudges = 1e-4 * np.diag([item.prior.sd for item in stack.free])
        near = stack.models(np.vstack([theta, theta[0] + nudges]))
        self._derived = [
            item
            for item in derive(stack, near)
            if np.isfinite(item.values[: len(theta)]).all()
            and np.nanmax(np.abs(item.values - item.values[0])) > 1e-11
        ]
        units = [stack.units.of(item.dimension) for item in self._derived]
        self._sizes = np.array([unit.size for unit in units])
        self.units = {item.name: item.unit.name for item in free}
        self.units |= {own.name: unit.name for own, unit in zip(self._derived, units, strict=True)}
        derived = [
            own.values[0] % own.period if own.period else own.values[0] for own in self._derived
        ]
        self.first = np.concatenate([theta[0, self._columns], derived / self._sizes])
        # No direction is less certain than a uniform one.
        periods = [None] * len(free) + [item.period for item in self._derived]
        self.widest = np.array([period or np.inf for period in periods]) / math.sqrt(12)

    def gradients(self, theta: Floats) -> Floats:
        """The change (quantities, d), in the study's units, for each prior sd."""

        def evaluate(models: Floats) -> Floats:
            found = {item.name: item.values for item in derive(self._stack, models)}
            rows = [found.get(own.name, np.zeros(models.shape[1])) for own in self._derived]
            return np.reshape(rows, (len(rows), models.shape[1]))

        periods = np.array([item.period for item in self._derived], float)
        derived = slopes(evaluate, self._stack, theta, periods) / self._sizes[:, None]
        unknowns = np.diag([item.prior.sd for item in self._stack.free])[self._columns]
        return np.vstack([unknowns, derived])
