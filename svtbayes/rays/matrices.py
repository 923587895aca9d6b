"""3×3 matrices, real or complex, as tuples of their rows."""

from typing import TypeAlias

from svtbayes.compiled.jit import kernel
from svtbayes.compiled.simd import Real
from svtbayes.rays.vectors import Vector, dot, scaled, step

Matrix: TypeAlias = tuple[Vector, Vector, Vector]

IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def apply(m: Matrix, a: Vector) -> Vector:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@kernel
def transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@kernel
def plus(m: Matrix, factor: Real, other: Matrix) -> Matrix:
    """m + factor · other."""
    return step(m[0], factor, other[0]), step(m[1], factor, other[1]), step(m[2], factor, other[2])


@kernel
def outer(a: Vector, b: Vector) -> Matrix:
    return scaled(b, a[0]), scaled(b, a[1]), scaled(b, a[2])


@kernel
def product(m: Matrix, other: Matrix) -> Matrix:
    columns = transposed(other)
    return apply(columns, m[0]), apply(columns, m[1]), apply(columns, m[2])


@kernel
def reciprocal(number: Real) -> Real:
    """1/number. numba's own complex division raises at zero, where this gives NaN."""
    return number.conjugate() * (1 / (number.real**2 + number.imag**2))


@kernel
def inverse(m: Matrix) -> Matrix:
    first, second, third = cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])
    scale = reciprocal(dot(m[0], first))
    return transposed((scaled(first, scale), scaled(second, scale), scaled(third, scale)))
