"""The exact quartic moveout coefficient, from the zero-offset ray alone.

It equals equation 7.2.5 of Pech's thesis, derived in another way. One-way time is the stationary
value of F = Σ [p·Δx − τ(G(p) − 1)/2] + Σ μ(z − f), over each leg's slowness p and time τ and each
vertex's position and jump μ. So its h⁴ term in the half-offset needs the ray to second order only:
it is F₄(X₁) + ∇F₃(X₁)·X₂/2, where Fₙ is the part of F of degree n and X₁, X₂ are the ray's changes.

X₁ keeps the reflection point still. X₂ is the same for both ways of the ray, and moves the
reflection point along the reflector: that is reflection-point dispersal. `arc_series` has the
terms of a curved leg.
"""

from typing import NamedTuple

from svtbayes.compiled.jit import kernel
from svtbayes.compiled.stack_arrays import Slots, slots
from svtbayes.earth.layers import Rock
from svtbayes.rays import christoffel_series, surfaces
from svtbayes.rays.arc_series import arc_terms
from svtbayes.rays.arcs import Arc, leg_end, scale_change, slowness_after
from svtbayes.rays.measures import Moveout
from svtbayes.rays.paraxial import NONE, Change, Columns, bend, cross, launch, obliquity, solve
from svtbayes.rays.surfaces import Earth
from svtbayes.rays.vectors import DOWN, Vector, dot, scaled, step, times
from svtbayes.rays.vertices import Pair, Path, Shot, Vertex


class _Forcing(NamedTuple):
    """What X₁ adds to the second-order equations of one vertex and its leg."""

    sag: float  # to the surface's depth below its tangent plane, in km
    to_slowness: Vector  # to the jump in slowness, in s/km
    to_eigenvalue: float  # to the eigenvalue G
    to_position: Vector  # to the position of the leg's end, in km


@kernel
def _leg_terms(
    rock: Rock, mode: int, vertex: Vertex, arc: Arc | None, change: Change
) -> tuple[float, float, Vector]:
    """A leg's part of −F₄(X₁), and its forcing of the eigenvalue and of the position."""
    if arc is not None and arc.length > 0:
        return arc_terms(rock, mode, vertex, arc, change)
    group_1 = times(vertex.hessian, change.slowness)
    group_2, value_4 = christoffel_series.higher_terms(
        rock, mode, vertex.fast, vertex.slowness, change.slowness
    )
    return (
        0.5 * vertex.time * value_4 + change.length * dot(group_2, change.slowness) / 3,
        dot(group_1, change.slowness),
        step(scaled(group_2, vertex.time), change.length, group_1),
    )


@kernel
def _first_order(
    earth: Earth, shot: Shot, path: Path, line: Pair, push: Pair, forcings: Slots[_Forcing]
) -> float:
    """Fill in each leg's forcing, and return F₄(X₁)."""
    route = shot.route
    start, slowness = launch(path, line, push)
    fourth = 0.0
    for leg in range(len(path) - 1):
        vertex, layer = path[leg], route.first + leg
        change = cross(vertex, path[leg + 1].normal, start, slowness)
        surface = earth.surfaces[route.top if leg == 0 else layer - 1]
        gradient_2, depth_4 = surfaces.higher_terms(surface, earth.numbers, vertex.point, start)
        along_leg, to_eigenvalue, to_position = _leg_terms(
            earth.rocks[layer], shot.down, vertex, vertex.arc, change
        )
        gradient_1 = bend(vertex, start)
        fourth -= along_leg
        fourth -= vertex.jump * depth_4 + change.jump * dot(gradient_2, start) / 3
        forcings[leg] = _Forcing(
            0.5 * dot(gradient_1, start),
            step(scaled(gradient_2, vertex.jump), change.jump, gradient_1),
            to_eigenvalue,
            to_position,
        )
        start, slowness = change.end, change.arriving
    return fourth


@kernel
def _second_order(path: Path, forcings: Slots[_Forcing], push: Pair) -> tuple[Pair, float]:
    """For X₂ launched with a push: its obliquity at the reflector, and ∇F₃(X₁)·X₂."""
    start, slowness = (0.0, 0.0, forcings[0].sag), (push[0], push[1], 0.0)
    coupling = 0.0
    for leg in range(len(forcings)):
        vertex, forcing, next_normal = path[leg], forcings[leg], path[leg + 1].normal
        turned = step(step(slowness, -vertex.jump, bend(vertex, start)), -1.0, forcing.to_slowness)
        off_sheet = 0.5 * forcing.to_eigenvalue + dot(vertex.group, turned)
        off_sheet += scale_change(vertex.arc, step(start, 1.0, forcing.to_position))
        jump = -off_sheet / dot(vertex.group, vertex.normal)
        slowness = step(turned, jump, vertex.normal)
        length, group = leg_end(vertex.arc, vertex.time, vertex.group)
        end = step(start, length, times(vertex.hessian, slowness))
        end = step(end, 1.0, forcing.to_position)
        sag = forcings[leg + 1].sag if leg + 1 < len(forcings) else 0.0
        longer = (sag - dot(next_normal, end)) / dot(next_normal, group)
        coupling -= dot(forcing.to_position, slowness) + 0.5 * longer * forcing.to_eigenvalue
        coupling -= dot(forcing.to_slowness, start) + jump * forcing.sag
        start, slowness = step(end, longer, group), slowness_after(vertex.arc, slowness, longer)
    return obliquity(path[-1], start, slowness), coupling


@kernel
def quartic(
    earth: Earth, shot: Shot, path: Path, moveout: Moveout, focus: Columns, line: Pair
) -> tuple[float, float]:
    """A2 (s²/km²) and A4 (s²/km⁴) along a unit vector, given the ray's `paraxial.focusing`."""
    w_n = moveout.w_nn * line[0] + moveout.w_ne * line[1]
    w_e = moveout.w_ne * line[0] + moveout.w_ee * line[1]
    push = (-2 * w_n / moveout.t0, -2 * w_e / moveout.t0)
    forcings = slots(_Forcing(0.0, DOWN, 0.0, DOWN), len(path) - 1)
    fourth = _first_order(earth, shot, path, line, push, forcings)
    (north, east), _ = _second_order(path, forcings, NONE)
    _, coupling = _second_order(path, forcings, solve(focus, -north, -east))
    a2 = w_n * line[0] + w_e * line[1]
    return a2, 0.25 * ((a2 / moveout.t0) ** 2 + moveout.t0 * (fourth + 0.5 * coupling))
