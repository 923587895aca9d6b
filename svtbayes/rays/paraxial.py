"""Paraxial (dynamic) ray tracing: neighbouring rays, to first order, along a path.

A neighbour leaves the surface displaced by `shift` (km), with its slowness along the surface
changed by `push` (s/km). The turn of a curved interface's normal across the displacement is the
curvature correction of equation 3.1.6 in Pech's thesis.
"""

from typing import NamedTuple, TypeAlias

from svtbayes.compiled.jit import inlined, kernel
from svtbayes.rays.shooting import Pair, Path, Vertex, along_surface
from svtbayes.rays.vectors import Vector, dot, step, times

# A 2×2 matrix as its two columns.
Columns: TypeAlias = tuple[Pair, Pair]

NONE, NORTH, EAST = (0.0, 0.0), (1.0, 0.0), (0.0, 1.0)


class Change(NamedTuple):
    """A neighbour's changes in one leg's `Vertex.jump`, slowness (s/km), time (s) and end (km)."""

    jump: float
    slowness: Vector
    time: float
    end: Vector


@inlined
def bend(vertex: Vertex, shift: Vector) -> Vector:
    """The change in the gradient of the surface's depth across a shift."""
    nn, ne, ee = vertex.curvature
    return nn * shift[0] + ne * shift[1], ne * shift[0] + ee * shift[1], 0.0


@inlined
def cross(vertex: Vertex, next_normal: Vector, start: Vector, arriving: Vector) -> Change:
    """Carry a neighbour over a vertex by Snell's law, and along the leg to the next surface."""
    turned = step(arriving, -vertex.jump, bend(vertex, start))
    jump = -dot(vertex.group, turned) / dot(vertex.group, vertex.normal)
    slowness = step(turned, jump, vertex.normal)
    end = step(start, vertex.time, times(vertex.hessian, slowness))
    time = -dot(next_normal, end) / dot(next_normal, vertex.group)
    return Change(jump, slowness, time, step(end, time, vertex.group))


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
        start, slowness = change.end, change.slowness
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
