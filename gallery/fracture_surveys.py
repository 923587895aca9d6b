"""The surveys of the experiments on fractures, in which each row says what it measures."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import svtbayes


@dataclass(frozen=True)
class Rows:
    """Tables from `rows`. Amplitudes and their errors are multiplied by `gain`."""

    parts: Sequence[pd.DataFrame]
    gain: float = 1.0

    def picks(self, truth: Path, seed: int = 1) -> pd.DataFrame:
        """The truth's picks with noise, and their errors."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Left out|The survey is not centred")
            picks = svtbayes.predict(truth, pd.concat(self.parts), noise=True, seed=seed)
        picks[picks.filter(regex="^(amplitude|avo_)").columns] *= self.gain
        return picks.round(dict.fromkeys(["easting", "northing"], 9))


def rows(horizon: str, errors: dict[str, float], **lists: Sequence) -> pd.DataFrame:
    """Every combination of the lists, with one sigma for each column that is measured."""
    table = pd.DataFrame(itertools.product(*lists.values()), columns=list(lists))
    cells = {f"{name}_err": sigma for name, sigma in errors.items()} | dict.fromkeys(errors, np.nan)
    return table.assign(horizon=horizon, **cells)


def _from_shot(errors: dict[str, dict[str, float]], **lists: Sequence) -> Rows:
    shot = {"source_easting": [0.0], "source_northing": [0.0]}
    return Rows([rows(horizon, sigmas, **shot, **lists) for horizon, sigmas in errors.items()])


def _moveout(horizon: str, sigma: float) -> pd.DataFrame:
    return rows(horizon, {"t0": 0.004, "vnmo": sigma}, azimuth=_SIX)


_SIX = range(0, 180, 30)
_TOP_AND_INTERVAL = {"overburden": {"time": 0.004}, "target": {"interval_time": 0.001}}

FRACTURE_SURVEYS = {
    "fractured-reservoir": Rows(
        [
            _moveout("shale", 0.03),
            _moveout("reservoir", 0.03),
            rows("reservoir", {"interval_time": 0.0005}, azimuth=_SIX, offset=[0.9, 1.4, 1.9]),
            rows("shale", {"amplitude": 0.004}, azimuth=_SIX, offset=[0.4, 0.9, 1.4, 1.9]),
        ],
        gain=5000.0,
    ),
    "thin-target": Rows(
        [
            _moveout("overburden", 0.015),
            _moveout("target", 0.015),
            rows("target", {"interval_time": 0.0005}, azimuth=_SIX, offset=[1, 2, 3, 4]),
        ]
    ),
    "interval-moveout": _from_shot(
        _TOP_AND_INTERVAL, azimuth=range(0, 180, 45), offset=np.arange(1, 30) / 10
    ),
    "interval-moveout-dip": _from_shot(
        _TOP_AND_INTERVAL, azimuth=range(0, 360, 45), offset=np.arange(1, 7) / 2
    ),
    "azimuthal-avo": Rows(
        [rows("overburden", {"amplitude": 0.001}, azimuth=[0, 90], offset=np.arange(1, 12) / 20)]
    ),
    "walkaway-vsp": Rows(
        [
            rows(
                "fourth",
                {"direct_time": 0.001},
                receiver_depth=np.arange(3045, 3106, 15) / 1000,
                azimuth=[0],
                offset=np.arange(-12, 13) / 4,
            )
        ]
    ),
    **{
        f"shot-gather-dip-{dip}": _from_shot(
            {"rock": {"time": 0.01}}, azimuth=[0], offset=np.arange(2, 51) / 2
        )
        for dip in (10, 20)
    },
}
