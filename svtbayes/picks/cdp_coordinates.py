"""From CDP numbers, or inlines and crosslines, to eastings and northings."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.picks.columns import COORDINATE, Column
from svtbayes.picks.geometry import FAR
from svtbayes.picks.tabular.headings import Vocabulary
from svtbayes.picks.tabular.table import Table, error_at, first_row
from svtbayes.units import Dimension

POINT, BIN = ["easting", "northing"], ["inline", "crossline"]
PLACING = dict.fromkeys(["cdp", *BIN], Column(Dimension.NONE, (-1e15, 1e15))) | dict.fromkeys(
    POINT, COORDINATE
)
POSITIONS = Vocabulary(
    PLACING, (), [["cdp", "inline"], ["easting"], ["northing"]], plain=("cdp", *POINT)
)

_OFF_GRID = 0.025  # km by which a listed bin may miss the regular grid
_OUTSIDE, _FAR_OUTSIDE = 0.1, 25.0  # km beyond the corners


class BinGrid(NamedTuple):
    """The regular grid of a 3-D survey. Bins are arrays (n, 2) of inline and crossline.

    Attributes
    ----------
    affine : ndarray, shape (3, 2)
        Takes (inline, crossline, 1) to easting and northing in km.
    first, last : ndarray, shape (2,)
        The lowest and highest inline and crossline of the corners.
    """

    affine: Floats
    first: Floats
    last: Floats

    def locate(self, bins: Floats) -> Floats:
        """Easting and northing (n, 2) in km."""
        return np.column_stack([bins, np.ones(len(bins))]) @ self.affine

    def overshoot(self, bins: Floats) -> Floats:
        """How far each bin lies outside the corners, in multiples of the corners' own span."""
        return (np.abs(self._beyond(bins)) / (self.last - self.first)).max(axis=1)

    def distance_outside(self, bins: Floats) -> Floats:
        """How far each bin lies outside the corners, in km."""
        return np.linalg.norm(self._beyond(bins) @ self.affine[:2], axis=1)

    def share_outside(self, bins: Floats) -> float:
        """The share of the bins that lie materially outside the corners."""
        return float(np.mean(self.distance_outside(bins) > _OUTSIDE))

    def _beyond(self, bins: Floats) -> Floats:
        return bins - bins.clip(self.first, self.last)


@dataclass(frozen=True)
class Positions:
    """Rows that each give the coordinates of a `cdp`, or of an `inline` and `crossline`."""

    known: pd.DataFrame
    step: tuple[float, float] | None = None  # km east and north from one CDP to the next

    @classmethod
    def along(cls, start: pd.DataFrame, spacing: float, azimuth: float) -> "Positions":
        """A straight line through one known CDP."""
        line = math.radians(azimuth)
        return cls(start, (spacing * math.sin(line), spacing * math.cos(line)))

    @property
    def is_grid(self) -> bool:
        """Whether the known rows are corners of a 3-D survey."""
        return {*BIN} <= {*self.known}

    @cached_property
    def grid(self) -> BinGrid:
        """The least-squares grid through the corners. Raises unless they fix one."""
        known = self._listed(BIN)
        design, points = known[BIN].assign(one=1.0).to_numpy(), known[POINT].to_numpy()
        affine, _, rank, _ = np.linalg.lstsq(design, points)
        misses = np.linalg.norm(design @ affine - points, axis=1)
        if rank < 3 or misses.max() > _OFF_GRID:
            cause = "the positions do not fix one regular grid of inlines and crosslines"
            raise error_at(known.iloc[misses.argmax()], cause, "Give three of its corners.")
        return BinGrid(affine, design[:, :2].min(axis=0), design[:, :2].max(axis=0))

    def locate(self, rows: pd.DataFrame) -> Floats:
        """Easting and northing (n, 2) in km, and NaN where they would have to be guessed."""
        if self.is_grid and {*BIN} <= {*rows}:
            return self.grid.locate(rows[BIN].to_numpy())
        if "cdp" not in rows or "cdp" not in self.known:
            return np.full((len(rows), 2), np.nan)
        known, cdps = self._listed(["cdp"]), rows["cdp"].to_numpy()
        if self.step:
            return known[POINT].to_numpy() + np.outer(cdps - known["cdp"].item(), self.step)
        return np.array([np.interp(cdps, known["cdp"], known[k], np.nan, np.nan) for k in POINT]).T

    def check_reach(self, rows: pd.DataFrame, table: Table) -> None:
        """Raise or note where rows of a table lie far beyond the known positions."""
        if self.is_grid and {*BIN} <= {*rows}:
            self._check_corners(rows, table)
        elif self.step:
            distances = np.linalg.norm(self.locate(rows) - self.known[POINT].to_numpy(), axis=1)
            if (row := first_row(rows.assign(distance=distances), distances > FAR)) is not None:
                table.notes.append(
                    f"CDP {row['cdp']:g} lies {row['distance']:.0f} km from CDP "
                    f"{self.known['cdp'].item():g}. Check the spacing, and that the CDPs are "
                    "numbered along one line."
                )

    def _check_corners(self, rows: pd.DataFrame, table: Table) -> None:
        grid, bins = self.grid, rows[BIN].to_numpy()
        if not (share := grid.share_outside(bins)):
            return
        distances, is_far = grid.distance_outside(bins), grid.overshoot(bins) > 1
        row = rows.iloc[distances.argmax()]
        cause = (
            f"inline {row['inline']:g}, crossline {row['crossline']:g} lies {distances.max():.4g} "
            f"km outside the positions, which span inlines {grid.first[0]:g} to {grid.last[0]:g} "
            f"and crosslines {grid.first[1]:g} to {grid.last[1]:g}"
        )
        cure = "Check which numbers are the inline and crossline, or give corners around them all."
        is_refused = bool((distances[is_far] > _FAR_OUTSIDE).any())
        if not grid.share_outside(bins[:, ::-1]):
            cure = (
                "They fit if inline and crossline are exchanged: check their order in both. "
                "Exchange them in the positions, or give corners around every function."
            )
            is_refused = share > 0.5 or bool(is_far.any())
        if is_refused:
            raise error_at(row, cause, cure)
        table.notes.append(f"{cause}. {cure}")

    def _listed(self, keys: list[str]) -> pd.DataFrame:
        row = first_row(self.known, self.known[[*keys, *POINT]].isna().any(axis=1))
        if row is not None:
            raise error_at(row, "a position is incomplete", f"Fill in {', '.join(keys + POINT)}.")
        known = self.known.drop_duplicates([*keys, *POINT])
        if (row := first_row(known, known.duplicated(keys))) is not None:
            cure = "Give each line its own positions."
            raise error_at(row, f"{keys[0]} {row[keys[0]]:g} has two positions", cure)
        return known.sort_values(keys)
