"""CPU time of `check`, `design` and `predict` at the limits of a study's size.

Each time is also given as a ratio to that of the first size in its row, from the same run.

    python -m benchmarks.large_studies [JOB ...]
"""

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import svtbayes

LAYERS = (20, 50, 100, 200)
NODES = (5, 10, 20, 40)
NOISE = {"t0": "2 ms", "vnmo": "1%", "slope": 0.005}
THICKNESS, VELOCITY = 0.025, 2.0  # km and km/s

Case = tuple[dict, pd.DataFrame]  # a study, and its picks


def layered(count: int, keys: Callable[[int], dict], **top: object) -> Case:
    """Level layers, each with some `keys` of its own, and a t0 and velocity for each horizon."""
    base = {"thickness": {"uniform": [0.01, 0.05]}, "dip": 0}
    rock = {"symmetry": "isotropic", "vp0": {"uniform": [1.5, 3]}, "vs0": 0.8, "base": base}
    layers = [{"name": f"l{k}"} | rock | keys(k) for k in range(count)]
    t0 = 2 * THICKNESS / VELOCITY * np.arange(1, count + 1)
    picks = {"horizon": [layer["name"] for layer in layers], "t0": t0, "vnmo": VELOCITY}
    return {"layer": layers, "noise": NOISE, **top}, pd.DataFrame(picks).assign(azimuth=0)


def own_depth(k: int) -> dict:
    depth = {"uniform": [(k + 0.6) * THICKNESS, (k + 1.4) * THICKNESS]}
    return {"vp0": {"uniform": [1.5, 3 + k / 1000]}, "base": {"depth": depth, "dip": 0}}


def tied(k: int) -> dict:
    base = {"thickness": {"tie": f"l{k - 1}.base.thickness"}, "dip": 0}
    return {"vp0": {"tie": f"l{k - 1}.vp0"}, "base": base} if k else {}


def known(k: int) -> dict:
    return {"vp0": VELOCITY, "base": {"thickness": THICKNESS, "dip": 0}}


def spline(nodes: int, **keys: object) -> Case:
    """One layer over a spline, with picks at 25 CMPs."""
    axis = np.linspace(-3, 3, nodes)
    base = {"shape": "spline", "eastings": axis, "northings": axis} | keys
    layer = {"name": "l0", "symmetry": "isotropic", "vp0": VELOCITY, "vs0": 0.8, "base": base}
    east, north = np.mgrid[-2:3, -2:3].reshape(2, -1)
    picks = pd.DataFrame({"easting": east, "northing": north, "horizon": "l0", "azimuth": 0})
    return {"layer": [layer], "noise": NOISE}, picks.assign(t0=1.0, vnmo=VELOCITY)


LISTS = {"symmetry": ["isotropic", "vti"]}
PLANE = {"depth": {"uniform": [0.5, 2]}, "dip": 0, "relief": 0.05}
UNKNOWN = {
    "thicknesses": (LAYERS, lambda n: layered(n, lambda k: {})),
    "depths": (LAYERS, lambda n: layered(n, own_depth)),
    "ties": (LAYERS, lambda n: layered(n, tied)),
    "lists, stripped": (LAYERS, lambda n: layered(n, lambda k: LISTS, inference={"strip": True})),
    "spline": (NODES, lambda n: spline(n, **PLANE)),
}
MANY = {"256 hypotheses": (LAYERS, lambda n: layered(n, lambda k: LISTS if k < 8 else {}))}
KNOWN = {
    "layers": (LAYERS, lambda n: layered(n, known)),
    "spline": (NODES, lambda n: spline(n, depths=np.ones((n, n)))),
}
JOBS = {
    "check": (UNKNOWN | MANY, lambda s, p: svtbayes.check_study(svtbayes.load_study(s, picks=p))),
    "design": (UNKNOWN, lambda s, p: svtbayes.design(svtbayes.load_study(s, picks=p))),
    "predict": (KNOWN, svtbayes.predict),
}


def cpu_seconds(job: Callable, case: Case) -> float:
    began = time.process_time()
    job(*case)
    return time.process_time() - began


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    print("| Job | Study | Layers, or nodes along each axis: CPU seconds (ratio) |")
    for name in names:
        cases, job = JOBS[name]
        for label, (sizes, make) in cases.items():
            job(*make(3))  # compiles
            seconds = [cpu_seconds(job, make(size)) for size in sizes]
            pairs = zip(sizes, seconds, strict=True)
            cells = (f"{size}: {spent:.2f} ({spent / seconds[0]:.1f})" for size, spent in pairs)
            print(f"| {name} | {label} | {'; '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(JOBS))
