"""Curved surfaces: a piecewise polynomial, in km, that is added to the depth of a plane."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats


@dataclass(frozen=True, eq=False)
class Shape:
    """A sum of terms: the first as it is, and each of the others times a weight of the model.

    A term has the axes (cells north, cells east, powers of north, powers of east). Each cell's
    polynomial is about its lower edges, and the outermost cells extend without end.
    """

    north_edges: Floats
    east_edges: Floats
    terms: Floats

    def heights(self, north: float, east: float, order: tuple[int, int] = (0, 0)) -> Floats:
        """Each term's value at a point, or one of its derivatives to the north and east."""
        cell = self.terms
        for edges, position, count in zip(
            (self.north_edges, self.east_edges), (north, east), order, strict=True
        ):
            index = max(0, int(np.searchsorted(edges, position, side="right")) - 1)
            cell = np.moveaxis(cell[:, index], -2 if cell.ndim == 5 else -1, 0)
            derivative = np.polynomial.polynomial.polyder(cell, count)
            cell = np.polynomial.polynomial.polyval(position - edges[index], derivative)
        return cell


class Curved(NamedTuple):
    """The shape of a layer's base, and the rows of the models that hold its weights."""

    shape: Shape
    rows: range


def polynomial(powers: Sequence[tuple[int, int]]) -> Shape:
    """A weight for each product eastⁱ · northʲ, given as (i, j)."""
    east, north = np.max(powers, axis=0) + 1
    terms = np.zeros((1 + len(powers), 1, 1, north, east))
    for index, (i, j) in enumerate(powers, start=1):
        terms[index, 0, 0, j, i] = 1.0
    return Shape(np.zeros(1), np.zeros(1), terms)


def about(
    terms: Mapping[tuple[int, int], float], east: float, north: float
) -> dict[tuple[int, int], float]:
    """The same polynomial, with its weights by (i, j) as in `polynomial`, about another point."""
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
    terms = np.einsum("tij,eai,nbj->tneba", depths, _pieces(eastings), _pieces(northings))
    return Shape(_edges(northings), _edges(eastings), terms)


def _edges(nodes: Floats) -> Floats:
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
