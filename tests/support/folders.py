"""Small studies for the tests of output folders, and ways to look into those folders."""

from functools import cache

import pandas as pd

import svtbayes
from helpers import ROOT
from svtbayes.jobs import maps
from svtbayes.maps.inverting import invert_block
from synthetic.studies import uniform

FORMATS = ROOT / "tests/formats"


def listing(folder):
    """The content of every file, hidden ones too."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def small_study(*names, places=1, vnmo=2.0):
    """Level isotropic layers of unknown depth, under CMPs that are 100 m apart."""
    names = names or ("rock",)
    rock = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 1}
    layers = [
        rock | {"name": name, "base": {"dip": 0, "depth": uniform(k + 0.6, k + 1.4)}}
        for k, name in enumerate(names)
    ]
    rows = [(0.1 * n, name, k + 1.0) for n in range(places) for k, name in enumerate(names)]
    picks = pd.DataFrame(rows, columns=["easting", "horizon", "t0"]).assign(azimuth=0, vnmo=vnmo)
    return svtbayes.load_study({"layer": layers, "noise": {"t0": 0.004, "vnmo": "2%"}}, picks=picks)


@cache
def small_result(seed):
    """The inversion of `small_study`. It keeps its figures, so later saves are quick."""
    return svtbayes.invert(small_study(), seed=seed, progress=False)


def map_here(monkeypatch, study, folder, **options):
    """`map_study` in this process, without the seconds that a cluster takes to start."""

    def invert_in_turn(division, cells, seed, *_):
        return ((cell, invert_block(division.block(cell, seed))) for cell in cells)

    monkeypatch.setattr(maps, "_invert", invert_in_turn)
    options = {"block_size": "100 m", "seed": 1, "progress": False} | options
    return svtbayes.map_study(study, output=folder, **options)
