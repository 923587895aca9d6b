"""From the numbers of CDPs to coordinates."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.picks.tabular.headings import Vocabulary
from svtbayes.picks.tabular.table import error_at, first_of
from svtbayes.picks.velocity_functions import PLACING

POINT, BIN = ["easting", "northing"], ["inline", "crossline"]
POSITIONS = Vocabulary(
    PLACING, (), [["cdp", "inline"], ["easting"], ["northing"]], plain=("cdp", *POINT)
)

_OFF_GRID = 0.025  # km by which a listed bin may miss the regular grid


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

    def locate(self, rows: pd.DataFrame) -> Floats:
        """Easting and northing (n, 2) in km, and NaN where they would have to be guessed."""
        if {*BIN} <= {*rows} & {*self.known}:
            return self._on_grid(rows)
        if "cdp" not in rows or "cdp" not in self.known:
            return np.full((len(rows), 2), np.nan)
        known, cdps = self._listed(["cdp"]), rows["cdp"].to_numpy()
        if self.step:
            return known[POINT].to_numpy() + np.outer(cdps - known["cdp"].item(), self.step)
        return np.array([np.interp(cdps, known["cdp"], known[k], np.nan, np.nan) for k in POINT]).T

    def _listed(self, keys: list[str]) -> pd.DataFrame:
        for row in first_of(self.known, self.known[[*keys, *POINT]].isna().any(axis=1)):
            raise error_at(row, "a position is incomplete", f"Fill in {', '.join(keys + POINT)}.")
        known = self.known.drop_duplicates([*keys, *POINT])
        for row in first_of(known, known.duplicated(keys)):
            cure = "Give each line its own positions."
            raise error_at(row, f"{keys[0]} {row[keys[0]]:g} has two positions", cure)
        return known.sort_values(keys)

    def _on_grid(self, rows: pd.DataFrame) -> Floats:
        known = self._listed(BIN)
        design, points = known[BIN].assign(one=1.0).to_numpy(), known[POINT].to_numpy()
        grid, _, rank, _ = np.linalg.lstsq(design, points)
        misses = np.linalg.norm(design @ grid - points, axis=1)
        if rank < 3 or misses.max() > _OFF_GRID:
            cause = "the positions do not fix one regular grid of inlines and crosslines"
            raise error_at(known.iloc[misses.argmax()], cause, "Give three of its corners.")
        return rows[BIN].assign(one=1.0).to_numpy() @ grid
