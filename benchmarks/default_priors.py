"""`invert` against plain Monte Carlo, where default priors leave nearly everything undetermined.

The picks are one time and three NMO velocities, and the dip is free. In one layer the velocities
do not depend on the depth, so the time and the depth's prior are integrated out exactly.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import svtbayes
from benchmarks.timing import CASES

DRAWS, BATCH = 150_000_000, 250_000
SYMMETRIES = ["isotropic", "vti", "hti", "tti", "orthorhombic"]
T0 = 1.0106
COMPARED = ("rock.vp0", "rock.base.dip")


def load(folder: Path, picks: str, base: str) -> svtbayes.Study:
    (folder / "picks.csv").write_text(picks)
    layer = f'[[layer]]\nname = "rock"\nsymmetry = {SYMMETRIES}\nbase = {{ {base} }}\n'
    (folder / "study.toml").write_text(
        'picks = "picks.csv"\ninference.sensitivity = false\n' + layer
    )
    return svtbayes.load_study(folder / "study.toml")


def monte_carlo(hypothesis: svtbayes.Hypothesis) -> tuple[float, float, np.ndarray, np.ndarray]:
    """ln Z with its error, and the means and standard deviations of the compared parameters."""
    rng, size = np.random.default_rng(1), len(hypothesis.parameter_names)
    columns = [hypothesis.parameter_names.index(name) for name in COMPARED]
    weights, values = [], []
    for _ in range(DRAWS // BATCH):
        theta = hypothesis.prior_transform(rng.random((size, BATCH)).T)
        log_likelihood = hypothesis.log_likelihood(theta)
        weights.append(np.exp(log_likelihood[log_likelihood > -10]))
        values.append(theta[log_likelihood > -10][:, columns])
    weight, value = np.concatenate(weights), np.concatenate(values)
    mean = np.average(value, axis=0, weights=weight)
    sd = np.sqrt(np.average((value - mean) ** 2, axis=0, weights=weight))
    # A log-uniform depth from 0.01 to 20 km makes t0 log-uniform over the same ratio.
    log_evidence = np.log(weight.sum() / DRAWS / (T0 * np.log(2000)))
    error = np.linalg.norm(weight) / weight.sum()
    return log_evidence - hypothesis.log_physical_fraction, error, mean, sd


def main() -> None:
    picks = (CASES / "hti-two-answers/picks.csv").read_text()
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = svtbayes.invert(load(Path(folder), picks, ""), seed=1, progress=False)
        print(f"invert took {time.perf_counter() - began:.0f} s")
        timeless = load(Path(folder), picks.replace(f"{T0},0.0100", ","), "depth = 1")
    print("| Symmetry | ln Z | Monte Carlo | Mean, in sd | sd | Converged |")
    for found, hypothesis in zip(result.summary["hypotheses"], timeless.hypotheses, strict=True):
        log_evidence, error, mean, sd = monte_carlo(hypothesis)
        ours = np.array([[found["parameters"][n][key] for n in COMPARED] for key in ("mean", "sd")])
        print(
            f"| {found['name']} | {found['log_evidence']:.2f} ± {found['log_evidence_error']:.2f} "
            f"| {log_evidence:.2f} ± {error:.2f} | {np.abs((ours[0] - mean) / sd).max():.2f} "
            f"| {np.abs(ours[1] / sd - 1).max():.0%} | {'yes' if found['converged'] else 'no'} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
