"""Three-vectors and symmetric 3×3 matrices as tuples, which numba keeps in registers."""

import math
from typing import TypeAlias

from svtbayes.arrays import Record
from svtbayes.jit import kernel

Vector: TypeAlias = tuple[float, float, float]
# Voigt order: 11, 22, 33, 23, 13, 12.
Symmetric: TypeAlias = tuple[float, float, float, float, float, float]

DOWN = (0.0, 0.0, 1.0)


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def step(start: Vector, length: float, direction: Vector) -> Vector:
    """start + length · direction."""
    return (
        start[0] + length * direction[0],
        start[1] + length * direction[1],
        start[2] + length * direction[2],
    )


@kernel
def unit(a: Vector) -> Vector:
    return scaled(a, 1 / math.sqrt(dot(a, a)))


@kernel
def times(m: Symmetric, a: Vector) -> Vector:
    return (
        m[0] * a[0] + m[5] * a[1] + m[4] * a[2],
        m[5] * a[0] + m[1] * a[1] + m[3] * a[2],
        m[4] * a[0] + m[3] * a[1] + m[2] * a[2],
    )


@kernel
def plus_outer(m: Symmetric, weight: float, a: Vector) -> Symmetric:
    """m + weight · a aᵀ."""
    return (
        m[0] + weight * a[0] * a[0],
        m[1] + weight * a[1] * a[1],
        m[2] + weight * a[2] * a[2],
        m[3] + weight * a[1] * a[2],
        m[4] + weight * a[0] * a[2],
        m[5] + weight * a[0] * a[1],
    )


@kernel
def to_medium(medium: Record, a: Vector) -> Vector:
    """From north, east, down to the medium's own axes, the third of which is a TI axis."""
    along = medium.cos_azimuth * a[0] + medium.sin_azimuth * a[1]
    across = medium.cos_azimuth * a[1] - medium.sin_azimuth * a[0]
    return (
        medium.cos_tilt * along + medium.sin_tilt * a[2],
        across,
        medium.cos_tilt * a[2] - medium.sin_tilt * along,
    )


@kernel
def from_medium(medium: Record, a: Vector) -> Vector:
    """From the medium's own axes to north, east, down."""
    along = medium.cos_tilt * a[0] - medium.sin_tilt * a[2]
    return (
        medium.cos_azimuth * along - medium.sin_azimuth * a[1],
        medium.sin_azimuth * along + medium.cos_azimuth * a[1],
        medium.sin_tilt * a[0] + medium.cos_tilt * a[2],
    )


@kernel
def base_normal(medium: Record) -> Vector:
    """The downward unit normal of a layer's base."""
    return medium.normal_n, medium.normal_e, medium.normal_d
