"""A posterior that is a long curved ridge, sampled whole and, as a check, in short slices.

Two curved VTI layers leave the depth scale almost free, so the upper delta fills its prior.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

import svtbayes
from synthetic.large_models import CASES, layers_of, write_case

LOW, HIGH = layers_of(CASES["two-vti"].example)[0]["delta"]["uniform"]
SLICES = 5


def invert(folder: Path, low: float, high: float) -> tuple[float, float, float, float]:
    """The physical prior mass of a range of the upper delta, ln Z, and delta's mean and sd."""
    stated = (folder / "study.toml").read_text()
    sliced = stated.replace(f"[{LOW}, {HIGH}]", f"[{low:.3f}, {high:.3f}]", 1)
    (folder / "slice.toml").write_text(sliced)
    study = svtbayes.load_study(folder / "slice.toml")
    (found,) = svtbayes.invert(study, seed=1, progress=False).summary["hypotheses"]
    delta = found["parameters"]["top.delta"]
    mass = (high - low) * math.exp(study.hypotheses[0].log_physical_fraction)
    return mass, found["log_evidence"], delta["mean"], delta["sd"]


def main() -> None:
    edges = np.linspace(LOW, HIGH, SLICES + 1)
    with tempfile.TemporaryDirectory() as temporary:
        write_case("two-vti", folder := Path(temporary))
        whole = invert(folder, LOW, HIGH)[1:]
        parts = [invert(folder, *edges[k : k + 2]) for k in range(SLICES)]
    masses, evidence, means, sds = np.array(parts).T
    weights = masses * np.exp(evidence - whole[0])
    mean = np.average(means, weights=weights)
    sd = math.sqrt(np.average((means - mean) ** 2 + sds**2, weights=weights))
    pieced = whole[0] + math.log(weights.sum() / masses.sum()), mean, sd
    print("| | ln Z | Mean of delta | sd |")
    for name, row in (("Whole", whole), ("From slices", pieced)):
        print(f"| {name} | {row[0]:.2f} | {row[1]:.3f} | {row[2]:.3f} |")


if __name__ == "__main__":
    main()
