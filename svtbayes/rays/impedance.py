"""The impedance matrix: the traction of outgoing plane waves on an interface, per displacement.

Waves that share a slowness t along an interface have the slownesses t + q·n, where
(A q² + B q + C) u = 0. Three of the six go down. The matrix S with their q as its eigenvalues and
their polarisations as its eigenvectors solves A S² + B S + C = 0. With the Cayley-Hamilton theorem
that is linear in S, and needs only sums and products of the three q. So no polarisation is ever
found, and shear waves may coincide. Vectors are in the rock's axes.
"""

import cmath

from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import Slots, slots
from svtbayes.earth.layers import Rock
from svtbayes.rays.matrices import (
    IDENTITY,
    Matrix,
    cross,
    inverse,
    outer,
    plus,
    product,
    reciprocal,
    transposed,
)
from svtbayes.rays.roots import evaluate, find_roots, size
from svtbayes.rays.vectors import Vector, dot, scaled

# Waves that go down are those that would fade with depth, if the rock absorbed this much.
_ABSORPTION = 1e-5
_EVEN_TOLERANCE = 1e-14  # with odd terms below this, relatively, the sextic is a cubic in q²
# Round velocities and angles can be exactly critical, where no wave goes either up or down.
_DENSITY = 1 + 1e-13


@kernel
def stiffness_between(m: Rock, a: Vector, b: Vector) -> Matrix:
    """c_ijkl a_j b_l, over density. For a normal and a slowness it turns motion into traction."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = outer(a, b)
    c12, c13, c23 = m.k12 - m.c66, m.k13 - m.c55, m.k23 - m.c44
    return (
        (m.c11 * xx + m.c66 * yy + m.c55 * zz, c12 * xy + m.c66 * yx, c13 * xz + m.c55 * zx),
        (c12 * yx + m.c66 * xy, m.c66 * xx + m.c22 * yy + m.c44 * zz, c23 * yz + m.c44 * zy),
        (c13 * zx + m.c55 * xz, c23 * zy + m.c44 * yz, m.c55 * xx + m.c44 * yy + m.c33 * zz),
    )


@kernel
def _sextic(parts: tuple[Matrix, Matrix, Matrix], terms: Slots[complex]) -> None:
    """The determinant of parts[0] + parts[1]·q + parts[2]·q²."""
    for power in range(7):
        terms[power] = 0j
    for second in range(3):
        for third in range(3):
            minors = cross(parts[second][1], parts[third][2])
            for first in range(3):
                terms[first + second + third] += dot(parts[first][0], minors)


@kernel
def _vertical_slownesses(a: Matrix, b: Matrix, c: Matrix, roots: Slots[complex]) -> None:
    """The six q, with those that go up first."""
    terms, decay = slots(0j, 7), slots(0.0, 6)
    _sextic((c, b, a), terms)
    odd = size(terms[1]) + size(terms[3]) + size(terms[5])
    if odd <= _EVEN_TOLERANCE * (size(terms[2]) + size(terms[4])):
        terms[1], terms[2], terms[3] = terms[2], terms[4], terms[6]
        find_roots(terms, 3, roots)
        for index in range(3):
            roots[index] = cmath.sqrt(roots[index])
            roots[index + 3] = -roots[index]
    else:
        find_roots(terms, 6, roots)
    # The three parts must be of one type, so all are made complex.
    _sextic((plus(c, -1j * _ABSORPTION, IDENTITY), plus(b, 0j, b), plus(a, 0j, a)), terms)
    for index in range(6):
        root, place = roots[index], index
        value, slope, _ = evaluate(terms, 6, root)
        rate = (root - value * reciprocal(slope)).imag
        while place and decay[place - 1] > rate:
            decay[place], roots[place], place = decay[place - 1], roots[place - 1], place - 1
        decay[place], roots[place] = rate, root


@kernel
def impedance(rock: Rock, tangent: Vector, normal: Vector, down: bool) -> Matrix:
    """The impedance over density (km/s) of waves that go `down` the unit normal, or up it."""
    if rock.fluid:
        q = cmath.sqrt(_DENSITY / rock.c33 - dot(tangent, tangent) + 0j)
        return outer(scaled(normal, reciprocal(q if down else -q)), normal)
    a, mixed = stiffness_between(rock, normal, normal), stiffness_between(rock, normal, tangent)
    b = plus(mixed, 1.0, transposed(mixed))
    c = plus(stiffness_between(rock, tangent, tangent), -_DENSITY, IDENTITY)
    roots, first = slots(0j, 6), 3 if down else 0
    _vertical_slownesses(a, b, c, roots)
    x, y, z = roots[first], roots[first + 1], roots[first + 2]

    b, c = product(inverse(a), b), product(inverse(a), c)
    shifted = plus(b, x + y + z, IDENTITY)
    left = plus(plus(product(shifted, b), -1.0, c), x * y + y * z + z * x, IDENTITY)
    right = plus(product(shifted, c), -x * y * z, IDENTITY)
    return plus(mixed, -1.0, product(a, product(inverse(left), right)))
