"""The complex roots of a short polynomial, whose coefficients run from the constant up."""

import cmath

from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import Slots
from svtbayes.rays.matrices import reciprocal

_MAX_STEPS = 60
_ROUNDING = 1e-15


@kernel
def size(number: complex) -> float:
    """A norm that is cheaper than the modulus."""
    return abs(number.real) + abs(number.imag)


@kernel
def evaluate(terms: Slots[complex], degree: int, x: complex) -> tuple[complex, complex, complex]:
    """The value, the derivative and half the second derivative."""
    value, slope, bend = terms[degree], 0j, 0j
    for power in range(degree - 1, -1, -1):
        value, slope, bend = value * x + terms[power], slope * x + value, bend * x + slope
    return value, slope, bend


@kernel
def _laguerre(terms: Slots[complex], degree: int) -> complex:
    """One root, by Laguerre's method from zero."""
    x = 0j
    for attempt in range(1, _MAX_STEPS):
        value, slope, bend = evaluate(terms, degree, x)
        bound = 0.0
        for power in range(degree, -1, -1):
            bound = bound * size(x) + size(terms[power])
        if not size(value) > _ROUNDING * bound:
            break
        root = cmath.sqrt((degree - 1) * ((degree - 1) * slope * slope - 2 * degree * value * bend))
        divisor = slope + root if (slope * root.conjugate()).real >= 0 else slope - root
        change = degree * value * reciprocal(divisor) if divisor != 0 else 0.1 + 0.1j
        # A short step now and then breaks the method's rare cycles.
        x -= change * (0.37 if attempt % 12 == 0 else 1.0)
    return x


@kernel
def find_roots(terms: Slots[complex], degree: int, roots: Slots[complex]) -> None:
    """Fill in the roots, by deflation, which overwrites the terms.

    Each root is divided out and never polished. So the two of a double root err by opposite
    amounts, and their sum and product are exact to rounding.
    """
    for left in range(degree, 2, -1):
        roots[left - 1] = root = _laguerre(terms, left)
        carried = terms[left]
        for power in range(left - 1, -1, -1):
            terms[power], carried = carried, terms[power] + root * carried
    scale = reciprocal(terms[2])
    middle = -0.5 * terms[1] * scale
    half = cmath.sqrt(middle * middle - terms[0] * scale)
    roots[0], roots[1] = middle + half, middle - half
