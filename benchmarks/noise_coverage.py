"""Do 90% intervals still hold the truth when the errors are not as stated?

Each survey has a random dipping layer under a line or a grid of CMPs. Its picks get faulty errors,
and are inverted twice: with the options meant for that fault, and with the plain Gaussian.

    python -m benchmarks.noise_coverage [SURVEYS] [NAME ...]
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import svtbayes
from benchmarks.processes import process_pool
from synthetic.picks import AZIMUTHS
from synthetic.studies import uniform, write_study

LINE = np.outer(np.arange(60) - 29.5, [0.025, 0])
GRID = 0.1 * (np.indices((7, 7)).reshape(2, -1).T - 3)
SIGMAS = {"t0": 0.004, "vnmo": 0.02}
LENGTH = 0.3
# With epsilon = delta and a well's top, each of these four unknowns is set by the picks.
PRIORS = {"vp0": (2.0, 3.0), "delta": (0.0, 0.2), "base.depth": (1.0, 2.0), "base.dip": (2.0, 20.0)}
TOP_ERROR = 0.005


class Fault(NamedTuple):
    outliers: bool = False
    understated: bool = False
    correlated: bool = False
    cmps: np.ndarray = LINE

    def errors(self, rng: np.random.Generator) -> np.ndarray:
        """In stated sigmas, for each CMP's time and velocities."""
        errors = rng.standard_normal((len(self.cmps), 1 + len(AZIMUTHS)))
        if self.correlated:
            apart = np.linalg.norm(self.cmps[:, None] - self.cmps, axis=2)
            errors = np.linalg.cholesky(np.exp(-apart / LENGTH)) @ errors
        if self.outliers:
            # One pick in twenty is far out, and all to one side, as a wrong event would be.
            wild = rng.choice(errors.size, round(errors.size / 20), replace=False)
            errors.flat[wild] = rng.choice([-1, 1]) * rng.uniform(10, 20, len(wild))
        return errors * (3 if self.understated else 1)

    @property
    def options(self) -> dict:
        options = {"student_t": self.outliers, "scale": dict.fromkeys(SIGMAS, self.understated)}
        return options | ({"correlation_length": LENGTH} if self.correlated else {})


FAULTS = {
    "outliers": Fault(outliers=True),
    "understated": Fault(understated=True),
    "correlated": Fault(correlated=True),
    "all-on-a-grid": Fault(True, True, True, GRID),
}


class Outcome(NamedTuple):
    covered: list[bool]
    warned: bool
    converged: bool


def layers(values: dict) -> list[dict]:
    rock = {"name": "rock", "symmetry": "vti", "vs0": 1.0, "gamma": 0, "epsilon": {"tie": "delta"}}
    base = {"depth": values["base.depth"], "dip": values["base.dip"], "azimuth": 90}
    return [rock | {"vp0": values["vp0"], "delta": values["delta"], "base": base}]


def invert(folder: Path, picks: pd.DataFrame, truth: dict, seed: int, **keys: object) -> Outcome:
    priors = layers({name: uniform(*ends) for name, ends in PRIORS.items()})
    study = svtbayes.load_study(write_study(folder, priors, origin=[0, 0], **keys), picks=picks)
    result = svtbayes.invert(study, seed=seed, progress=False)
    (found,) = result.summary["hypotheses"]
    intervals, fit = [found["parameters"][f"rock.{name}"] for name in truth], found["fit"]
    covered = [
        bounds["q05"] <= v <= bounds["q95"]
        for bounds, v in zip(intervals, truth.values(), strict=True)
    ]
    warned = fit["correlations"] or any(
        misfit["too_large"] for misfit in [fit, *fit["kinds"].values()]
    )
    return Outcome(covered, bool(warned), result.converged)


def trial(name: str, seed: int) -> tuple[Outcome, Outcome]:
    rng, fault = np.random.default_rng([seed, list(FAULTS).index(name)]), FAULTS[name]
    truth = {key: rng.uniform(*ends) for key, ends in PRIORS.items()}
    rows = [("rock", *cmp, line) for cmp in fault.cmps for line in AZIMUTHS]
    survey, errors = pd.DataFrame(rows, columns=["horizon", "x", "y", "az"]), fault.errors(rng)
    top = truth["base.depth"] + TOP_ERROR * rng.standard_normal()
    well, sigmas = [{"position": [0, 0], "tops": {"rock": top}}], SIGMAS | {"top": TOP_ERROR}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        picks = svtbayes.predict(
            write_study(folder, layers(truth), name="truth.toml", origin=[0, 0]), survey
        )
        picks = picks[["horizon", "easting", "northing", "azimuth", *SIGMAS]]
        picks["t0"] += SIGMAS["t0"] * np.repeat(errors[:, 0], len(AZIMUTHS))
        picks["vnmo"] += SIGMAS["vnmo"] * errors[:, 1:].ravel()
        return (
            invert(folder, picks, truth, seed, well=well, noise=sigmas | fault.options),
            invert(folder, picks, truth, seed, well=well, noise=sigmas),
        )


def print_row(name: str, trials: list[tuple[Outcome, Outcome]]) -> None:
    cells = []
    for outcomes in zip(*trials, strict=True):
        shares = np.mean([outcome.covered for outcome in outcomes], axis=0)
        cells += [", ".join(f"{100 * share:.0f}" for share in shares)]
        cells += [str(sum(outcome.warned for outcome in outcomes))]
    converged = sum(outcome.converged for pair in trials for outcome in pair)
    print(f"| {name} | {' | '.join(cells)} | {converged} of {2 * len(trials)} |", flush=True)


def main(count: int, names: list[str]) -> None:
    trial("understated", 0)  # compiles
    print(f"Coverage in per cent of: {', '.join(PRIORS)}")
    print("| Fault | With its option | Warned | Plain Gaussian | Warned | Converged |")
    with process_pool() as pool:
        for name in names:
            print_row(name, list(pool.map(trial, [name] * count, range(1, count + 1))))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:] or list(FAULTS))
