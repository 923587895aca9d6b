"""Do the 90% intervals of `svtbayes shear` hold the truth?

Each case traces one survey's PP and PS times, and adds fresh noise to them many times over. The
truth is what `predict` gives for the rows that come out.

    python -m benchmarks.shear_coverage [SURVEYS] [NAME ...]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import svtbayes
from synthetic.converted_waves import CASES, model_of, with_noise
from synthetic.shear_scores import scores

GROUPS = {"t0": "t0", "slopes": "slope", "W or vnmo": "w_|vnmo"}


def measure(name, surveys):
    case, rng = CASES[name], np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        model = model_of(Path(folder), case.layers)
    exact = svtbayes.predict(model, case.survey).dropna(subset="time")
    tables = [svtbayes.shear_picks(with_noise(exact, rng, case.fault)) for _ in range(surveys)]
    table = pd.concat(tables, ignore_index=True)
    misses, chances = scores(model, table)
    held = [
        np.mean(misses.filter(regex=pattern).melt()["value"].dropna().abs() < stats.norm.ppf(0.95))
        for pattern in GROUPS.values()
    ]
    held.append(np.mean(chances < 0.9))
    sigma = table["t0_err [s]"].median()
    bias = (misses["t0"] * table["t0_err [s]"]).mean()
    shares = " | ".join(f"{share:.0%}" for share in held)
    return f"| {name} | {len(table)} | {shares} | {1e3 * sigma:.2f} | {1e3 * bias:.2f} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    print(f"| Case | Rows | {' | '.join(GROUPS)} | Together | t0 error, ms | t0 bias, ms |")
    for name in sys.argv[2:] or CASES:
        print(measure(name, int(sys.argv[1]) if sys.argv[1:] else 200), flush=True)
