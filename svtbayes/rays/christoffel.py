"""A mode's eigenvalue G(p) of the Christoffel matrix, with two derivatives, in closed form.

The slowness sheet is G = 1. A wave is (G, g, H): g = ∇G/2 is the group velocity in km/s, and
H = ∇∇G/2 in km²/s² sets the NMO ellipse. Every vector here is in the medium's own axes.
"""

import math
from typing import TypeAlias

from svtbayes.arrays import Record
from svtbayes.jit import kernel
from svtbayes.rays.codes import S1, S2, SH, SV, P
from svtbayes.rays.vectors import Symmetric, Vector, dot, plus_outer, scaled, step, times, unit

Wave: TypeAlias = tuple[float, Vector, Symmetric]
# G as a function of a = p1² + p2² and b = p3²: G, Ga, Gb, Gaa, Gab, Gbb.
_Axial: TypeAlias = tuple[float, float, float, float, float, float]

# Shear eigenvalues this close, relatively, differ by rounding alone.
_DEGENERATE = 1e-12


@kernel
def _in_plane(m: Record, sign: float, a: float, b: float) -> _Axial:
    """P (sign +1) or SV (sign −1) in a TI medium: the two roots of a quadratic."""
    across, along, coupling = m.c11 - m.c55, m.c33 - m.c55, 2 * m.k13**2
    difference = across * a - along * b
    root = math.sqrt(difference**2 + 2 * coupling * a * b)
    inverse = 1 / root
    root_a = (coupling * b + across * difference) * inverse
    root_b = (coupling * a - along * difference) * inverse
    g_a = 0.5 * (m.c11 + m.c55 + sign * root_a)
    g_b = 0.5 * (m.c33 + m.c55 + sign * root_b)
    bend = 0.5 * sign * inverse
    return (
        g_a * a + g_b * b,
        g_a,
        g_b,
        bend * (across**2 - root_a**2),
        bend * (coupling - across * along - root_a * root_b),
        bend * (along**2 - root_b**2),
    )


@kernel
def _axial(m: Record, mode: int, a: float, b: float) -> _Axial:
    transverse = (m.c66 * a + m.c55 * b, m.c66, m.c55, 0.0, 0.0, 0.0)
    if mode == SH:
        return transverse
    in_plane = _in_plane(m, 1.0 if mode == P else -1.0, a, b)
    if mode != S1 and mode != S2:
        return in_plane
    lead = in_plane[0] - transverse[0]
    if abs(lead) <= _DEGENERATE * transverse[0]:
        # The sheets touch on the axis. The faster is the one that is faster just beside it.
        lead = in_plane[1] - transverse[1]
    return in_plane if (lead >= 0) == (mode == S1) else transverse


@kernel
def _ti_wave(m: Record, mode: int, p: Vector) -> Wave:
    value, g_a, g_b, g_aa, g_ab, g_bb = _axial(m, mode, p[0] ** 2 + p[1] ** 2, p[2] ** 2)
    hessian = (
        g_a + 2 * g_aa * p[0] ** 2,
        g_a + 2 * g_aa * p[1] ** 2,
        g_b + 2 * g_bb * p[2] ** 2,
        2 * g_ab * p[1] * p[2],
        2 * g_ab * p[0] * p[2],
        2 * g_aa * p[0] * p[1],
    )
    return value, (g_a * p[0], g_a * p[1], g_b * p[2]), hessian


@kernel
def _contract(m: Record, u: Vector, v: Vector) -> Symmetric:
    """The symmetric part of c_ijkl u_j v_l. With u = v = p it is the Christoffel matrix."""
    x, y, z = u[0] * v[0], u[1] * v[1], u[2] * v[2]
    return (
        m.c11 * x + m.c66 * y + m.c55 * z,
        m.c66 * x + m.c22 * y + m.c44 * z,
        m.c55 * x + m.c44 * y + m.c33 * z,
        0.5 * m.k23 * (u[1] * v[2] + u[2] * v[1]),
        0.5 * m.k13 * (u[0] * v[2] + u[2] * v[0]),
        0.5 * m.k12 * (u[0] * v[1] + u[1] * v[0]),
    )


@kernel
def _fastest(c: Symmetric) -> tuple[float, Vector]:
    """The largest eigenvalue, by the trigonometric root of the cubic, and its eigenvector."""
    mean = (c[0] + c[1] + c[2]) / 3
    x, y, z = c[0] - mean, c[1] - mean, c[2] - mean
    radius = math.sqrt((x * x + y * y + z * z) / 6 + (c[3] ** 2 + c[4] ** 2 + c[5] ** 2) / 3)
    determinant = x * y * z + 2 * c[3] * c[4] * c[5] - x * c[3] ** 2 - y * c[4] ** 2 - z * c[5] ** 2
    cosine = max(-1.0, min(1.0, determinant / (2 * radius**3)))
    excess = 2 * radius * math.cos(math.acos(cosine) / 3)
    x, y, z = x - excess, y - excess, z - excess
    # Every column of the adjugate is the eigenvector; the longest has the least rounding.
    xx, yy, zz = y * z - c[3] ** 2, x * z - c[4] ** 2, x * y - c[5] ** 2
    yz, xz, xy = c[4] * c[5] - x * c[3], c[3] * c[5] - y * c[4], c[3] * c[4] - z * c[5]
    if zz >= max(xx, yy):
        return mean + excess, unit((xz, yz, zz))
    return mean + excess, unit((xx, xy, xz) if xx >= yy else (xy, yy, yz))


@kernel
def _eigensystem(m: Record, p: Vector) -> tuple[Vector, tuple[Vector, Vector, Vector]]:
    """Eigenvalues and polarisations of P, S1 and S2.

    The shear pair is solved in the plane normal to P's polarisation. Taken from the cubic, it
    would lose all its digits in weak anisotropy, where the two roots nearly coincide.
    """
    christoffel = _contract(m, p, p)
    value, u = _fastest(christoffel)
    if u[2] < 0:
        u = scaled(u, -1.0)
    lean = 1 / (1 + u[2])
    first = (1 - lean * u[0] ** 2, -lean * u[0] * u[1], -u[0])
    second = (-lean * u[0] * u[1], 1 - lean * u[1] ** 2, -u[1])
    image = times(christoffel, first)
    a, b, c = dot(image, first), dot(image, second), dot(times(christoffel, second), second)
    mean, half = 0.5 * (a + c), 0.5 * (a - c)
    split = math.sqrt(half**2 + b**2)
    if split <= _DEGENERATE * mean:
        return (value, mean, mean), (u, second, first)
    x, y = (half + split, b) if half > 0 else (b, split - half)
    fast = unit(step(scaled(first, x), y, second))
    slow = unit(step(scaled(first, -y), x, second))
    return (value, mean + split, mean - split), (u, fast, slow)


@kernel
def _orthorhombic_wave(m: Record, sheet: int, p: Vector) -> Wave:
    """First- and second-order perturbation of an eigenvalue, which give its exact derivatives."""
    values, polarisations = _eigensystem(m, p)
    own = polarisations[sheet]
    hessian = _contract(m, own, own)
    group = times(hessian, p)
    for other in range(3):
        gap = values[sheet] - values[other]
        if gap != 0:
            coupling = times(_contract(m, own, polarisations[other]), p)
            hessian = plus_outer(hessian, 4 / gap, coupling)
    return values[sheet], group, hessian


@kernel
def wave(medium: Record, sheet: int, p: Vector) -> Wave:
    """(G, g, H) at slowness p. In an orthorhombic medium the sheet is P, S1 or S2."""
    if medium.transversely_isotropic:
        return _ti_wave(medium, sheet, p)
    return _orthorhombic_wave(medium, sheet, p)


@kernel
def is_sheet(medium: Record, mode: int) -> bool:
    """False for SV and SH in an orthorhombic medium, which are S1 here and S2 there."""
    return medium.transversely_isotropic or (mode != SV and mode != SH)


@kernel
def named_sheet(medium: Record, mode: int, p: Vector) -> int:
    """Which of an orthorhombic medium's shear sheets is polarised most like SV, or like SH."""
    _, (_, fast, slow) = _eigensystem(medium, p)
    vertical = p[0] ** 2 + p[1] ** 2 <= _DEGENERATE * p[2] ** 2
    transverse = (0.0, 1.0, 0.0) if vertical else (-p[1], p[0], 0.0)
    fast_is_sh = abs(dot(fast, transverse)) > abs(dot(slow, transverse))
    return S1 if fast_is_sh == (mode == SH) else S2
