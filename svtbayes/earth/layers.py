"""A layer as its parameters (`Layer`), and as a stiffness (`Rock`) and a base (`Plane`).

Axes are north, east and down. Lengths are in km, velocities in km/s and angles in degrees.
Stiffnesses are divided by density, so they are in km²/s².
"""

import math
from typing import NamedTuple

from svtbayes.compiled.jit import shared
from svtbayes.compiled.simd import Mask, Real, floor, some, sqrt, where
from svtbayes.earth.beds import with_beds


class Layer(NamedTuple):
    """Tsvankin's parameters, the orientation of their frame, trends, and the base's plane.

    `vp0` and `vs0` are those at the layer's top under the origin.
    """

    vp0: Real
    vs0: Real
    epsilon1: Real
    epsilon2: Real
    delta1: Real
    delta2: Real
    delta3: Real
    gamma1: Real
    gamma2: Real
    tilt: Real
    azimuth: Real
    density: Real  # g/cm³, or 0 if it is not given
    gradient: Real  # of vp0 with depth, in 1/s; all velocities scale together
    gradient_east: Real
    gradient_north: Real
    layering: Real  # the relative standard deviation of the velocities of unresolved beds
    base_depth: Real
    base_dip: Real
    base_azimuth: Real


class Rock(NamedTuple):
    """Stiffness (km²/s²) in the rock's axes. c12, c13 and c23 enter only as k12, k13 and k23."""

    c11: Real
    c22: Real
    c33: Real
    c44: Real
    c55: Real
    c66: Real
    k12: Real  # c12 + c66
    k13: Real  # c13 + c55
    k23: Real  # c23 + c44
    sin_tilt: Real
    cos_tilt: Real
    sin_azimuth: Real
    cos_azimuth: Real
    transversely_isotropic: Mask
    fluid: Mask
    physical: Mask


class Plane(NamedTuple):
    """The plane normal · x = distance, with its unit normal pointing down."""

    normal: tuple[Real, Real, Real]
    distance: Real


_RADIAN = math.pi / 180
# Taylor coefficients from the highest down, exact to rounding within 45 degrees of zero.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@shared
def sin_cos(degrees: Real) -> tuple[Real, Real]:
    """Sine and cosine, exact at right angles. The C library's cannot work on lanes."""
    quarters = floor(degrees * (1 / 90) + 0.5)
    x = (degrees - 90 * quarters) * _RADIAN
    square = x * x
    sine = cosine = 0 * x
    for index in range(len(_SINE)):
        sine, cosine = sine * square + _SINE[index], cosine * square + _COSINE[index]
    sine = sine * x
    quarters = quarters - 4 * floor(0.25 * quarters)
    odd, sign = (quarters == 1) | (quarters == 3), where(quarters > 1, -1.0, 1.0)
    return sign * where(odd, cosine, sine), sign * where(odd, -sine, cosine)


@shared
def _coupling(normal: Real, shear: Real, delta: Real) -> Real:
    """c13 + c55 or its like, from the definition of δ (Thomsen, 1986); NaN if it is not real."""
    return sqrt((normal - shear) * (normal * (1 + 2 * delta) - shear))


@shared
def intrinsic_rock(layer: Layer) -> Rock:
    """The stiffness without `layering`, exactly, from the parameters of Tsvankin (1997).

    It is physical if it is an isotropic fluid, or positive definite with P faster than both shear
    waves along its three axes.
    """
    c33, c55 = layer.vp0 * layer.vp0, layer.vs0 * layer.vs0
    c11, c22 = c33 * (1 + 2 * layer.epsilon2), c33 * (1 + 2 * layer.epsilon1)
    c66 = c55 * (1 + 2 * layer.gamma1)
    c44 = c55 * ((1 + 2 * layer.gamma1) / (1 + 2 * layer.gamma2))
    k12 = _coupling(c11, c66, layer.delta3)
    k13 = _coupling(c33, c55, layer.delta2)
    k23 = _coupling(c33, c44, layer.delta1)

    c12, c13, c23 = k12 - c66, k13 - c55, k23 - c44
    minor = c11 * c22 - c12 * c12
    determinant = c33 * minor + 2 * c12 * c13 * c23 - c11 * c23 * c23 - c22 * c13 * c13
    solid = (layer.vs0 > 0) & (c44 > 0) & (c66 > 0) & (minor > 0) & (determinant > 0)
    solid &= (c11 > c55) & (c11 > c66) & (c22 > c44) & (c22 > c66) & (c33 > c44) & (c33 > c55)
    axial = (layer.epsilon1 == layer.epsilon2) & (layer.delta1 == layer.delta2)
    axial &= (layer.gamma1 == layer.gamma2) & (layer.delta3 == 0)
    fluid = axial & (layer.vs0 == 0) & (layer.epsilon1 == 0) & (layer.delta1 == 0)
    physical = (layer.vp0 > 0) & (solid | fluid)

    tilt, azimuth = sin_cos(layer.tilt), sin_cos(layer.azimuth)
    stiffness = (c11, c22, c33, c44, c55, c66, k12, k13, k23)
    return Rock(*(stiffness + tilt + azimuth + (axial, fluid, physical)))


@shared
def make_rock(layer: Layer) -> Rock:
    """The medium that rays see: the `intrinsic_rock`, with its `layering` as anisotropy.

    Up to a tilt of 45° the beds are normal to x3. From there they give way smoothly to beds normal
    to x1, which is vertical at 90°. Only the intrinsic rock decides whether it is physical.
    """
    rock, variance = intrinsic_rock(layer), layer.layering * layer.layering
    if not some(variance > 0):
        return rock
    c11, c22, c33, c44, c55, c66, k12, k13, k23 = rock[:9]
    excess = rock.sin_tilt * rock.sin_tilt - rock.cos_tilt * rock.cos_tilt
    across = where(excess > 1e-12, excess * excess * variance, 0.0)
    c11, c22, c66, k12, k13, k23 = with_beds(
        (c33, c55, c44), (c11, c22, c66, k12, k13, k23), variance - across
    )
    if some(across > 0):
        c22, c33, c44, k23, k12, k13 = with_beds(
            (c11, c66, c55), (c22, c33, c44, k23, k12, k13), across
        )
    kinds = rock.transversely_isotropic & ~(across > 0), rock.fluid, rock.physical
    stiffness = (c11, c22, c33, c44, c55, c66, k12, k13, k23)
    return Rock(*(stiffness + rock[9:13] + kinds))


@shared
def to_rock(rock: Rock, a: tuple[Real, Real, Real]) -> tuple[Real, Real, Real]:
    """Rotate a vector from north, east, down to the rock's axes, of which x3 is any TI axis."""
    along = rock.cos_azimuth * a[0] + rock.sin_azimuth * a[1]
    across = rock.cos_azimuth * a[1] - rock.sin_azimuth * a[0]
    return (
        rock.cos_tilt * along + rock.sin_tilt * a[2],
        across,
        rock.cos_tilt * a[2] - rock.sin_tilt * along,
    )


@shared
def from_rock(rock: Rock, a: tuple[Real, Real, Real]) -> tuple[Real, Real, Real]:
    """Rotate a vector from the rock's axes to north, east, down."""
    along = rock.cos_tilt * a[0] - rock.sin_tilt * a[2]
    return (
        rock.cos_azimuth * along - rock.sin_azimuth * a[1],
        rock.sin_azimuth * along + rock.cos_azimuth * a[1],
        rock.sin_tilt * a[0] + rock.cos_tilt * a[2],
    )


@shared
def make_plane(depth: Real, dip: Real, azimuth: Real) -> Plane:
    """The plane at a depth (km) under the origin, which deepens towards the azimuth (degrees)."""
    sin_dip, cos_dip = sin_cos(dip)
    sin_azimuth, cos_azimuth = sin_cos(azimuth)
    return Plane((-sin_dip * cos_azimuth, -sin_dip * sin_azimuth, cos_dip), depth * cos_dip)
