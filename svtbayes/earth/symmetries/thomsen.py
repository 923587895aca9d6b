"""Combinations of Thomsen's parameters that several symmetries share."""

from collections.abc import Iterator

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.symmetries.base import CoordinateRule, Derived


def scaled_velocity(coefficient: str) -> CoordinateRule:
    """Sample v·√(1 + 2·coefficient) in place of a velocity v. For vp0 and δ, that is Vnmo."""
    return lambda layer: (0.0, 1 / np.sqrt(1 + 2 * getattr(layer, coefficient)))


def excess_over(delta: str) -> CoordinateRule:
    """Sample (c − δ)/(1 + 2δ) in place of a coefficient c. For ε, that is η."""
    return lambda layer: (getattr(layer, delta), 1 + 2 * getattr(layer, delta))


def shear_coordinates(*gammas: str) -> dict[str, CoordinateRule]:
    """What shear picks fix: the ratios of the vertical velocities, and SH's horizontal one."""
    return {"vs0": scaled_velocity("delta2")} | dict.fromkeys(gammas, excess_over("delta2"))


def anellipticity(
    suffix: str, epsilon: Floats, delta: Floats, vp_squared: Floats, vs_squared: Floats
) -> Iterator[Derived]:
    """η and σ of one symmetry plane (Pech's thesis, 4.2.4 and 6.2.10)."""
    yield Derived("eta" + suffix, (epsilon - delta) / (1 + 2 * delta))
    yield Derived("sigma" + suffix, vp_squared / vs_squared * (epsilon - delta))


def splitting(fast: Floats, slow: Floats) -> Derived:
    """(fast − slow)/(2·slow), from the stiffnesses of the two vertical shear waves."""
    return Derived("shear_splitting", (fast - slow) / (2 * slow))
