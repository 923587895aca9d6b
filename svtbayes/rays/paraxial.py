"""Paraxial (dynamic) ray tracing: neighbouring rays, to first order, along a path.

A neighbour leaves the surface displaced by `shift` (km), with its slowness along the surface
changed by `push` (s/km). The turn of a curved interface's normal across the displacement is the
curvature correction of equation 3.1.6 in Pech's thesis.
"""

from typing import NamedTuple, TypeAlias

from svtbayes.compiled.jit import inlined, kernel
from svtbayes.rays.arcs import leg_end, scale_change, slowness_after
from svtbayes.rays.vectors import Vector, dot, step, times
from svtbayes.rays.vertices import Pair, Path, Vertex, along_surface

# A 2×2 matrix as its two columns.
Columns: TypeAlias = tuple[Pair, Pair]

NONE, NORTH, EAST = (0.0, 0.0), (1.0, 0.0), (0.0, 1.0)


class Change(NamedTuple):
    """A neighbour's changes in one leg."""

    jump: float  # in `Vertex.jump`
    slowness: Vector  # at its start, in s/km
    length: float  # in the s of `arcs`, which on a straight leg is the time
    end: Vector  # in km
    arriving: Vector  # in the slowness at its end


@inlined
def bend(vertex: Vertex, shift: Vector) -> Vector:
    """The change in the gradient of the surface's depth across a shift."""
    nn, ne, ee = vertex.curvature
    return nn * shift[0] + ne * shift[1], ne * shift[0] + ee * shift[1], 0.0


@inlined
def cross(vertex: Vertex, next_normal: Vector, start: Vector, arriving: Vector) -> Change:
    """Carry a neighbour over a vertex by Snell's law, and along the leg to the next surface."""
    turned = step(arriving, -vertex.jump, bend(vertex, start))
    off_sheet = dot(vertex.group, turned) + scale_change(vertex.arc, start)
    jump = -off_sheet / dot(vertex.group, vertex.normal)
    slowness = step(turned, jump, vertex.normal)
    length, group = leg_end(vertex.arc, vertex.time, vertex.group)
    end = step(start, length, times(vertex.hessian, slowness))
    longer = -dot(next_normal, end) / dot(next_normal, group)
    arriving = slowness_after(vertex.arc, slowness, longer)
    return Change(jump, slowness, longer, step(end, longer, group), arriving)


@inlined
def launch(path: Path, shift: Pair, push: Pair) -> tuple[Vector, Vector]:
    """A neighbour's displacement and arriving slowness at the first vertex."""
    normal = path[0].normal
    return (shift[0], shift[1], -normal[0] * shift[0] - normal[1] * shift[1]), (
        push[0],
        push[1],
        0.0,
    )


@kernel
def carry(path: Path, shift: Pair, push: Pair) -> tuple[Vector, Vector]:
    """A neighbour's displacement and change of slowness at the end of the path."""
    start, slowness = launch(path, shift, push)
    for leg in range(len(path) - 1):
        change = cross(path[leg], path[leg + 1].normal, start, slowness)
        start, slowness = change.end, change.arriving
    return start, slowness


@kernel
def turn(path: Path, shift: Pair, push: Pair) -> Vector:
    """The change in a neighbour's first slowness."""
    start, slowness = launch(path, shift, push)
    return cross(path[0], path[1].normal, start, slowness).slowness


@kernel
def spreading(path: Path) -> Columns:
    """The geometrical spreading matrix (km²/s): ∂(end of the path, north and east)/∂push."""
    return carry(path, NONE, NORTH)[0][:2], carry(path, NONE, EAST)[0][:2]


@kernel
def obliquity(end: Vertex, shift: Vector, slowness: Vector) -> Pair:
    """The change in a neighbour's slowness along the last surface, which a normal ray lacks."""
    north, east = along_surface(end, slowness)
    turned = bend(end, shift)
    return north + end.slowness[2] * turned[0], east + end.slowness[2] * turned[1]


@kernel
def focusing(path: Path, curved: bool) -> Columns:
    """∂(`obliquity`)/∂push, with or without the curvature of the reflector itself."""
    north, east = carry(path, NONE, NORTH), carry(path, NONE, EAST)
    if curved:
        return obliquity(path[-1], north[0], north[1]), obliquity(path[-1], east[0], east[1])
    return along_surface(path[-1], north[1]), along_surface(path[-1], east[1])


@kernel
def determinant(m: Columns) -> float:
    return m[0][0] * m[1][1] - m[1][0] * m[0][1]


@kernel
def solve(m: Columns, north: float, east: float) -> Pair:
    """m⁻¹ (north, east)."""
    scale = 1 / determinant(m)
    return scale * (m[1][1] * north - m[1][0] * east), scale * (m[0][0] * east - m[0][1] * north)
