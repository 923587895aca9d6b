"""Simulation-based calibration: are the error bars and the probabilities as sure as they claim?

Each trial draws a model from the prior, adds noise to its picks and inverts them as a user would.
If the inference is right, the truth's rank among the posterior draws is uniform.

    python -m benchmarks.calibration [TRIALS] [NAME ...]
"""

import itertools
import sys

import numpy as np

from benchmarks.processes import process_pool
from synthetic.calibration import Trial, coverage, trial, uniformity
from synthetic.calibration_designs import DESIGNS

BINS = [0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1.001]


def print_intervals(name: str, trials: list[Trial]) -> None:
    shares, converged = list(coverage(trials).values()), sum(run.converged for run in trials)
    span = f"{min(shares):.1%} to {max(shares):.1%}"
    print(
        f"| {name} | {len(shares)} | {np.mean(shares):.1%} | {span} | {uniformity(trials):.2f} "
        f"| {converged} of {len(trials)} |",
        flush=True,
    )


def print_probabilities(trials: list[Trial]) -> None:
    pairs = [(p, name == run.truth) for run in trials for name, p in run.probabilities.items()]
    stated, right = np.array(pairs).T
    print("\n| Stated probability | Cases | Expected to be true | True |")
    for low, high in itertools.pairwise(BINS):
        in_bin = (stated >= low) & (stated < high)
        mean, sd = stated[in_bin].sum(), np.sqrt((stated * (1 - stated))[in_bin].sum())
        expected = f"{mean:.1f} ± {sd:.1f}"
        print(
            f"| {low:.0%} to {high:.0%} | {in_bin.sum()} | {expected} | {right[in_bin].sum():.0f} |"
        )
    print(f"Converged: {sum(run.converged for run in trials)} of {len(trials)}")


def main(count: int, names: list[str]) -> None:
    trial(names[0], 0)  # compiles
    print("| Model | Unknowns | Coverage | Lowest to highest | Uniform ranks, p | Converged |")
    with process_pool() as pool:
        for name in names:
            trials = list(pool.map(trial, [name] * count, range(1, count + 1)))
            if name == "symmetry":
                print_probabilities(trials)
            else:
                print_intervals(name, trials)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:] or list(DESIGNS))
