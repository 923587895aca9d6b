"""Do the 90% intervals of `svtbayes pick` hold the truth, and does its memory stay flat?

Each case traces two-point times through a known model, and writes them as gathers with fresh noise.
The truth is what `predict` gives for the rows that come out, so the picker has no part in it.

    python -m benchmarks.pick_coverage [GATHERS] [NAME ...]
    python -m benchmarks.pick_coverage cost
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import svtbayes
from benchmarks.timing import command_cost
from synthetic.gather_scores import GROUPS, NINETY, grouped, joint_scores, scores
from synthetic.gathers import CASES, make_survey
from synthetic.segy import write_gathers


def coverage(name, count):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        model, gathers, t0 = make_survey(Path(folder), CASES[name], count)
        picks = svtbayes.pick_gathers(gathers, {"rock": t0 + 0.015})
        found = scores(model, picks)
    groups = {name: values for name, values in grouped(found).items() if len(values) >= count / 4}
    held = [f"{np.mean(abs(groups[k]) < NINETY):.0%}" if k in groups else "" for k in GROUPS]
    together = np.mean(joint_scores(picks, found) < 0.9)
    moveout = found.filter(regex="t0|vnmo|w_..|a4").dropna(axis=1, thresh=count // 4)
    cells = [name, len(groups["t0"]), *held, f"{together:.0%}", f"{moveout.mean().abs().max():.2f}"]
    cells.append(int((found.filter(regex="^(vnmo|w_..)$").abs().max(axis=1) > 4).sum()))
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def cost():
    """Time and peak memory of the command, for files of 100-fold gathers with two horizons."""
    print("| Gathers | File, MB | Seconds | Peak memory, MB |\n|---|---|---|---|")
    for count in (150, 600, 2400):
        rng, cdps = np.random.default_rng(1), np.arange(count).repeat(100)
        half = rng.uniform(0.05, 1, len(cdps)) * np.exp(2j * np.pi * rng.uniform(size=len(cdps)))
        times = np.hypot([1.0, 1.6], 2 * np.abs(half)[:, None] / [2.4, 2.9])
        places, half = 0.05 * np.column_stack(np.divmod(cdps, 30)), half.view(float).reshape(-1, 2)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "gathers.sgy"
            write_gathers(path, places - half, places + half, cdps, times, noise=0.5, length=4.0)
            command = ["pick", path, "--horizon", "a=1", "--horizon", "b=1.6", "-o", "picks.csv"]
            run, size = command_cost(*command, folder=Path(folder)), path.stat().st_size / 1e6
        print(f"| {count} | {size:.0f} | {run.seconds:.0f} | {run.megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["cost"]:
        cost()
    else:
        print("| Case | Picked |", " | ".join(GROUPS), "| Together | Bias, σ | Over 4σ |")
        print("|---" * (len(GROUPS) + 5) + "|")
        for name in sys.argv[2:] or CASES:
            coverage(name, int(sys.argv[1]) if sys.argv[1:] else 200)
