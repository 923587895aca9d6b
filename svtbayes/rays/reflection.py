"""Exact plane-wave reflection coefficients, of displacement, between anisotropic solids or fluids.

Signs are those of Aki and Richards (1980). P is polarised along its slowness, and a shear wave
towards the receiver. A shear wave that keeps its mode has a positive coefficient if it keeps its
motion along the interface.
"""

import math
from typing import Any

import numba
import numpy as np

from svtbayes.arrays import Floats, Record, Records, record_type
from svtbayes.compiled.jit import kernel, parallel_kernel
from svtbayes.compiled.stack_arrays import row_view
from svtbayes.earth.layers import Rock, from_rock, make_rock, to_rock
from svtbayes.earth.models import read_layer
from svtbayes.rays.christoffel import eigensystem, is_transverse, mode_first
from svtbayes.rays.codes import P
from svtbayes.rays.impedance import impedance, stiffness_between
from svtbayes.rays.matrices import (
    IDENTITY,
    Matrix,
    apply,
    cross,
    inverse,
    outer,
    plus,
    product,
    transposed,
)
from svtbayes.rays.vectors import Vector, dot, scaled, step

# `layer` lies above the interface. `bounce` is the first of the rows that `two_point.Bounce` fills.
REFLECTION = record_type(
    [
        *[(name, np.float64) for name in ("line_n", "line_e")],
        *[(name, np.int64) for name in ("layer", "down", "up", "bounce")],
    ]
)

_ON_AXIS, _ACROSS = 1e-10, 1e-9


def reflection_coefficients(models: Floats, reflections: Records, rays: Floats) -> Any:
    """Complex coefficients (reflections, models); NaN without a ray or a physical rock beneath.

    `reflections` are `REFLECTION` records, and `rays` is the tracer's output, with their bounces.
    """
    coefficients = np.empty((len(reflections), models.shape[1]), np.complex128)
    _reflect_all(np.ascontiguousarray(models.T), reflections, rays, coefficients)
    return coefficients


@kernel
def _polarisation(rock: Rock, mode: int, fast: bool, slowness: Vector) -> Vector:
    """A unit vector of either sign, in north, east, down."""
    p = to_rock(rock, slowness)
    if not rock.transversely_isotropic:
        return from_rock(rock, mode_first(eigensystem(rock, p), mode, fast)[1][0])
    radius = math.sqrt(p[0] ** 2 + p[1] ** 2)
    x, y = (p[0] / radius, p[1] / radius) if radius > _ON_AXIS * abs(p[2]) else (1.0, 0.0)
    if mode != P and is_transverse(rock, mode, p):
        return from_rock(rock, (-y, x, 0.0))
    excess = (rock.c11 - rock.c55) * radius**2 - (rock.c33 - rock.c55) * p[2] ** 2
    angle = 0.5 * math.atan2(2 * rock.k13 * radius * p[2], excess)
    if mode != P:
        angle += 0.5 * math.pi
    return from_rock(rock, (x * math.cos(angle), y * math.cos(angle), math.sin(angle)))


@kernel
def _polarity(u: Vector, mode: int, slowness: Vector, line: Vector, normal: Vector) -> float:
    """Positive if a polarisation has its usual sign. `line` lies in the interface."""
    if mode == P:
        return dot(u, slowness)
    return dot(u, line) if abs(dot(u, line)) > _ACROSS else dot(u, cross(normal, line))


@kernel
def _impedance_in_earth_axes(rock: Rock, tangent: Vector, normal: Vector, down: bool) -> Matrix:
    """The impedance matrix over density (km/s), in north, east, down."""
    in_rock_axes = impedance(rock, to_rock(rock, tangent), to_rock(rock, normal), down)
    rotation = to_rock(rock, IDENTITY[0]), to_rock(rock, IDENTITY[1]), to_rock(rock, IDENTITY[2])
    return product(rotation, product(in_rock_axes, transposed(rotation)))


@kernel
def _traction(rock: Rock, normal: Vector, slowness: Vector, u: Vector) -> Vector:
    """The traction over density (km/s) of a plane wave with polarisation u, on an interface."""
    between = stiffness_between(rock, to_rock(rock, normal), to_rock(rock, slowness))
    return from_rock(rock, apply(between, to_rock(rock, u)))


@kernel
def _coefficient(
    upper: Rock, lower: Rock, contrast: float, reflection: Record, ray: Floats
) -> complex:
    """One coefficient. `contrast` is lower over upper density, and `ray` a `two_point.Bounce`."""
    normal, p, p_up = (ray[0], ray[1], ray[2]), (ray[3], ray[4], ray[5]), (ray[6], ray[7], ray[8])
    line: Vector = (reflection.line_n, reflection.line_e, 0.0)
    line, tangent = step(line, -dot(line, normal), normal), step(p, -dot(p, normal), normal)
    u = _polarisation(upper, reflection.down, ray[9] > 0, p)
    u_up = _polarisation(upper, reflection.up, ray[10] > 0, p_up)
    polarity = _polarity(u, reflection.down, p, line, normal) * _polarity(
        u_up, reflection.up, p_up, line, normal
    )
    if reflection.down == reflection.up and reflection.down != P:
        polarity = dot(u, u_up) - dot(u, normal) * dot(u_up, normal)

    above = _impedance_in_earth_axes(upper, tangent, normal, False)
    # Gradients scale the two rocks' velocities, of which only the ratio matters.
    faster = ray[11]
    below = _impedance_in_earth_axes(lower, scaled(tangent, faster), normal, True)
    contrast *= faster
    system = plus(above, -contrast, below)
    if upper.fluid and lower.fluid:
        # Nothing ties the motion along the interface, so any stiffness there will do.
        system = plus(system, 1.0, plus(IDENTITY, -1.0, outer(normal, normal)))
    # The motion of all the reflected waves makes motion and traction continuous.
    excess = step(scaled(apply(below, u), contrast), -1.0, _traction(upper, normal, p, u))
    motion = apply(inverse(system), excess)
    # Different waves are orthogonal under u·traction' + traction·u' (Stroh, 1962).
    traction = _traction(upper, normal, p_up, u_up)
    share = dot(u_up, apply(above, motion)) + dot(traction, motion)
    return share * (math.copysign(0.5, polarity) / dot(u_up, traction))


@kernel
def _reflect(
    models: Floats, model: int, reflections: Records, rays: Floats, coefficients: Any
) -> None:
    for index in range(len(reflections)):
        reflection = reflections[index]
        above = read_layer(row_view(models, model), reflection.layer)
        below = read_layer(row_view(models, model), reflection.layer + 1)
        upper, lower, ray = make_rock(above), make_rock(below), rays[reflection.bounce :, model]
        coefficients[index, model] = math.nan
        if ray[11] > 0 and lower.physical and min(above.density, below.density) > 0:
            contrast = below.density / above.density
            coefficients[index, model] = _coefficient(upper, lower, contrast, reflection, ray)


@parallel_kernel
def _reflect_all(models: Floats, reflections: Records, rays: Floats, coefficients: Any) -> None:
    for model in numba.prange(len(models)):
        _reflect(models, model, reflections, rays, coefficients)
