"""The forward operator as a PyTensor Op, for users' own PyMC models. It needs the pymc extra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.jacobian import jacobian
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.pick_columns import describe_picks, pick_sizes

try:
    import pytensor.tensor as pt
    from pytensor.graph import Apply, Op
except ImportError as error:
    raise ImportError('svtbayes.pymc needs PyMC: pip install ".[pymc]"') from error

__all__ = ["ForwardOp"]

_STEP = 1e-6  # of the spread of a parameter's prior


class ForwardOp(Op):  # type: ignore[misc]
    """Maps a vector of a hypothesis's unknowns to the predicted picks, both in the study's units.

    A model that is unphysical or lacks a ray predicts infinity, so that its likelihood is zero.
    The gradient comes from central differences, traced as one ensemble.

    Attributes:
        parameter_names: The order of the unknowns.
        picks: A row for each prediction, with the picked `value`, its `error` and what it is.
    """

    def __init__(self, hypothesis: Hypothesis) -> None:
        self._model_map, self._likelihood = hypothesis.model_map, hypothesis.likelihood
        self.parameter_names = list(hypothesis.parameter_names)
        self.picks = pd.DataFrame(describe_picks(self._likelihood, self._model_map.units))
        self._sizes = pick_sizes(self._likelihood, self._model_map.units)
        self._steps = np.array([_STEP * item.prior.spread for item in self._model_map.free])

    def make_node(self, theta: Any) -> Any:
        """Check that the input is a vector with one number for each unknown."""
        theta, size = pt.as_tensor_variable(theta), len(self.parameter_names)
        if theta.ndim != 1 or theta.type.shape[0] not in (None, size):
            names = ", ".join(self.parameter_names)
            raise ValueError(f"ForwardOp needs a vector of {size} numbers: {names}")
        theta = pt.specify_shape(theta.astype("float64"), (size,))
        return Apply(self, [theta], [pt.tensor(dtype="float64", shape=(len(self.picks),))])

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: list[list[Any]]) -> None:
        """Trace the rays."""
        predicted = self._predict(inputs[0][None])[0]
        outputs[0][0] = np.where(np.isnan(predicted).any(), np.inf, predicted)

    def pullback(self, inputs: Sequence[Any], _: Any, cotangents: Sequence[Any]) -> list[Any]:
        """The gradient of a scalar with respect to the unknowns, from that to the predictions."""
        return [cotangents[0] @ _Frechet(self)(inputs[0])]

    L_op = pullback  # its name before PyTensor 3

    def _predict(self, theta: Floats) -> Floats:
        likelihood = self._likelihood
        residuals = likelihood.checked_residuals(self._model_map.models(theta)).T
        return (likelihood.observed + likelihood.sigma * residuals) / self._sizes

    def _frechet(self, theta: Floats) -> Floats:
        """(picks, unknowns). Beside a model without rays, the difference is one-sided."""
        derivatives = jacobian(
            lambda probes: self._predict(probes[0])[None], theta[None], self._steps
        )[1]
        return np.nan_to_num(derivatives[0].T)


class _Frechet(Op):  # type: ignore[misc]
    def __init__(self, forward: ForwardOp) -> None:
        self._forward = forward

    def make_node(self, theta: Any) -> Any:
        shape = len(self._forward.picks), len(self._forward.parameter_names)
        return Apply(self, [theta], [pt.tensor(dtype="float64", shape=shape)])

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: list[list[Any]]) -> None:
        outputs[0][0] = np.ascontiguousarray(self._forward._frechet(inputs[0]))
