"""Level earths whose beds have the velocities of a sonic log, as in tests/reference/logged.

The rays are summed bed by bed, with nothing from svtbayes. Arrays are in km and s, and the studies
and their picks in m and ms.
"""

import os
from pathlib import Path
from typing import NamedTuple

import lasio
import numpy as np
import pandas as pd

from synthetic.studies import uniform

SAMPLES = Path(
    os.environ.get("SVTBAYES_SAMPLES", Path(__file__).parents[2] / "shared/public-samples")
)
LOGS = [SAMPLES / "f3_F03-02.las", SAMPLES / "penobscot_L-30.las"]
BED = 0.03  # km
SURFACE_VELOCITY = 1.6  # km/s, from which the velocity rises linearly to the top of the log
# Where each base may lie, as a share of the log's greatest depth.
HORIZONS = {"upper": (0.25, 0.4), "middle": (0.55, 0.72), "lower": (0.82, 0.98)}
EASTINGS = np.arange(-400, 401, 100)
T0_ERROR, VNMO_ERROR, TOP_ERROR = 2.0, 0.01, 3.0  # ms, a share, and m
_SONIC = ("DT", "DTC", "DTCO", "DT4P", "AC")
_PER_KM = {"F": 1e-3 / 0.3048, "FT": 1e-3 / 0.3048, "M": 1e-3}  # s/km in one µs per that unit


class Earth(NamedTuple):
    velocities: np.ndarray  # vertical, of each bed from the surface down
    bases: dict[str, int]  # the number of beds above each horizon
    deltas: dict[str, float]  # each layer's δ, which is also its ε

    @property
    def depths(self) -> dict[str, float]:
        """Of the horizons, in m."""
        return {name: round(1000 * BED * count, 6) for name, count in self.bases.items()}


def read_beds(path: Path) -> np.ndarray:
    """The velocity of each bed, which keeps the log's vertical time across it."""
    log = lasio.read(path)
    curve = next((log.curves[name] for name in _SONIC if name in log.keys()), None)  # noqa: SIM118
    per_km = None if curve is None else _PER_KM.get(curve.unit.upper().rpartition("/")[2])
    if per_km is None:
        raise ValueError(f"{path} has no curve in µs/ft or µs/m among {', '.join(_SONIC)}")
    slowness, depth = curve.data * per_km, log.depth_m / 1000
    # This also drops nulls that the header does not declare.
    usable = (slowness > 1 / 9) & (slowness < 1 / 1.2) & (depth >= 0)
    beds = pd.Series(slowness[usable]).groupby((depth[usable] // BED).astype(int)).mean()
    top = beds.index[0]
    logged = 1 / np.interp(np.arange(top, beds.index[-1]), beds.index, beds)
    above = np.interp(np.arange(top) + 0.5, [0, top], [SURFACE_VELOCITY, logged[0]])
    return np.concatenate([above, logged])


def draw_earth(velocities: np.ndarray, rng: np.random.Generator, **deltas: float) -> Earth:
    """Random horizons in a log's beds. A layer is isotropic unless it is given a δ."""
    bases = {name: round(len(velocities) * rng.uniform(*span)) for name, span in HORIZONS.items()}
    return Earth(velocities, bases, dict.fromkeys(HORIZONS, 0.0) | deltas)


def reflection_times(vertical: np.ndarray, delta: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Two-way times from the base of a stack of elliptical beds, by bisection on the slowness."""
    horizontal = vertical * np.sqrt(1 + 2 * delta)
    low, high = np.zeros(len(offsets)), np.full(len(offsets), 1 / horizontal.max())
    for _ in range(45):
        slowness = (low + high) / 2
        times = 2 * BED / (vertical * np.sqrt(1 - np.outer(slowness, horizontal) ** 2))
        short = slowness * (times @ horizontal**2) < offsets
        low, high = np.where(short, slowness, low), np.where(short, high, slowness)
    return times.sum(axis=1)


def stacking_pick(earth: Earth, horizon: str) -> tuple[float, float]:
    """t0 in ms and the stacking velocity in m/s, over a spread as long as the horizon is deep."""
    count = earth.bases[horizon]
    delta = np.repeat(list(earth.deltas.values()), np.diff([0, *earth.bases.values()]))
    offsets = (np.arange(60) + 0.5) / 60 * count * BED
    times = reflection_times(earth.velocities[:count], delta[:count], offsets)
    slope, intercept = np.polyfit(offsets**2, times**2, 1)
    return 1000 * np.sqrt(intercept), 1000 / np.sqrt(slope)


def noisy_picks(earth: Earth, rng: np.random.Generator) -> pd.DataFrame:
    tables = []
    for horizon, depth in earth.depths.items():
        t0, vnmo = stacking_pick(earth, horizon)
        place = {"horizon": horizon, "easting": EASTINGS, "northing": 0, "azimuth": 90}
        picked = {
            "t0": rng.normal(t0, T0_ERROR, len(EASTINGS)),
            "t0_err": T0_ERROR,
            "vnmo": rng.normal(vnmo, VNMO_ERROR * vnmo, len(EASTINGS)),
            "vnmo_err": VNMO_ERROR * vnmo,
        }
        tables.append(pd.DataFrame(place | picked | {"max_offset": depth}))
    return pd.concat(tables, ignore_index=True)


def study_keys(earth: Earth, rng: np.random.Generator, *, well: bool) -> dict:
    """A study without its picks. With a well's noisy tops, each layer may also be VTI."""
    rock = {"symmetry": "isotropic", "vp0": uniform(1400, 6000), "vs0": 700}
    keys = {
        "heterogeneity": True,
        "units": {"length": "m", "time": "ms", "velocity": "m/s"},
        "inference": {"sensitivity": False},
    }
    if well:
        rock |= {"symmetry": ["isotropic", "vti"], "gamma": 0}
        rock |= {"delta": uniform(-0.05, 0.2), "epsilon": uniform(-0.05, 0.3)}
        tops = {name: rng.normal(depth, TOP_ERROR) for name, depth in earth.depths.items()}
        keys["well"] = [{"name": "W", "position": [0, 0], "tops": tops}]
        keys["noise"] = {"top": TOP_ERROR}
    keys["layer"] = [
        rock
        | {
            "name": name,
            "base": {"depth": uniform(round(0.7 * depth), round(1.3 * depth)), "dip": 0},
        }
        for name, depth in earth.depths.items()
    ]
    return keys
