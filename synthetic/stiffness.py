"""A layer's stiffness from Tsvankin's parameters, sharing no code with the package."""

import numpy as np

VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def voigt_matrix(layer):
    """The density-normalised stiffness (6, 6) in the rock's frame; NaN where it is not real."""

    def both(name):
        return [layer.get(name + plane, layer.get(name, 0.0)) for plane in "12"]

    def off_diagonal(normal, shear, delta):
        return np.sqrt(2 * normal * (normal - shear) * delta + (normal - shear) ** 2) - shear

    (e1, e2), (d1, d2), (g1, g2) = both("epsilon"), both("delta"), both("gamma")
    c33, c55 = layer["vp0"] ** 2, layer["vs0"] ** 2
    c11, c22, c66 = c33 + 2 * e2 * c33, c33 + 2 * e1 * c33, c55 + 2 * g1 * c55
    c44 = c66 / (1 + 2 * g2)
    c = np.diag([c11, c22, c33, c44, c55, c66])
    with np.errstate(invalid="ignore"):
        c[0, 1] = c[1, 0] = off_diagonal(c11, c66, layer.get("delta3", 0.0))
        c[0, 2] = c[2, 0] = off_diagonal(c33, c55, d2)
        c[1, 2] = c[2, 1] = off_diagonal(c33, c44, d1)
    return c


def is_physical(layer):
    """Whether the stiffness is real and positive definite, with P fastest along each axis."""
    c = voigt_matrix(layer)
    if np.isnan(c).any() or np.linalg.eigvalsh(c)[0] <= 0:
        return False
    return all(c[i, i] > c[VOIGT[i, j], VOIGT[i, j]] for i in range(3) for j in range(3) if i != j)
