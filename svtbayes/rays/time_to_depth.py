"""Plane bases from P-wave times and slopes, top down (Pech's thesis, 2.2)."""

import math

import numpy as np
from numba import prange

from svtbayes.arrays import Floats, Record, Records, record_type
from svtbayes.earth.layers import MEDIUM, set_base, set_rock
from svtbayes.jit import kernel, parallel_kernel
from svtbayes.rays.christoffel import wave
from svtbayes.rays.codes import TRACED, P
from svtbayes.rays.normal_ray import LEG, find_slownesses
from svtbayes.rays.snell import refract
from svtbayes.rays.survey import BATCH
from svtbayes.rays.vectors import DOWN, base_normal, dot, from_medium, to_medium

# For one layer: the CMP (km) where its time is given, and which of its base's fields hold times.
TIMING = record_type(
    [("north", np.float64), ("east", np.float64), ("depth", np.bool_), ("attitude", np.bool_)]
)


def place_bases(layers: Records, timings: Records) -> Floats:
    """Convert bases from time to depth in place, for LAYER records of shape (models, layers).

    Where `timing.depth` is set, `base_depth` comes in as t0 (s). Where `timing.attitude` is,
    `base_dip` and `base_azimuth` come in as the slopes to the north and east (s/km). A base that
    no ray reaches gets NaN, and so do those below it.

    Returns the log of each model's Jacobian, |∂(km and degrees)/∂(s and s/km)|.
    """
    log_jacobian = np.empty(len(layers))
    _place_ensemble(layers, timings, log_jacobian)
    return log_jacobian


@kernel
def _orient(media: Records, reflector: int, layer: Record, legs: Records) -> float:
    """Send the slopes down to the base and set it normal to the slowness; return the Jacobian."""
    p = (-0.5 * layer.base_dip, -0.5 * layer.base_azimuth, 0.0)
    group = top = DOWN
    # The patch of a slowness sheet that a bundle of rays fills is `area` times its group vector,
    # and Snell's law preserves the patch's projection on each interface.
    area = 0.25
    for index in range(reflector + 1):
        medium, arriving = media[index], dot(group, top)
        if not (medium.physical and arriving > 0):
            return math.nan
        p, _ = refract(medium, P, p, top)
        group = from_medium(medium, wave(medium, P, to_medium(medium, p))[1])
        area *= arriving / dot(group, top)
        legs[index].p_n, legs[index].p_e, legs[index].p_d = p
        top = base_normal(medium)
    horizontal = math.sqrt(p[0] ** 2 + p[1] ** 2)
    layer.base_dip = math.degrees(math.atan2(horizontal, p[2]))
    layer.base_azimuth = math.degrees(math.atan2(-p[1], -p[0]))
    # The solid angle is area / |p|³, and is also sin(dip) · d(dip) · d(azimuth).
    return math.degrees(1.0) ** 2 * area / (dot(p, p) * horizontal)


@kernel
def _deepen(stack: Records, reflector: int, timing: Record, legs: Records) -> float:
    """Set the depth from t0/2 = Σ (vertical slowness · thickness) − p · CMP; return ∂depth/∂t0."""
    time = 0.5 * stack[reflector].base_depth
    time += legs[0].p_n * timing.north + legs[0].p_e * timing.east
    top = 0.0
    for index in range(reflector):
        time -= legs[index].p_d * (stack[index].base_depth - top)
        top = stack[index].base_depth
    stack[reflector].base_depth = top + time / legs[reflector].p_d
    return 0.5 / legs[reflector].p_d


@kernel
def _place_model(stack: Records, timings: Records, media: Records, legs: Records) -> float:
    jacobian = 1.0
    for index in range(len(stack)):
        layer, timing = stack[index], timings[index]
        set_rock(media[index], layer)
        if timing.attitude:
            jacobian *= _orient(media, index, layer, legs)
        set_base(media[index], layer)
        if timing.depth:
            aimed = timing.attitude or find_slownesses(media, index, P, legs) == TRACED
            jacobian *= _deepen(stack, index, timing, legs) if aimed else math.nan
        if not jacobian > 0:
            jacobian = layer.base_depth = layer.base_dip = math.nan
    return math.log(jacobian)


@parallel_kernel
def _place_ensemble(layers: Records, timings: Records, log_jacobian: Floats) -> None:
    count, depth = layers.shape
    for batch in prange((count + BATCH - 1) // BATCH):
        media, legs = np.empty(depth, MEDIUM), np.empty(depth, LEG)
        for model in range(batch * BATCH, min(count, (batch + 1) * BATCH)):
            log_jacobian[model] = _place_model(layers[model], timings, media, legs)
