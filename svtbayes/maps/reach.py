"""How far from their CMPs the rays of a survey go, judged from the picks alone."""

import math

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from svtbayes.picks.cdp_coordinates import POINT

TIMED = ("t0", "time")
SLOPES = ("slope", "slope_east", "slope_north")
MOVEOUT = ("vnmo", "vfast", "vslow", "w_nn", "w_ne", "w_ee")

_USUAL_VELOCITY, _USUAL_TIME = 3.0, 2.0  # km/s and s, for an event that has no such picks
_HIGH = 0.95  # the quantile that stands for the greatest, which may be a mis-pick
_STEEPEST = math.sin(math.radians(60))
_SAMPLED = 1000  # CMPs


def ray_reach(picks: pd.DataFrame) -> float:
    """Half the longest spread of one horizon and mode, plus its normal rays' sideways travel.

    A velocity that states no spread is taken to have one as long as the reflector is deep. The
    result is in km.
    """

    def values(*columns: str) -> pd.Series:
        return picks.loc[picks["column"].isin(columns), "value"]

    speeds = pd.concat([values("vnmo", "vfast", "vslow"), values("w_nn", "w_ee").abs() ** -0.5])
    times = values("t0") if len(values("t0")) else values("time")
    velocity = speeds.median() if len(speeds) else _USUAL_VELOCITY
    path = velocity * (times.quantile(_HIGH) if len(times) else _USUAL_TIME) / 2
    spreads = np.fmax(picks["offset"].abs(), picks["max_offset"])
    spreads = spreads.mask(spreads.isna() & picks["column"].isin(MOVEOUT), path)
    half = spreads.fillna(0.0).max() / 2
    slope = max(
        values(*SLOPES).abs().quantile(_HIGH) if len(values(*SLOPES)) else 0.0,
        _steepest(picks[picks["column"] == "t0"], path / 2),
    )
    return float(half + path * min(velocity * slope / 2, _STEEPEST))


def _steepest(times: pd.DataFrame, baseline: float) -> float:
    """The slope of t0 in s/km, between CMPs far enough apart for noise to matter little."""
    sample = times.sample(min(len(times), _SAMPLED), random_state=0)
    distances, changes = pdist(sample[POINT].to_numpy(float)), pdist(sample[["value"]].to_numpy())
    paired = (distances > baseline / 2) & (distances < 2 * baseline)
    return float(np.quantile(changes[paired] / distances[paired], _HIGH)) if paired.any() else 0.0
