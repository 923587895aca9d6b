"""Time and memory of whole inversions at the sizes of sections 3.3 and 6.3 of Pech's thesis.

python -m benchmarks.large_models [SEEDS] [NAME ...]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import command_cost
from synthetic.large_models import CASES, write_case


def invert(folder: Path, seed: int) -> tuple[dict, float, float]:
    """The one hypothesis of the summary, with the seconds and megabytes that it took."""
    cost = command_cost("invert", "--seed", seed, "--overwrite", folder=folder)[:2]
    return json.loads((folder / "results/summary.json").read_text())["hypotheses"][0], *cost


def main(seeds: int, names: list[str]) -> None:
    print(
        "| Case | Unknowns | Seconds | MB | Converged | Range of ln Z | Range of a mean, in sd "
        "| Range of an sd | Truth, in sd |"
    )
    for name in names:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            truth = write_case(name, folder)
            command_cost("check", folder=folder)  # compiles
            runs = [invert(folder, seed) for seed in range(1, seeds + 1)]
        found, seconds, megabytes = zip(*runs, strict=True)
        unknowns = [key for key, stats in found[0]["parameters"].items() if not stats["derived"]]
        keys = [key for key in unknowns if key in truth]
        means, sds = (
            np.array([[run["parameters"][key][statistic] for key in keys] for run in found])
            for statistic in ("mean", "sd")
        )
        miss = np.abs(means - [truth[key] for key in keys]) / sds
        print(
            f"| {name} | {len(unknowns)} | {max(seconds):.0f} | {max(megabytes):.0f} "
            f"| {sum(run['converged'] for run in found)} of {seeds} "
            f"| {np.ptp([run['log_evidence'] for run in found]):.2f} "
            f"| {np.max(np.ptp(means, axis=0) / sds.mean(axis=0)):.2f} "
            f"| {np.max(np.ptp(sds, axis=0) / sds.mean(axis=0)):.0%} | {miss.max():.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1, sys.argv[2:] or list(CASES))
