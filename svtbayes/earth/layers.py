"""A layer as its parameters (LAYER) and as the rays see it (MEDIUM).

Axes are north, east and down. Lengths are in km, velocities in km/s and angles in degrees.
Stiffnesses are divided by density, so they are in km²/s².
"""

import math

import numpy as np
from numba import prange

from svtbayes.arrays import Bools, Record, Records, record_type
from svtbayes.jit import kernel, parallel_kernel

LAYER_FIELDS = (
    *("vp0", "vs0", "epsilon1", "epsilon2", "delta1", "delta2", "delta3", "gamma1", "gamma2"),
    *("tilt", "azimuth", "base_depth", "base_dip", "base_azimuth"),
)
LAYER = record_type([(name, np.float64) for name in LAYER_FIELDS])

MEDIUM = record_type(
    [
        *[(name, np.float64) for name in ("c11", "c22", "c33", "c44", "c55", "c66")],
        # c12 + c66, c13 + c55 and c23 + c44: the only way in which c12, c13, c23 affect rays.
        *[(name, np.float64) for name in ("k12", "k13", "k23")],
        *[(name, np.float64) for name in ("sin_tilt", "cos_tilt", "sin_azimuth", "cos_azimuth")],
        # The base is the plane normal · x = distance, with the normal pointing down.
        *[(name, np.float64) for name in ("normal_n", "normal_e", "normal_d", "distance")],
        ("transversely_isotropic", np.bool_),
        ("fluid", np.bool_),
        ("physical", np.bool_),
    ]
)


@kernel
def sin_cos(degrees: float) -> tuple[float, float]:
    """Sine and cosine, free of cost for the zero that most angles of most layers are."""
    if degrees == 0.0:
        return 0.0, 1.0
    radians = math.radians(degrees)
    return math.sin(radians), math.cos(radians)


@kernel
def _coupling(normal: float, shear: float, delta: float) -> float:
    """c13 + c55 and its kin, from the definition of δ (Thomsen, 1986); NaN if it is not real."""
    square = (normal - shear) * (normal * (1 + 2 * delta) - shear)
    return math.sqrt(square) if square > 0 else math.nan


@kernel
def _is_stable_solid(m: Record) -> bool:
    """Positive-definite stiffness, with P faster than both shear waves along the three axes."""
    c12, c13, c23 = m.k12 - m.c66, m.k13 - m.c55, m.k23 - m.c44
    minor = m.c11 * m.c22 - c12**2
    determinant = m.c33 * minor + 2 * c12 * c13 * c23 - m.c11 * c23**2 - m.c22 * c13**2
    return (
        min(m.c44, m.c55, m.c66) > 0
        and m.c11 > max(m.c55, m.c66)
        and m.c22 > max(m.c44, m.c66)
        and m.c33 > max(m.c44, m.c55)
        and minor > 0
        and determinant > 0
    )


@kernel
def set_rock(medium: Record, layer: Record) -> None:
    """Fill in the stiffness and its frame, exactly, from the parameters of Tsvankin (1997)."""
    medium.c33 = layer.vp0**2
    medium.c55 = layer.vs0**2
    medium.c11 = medium.c33 * (1 + 2 * layer.epsilon2)
    medium.c22 = medium.c33 * (1 + 2 * layer.epsilon1)
    medium.c66 = medium.c55 * (1 + 2 * layer.gamma1)
    medium.c44 = medium.c55 * ((1 + 2 * layer.gamma1) / (1 + 2 * layer.gamma2))
    medium.k12 = _coupling(medium.c11, medium.c66, layer.delta3)
    medium.k13 = _coupling(medium.c33, medium.c55, layer.delta2)
    medium.k23 = _coupling(medium.c33, medium.c44, layer.delta1)
    medium.sin_tilt, medium.cos_tilt = sin_cos(layer.tilt)
    medium.sin_azimuth, medium.cos_azimuth = sin_cos(layer.azimuth)
    medium.transversely_isotropic = (
        layer.epsilon1 == layer.epsilon2
        and layer.delta1 == layer.delta2
        and layer.gamma1 == layer.gamma2
        and layer.delta3 == 0
    )
    medium.fluid = (
        layer.vs0 == 0
        and medium.transversely_isotropic
        and layer.epsilon1 == 0
        and layer.delta1 == 0
    )
    solid = layer.vs0 > 0 and _is_stable_solid(medium)
    medium.physical = layer.vp0 > 0 and (solid or medium.fluid)


@kernel
def set_base(medium: Record, layer: Record) -> None:
    """Fill in the plane of the base from its depth, dip and direction of deepening."""
    sin_dip, cos_dip = sin_cos(layer.base_dip)
    sin_azimuth, cos_azimuth = sin_cos(layer.base_azimuth)
    medium.normal_n = -sin_dip * cos_azimuth
    medium.normal_e = -sin_dip * sin_azimuth
    medium.normal_d = cos_dip
    medium.distance = layer.base_depth * cos_dip


@parallel_kernel
def _fill_media(layers: Records, media: Records) -> None:
    for index in prange(len(layers)):
        set_rock(media[index], layers[index])
        set_base(media[index], layers[index])


def build_media(layers: Records) -> Records:
    """MEDIUM records for an array of LAYER records of any shape."""
    media = np.empty(layers.shape, MEDIUM)
    _fill_media(layers.ravel(), media.ravel())
    return media


def is_physical(layers: Records) -> Bools:
    """Whether each layer is a stable solid or an isotropic fluid."""
    return build_media(layers)["physical"]
