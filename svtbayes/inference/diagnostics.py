"""ArviZ's convergence diagnostics. This is the only module that imports ArviZ."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from svtbayes.arrays import Floats


@cache
def _arviz() -> Any:
    # Imported on first use because it takes seconds; 0.23 also announces 1.0 as it loads.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def ess_and_r_hat(draws: Floats) -> tuple[float, float]:
    """Bulk effective sample size and rank-normalised split R-hat of (chains, draws).

    Both follow Vehtari et al. (2021).
    """
    if np.ptp(draws, axis=1).min() == 0:
        return float(len(draws)), float("inf")
    return float(_arviz().ess(draws, method="bulk")), float(_arviz().rhat(draws, method="rank"))
