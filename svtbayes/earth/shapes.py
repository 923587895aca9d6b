"""Curved surfaces: a piecewise polynomial, in km, that is added to the depth of a plane."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Shape:
    """A sum of terms: the first as it is, and each of the others times a weight of the model.

    A term is a grid of coefficients for products of east and north basis functions. The products
    are never stored: a spline of 40 by 40 unknown nodes would need 300 MB.

    Attributes
    ----------
    north_edges, east_edges
        The lower edges of the cells, in km. The outermost cells extend without end.
    north_pieces, east_pieces
        (cells, powers, basis functions): each basis function's polynomial about a cell's edge.
    grids
        (terms, east basis functions, north basis functions).
    """

    north_edges: Floats
    east_edges: Floats
    north_pieces: Floats
    east_pieces: Floats
    grids: Floats

    @property
    def layout(self) -> tuple[int, int, int, int]:
        """The numbers of cells north, cells east, powers of north and powers of east."""
        north, east = self.north_pieces.shape, self.east_pieces.shape
        return north[0], east[0], north[1], east[1]

    def coefficients(self, weights: Floats) -> Floats:
        """Each model's polynomials, flattened from `layout`, for weights (terms − 1, models)."""
        grids = self.grids[0] + np.tensordot(weights, self.grids[1:], (0, 0))
        east = np.tensordot(grids, self.east_pieces, (1, 2))
        both = np.tensordot(east, self.north_pieces, (1, 2))
        return both.transpose(0, 3, 1, 4, 2).reshape(len(grids), math.prod(self.layout))

    def heights(self, north: float, east: float, order: tuple[int, int] = (0, 0)) -> Floats:
        """Each term's value at a point, or one of its derivatives to the north and east."""
        row, column = _cells(self.north_edges, north), _cells(self.east_edges, east)
        along_east = np.matmul(self.east_pieces[column], self.grids).transpose(0, 2, 1)
        cell = np.asarray(self.north_pieces[row] @ along_east, np.float64)
        offsets = north - self.north_edges[row], east - self.east_edges[column]
        cell = np.moveaxis(cell, 0, -1)
        for offset, count in zip(offsets, order, strict=True):
            derivative = np.polynomial.polynomial.polyder(cell, count)
            cell = np.asarray(np.polynomial.polynomial.polyval(offset, derivative), np.float64)
        return cell

    def heights_at(self, points: Floats) -> Floats:
        """Each term's value, (n, terms), at many points (n, 2), which are km north and east."""
        north = _basis(self.north_edges, self.north_pieces, points[:, 0])
        east = _basis(self.east_edges, self.east_pieces, points[:, 1])
        return np.tensordot(east[:, :, None] * north[:, None], self.grids, ((1, 2), (1, 2)))


def _cells(edges: Floats, positions: Floats | float) -> Ints:
    return np.maximum(0, np.searchsorted(edges, positions, side="right") - 1)


def _basis(edges: Floats, pieces: Floats, positions: Floats) -> Floats:
    """Each basis function's value, (positions, basis functions), along one axis."""
    cells = _cells(edges, positions)
    powers = np.vander(positions - edges[cells], pieces.shape[1], increasing=True)
    return np.einsum("pa,pai->pi", powers, pieces[cells])


class Curved(NamedTuple):
    """The shape of a layer's base, and the rows of the models that hold its weights."""

    shape: Shape
    rows: range


def polynomial(powers: Sequence[tuple[int, int]]) -> Shape:
    """A weight for each product eastⁱ · northʲ, given as (i, j)."""
    east, north = np.max(powers, axis=0) + 1
    grids = np.zeros((1 + len(powers), east, north))
    for index, (i, j) in enumerate(powers, start=1):
        grids[index, i, j] = 1.0
    return Shape(np.zeros(1), np.zeros(1), np.eye(north)[None], np.eye(east)[None], grids)


def about(
    terms: Mapping[tuple[int, int], float], east: float, north: float
) -> dict[tuple[int, int], float]:
    """Re-expand a polynomial about another point. Weights are by (i, j), as in `polynomial`."""
    moved: dict[tuple[int, int], float] = {}
    for (i, j), weight in terms.items():
        for k, m in np.ndindex(i + 1, j + 1):
            share = math.comb(i, k) * math.comb(j, m) * east ** (i - k) * north ** (j - m)
            moved[k, m] = moved.get((k, m), 0.0) + weight * share
    return moved


def spline(eastings: Floats, northings: Floats, depths: Floats) -> Shape:
    """The bicubic B-splines through grids of depths, which have the axes (term, east, north).

    The ends are not-a-knot. Along an axis with under four nodes, the degree is lower.
    """
    return Shape(_edges(northings), _edges(eastings), _pieces(northings), _pieces(eastings), depths)


def _edges(nodes: Floats) -> Floats:
    """The lower edge of each cell between the nodes."""
    return nodes[: max(1, len(nodes) - 1)]


def _pieces(nodes: Floats) -> Floats:
    """From values at the nodes to Taylor coefficients, with the axes (cell, power, node)."""
    # Slow to import, and most studies have no spline.
    from scipy.interpolate import make_interp_spline

    if len(nodes) == 1:
        return np.ones((1, 1, 1))
    degree = min(3, len(nodes) - 1)
    basis = make_interp_spline(nodes, np.eye(len(nodes)), degree)
    powers = [basis(_edges(nodes), power) / math.factorial(power) for power in range(degree + 1)]
    return np.stack(powers, axis=1)
