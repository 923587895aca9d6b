"""NMO ellipses that were picked by their axes, compared with predictions in the picked frame.

Variation adds a Gaussian to the matrix W, and so gives a circle false axes. Along the picked axes W
has three Gaussian elements, and these are shown as vfast, vslow and a turn of the fast azimuth.
"""

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.picks.ellipses import AXES

_LEAST_CONTRAST = 1e-3  # between the axes of W, relatively


class PickedAxes:
    """The picks of vfast, vslow and fast_azimuth.

    Attributes
    ----------
    triples
        (3, ellipses), the positions of the picks of each whole ellipse.
    by_ellipse
        ∂pick/∂(w_nn, w_ne, w_ee), by position. A lone velocity counts as the mean of both axes.
    """

    def __init__(self, picks: pd.DataFrame) -> None:
        values = picks["value"].to_numpy()
        table = picks[["event", "column"]].astype({"column": str}).reset_index(drop=True)
        table = table[table["column"].isin(AXES)].reset_index(names="position")
        table["rank"] = table.groupby(["event", "column"]).cumcount()
        spread = table.pivot(index=["event", "rank"], columns="column", values="position")
        self.triples = spread.reindex(columns=list(AXES)).dropna().to_numpy(np.int64).T

        fast, slow, self._azimuth = values[self.triples]
        self._contrast = np.maximum(slow**-2 - fast**-2, _LEAST_CONTRAST * fast**-2)
        cos, sin = np.cos(np.radians(self._azimuth)), np.sin(np.radians(self._azimuth))
        rates = [
            -0.5 * fast**3 * [cos * cos, 2 * sin * cos, sin * sin],
            -0.5 * slow**3 * [sin * sin, -2 * sin * cos, cos * cos],
            np.degrees([sin * cos, sin * sin - cos * cos, -sin * cos]) / self._contrast,
        ]
        velocities = table.loc[table["column"] != "fast_azimuth", "position"]
        self.by_ellipse = {k: -0.25 * values[k] ** 3 * np.array([1, 0, 1]) for k in velocities}
        for positions, rate in zip(self.triples, rates, strict=True):
            self.by_ellipse |= dict(zip(positions.tolist(), rate.T, strict=True))

    def turn(self, predicted: Floats) -> None:
        """Put the whole ellipses of predictions (picks, models) in the picked frame, in place."""
        fast, slow, azimuth = predicted[self.triples]
        mean, half = (slow**-2 + fast**-2) / 2, (slow**-2 - fast**-2) / 2
        angle = 2 * np.radians(np.nan_to_num(azimuth - self._azimuth[:, None]))
        along, across = half * np.cos(angle), half * np.sin(angle)
        turned = self._azimuth[:, None] + np.degrees(across / self._contrast[:, None])
        predicted[self.triples] = (mean - along) ** -0.5, (mean + along) ** -0.5, turned
