"""How reading and correlated errors grow with the picks, and what the largest run takes."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import svtbayes
from benchmarks.timing import best_seconds, command_cost
from synthetic.studies import uniform, write_study

ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(1.5, 2.5), "vs0": 0.5}
LAYERS = [ROCK | {"base": {"depth": uniform(0.5, 1.5), "dip": 0}}]
NOISE = {"t0": 0.004, "vnmo": 0.04}
CORRELATED = {"correlation_length": 0.1}


def survey(cmps: int, lines: int) -> pd.DataFrame:
    """Two picks at each CMP of a grid."""
    rng, (east, north) = np.random.default_rng(1), np.divmod(np.arange(cmps), lines)
    places = {"horizon": "rock", "x [m]": 5 * east, "y [m]": 5 * north, "azimuth": 30}
    picks = {"twt [ms]": rng.normal(1000, 4, cmps), "vrms [m/s]": rng.normal(2000, 40, cmps)}
    return pd.DataFrame(places | picks).round(3)


def write(folder: Path, cmps: int, lines: int, separator: str = ",", **noise: object) -> Path:
    decimal = "," if separator == ";" else "."
    survey(cmps, lines).to_csv(folder / "picks.csv", sep=separator, decimal=decimal, index=False)
    return write_study(folder, LAYERS, picks="picks.csv", noise=NOISE | noise, origin=[0, 0])


def main(folder: Path) -> None:
    write(folder, 10, 1)
    command_cost("invert", folder=folder)  # compiles
    print("| svtbayes check | Seconds | MB |")
    for rows, separator in ((250_000, ","), (10**6, ","), (10**6, ";"), (10**6, " ")):
        write(folder, rows, 1000, separator)
        seconds, megabytes, *_ = command_cost("check", folder=folder)
        print(f"| {rows:,} rows, by '{separator}' | {seconds:.1f} | {megabytes:.0f} |", flush=True)

    print("| Correlated errors | Time of 10,000 CMPs over 1,000 | Over independent errors |")
    theta = np.tile([2.0, 1.0], (256, 1))
    for name, lines in (("Along a line", 1), ("Over an area", 30)):
        cases = (1000, CORRELATED), (10_000, CORRELATED), (10_000, {})
        studies = (
            svtbayes.load_study(write(folder, cmps, lines, **noise)) for cmps, noise in cases
        )
        seconds = best_seconds(*(partial(s.hypotheses[0].log_likelihood, theta) for s in studies))
        print(f"| {name} | {seconds[1] / seconds[0]:.1f} | {seconds[1] / seconds[2]:.1f} |")

    write(folder, 50_000, 200)
    seconds, megabytes, *_ = command_cost("invert", "--overwrite", "--seed", 1, folder=folder)
    print(f"Inverting 100,000 measurements: {seconds:.0f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
