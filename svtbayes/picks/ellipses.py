"""Rows that give one NMO ellipse twice: as the matrix W, and by its axes."""

import numpy as np
import pandas as pd

from svtbayes.picks.columns import CORRELATIONS, ERROR_SUFFIX

ELLIPSE = ("w_nn", "w_ne", "w_ee")
AXES = ("vfast", "vslow", "fast_azimuth")
_ROUNDING = 1e-3  # of W; a spreadsheet may have saved fewer digits


def drop_restated_axes(rows: pd.DataFrame) -> None:
    """Empty vfast, vslow and fast_azimuth, in place, where they restate a W that has errors.

    W is kept because its errors stay Gaussian near a circle. There noise always makes vfast
    exceed vslow, which would count as evidence of anisotropy.
    """
    needed = [*ELLIPSE, *(name + ERROR_SUFFIX for name in ELLIPSE), *AXES]
    if not all(name in rows for name in needed):
        return
    fast, slow, azimuth = rows[list(AXES)].to_numpy().T
    mean = (slow**-2 + fast**-2) / 2
    turned = (slow**-2 - mean) * np.exp(2j * np.radians(azimuth))
    matrix = np.column_stack([mean - turned.real, -turned.imag, mean + turned.real])
    gaps = np.abs(rows[list(ELLIPSE)].to_numpy() - matrix).max(axis=1)
    restated = (gaps <= _ROUNDING * mean) & rows[needed].notna().all(axis=1)
    links = [heading for heading, pair in CORRELATIONS.items() if set(pair) & set(AXES)]
    cells = [*AXES, *(name + ERROR_SUFFIX for name in AXES), *links]
    rows.loc[restated, [name for name in cells if name in rows]] = np.nan
