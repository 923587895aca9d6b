"""One `svtbayes.invert` in a process of its own, which prints its cost as JSON. It needs Linux.

It is run as a file and uses only the public API, so that it can time an older checkout too.

    python timed_inversion.py STUDY
"""

import json
import re
import sys
import tempfile
import time
from pathlib import Path

from numba.core.event import install_recorder

import svtbayes

LEAST_SECONDS = 3  # a shorter inversion is repeated, and its best time kept
SMALL_STUDY = """
picks = "picks.csv"
noise = { t0 = 0.004, vnmo = 0.04 }
layer = [{ name = "rock", symmetry = "isotropic", vs0 = 1, base = { dip = 0 } }]
"""


def load_kernels(study: svtbayes.Study) -> None:
    """Pay for imports and for reading the cache of kernels, which would flatter every ratio."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "picks.csv").write_text("horizon,azimuth,t0,vnmo\nrock,0,1.0,2.2\n")
        (Path(folder) / "study.toml").write_text(SMALL_STUDY)
        svtbayes.invert(Path(folder) / "study.toml", seed=1, progress=False)
    first = study.hypotheses[0]
    first.log_likelihood(first.prior_transform([0.5] * len(first.parameter_names)))


def main(path: str) -> None:
    load_kernels(svtbayes.load_study(path))
    runs = []
    with install_recorder("numba:compile") as compilations:
        while sum(busy for _, busy in runs) < LEAST_SECONDS:
            began, busy = time.perf_counter(), time.process_time()
            converged = svtbayes.invert(path, seed=1, progress=False).converged
            runs.append((time.perf_counter() - began, time.process_time() - busy))
    seconds, busy = map(min, zip(*runs, strict=True))
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    cost = {"seconds": seconds, "busy_seconds": busy, "megabytes": int(peak[1]) / 1024}
    facts = {"converged": converged, "compiled": bool(compilations.buffer)}
    print(json.dumps(cost | facts | {"checkout": str(Path(svtbayes.__file__).parents[1])}))


if __name__ == "__main__":
    main(sys.argv[1])
