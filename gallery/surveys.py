"""Each experiment's survey and noise, from which its picks are made."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

import svtbayes
from gallery.fracture_surveys import FRACTURE_SURVEYS

MODELS = Path(__file__).parents[1] / "models"
EVENT = ["easting", "northing", "horizon", "mode"]

_SLOPES = ["slope_east", "slope_north"]
_W = ["w_nn", "w_ne", "w_ee"]
_ALONG_LINES = ["vnmo", "a4", "time"]


@dataclass(frozen=True)
class Survey:
    """What is picked, and with what noise.

    Attributes
    ----------
    shares : dict
        One sigma as a fraction of the true value. For `slope` that is of the whole gradient, and
        for `a4` of the largest one. `w` serves its three elements.
    sigmas : dict
        One sigma in km and s.
    draw : callable
        Gives noise of unit variance, from a generator and a count.
    """

    horizons: Sequence[str]
    shares: dict[str, float] = field(default_factory=dict)
    sigmas: dict[str, float] = field(default_factory=dict)
    cmps: Sequence[tuple[float, float]] = ((0.0, 0.0),)
    modes: Sequence[str] = ("P",)
    azimuths: Sequence[float] = (0, 60, 120)
    offsets: Sequence[float] = (math.nan,)
    length: float = math.inf  # of a line from easting 0, on which sources and receivers must lie
    draw: Callable[[np.random.Generator, int], np.ndarray] = np.random.Generator.standard_normal

    def rows(self) -> pd.DataFrame:
        lists = self.cmps, self.horizons, self.modes, self.azimuths, self.offsets
        rows = [(*cmp, *rest) for cmp, *rest in itertools.product(*lists)]
        rows = pd.DataFrame(rows, columns=[*EVENT, "azimuth", "offset"])
        room = 2 * np.minimum(rows["easting"], self.length - rows["easting"])
        return rows[~(rows["offset"] > room)] if self.length < math.inf else rows

    def picks(self, truth: Path, seed: int | Sequence[int] = 1) -> pd.DataFrame:
        """The truth's picks with noise, and their errors."""
        exact = svtbayes.predict(truth, self.rows().assign(**dict.fromkeys(_W, math.nan)))
        errors = {name: pd.Series(sigma, exact.index) for name, sigma in self.sigmas.items()}
        for kind, share in self.shares.items():
            if kind == "slope":
                errors |= dict.fromkeys(_SLOPES, share * np.hypot(*exact[_SLOPES].to_numpy().T))
            elif kind == "a4":
                errors[kind] = np.full(len(exact), share * exact[kind].abs().max())
            else:
                errors |= {key: share * exact[key].abs() for key in (_W if kind == "w" else [kind])}
        rng, first = np.random.default_rng(seed), ~exact.duplicated(EVENT)
        picks = exact.filter([*EVENT, "azimuth", "offset"])
        for name, error in errors.items():
            kept = first | (name in _ALONG_LINES)
            picks[name] = (exact[name] + error * self.draw(rng, len(exact))).where(kept)
            picks[f"{name}_err"] = pd.Series(error).map("{:.3g}".format).astype(float).where(kept)
        return picks if errors.keys() & _ALONG_LINES else picks[first].drop(columns="azimuth")


def write_picks(name: str) -> None:
    """Make an example's picks.csv afresh."""
    picks = SURVEYS[name].picks(MODELS / name / "truth.toml")
    picks.to_csv(MODELS / name / "picks.csv", index=False, float_format="%.6g", lineterminator="\n")


def _grid(east: int, north: int, spacing: float) -> list[tuple[float, float]]:
    axes = (spacing * (np.arange(count) - (count - 1) / 2) for count in (east, north))
    return list(itertools.product(*axes))


def _cross(count: int, spacing: float) -> list[tuple[float, float]]:
    return _grid(count // 2, 1, spacing) + _grid(1, count // 2, spacing)


def _uniform(rng: np.random.Generator, count: int) -> np.ndarray:
    return math.sqrt(3) * rng.uniform(-1, 1, count)


def no_noise(_: np.random.Generator, count: int) -> np.ndarray:
    return np.zeros(count)


def le_stunff(cmp_step: int, offset_step: int) -> Survey:
    """Every so many of the paper's 500 CMPs and 40 offsets."""
    return Survey(
        _TWO,
        sigmas={"time": 0.0025},
        cmps=[(0.0125 * k, 0.0) for k in range(cmp_step // 2, 500, cmp_step)],
        azimuths=[90],
        offsets=[0.1 * k for k in range(40 - 1, -1, -offset_step)][::-1],
        length=6.25,
    )


_ONE, _TWO, _THREE = ["rock"], ["top", "bottom"], ["top", "middle", "bottom"]
_LEVEL = {"t0": 0.01, "vnmo": 0.02}
_USUAL = _LEVEL | {"slope": 0.01}
_FINER = _USUAL | {"t0": 0.005}
_ON_W = {"t0": 0.01, "slope": 0.01, "w": 0.02}
_P_SV, _SPLIT = ("P", "SV"), ("P", "S1", "S2")
_DIP_AND_STRIKE, _TWELVE = (0, 90), range(0, 180, 15)
_NINE, _FOUR = _grid(3, 3, 0.6), _grid(2, 2, 1.0)
_HTI = Survey(_ONE, {"vnmo": 0.03 / math.sqrt(3)}, {"t0": 0.004}, draw=_uniform)
_LONG = Survey(_ONE, {}, {"time": 0.002}, modes=_P_SV, azimuths=[0], offsets=np.arange(25) / 4)

SURVEYS = {
    "thesis-table-2-1": Survey(_THREE, _FINER, cmps=_grid(3, 3, 0.25)),
    "thesis-table-2-2": Survey(_THREE, _USUAL, cmps=_grid(1, 9, 0.2), azimuths=_DIP_AND_STRIKE),
    "thesis-table-2-3": Survey(_TWO, _FINER, cmps=_grid(20, 10, 0.05)),
    "thesis-fault": Survey(
        [*_TWO, "fault"], _FINER, cmps=_grid(1, 9, 0.1), azimuths=_DIP_AND_STRIKE
    ),
    "thesis-table-3-1": Survey(_TWO, _USUAL, cmps=_cross(240, 0.025)),
    "thesis-table-3-2": Survey(_THREE, _USUAL, cmps=_cross(600, 0.015)),
    **{f"thesis-figure-4-{n}": Survey(_ONE, _USUAL, modes=_P_SV) for n in (1, 3, 4, 5)},
    "thesis-figure-4-2": Survey(_ONE, _LEVEL, modes=_P_SV),
    "thesis-figure-4-7": Survey(_TWO, _USUAL, cmps=_FOUR, modes=_P_SV),
    "thesis-table-4-2": Survey(_THREE, _USUAL, cmps=_FOUR, modes=_P_SV, draw=no_noise),
    "effective-delta": Survey(["stack"], {"t0": 0.005, "vnmo": 0.02}, cmps=_grid(3, 3, 0.25)),
    **{f"thesis-figure-6-{n}": Survey(_ONE, _ON_W, modes=_SPLIT) for n in (3, 4)},
    "thesis-figure-6-5": Survey(_ONE, _ON_W, cmps=_NINE, modes=_SPLIT),
    "thesis-figure-6-6": Survey(_THREE, {"t0": 0.01, "w": 0.02}, cmps=_NINE, modes=_SPLIT),
    "thesis-figure-6-7": Survey(_THREE, _ON_W, cmps=_NINE, modes=_SPLIT),
    "thesis-figure-7-2": Survey(_ONE, _LEVEL | {"a4": 0.1}, azimuths=_TWELVE),
    **{
        f"thesis-figure-7-{n}": Survey(_ONE, _USUAL | {"a4": 0.1}, azimuths=_TWELVE)
        for n in (3, 4, 5, 6)
    },
    "hti-table-1": _HTI,
    "hti-table-2": _HTI,
    "taylor-sandstone": _LONG,
    "dog-creek-shale": _LONG,
    "le-stunff": le_stunff(40, 8),
    **FRACTURE_SURVEYS,
}
