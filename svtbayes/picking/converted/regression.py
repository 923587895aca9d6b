"""Bayesian polynomial regression, with priors that are set by empirical Bayes.

A fit of fixed degree is either biased, with error bars that do not know it, or noisy. Here terms
above the second degree have normal priors of size a·bⁱ·cʲ, for degrees i in the midpoint and j in
the offset, and a, b and c maximise the evidence. A term that the picks cannot fix keeps its prior
size, and so what it may hide enters the covariance.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from svtbayes.arrays import Floats, Ints

# The normal prior of ln a, ln b and ln c. It stops noisy picks from ruling out every higher term.
_PRIOR_MEAN, _PRIOR_SIGMA = np.log([0.05, 0.4, 0.4]), np.array([2.0, 0.7, 0.7])
# Real series are not quite geometric, and too narrow a prior does more harm than too wide a one.
_WIDENED = 2.0
_ROUNDING = 1e-13  # keeps the matrix positive definite where the picks leave terms undetermined


class Regression(NamedTuple):
    """Coefficients, with a `root` whose product with its transpose is their covariance."""

    coefficients: Floats
    root: Floats


def regress(design: Floats, data: Floats, degrees: Ints, weights: Floats) -> Regression:
    """The posterior of the coefficients, for a design (n, terms) and data (n,) of unit error.

    The data are scaled so that the constant term is about 1. `degrees` and `weights` are those of
    the terms in their `Basis`.
    """
    higher = degrees.sum(axis=1) > 2
    exponents = np.column_stack([np.ones(len(degrees)), degrees]) * higher[:, None]
    gram, projected = design.T @ design, design.T @ data
    gram[np.diag_indices_from(gram)] *= 1 + _ROUNDING

    def solve(sizes: Floats) -> tuple[Floats, Floats]:
        """In units of the sizes: the mean, and the inverse of the precision's Cholesky factor."""
        precision = gram * np.outer(sizes, sizes) + np.eye(len(sizes))
        factor = linalg.cholesky(precision, lower=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
        return inverse.T @ (inverse @ (sizes * projected)), inverse

    def cost(departure: Floats) -> tuple[float, Floats]:
        """Minus the log of the evidence times the prior, and its gradient."""
        sizes = weights * np.exp(exponents @ (_PRIOR_MEAN + _PRIOR_SIGMA * departure))
        mean, inverse = solve(sizes)
        squares = departure @ departure - (sizes * projected) @ mean
        by_log_size = 1 - (inverse**2).sum(axis=0) - mean**2
        log_determinant = np.log(inverse.diagonal()).sum()
        return squares / 2 - log_determinant, by_log_size @ exponents * _PRIOR_SIGMA + departure

    options = {"ftol": 0.0, "gtol": 0.1, "maxfun": 30}
    best = optimize.minimize(cost, np.zeros(3), jac=True, bounds=[(-3, 3)] * 3, options=options).x
    sizes = weights * np.exp(exponents @ (_PRIOR_MEAN + _PRIOR_SIGMA * best)) * _WIDENED**higher
    mean, inverse = solve(sizes)
    return Regression(sizes * mean, sizes[:, None] * inverse.T)
