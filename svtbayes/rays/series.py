"""Power series in one variable, cut off after the cubic term, as tuples of four coefficients."""

import math
from typing import TypeAlias

from svtbayes.compiled.jit import kernel

Series: TypeAlias = tuple[float, float, float, float]

ZERO = (0.0, 0.0, 0.0, 0.0)


@kernel
def combine(x: float, a: Series, y: float, b: Series) -> Series:
    """x·a + y·b."""
    return x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2], x * a[3] + y * b[3]


@kernel
def product(a: Series, b: Series) -> Series:
    return (
        a[0] * b[0],
        a[0] * b[1] + a[1] * b[0],
        a[0] * b[2] + a[1] * b[1] + a[2] * b[0],
        a[0] * b[3] + a[1] * b[2] + a[2] * b[1] + a[3] * b[0],
    )


@kernel
def inverse_root(a: Series) -> Series:
    """1/√a."""
    x, y, z = a[1] / a[0], a[2] / a[0], a[3] / a[0]
    first = 1 / math.sqrt(a[0])
    third = 0.75 * x * y - 0.5 * z - 0.3125 * x**3
    return first, -0.5 * x * first, (0.375 * x * x - 0.5 * y) * first, third * first
