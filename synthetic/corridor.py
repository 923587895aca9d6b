"""A survey over a fracture corridor that is one block wide, and a study that maps it."""

import itertools

import numpy as np
import pandas as pd

import svtbayes
from svtbayes.maps.blocks import Division
from svtbayes.maps.findings import Findings
from svtbayes.maps.inverting import invert_block
from synthetic.studies import plane, uniform

WIDTH, CRACK_DENSITY, STRIKE = 0.6, 0.07, 60.0  # the corridor runs north through the origin
ROCKS = {"cover": (2.0, 1.5), "target": (2.8, 2.0)}  # vp0, and the depth of the base
_NOISE = {"t0": "4 ms", "vnmo": "0.01 km/s", "slope": "0.005 s/km"}
_LATERAL = {"lateral": {"log_uniform": [0.002, 0.1]}}


def map_block(cracked: str, easting: float = 0.0, *, halo: bool = True) -> Findings:
    """The findings of the block at `easting`, if the corridor is in the layer `cracked`."""
    layers = [
        {
            "name": name,
            "symmetry": "isotropic",
            "vs0": vp0 / 2,
            "vp0": uniform(vp0 - 0.5, vp0 + 0.5),
        }
        | {"base": {"depth": uniform(depth - 0.3, depth + 0.3), "dip": 0}}
        | ({"symmetry": ["isotropic", "dry_cracks"]} if name == cracked else {})
        | (_LATERAL if halo else {})
        for name, (vp0, depth) in ROCKS.items()
    ]
    keys = {"layer": layers, "noise": _NOISE}
    division = Division(svtbayes.load_study(keys, picks=_picks(cracked)), WIDTH)
    (cell,) = division.grid.cells(np.array([[easting, 0.0]]))
    return invert_block(division.block(int(cell), 1))


def _picks(cracked: str) -> pd.DataFrame:
    """Noisy picks, each of the layers at its CMP, so that the corridor has sharp edges."""
    places = 0.2 * np.arange(-10, 11)
    rows = itertools.product(ROCKS, places, places, (0, 45, 90, 135))
    survey = pd.DataFrame(rows, columns=["horizon", "easting", "northing", "azimuth"])
    survey["max_offset"] = survey["horizon"].map({name: z for name, (_, z) in ROCKS.items()})
    cracks = {"symmetry": "dry_cracks", "crack_density": CRACK_DENSITY, "strike": STRIKE}
    parts = []
    for is_inside, part in survey.groupby(survey["easting"].abs() < WIDTH / 2):
        layers = [
            {
                "name": name,
                "symmetry": "isotropic",
                "vp0": vp0,
                "vs0": vp0 / 2,
                "base": plane(depth),
            }
            | (cracks if is_inside and name == cracked else {})
            for name, (vp0, depth) in ROCKS.items()
        ]
        truth = {"layer": layers, "noise": _NOISE}
        parts.append(svtbayes.predict(truth, part, noise=True, seed=int(is_inside)))
    picks = pd.concat(parts).filter(regex="^(?!a4|slope)")
    picks.loc[picks["azimuth"] != 0, picks.columns.str.startswith("t0")] = np.nan
    return picks
