"""The worst errors of `invert` on each reference case, over several seeds."""

import json
import sys
from pathlib import Path

import numpy as np

import svtbayes
from benchmarks.timing import CASES


def invert(case: Path, seed: int) -> dict[str, dict]:
    result = svtbayes.invert(case / "study.toml", seed=seed, progress=False)
    return {hypothesis["name"]: hypothesis for hypothesis in result.summary["hypotheses"]}


def errors(case: Path, found: dict[str, dict]) -> tuple[float, float, float]:
    """The largest error of ln Z, of a mean in sd, and of an sd in percent."""
    evidence = mean = spread = 0.0
    for expected in json.loads((case / "expected.json").read_text())["hypotheses"]:
        ours = found["+".join(expected["symmetry"].values())]
        evidence = max(evidence, abs(ours["log_evidence"] - expected["log_evidence"]))
        for name, numbers in expected["parameters"].items():
            mean = max(
                mean, abs(ours["parameters"][name]["mean"] - numbers["mean"]) / numbers["sd"]
            )
            spread = max(spread, 100 * abs(ours["parameters"][name]["sd"] / numbers["sd"] - 1))
    return evidence, mean, spread


def scatter_ratio(runs: list[dict[str, dict]]) -> float:
    """The scatter of ln Z over the seeds, divided by its stated error: rms over the hypotheses."""
    values, stated = (
        np.array([[hypothesis[key] for hypothesis in run.values()] for run in runs])
        for key in ("log_evidence", "log_evidence_error")
    )
    return np.sqrt(np.mean(values.var(axis=0, ddof=1) / np.square(stated).mean(axis=0)))


def main(seeds: int) -> None:
    print("| Case | ln Z | Mean, in sd | sd | Converged | Scatter of ln Z over its error |")
    for case in sorted(CASES.iterdir()):
        runs = [invert(case, seed) for seed in range(1, seeds + 1)]
        evidence, mean, spread = np.max([errors(case, run) for run in runs], axis=0)
        converged = sum(all(hypothesis["converged"] for hypothesis in run.values()) for run in runs)
        print(
            f"| {case.name} | {evidence:.2f} | {mean:.2f} | {spread:.0f}% "
            f"| {converged} of {seeds} | {scatter_ratio(runs):.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
