"""The Fréchet matrix of the picks, or of any function of a model, and the nonlinear remainder."""

from collections.abc import Callable

import numpy as np

from svtbayes.angles import wrapped_difference
from svtbayes.arrays import Floats
from svtbayes.jacobian import jacobian
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.parameters.model_map import ModelMap

_STEP = 1e-5  # of a prior's standard deviation


class Linearisation:
    """A function of models, linearised about one. Steps are in standard deviations of the priors.

    Parameters
    ----------
    function
        From a matrix of n models to (rows, n).
    periods
        (rows,), in degrees for a direction, and otherwise NaN.
    model_map, theta
        The hypothesis, and the model's unknowns (d,).

    Attributes
    ----------
    values
        (rows,), the function at the model, and NaN where it has no value.
    matrix
        Its Fréchet matrix, (rows, d), by central differences or else one-sided ones.
    """

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        periods: Floats,
        model_map: ModelMap,
        theta: Floats,
    ) -> None:
        self._function, self._periods = function, periods
        self._model_map, self._theta = model_map, theta
        self._weigh: Callable[[Floats], Floats] = lambda changes: changes
        values, derivatives = jacobian(
            lambda steps: self._evaluate(steps[0])[None],
            np.zeros((1, len(theta))),
            _STEP,
            periods=periods,
        )
        self.values, self.matrix = values[0], np.nan_to_num(derivatives[0].T)

    def weigh(self, sigmas: Floats, whiten: Callable[[Floats], Floats]) -> None:
        """Divide the matrix, and any later `curvature`, by the errors, and whiten them."""
        weights = np.nan_to_num(1 / sigmas)[:, None]
        self._weigh = lambda changes: whiten(weights * changes)
        self.matrix = self._weigh(self.matrix)

    def curvature(self, steps: Floats) -> Floats:
        """The nonlinear part (rows, n) of the changes over steps (n, d); NaN without a ray."""
        changes = wrapped_difference(self._evaluate(steps), self.values, self._periods)
        changes = np.where(np.isfinite(self.values), changes, 0.0).T
        return self._weigh(changes) - self.matrix @ steps.T

    def _evaluate(self, steps: Floats) -> Floats:
        theta = self._theta + steps * [item.prior.sd for item in self._model_map.free]
        return self._function(self._model_map.models(theta)).T


def expand_picks(likelihood: Likelihood, model_map: ModelMap, theta: Floats) -> Linearisation:
    """A study's picks, linearised about unknowns (d,), and whitened by that model's errors."""

    def predict(models: Floats) -> Floats:
        values = likelihood.operator.trace(models).values
        likelihood.errors.record(values, models)
        return values

    linearisation = Linearisation(predict, likelihood.errors.periods, model_map, theta)
    errors, model = likelihood.errors, model_map.models(theta[None])
    linearisation.weigh(likelihood.sigma * errors.scales(model)[:, 0], errors.whitener(model))
    return linearisation


def triangular(*blocks: Floats) -> Floats:
    """R of the QR factors of stacked rows. RᵀR is their normal matrix, with less rounding."""
    return np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))
