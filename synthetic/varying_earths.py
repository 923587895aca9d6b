"""The earths of tests/reference/varying, and its channel over real cracks."""

import json
from pathlib import Path

import pandas as pd

import svtbayes
from synthetic.inverting import read_study
from synthetic.studies import plane

REFERENCE = Path(__file__).parents[1] / "tests/reference"
CHANNEL = "channel-false-fractures"
CRACK_DENSITY = 0.07


def varying_case(name: str, strike: float | None = None) -> tuple[dict, pd.DataFrame, dict]:
    """A case's study keys, picks and true depths. A `strike` cracks the channel's target."""
    folder = REFERENCE / "varying" / name
    keys = read_study(folder / "study.toml")
    picks = pd.read_csv(keys.pop("picks"))
    if strike is not None:
        measured = ["t0", "vnmo"]
        cracks = {"symmetry": "dry_cracks", "crack_density": CRACK_DENSITY, "strike": strike}
        cracked, whole = (_without_channel(keys, picks, rock) for rock in (cracks, {}))
        # This omits the product of the channel's effect and the cracks', which is second order.
        picks[measured] += cracked - whole
    return keys, picks, json.loads((folder / "truth.json").read_text(encoding="utf-8"))


def _without_channel(keys: dict, picks: pd.DataFrame, target: dict) -> pd.DataFrame:
    """Exact t0 and vnmo in homogeneous layers, of the velocities that the far picks give."""
    layers = [
        {"name": "cover", "symmetry": "isotropic", "vp0": 2000, "vs0": 1000, "base": plane(1500)},
        {"name": "target", "symmetry": "isotropic", "vp0": 2800, "vs0": 1400, "base": plane(2000)}
        | target,
    ]
    survey = picks[["horizon", "easting", "northing", "azimuth", "max_offset"]]
    table = svtbayes.predict({"units": keys["units"], "layer": layers}, survey)
    return table.rename(columns=lambda heading: heading.split()[0])[["t0", "vnmo"]]
