"""The forward operator as a PyTensor Op, for users' own PyMC models. It needs the pymc extra."""

import warnings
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


class _ModelOp(Op):  # type: ignore[misc]
    """A function from a hypothesis's unknowns (d,) to `size` numbers, with a gradient."""

    _undefined: float  # each of the numbers, for a model that is unphysical or lacks a ray

    def __init__(self, hypothesis: Hypothesis, size: int) -> None:
        self.parameter_names = list(hypothesis.parameter_names)
        self._hypothesis, self._size = hypothesis, size
        self._steps = np.array([_STEP * item.prior.spread for item in hypothesis.model_map.free])

    def make_node(self, theta: Any) -> Any:
        """Check that the input is a vector with one number for each unknown."""
        theta, size = pt.as_tensor_variable(theta), len(self.parameter_names)
        if theta.ndim != 1 or theta.type.shape[0] not in (None, size):
            names = ", ".join(self.parameter_names)
            raise ValueError(f"ForwardOp needs a vector of {size} numbers: {names}")
        theta = pt.specify_shape(theta.astype("float64"), (size,))
        return Apply(self, [theta], [pt.tensor(dtype="float64", shape=(self._size,))])

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: list[list[Any]]) -> None:
        """Trace the rays."""
        values = self._evaluate(inputs[0][None])[0]
        outputs[0][0] = np.where(np.isnan(values).any(), self._undefined, values)

    def pullback(self, inputs: Sequence[Any], _: Any, cotangents: Sequence[Any]) -> list[Any]:
        """The gradient of a scalar with respect to the unknowns, from that to the outputs."""
        return [cotangents[0] @ _JacobianOp(self)(inputs[0])]

    L_op = pullback  # its name before PyTensor 3

    def _evaluate(self, theta: Floats) -> Floats:
        """The outputs (n, size) for unknowns (n, d)."""
        raise NotImplementedError

    def _jacobian(self, theta: Floats) -> Floats:
        """The derivatives (size, unknowns). Beside a model without rays, they are one-sided."""
        derivatives = jacobian(
            lambda probes: self._evaluate(probes[0])[None], theta[None], self._steps
        )[1]
        return np.nan_to_num(derivatives[0].T)


class ForwardOp(_ModelOp):
    """The forward operator as a PyTensor Op with a gradient, for PyMC models.

    Calling it maps a vector of a hypothesis's unknowns, shape (d,), to the vector of predicted
    picks, shape (m,), both in the study's units. Where a medium is unphysical or a pick has no ray,
    every prediction is +inf, so that the likelihood is zero. It needs the extra:
    ``pip install ".[pymc]"``.

    Parameters
    ----------
    hypothesis : Hypothesis
        One of a study's `hypotheses`. What the study fixes or ties stays so. Its priors are not
        used.

    Attributes
    ----------
    parameter_names : list of str
        The d unknowns, in order. A ``noise.scale_…``, ``lateral`` or ``lateral_length`` among them
        affects no prediction.
    picks : pandas.DataFrame
        A row for each of the m predictions: the picked `value`, and the columns of a posterior's
        `constant_data` group, such as the stated `error`.

    Raises
    ------
    ValueError
        If it is called with anything but a vector of d numbers.

    Warns
    -----
    UserWarning
        If it is called for a study whose heterogeneity adds to the picks' errors, since predictions
        do not carry that. Use `log_likelihood`.

    Notes
    -----
    The gradient is by central differences, traced as one ensemble. PyMC 6 warns that the Op runs in
    numba's object mode, which is harmless: the rays are compiled already.

    Examples
    --------
    >>> import pymc as pm
    >>> import svtbayes
    >>> from svtbayes.pymc import ForwardOp
    >>> study = svtbayes.load_study(svtbayes.init_study(example="north-sea"))
    >>> forward = ForwardOp(study.hypotheses[0])
    >>> len(forward.parameter_names)  # the velocity and depth of each of two layers
    4
    >>> error, value = forward.picks["error"].values, forward.picks["value"].values
    >>> with pm.Model() as model:
    ...     theta = pm.Uniform("theta", [1.6, 2.3, 1.8, 2.4], [2.6, 3.3, 5.5, 3.6])
    ...     picks = pm.Normal("picks", forward(theta), error, observed=value)
    >>> trace = pm.sample_smc(model=model)  # doctest: +SKIP
    """

    _undefined = np.inf

    def __init__(self, hypothesis: Hypothesis) -> None:
        likelihood, units = hypothesis.likelihood, hypothesis.model_map.units
        super().__init__(hypothesis, len(likelihood.picks))
        self.picks = pd.DataFrame(describe_picks(likelihood, units))
        self._unit_sizes = pick_sizes(likelihood, units)

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        """The predicted picks."""
        keys = ["lateral", "layering"] if (self.picks["well"] != "").any() else ["lateral"]
        if found := self._hypothesis.model_map.heterogeneity(keys):
            warnings.warn(
                f"{found[0].name} adds correlated errors, which the predictions and their stated "
                "errors leave out. Error bars from those alone would be too narrow: use "
                "pm.Potential(name, forward.log_likelihood(theta)).",
                stacklevel=2,
            )
        return super().__call__(*inputs, **options)

    def log_likelihood(self, theta: Any) -> Any:
        """The hypothesis's own log likelihood, with a gradient, for a ``pm.Potential``.

        It has the study's whole error model: lateral variation, correlations, scales and heavy
        tails.

        Parameters
        ----------
        theta : tensor_like, shape (d,)
            The unknowns in the order of `parameter_names`, in the study's units and degrees.

        Returns
        -------
        TensorVariable
            A scalar, as from `Hypothesis.log_likelihood`.

        Raises
        ------
        ValueError
            If the shape is wrong.
        """
        return _LogLikelihoodOp(self._hypothesis, 1)(theta)[0]

    def _evaluate(self, theta: Floats) -> Floats:
        likelihood = self._hypothesis.likelihood
        residuals = likelihood.checked_residuals(self._hypothesis.model_map.models(theta)).T
        return (likelihood.observed + likelihood.sigma * residuals) / self._unit_sizes


class _LogLikelihoodOp(_ModelOp):
    _undefined = -np.inf

    def _evaluate(self, theta: Floats) -> Floats:
        return self._hypothesis.log_likelihood(theta)[:, None]


class _JacobianOp(Op):  # type: ignore[misc]
    def __init__(self, function: _ModelOp) -> None:
        self._function = function

    def make_node(self, theta: Any) -> Any:
        shape = self._function._size, len(self._function.parameter_names)
        return Apply(self, [theta], [pt.tensor(dtype="float64", shape=shape)])

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: list[list[Any]]) -> None:
        outputs[0][0] = np.ascontiguousarray(self._function._jacobian(inputs[0]))
