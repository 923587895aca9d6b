"""The worst errors of `invert` on each reference case, over several seeds."""

import json
import sys
import time
from pathlib import Path

import svtbayes

CASES = Path(__file__).parents[1] / "tests/reference/inverse"


def errors(case: Path, seed: int) -> tuple[float, float, float, bool]:
    """The largest error of ln Z, of a mean in sd, and of an sd in percent; and convergence."""
    result = svtbayes.invert(case / "study.toml", seed=seed, progress=False)
    found = {item["name"]: item for item in result.summary["hypotheses"]}
    evidence = mean = spread = 0.0
    for expected in json.loads((case / "expected.json").read_text())["hypotheses"]:
        own = found["+".join(expected["symmetry"].values())]
        evidence = max(evidence, abs(own["log_evidence"] - expected["log_evidence"]))
        for name, numbers in expected["parameters"].items():
            mean = max(mean, abs(own["parameters"][name]["mean"] - numbers["mean"]) / numbers["sd"])
            spread = max(spread, 100 * abs(own["parameters"][name]["sd"] / numbers["sd"] - 1))
    return evidence, mean, spread, result.converged


def main(seeds: int) -> None:
    errors(CASES / "hti-two-answers", 0)  # compiles
    print("| Case | ln Z | Mean, in sd | sd | Converged | Seconds |\n|---|---|---|---|---|---|")
    for case in sorted(CASES.iterdir()):
        began = time.perf_counter()
        evidence, mean, spread, converged = zip(
            *(errors(case, seed) for seed in range(1, seeds + 1)), strict=True
        )
        print(
            f"| {case.name} | {max(evidence):.2f} | {max(mean):.2f} | {max(spread):.0f}% "
            f"| {sum(converged)} of {seeds} | {(time.perf_counter() - began) / seeds:.0f} |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
