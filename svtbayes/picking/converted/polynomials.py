"""Polynomials in the midpoint and the offset, each of one or two coordinates."""

import itertools
from functools import cache

import numpy as np
from scipy import sparse
from scipy.special import factorial

from svtbayes.arrays import Bools, Floats

# By the number of coordinates: the highest degree in all, and in the midpoint alone.
_DEGREES = {1: (12, 10), 2: (8, 5)}


class Basis:
    """Monomials in (midpoint, offset), the lowest degrees first.

    Attributes
    ----------
    degrees
        Of each term in the midpoint and in the offset, (terms, 2).
    weights
        Sizes of the terms that favour no azimuth: the roots of binomial coefficients.
    derivatives
        For each variable, the matrix from coefficients to those of the derivative.
    """

    def __init__(self, size: int) -> None:
        most, lateral = _DEGREES[size]
        every = itertools.product(range(most + 1), repeat=2 * size)
        terms = sorted((p for p in every if sum(p) <= most and sum(p[:size]) <= lateral), key=sum)
        self._powers = np.array(terms)
        self.degrees = self._powers.reshape(-1, 2, size).sum(axis=2)
        self.weights = np.sqrt(factorial(self.degrees).prod(1) / factorial(self._powers).prod(1))
        position = {term: index for index, term in enumerate(terms)}
        self.derivatives = []
        for step, powers in zip(np.eye(2 * size, dtype=int), self._powers.T, strict=True):
            lowered = [position.get(tuple(term - step), 0) for term in self._powers]
            entries = powers.astype(float), (lowered, range(len(terms)))
            self.derivatives.append(sparse.csr_array(entries, (len(terms), len(terms))))

    def __call__(self, points: Floats, terms: Bools | slice = slice(None)) -> Floats:
        """The values (n, terms) at points (n, variables)."""
        powers = self._powers[terms]
        values = np.ones((len(powers), len(points)))
        for variable, exponents in zip(points.T, powers.T, strict=True):
            values *= np.vander(variable, exponents.max() + 1, increasing=True).T.copy()[exponents]
        return values.T


@cache
def basis_of(size: int) -> Basis:
    """The basis for a line (size 1) or an area (size 2)."""
    return Basis(size)
