"""The square blocks into which a survey is divided."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from svtbayes.arrays import Floats, Ints
from svtbayes.errors import InputError
from svtbayes.units import Unit

MOST_CELLS = 1_000_000
_ACROSS = 3  # CMPs along each side of a block, by default
_WIDEST = 1.5  # km; a default block is wider only if the CMPs are further apart
_SAMPLED, _NEIGHBOURS = 2000, 32
_SAME_PLACE = 4  # decimals of a km
_ROUNDING = 1e-6  # of a block's width


@dataclass(frozen=True)
class Grid:
    """Cells are numbered eastward and then northward, from the south-west. Lengths are in km."""

    corner: tuple[float, float]
    size: float
    columns: int
    rows: int

    @property
    def eastings(self) -> Floats:
        """The eastings of the cells' centres, of shape (columns,)."""
        return self.corner[0] + self.size * (np.arange(self.columns) + 0.5)

    @property
    def northings(self) -> Floats:
        """The northings of the cells' centres, of shape (rows,)."""
        return self.corner[1] + self.size * (np.arange(self.rows) + 0.5)

    def centre(self, cell: int) -> tuple[float, float]:
        """A cell's easting and northing."""
        row, column = divmod(cell, self.columns)
        return float(self.eastings[column]), float(self.northings[row])

    def cells(self, points: Floats) -> Ints:
        """The cell of each point (east, north), or −1 outside the grid."""
        column, row = np.floor((points - self.corner) / self.size + _ROUNDING).astype(np.int64).T
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row * self.columns + column, -1)

    def distances(self, cell: int, points: Floats) -> Floats:
        """How far each point (east, north) lies beyond a cell's edge, or 0 within it."""
        beyond = np.maximum(np.abs(points - self.centre(cell)) - self.size / 2, 0.0)
        return np.hypot(*beyond.T)


def cover(points: Floats, size: float | None, unit: Unit) -> Grid:
    """A grid over the CMPs (n, 2), whose edges pass between them. Its size is in km."""
    nearest, across = _spacings(np.unique(points.round(_SAME_PLACE), axis=0))
    if size is None:
        width = across * min(max(int(_WIDEST / across + _ROUNDING), 1), _ACROSS)
        size = float(f"{width / unit.size:.3g}") * unit.size
    low, extent, margin = points.min(axis=0), np.ptp(points, axis=0), min(nearest, size) / 2
    counts = np.floor((extent + margin) / size + 2 * _ROUNDING) + 1
    if counts.prod() > MOST_CELLS:
        cause = (
            f"blocks of {unit.show(size / unit.size)} make a grid of {counts[0]:,.0f} by "
            f"{counts[1]:,.0f}, and the limit is {MOST_CELLS:,} blocks"
        )
        cure = "Make them larger, or look for a CMP with wrong coordinates."
        raise InputError(cause, cure, place="--block-size")
    # A single row of blocks is centred, or depths would be given beside a 2-D line.
    east, north = np.where(counts > 1, low - margin, low + (extent - size) / 2).tolist()
    return Grid((east, north), size, int(counts[0]), int(counts[1]))


def _spacings(points: Floats) -> tuple[float, float]:
    """The usual distance to the nearest CMP, and to the nearest in another direction if any is."""
    if len(points) == 1:
        return 1.0, 1.0
    sample = points[:: 1 + len(points) // _SAMPLED]
    ranks = np.arange(2, min(_NEIGHBOURS, len(points)) + 1)
    distances, nearest = KDTree(points).query(sample, ranks)
    directions = (points[nearest] - sample[:, None]) / distances[..., None]
    aside = np.abs((directions * directions[:, :1]).sum(axis=2)) < 0.7
    across = np.where(aside.any(axis=1), np.where(aside, distances, np.inf).min(1), distances[:, 0])
    return float(np.median(distances[:, 0])), float(np.median(across))
