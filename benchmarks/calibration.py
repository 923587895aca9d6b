"""Simulation-based calibration: are the error bars and the probabilities as sure as they claim?

Each trial draws a model from the prior, adds noise to its picks and samples as `invert` does.
If the inference is right, the truth's rank among the posterior draws is uniform.
"""

import itertools
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.saved_runs import PRESETS, command_line, print_table, run_missing
from synthetic.calibration import Trial, coverage, trial, uniformity
from synthetic.calibration_designs import DESIGNS

BINS = [0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1.001]


def describe(name: str, trials: list[Trial]) -> list[object]:
    shares, converged = list(coverage(trials).values()), sum(run.converged for run in trials)
    span = f"{min(shares):.1%} to {max(shares):.1%}"
    figures = f"{np.mean(shares):.1%}", span, f"{uniformity(trials):.2f}"
    return [name, len(shares), *figures, f"{converged} of {len(trials)}"]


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


def print_unknowns(name: str, trials: list[Trial]) -> None:
    shares, rows = coverage(trials), []
    for unknown in trials[0].ranks:
        ranks = [run.ranks[unknown] for run in trials]
        share = f"{shares[unknown]:.1%}" if unknown in shares else ""
        chance = stats.kstest(ranks, "uniform").pvalue
        rows.append([unknown, share, f"{np.mean(ranks):.2f}", f"{chance:.3f}"])
    print_table([name, "Coverage", "Mean rank", "Uniform ranks, p"], rows)


def record(name: str, seed: int, preset: str) -> dict:
    return trial(name, seed, PRESETS[preset])._asdict()


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200, help="trials of each design")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(DESIGNS)}")
    parser.add_argument("--by-unknown", action="store_true", help="also print each one's figures")
    options, runs = parser.parse_args(), {}
    if unknown := set(options.names) - set(DESIGNS):
        parser.error(f"there is no design {unknown.pop()}")
    for name in options.names or DESIGNS:
        seeds = range(1, options.count + 1)
        cases = {f"seed {seed}": partial(record, name, seed, options.preset) for seed in seeds}
        if records := run_missing(f"calibration-{name}-{options.preset}", cases, options):
            runs[name] = [Trial(**fields) for fields in records.values()]
    symmetry = runs.pop("symmetry", None)
    headings = ["Model", "Unknowns", "Coverage", "Lowest to highest", "Uniform ranks, p"]
    print_table([*headings, "Converged"], itertools.starmap(describe, runs.items()))
    if options.by_unknown:
        for name, trials in runs.items():
            print_unknowns(name, trials)
    if symmetry:
        print_probabilities(symmetry)


if __name__ == "__main__":
    main()
