"""One set of vertical penny-shaped cracks, by the first-order theory of Hudson (1981).

The cracks weaken the host across their plane and along it (the fracture thesis, 6.8 and 6.9).
A VTI host is given the weaknesses of an isotropic one with its vertical velocities, as in 6.42
there. Stiffnesses are divided by density, and x1 is normal to the cracks.
"""

from collections.abc import Mapping

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.layers import Layer, intrinsic_rock


def cracked_rock(given: Mapping[str, Floats]) -> dict[str, Floats]:
    """The fields of a `Layer`, from the parameters of a cracked symmetry and the `density`.

    An isotropic host becomes HTI and a VTI host orthorhombic. Velocities are in km/s, the fluid's
    modulus in GPa and density in g/cm³. `vp0` is NaN if the host or the cracks are unphysical.
    """
    zero = np.zeros_like(given["vp0"])
    epsilon, delta, gamma = (given.get(key, zero) for key in ("epsilon", "delta", "gamma"))
    thomsen = epsilon, epsilon, delta, delta, zero, gamma, gamma
    host = intrinsic_rock(
        Layer(given["vp0"], given["vs0"], *thomsen, *[zero] * (len(Layer._fields) - 9))
    )
    normal, tangential = _weaknesses(given)

    c12, c13 = host.k12 - host.c66, host.k13 - host.c55
    c11, c44 = host.c11 * (1 - normal), host.c44
    c22, c33 = host.c22 - normal * c12**2 / host.c11, host.c33 - normal * c13**2 / host.c11
    c55, c66 = host.c55 * (1 - tangential), host.c66 * (1 - tangential)
    k12, k13 = c12 * (1 - normal) + c66, c13 * (1 - normal) + c55
    k23 = c13 * (1 - normal * c12 / host.c11) + c44
    physical = host.physical & (normal >= 0) & (tangential >= 0) & (k12 > 0) & (k13 > 0) & (k23 > 0)

    if "epsilon" in given:
        along_axis = c33
        anisotropy = {"epsilon1": _excess(c22, c33), "epsilon2": _excess(c11, c33)}
        anisotropy |= {"delta1": _delta(k23, c33, c44), "delta2": _delta(k13, c33, c55)}
        anisotropy |= {"gamma1": _excess(c66, c55), "gamma2": _excess(c66, c44)}
        anisotropy |= {"delta3": _delta(k12, c11, c66)}
    else:
        along_axis, anisotropy = c11, {"tilt": zero + 90.0}
        for plane in "12":
            anisotropy |= {f"epsilon{plane}": _excess(c33, c11), f"gamma{plane}": _excess(c44, c55)}
            anisotropy |= {f"delta{plane}": _delta(k13, c11, c55)}
    velocities = {"vp0": np.sqrt(np.where(physical, along_axis, np.nan)), "vs0": np.sqrt(c55)}
    return velocities | anisotropy | {"azimuth": given["strike"] - 90.0}


def implied_crack_density(splitting: Floats, ratio: Floats) -> Floats:
    """The crack density that gives a shear splitting (fast² − slow²)/(2·slow²), whatever the fill.

    `ratio` is the square of the host's vs0/vp0.
    """
    return 2 * splitting / (1 + 2 * splitting) / _u11(ratio)


def _u11(ratio: Floats) -> Floats:
    """Hudson's U11, for shear slip on a crack, from the host's (vs0/vp0)²."""
    return 16 / (3 * (3 - 2 * ratio))


def _weaknesses(given: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The normal and tangential weaknesses: the fractions of c11 and c55 that the cracks remove."""
    ratio = (given["vs0"] / given["vp0"]) ** 2
    u33 = 4 / (3 * (1 - ratio))
    if "aspect_ratio" in given:
        rigidity = given["density"] * given["vs0"] ** 2
        fill = given["fluid_modulus"] / (np.pi * given["aspect_ratio"] * rigidity * (1 - ratio))
        u33 = np.where(fill >= 0, u33 / (1 + fill), np.nan)
    return given["crack_density"] * u33 / ratio, given["crack_density"] * _u11(ratio)


def _excess(stiffness: Floats, reference: Floats) -> Floats:
    """A coefficient of the form of Thomsen's ε and γ."""
    return (stiffness - reference) / (2 * reference)


def _delta(coupling: Floats, normal: Floats, shear: Floats) -> Floats:
    """A coefficient of the form of Thomsen's δ, with c13 + c55 or its like as the `coupling`."""
    return (coupling**2 - (normal - shear) ** 2) / (2 * normal * (normal - shear))
