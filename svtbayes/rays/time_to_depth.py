"""Map migration: plane bases from P-wave times and slopes, top down (Pech's thesis, 2.2)."""

import math
from typing import Any, TypeAlias

import numpy as np
from numba import prange

from svtbayes.arrays import Floats, Record, Records, record_type
from svtbayes.compiled.jit import kernel, parallel_kernel
from svtbayes.compiled.simd import WIDTH, Mask, Real, atan2, filled, load, sqrt, store, where
from svtbayes.compiled.stack_arrays import Slots, slots
from svtbayes.earth.layers import Plane, Rock, from_rock, make_plane, make_rock, to_rock
from svtbayes.earth.models import FIELDS, read_layer, row_of
from svtbayes.rays.christoffel import wave
from svtbayes.rays.codes import DATUM, TRACED, P, Route
from svtbayes.rays.plane_ray import ascend, face
from svtbayes.rays.snell import refract
from svtbayes.rays.vectors import Vector, dot

# For one layer: the CMP (km) where its time is given, and which of its base's fields hold times.
TIMING = record_type(
    [("north", np.float64), ("east", np.float64), ("depth", np.bool_), ("attitude", np.bool_)]
)

_DEPTH, _DIP, _AZIMUTH = (row_of(0, f"base_{name}") for name in ("depth", "dip", "azimuth"))
_DEGREES = 180 / math.pi
# A plain constant would make numba compile Snell's law over again for it.
_P: Any = np.int64(P)
_Waves: TypeAlias = Slots[tuple[Vector, Mask]]


def place_bases(models: Floats, timings: Records) -> Floats:
    """Convert the bases of the first layers from time to depth, in place.

    Where `timing.depth` is set, `base_depth` comes in as t0 (s). Where `timing.attitude` is,
    `base_dip` and `base_azimuth` come in as the slopes to the north and east (s/km). A base that
    no ray reaches gets NaN, and so do those below it.

    Returns the log of each model's Jacobian, |∂(km and degrees)/∂(s and s/km)|.
    """
    jacobian = np.empty(models.shape[1])
    _place_ensemble(models.reshape(-1, copy=False), timings, jacobian)
    return np.log(jacobian)


@kernel
def _send_down(
    rocks: Slots[Rock], planes: Slots[Plane], last: int, slopes: tuple[Real, Real], waves: _Waves
) -> Real:
    """Fill in the slownesses. Returns ∂(dip, azimuth)/∂slopes of a base normal to the last."""
    zero = 0 * slopes[0]
    p, top = (-0.5 * slopes[0], -0.5 * slopes[1], zero), (zero, zero, zero + 1)
    # The patch of a slowness sheet that a bundle of rays fills is `area` times its group vector,
    # and Snell's law preserves the patch's projection on each interface.
    area, group = zero + 0.25, top
    for index in range(last + 1):
        top = planes[index - 1].normal if index else top
        rock, arriving = rocks[index], dot(group, top)
        passable = rock.physical & (arriving > 0)
        p, fast = refract(rock, _P, p, top, passable)
        group = from_rock(rock, wave(rock, _P, fast, to_rock(rock, p))[1])
        area = where(passable, area * arriving / dot(group, top), math.nan)
        waves[index] = p, fast
    # The solid angle is area / |p|³, and is also sin(dip) · d(dip) · d(azimuth).
    return _DEGREES**2 * area / (dot(p, p) * sqrt(p[0] * p[0] + p[1] * p[1]))


@kernel
def _depth_from_time(
    t0: Real, timing: Record, last: int, waves: _Waves, depths: Slots[Real]
) -> Real:
    """The depth from t0/2 = Σ (vertical slowness · thickness) − p · CMP."""
    time = 0.5 * t0 + waves[0][0][0] * timing.north + waves[0][0][1] * timing.east
    top = 0 * t0
    for index in range(last):
        time -= waves[index][0][2] * (depths[index] - top)
        top = depths[index]
    return top + time / waves[last][0][2]


@kernel
def _place_lanes(models: Floats, start: int, timings: Records, jacobians: Floats) -> None:
    """Convert the set of lanes that begins with the model `start`."""
    size, count = len(jacobians), len(timings)
    left = size - start
    model = slots(load(models, start, 1, left), count * FIELDS)
    for row in range(len(model)):
        model[row] = load(models, row * size + start, 1, left)
    jacobian = filled(1.0)
    rock, level = make_rock(read_layer(model, 0)), make_plane(jacobian, jacobian, jacobian)
    rocks, planes, depths = slots(rock, count), slots(level, count), slots(jacobian, count)
    waves = slots((level.normal, rock.physical), count)
    for index in range(count):
        layer, timing = read_layer(model, index), timings[index]
        depth, dip, azimuth = layer.base_depth, layer.base_dip, layer.base_azimuth
        rocks[index] = make_rock(layer)
        if timing.attitude:
            jacobian = jacobian * _send_down(rocks, planes, index, (dip, azimuth), waves)
            north, east, down = waves[index][0]
            dip = _DEGREES * atan2(sqrt(north * north + east * east), down)
            azimuth = _DEGREES * atan2(-east, -north)
        planes[index] = make_plane(depth, dip, azimuth)
        if timing.depth:
            if not timing.attitude:
                route = Route(0, index, index, DATUM)
                failure, _ = ascend(rocks, planes, route, _P, face(rocks, planes, route), waves)
                jacobian = where(failure == TRACED, jacobian, math.nan)
            depth = _depth_from_time(depth, timing, index, waves, depths)
            jacobian = jacobian * 0.5 / waves[index][0][2]
        jacobian = where(jacobian > 0, jacobian, math.nan)
        depths[index], first = depth, index * FIELDS * size + start
        store(models, first + _DEPTH * size, left, where(jacobian > 0, depth, math.nan))
        store(models, first + _DIP * size, left, dip)
        store(models, first + _AZIMUTH * size, left, azimuth)
    store(jacobians, start, left, jacobian)


@parallel_kernel
def _place_ensemble(models: Floats, timings: Records, jacobians: Floats) -> None:
    for batch in prange((len(jacobians) + WIDTH - 1) // WIDTH):
        _place_lanes(models, batch * WIDTH, timings, jacobians)
