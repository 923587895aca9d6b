"""A synthetic field with a patch of fractures, as SEG-Y, and a study that maps it.

    python -m gallery.field FOLDER

Each gather has the exact times of the layers at its CMP, so the patch has a sharp edge.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import svtbayes
from synthetic.segy import write_gathers

CENTRE = np.array([451.2, 6780.9])  # easting and northing, in km
STRIKE, CRACK_DENSITY = 60.0, 0.07
TOP, BASE, DIP = 1.2, 1.7, 3.0  # km under the centre, and degrees down to the east
SPACING, FOLD, FARTHEST = 0.1, 60, 1.35  # km between CMPs, traces, km

_PATCH = np.array([0.15, 0.0]), np.array([0.8, 0.55])  # its middle and half-axes, in km
_TRUTH = f"""
origin = [0, 0]
[[layer]]
name = "shale"
symmetry = "isotropic"
vp0 = 2.4
vs0 = 1.1
base = {{ depth = {TOP}, dip = {DIP}, azimuth = 90 }}
[[layer]]
name = "chalk"
vp0 = 3.5
vs0 = 2.0
base = {{ depth = {BASE}, dip = {DIP}, azimuth = 90 }}
"""
_ROCKS = {
    False: 'symmetry = "isotropic"',
    True: f'symmetry = "dry_cracks"\ncrack_density = {CRACK_DENSITY}\nstrike = {STRIKE}',
}
STUDY = """\
title = "A field with a fractured patch"
picks = "picks.csv"

[units]
length = "m"
velocity = "m/s"

[[layer]]
name = "shale"
symmetry = "isotropic"
vp0 = { uniform = [2000, 3000] }
vs0 = 1100
base = { depth = { uniform = [1000, 1500] }, dip = { uniform = [0, 10] } }

[[layer]]
name = "chalk"
symmetry = ["isotropic", "dry_cracks"]
vp0 = { uniform = [3000, 4200] }
vs0 = { normal = [2000, 100] }
crack_density = { uniform = [0, 0.12] }
base = { thickness = { uniform = [300, 700] }, dip = { uniform = [0, 10] } }
"""


def is_fractured(places):
    """Whether eastings and northings (..., 2), in km, lie in the fractured patch."""
    middle, axes = _PATCH
    return np.square((places - CENTRE - middle) / axes).sum(axis=-1) < 1


def write_field(folder, columns=27, rows=18, seed=1):
    """Write study.toml and field.sgy, whose grid of CMPs has `columns` (east) by `rows` (north)."""
    rng = np.random.default_rng(seed)
    grid = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1).reshape(-1, 2)
    cmps = np.repeat(SPACING * (grid - grid.mean(axis=0)), FOLD, axis=0)
    offsets, azimuths = rng.uniform(0.05, FARTHEST, len(cmps)), rng.uniform(0, 360, len(cmps))
    traces = pd.DataFrame(cmps, columns=["easting", "northing"])
    traces = traces.assign(offset=offsets, azimuth=azimuths)
    times = np.empty((len(cmps), 2))
    for fractured, group in traces.groupby(is_fractured(CENTRE + cmps)):
        times[group.index] = _times(group, _ROCKS[fractured])
    angles = np.radians(azimuths)
    half = offsets[:, None] / 2 * np.stack([np.sin(angles), np.cos(angles)], axis=1)
    ends, cdps = (CENTRE + cmps - half, CENTRE + cmps + half), 1 + np.arange(len(cmps)) // FOLD
    folder.mkdir(parents=True, exist_ok=True)
    look = {"amplitudes": [1.0, -0.8], "noise": 0.3, "length": 1.6, "seed": seed}
    write_gathers(folder / "field.sgy", *ends, cdps, times, **look)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")


def _times(traces, rock):
    with tempfile.TemporaryDirectory() as temporary:
        model = Path(temporary, "truth.toml")
        model.write_text(_TRUTH + rock, encoding="utf-8")
        surveys = (traces.assign(horizon=name) for name in ("shale", "chalk"))
        return np.stack([svtbayes.predict(model, survey)["time"] for survey in surveys], axis=1)


if __name__ == "__main__":
    write_field(Path(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__))
