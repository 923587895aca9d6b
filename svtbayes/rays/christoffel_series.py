"""The third and fourth derivatives of a mode's eigenvalue G, which the quartic moveout needs.

Along p + h·shift, each function gives the h² term of the group velocity and the h⁴ term of G.
"""

import math

from svtbayes.compiled.jit import kernel
from svtbayes.earth.layers import Rock, from_rock, to_rock
from svtbayes.rays.christoffel import contract, eigensystem, is_transverse, mode_first
from svtbayes.rays.codes import P
from svtbayes.rays.series import combine, inverse_root, product
from svtbayes.rays.vectors import Vector, dot, scaled, step, times

_ZERO = (0.0, 0.0, 0.0)


@kernel
def _ti_terms(m: Rock, mode: int, p: Vector, d: Vector) -> tuple[Vector, float]:
    """The closed form of `christoffel`, evaluated on power series."""
    if is_transverse(m, mode, p):
        return _ZERO, 0.0
    a = (p[0] ** 2 + p[1] ** 2, 2 * (p[0] * d[0] + p[1] * d[1]), d[0] ** 2 + d[1] ** 2, 0.0)
    b = (p[2] ** 2, 2 * p[2] * d[2], d[2] ** 2, 0.0)
    across, along, coupling = m.c11 - m.c55, m.c33 - m.c55, 2 * m.k13**2
    difference = combine(across, a, -along, b)
    inverse = inverse_root(
        combine(1.0, product(difference, difference), 2 * coupling, product(a, b))
    )
    half = 0.5 if mode == P else -0.5
    # Ga and Gb, apart from constants.
    g_a = product(combine(half * coupling, b, half * across, difference), inverse)
    g_b = product(combine(half * coupling, a, -half * along, difference), inverse)
    group = (
        g_a[2] * p[0] + g_a[1] * d[0],
        g_a[2] * p[1] + g_a[1] * d[1],
        g_b[2] * p[2] + g_b[1] * d[2],
    )
    return group, 0.25 * (g_a[3] * a[1] + g_b[3] * b[1]) + 0.5 * (g_a[2] * a[2] + g_b[2] * b[2])


@kernel
def _polarisation_change(
    values: Vector, vectors: tuple[Vector, Vector, Vector], force: Vector
) -> Vector:
    """(G − Γ)⁻¹ · force, projected onto the polarisations of the other two modes."""
    response = scaled(vectors[1], dot(vectors[1], force) / (values[0] - values[1]))
    return step(response, dot(vectors[2], force) / (values[0] - values[2]), vectors[2])


@kernel
def _orthorhombic_terms(
    m: Rock, mode: int, fast: bool, p: Vector, d: Vector
) -> tuple[Vector, float]:
    """Rayleigh-Schrödinger perturbation of Γ₀ + 2h·mixed + h²·square, to fourth order."""
    values, vectors = mode_first(eigensystem(m, p), mode, fast)
    if values[0] == values[1]:
        return _ZERO, math.nan
    mixed, square, u0 = contract(m, p, d), contract(m, d, d), vectors[0]
    force = scaled(times(mixed, u0), 2.0)
    first, u1 = dot(u0, force), _polarisation_change(values, vectors, force)
    force = step(times(square, u0), 2.0, times(mixed, u1))
    second, u2 = dot(u0, force), _polarisation_change(values, vectors, step(force, -first, u1))
    force = step(times(square, u1), 2.0, times(mixed, u2))
    u3 = _polarisation_change(values, vectors, step(step(force, -first, u2), -second, u1))
    # g = contract(u, u)·p for a unit polarisation u.
    u2_unit = step(u2, -0.5 * dot(u1, u1), u0)
    group = step(times(contract(m, u1, u1), p), 2.0, times(contract(m, u0, u2_unit), p))
    group = step(group, 2.0, times(contract(m, u0, u1), d))
    return group, dot(u0, step(times(square, u2), 2.0, times(mixed, u3)))


@kernel
def higher_terms(
    rock: Rock, mode: int, fast: bool, p: Vector, shift: Vector
) -> tuple[Vector, float]:
    """The h² term of the group velocity and the h⁴ term of G, along p + h·shift (s/km).

    Vectors are in north, east, down. The result is NaN where two shear sheets touch.
    """
    rock_p, rock_shift = to_rock(rock, p), to_rock(rock, shift)
    if rock.transversely_isotropic:
        group, fourth = _ti_terms(rock, mode, rock_p, rock_shift)
    else:
        group, fourth = _orthorhombic_terms(rock, mode, fast, rock_p, rock_shift)
    return from_rock(rock, group), fourth
