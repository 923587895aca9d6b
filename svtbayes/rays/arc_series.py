"""What a curved leg adds to the quartic moveout: the higher terms of its time, ∫w ds.

In the F of `quartic`, such a leg is p·Δx − s·f(end) − Φ, where Φ = −∫w(p − u∇f) du from 0 to s.
Only Φ has terms above the second degree. A straight leg has Φ = τ(G − 1)/2.
"""

import math

from svtbayes.compiled.jit import kernel
from svtbayes.earth.layers import Rock, from_rock, to_rock
from svtbayes.rays.arcs import MAX_SWEEP, ORIGIN, RULES, Arc, rates_of, rule_for
from svtbayes.rays.christoffel import wave
from svtbayes.rays.christoffel_series import higher_terms
from svtbayes.rays.paraxial import Change
from svtbayes.rays.vectors import Vector, dot, scaled, step, times
from svtbayes.rays.vertices import Vertex

_MOST_PANELS = 1000  # a leg that needs more passes through a shear singularity
_GAUSS = (0.5 - math.sqrt(1 / 12), 0.5 + math.sqrt(1 / 12))


@kernel
def _terms(rock: Rock, mode: int, fast: bool, p: Vector, shift: Vector) -> tuple[Vector, float]:
    """Along p + h·shift, the h² term of v = g/G^(3/2) and the h⁴ term of w = 1/√G."""
    value, group, hessian = wave(rock, mode, fast, to_rock(rock, p))
    group_0, group_1 = from_rock(rock, group), from_rock(rock, times(hessian, to_rock(rock, shift)))
    group_2, value_4 = higher_terms(rock, mode, fast, p, shift)
    # The terms of G, over its value.
    x1, x2 = 2 * dot(group_0, shift) / value, dot(group_1, shift) / value
    x3, x4 = 2 * dot(group_2, shift) / (3 * value), value_4 / value
    second = step(step(group_2, -1.5 * x1, group_1), 15 / 8 * x1**2 - 1.5 * x2, group_0)
    fourth = 3 / 8 * (2 * x1 * x3 + x2**2) - 0.5 * x4 - 15 / 16 * x1**2 * x2 + 35 / 128 * x1**4
    scale = 1 / math.sqrt(value)
    return scaled(second, scale**3), fourth * scale


@kernel
def arc_terms(
    rock: Rock, mode: int, vertex: Vertex, arc: Arc, change: Change
) -> tuple[float, float, Vector]:
    """Along h times a neighbour's change: the h⁴ term of Φ, and the h² of 2∂Φ/∂s and ∂Φ/∂p."""
    start, shift, gradient = vertex.slowness, change.slowness, arc.gradient
    end = step(start, -arc.length, gradient)
    sweep = arc.length * math.sqrt(dot(gradient, gradient) / min(dot(start, start), dot(end, end)))
    needed = max(sweep / MAX_SWEEP, 2 * arc.length / arc.panel)
    if not needed < _MOST_PANELS:
        return math.nan, math.nan, ORIGIN
    panels, fourth, to_position = int(needed) + 1, 0.0, ORIGIN
    width, rule = arc.length / panels, rule_for(needed * MAX_SWEEP / panels)
    for panel in range(panels):
        for node in range(rule + 3):
            p = step(start, -width * (panel + RULES[rule, node, 0]), gradient)
            group_2, scale_4 = _terms(rock, mode, vertex.fast, p, shift)
            weight = width * RULES[rule, node, 1]
            fourth, to_position = fourth - weight * scale_4, step(to_position, weight, group_2)
    # The neighbour's leg is longer. Across that piece the integrand is a cubic in s.
    for fraction in _GAUSS:
        within = step(shift, -fraction * change.length, gradient)
        fourth += change.length * dot(_terms(rock, mode, vertex.fast, end, within)[0], within) / 6
    hessian = rates_of(wave(rock, mode, vertex.fast, to_rock(rock, end))).hessian
    midway = to_rock(rock, step(shift, -0.5 * change.length, gradient))
    to_position = step(to_position, change.length, from_rock(rock, times(hessian, midway)))
    arriving = to_rock(rock, change.arriving)
    return fourth, dot(arriving, times(hessian, arriving)), to_position
