"""Do the 90% intervals of `svtbayes pick` hold the truth, and does its memory stay flat?

Each case traces two-point times through a known model, and writes them as gathers with fresh noise.
The truth is what `predict` gives for the rows that come out, so the picker has no part in it.

    python benchmarks/pick_coverage.py [GATHERS] [NAME ...]
    python benchmarks/pick_coverage.py cost
"""

import math
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import svtbayes
from synthetic import write_study
from timing import command_cost

sys.path.append(str(Path(__file__).parents[1]))
from gallery.gathers import write_gathers

GROUPS = {
    "t0": "t0",
    "velocities": "vnmo|vfast|vslow",
    "fast azimuth": "fast_azimuth",
    "W": "w_..",
    "a4": "a4",
    "slopes": "slope(_east|_north)?",
}
NINETY = stats.norm.ppf(0.95)
LEVEL, DIPPING = {"depth": 1.25, "dip": 0}, {"depth": 1.25, "dip": 12, "azimuth": 70}
ISOTROPIC = {"symmetry": "isotropic", "vp0": 2.5, "vs0": 1.3}
VTI = ISOTROPIC | {"symmetry": "vti", "epsilon": 0.2, "delta": 0.05, "gamma": 0}
HTI = ISOTROPIC | {"symmetry": "hti", "epsilon": 0.12, "delta": 0.06, "gamma": 0.1, "azimuth": 40}


class Case(NamedTuple):
    """Lengths in km and times in s. The noise is an rms, beside a zero-offset amplitude of 1."""

    rock: dict = HTI
    base: dict = LEVEL
    fold: int = 60
    far: float = 1.5
    azimuths: tuple = (0, 360)
    noise: float = 0.33
    statics: float = 0.0
    gradient: float = 0.0  # change of amplitude over the spread
    bin: float = 0.0  # width over which midpoints stray
    crowding: float = 1.0  # 0.5 crowds the far offsets, as a 3-D patch does
    spacing: float = 0.1


CASES = {
    "hti": Case(),
    "isotropic": Case(ISOTROPIC),
    "quiet": Case(noise=0.05),
    "noisy": Case(noise=0.8),
    "fold-16": Case(fold=16, noise=0.2),
    "fold-240": Case(fold=240, noise=1.0, crowding=0.5),
    "statics": Case(statics=0.004),
    "dimming": Case(gradient=-0.7),
    "polarity-reversal": Case(gradient=-2.0, noise=0.2),
    "dipping-bins": Case(base=DIPPING, bin=0.025),
    "long-hti": Case(far=2.3, fold=120, noise=0.2, crowding=0.5),
    "long-fold-30": Case(far=2.3, fold=30, noise=0.3),
    "long-noisy": Case(far=2.0, fold=48, noise=0.7),
    "long-vti-line": Case(VTI, far=2.3, azimuths=(70, 70), noise=0.1, spacing=0.01),
    "dip-line": Case(ISOTROPIC, DIPPING, 24, azimuths=(70, 70), spacing=0.02),
    "narrow": Case(azimuths=(65, 95)),
}


def make_survey(folder, case, count, seed=1):
    """The model's file, the gathers' file, and the mean zero-offset time."""
    rng, size = np.random.default_rng(seed), count * case.fold
    model = write_study(folder / "truth.toml", [{"name": "rock", **case.rock, "base": case.base}])
    cdps = np.arange(count).repeat(case.fold)
    # As north + i·east.
    if np.ptp(case.azimuths):
        places = np.array([1, 1j]) @ np.divmod(cdps, math.ceil(math.sqrt(count)))
    else:
        places = cdps * np.exp(1j * np.radians(case.azimuths[0]))
    places = case.spacing * (places - places.mean())
    places += case.bin * rng.uniform(-0.5, 0.5, (size, 2)) @ [1, 1j]
    ranks = (np.arange(size) % case.fold + rng.uniform(size=size)) / case.fold
    offsets = 0.1 + (case.far - 0.1) * ranks**case.crowding
    azimuths = rng.uniform(*case.azimuths, size)
    rows = {"easting": places.imag, "northing": places.real, "azimuth": azimuths, "offset": offsets}
    times = svtbayes.predict(model, pd.DataFrame(rows).assign(horizon="rock"))["time"].to_numpy()
    half = offsets / 2 * np.exp(1j * np.radians(azimuths))
    ends = (np.column_stack([end.imag, end.real]) for end in (places - half, places + half))
    path = write_gathers(
        *(folder / "gathers.sgy", *ends, 1 + cdps, times + rng.normal(0, case.statics, size)),
        amplitudes=1 + case.gradient * (offsets / case.far) ** 2,
        noise=case.noise,
        seed=seed,
    )
    return model, path, times[:: case.fold].mean()


def without_units(picks):
    return picks.rename(columns=lambda name: name.split(" [")[0])


def scores(model, picks):
    """(picked − true)/error for each measured cell, with repeats left empty."""
    picks = without_units(picks).drop(columns="slope_radius", errors="ignore")
    names = [name for name in picks if f"{name}_err" in picks]
    places = picks.filter(regex="^(easting|northing|horizon|azimuth|m.._offset)$")
    with warnings.catch_warnings(action="ignore"):
        truth = svtbayes.predict(model, places.assign(**dict.fromkeys(names, np.nan)))
    gaps = picks[names] - truth[names]
    if "fast_azimuth" in gaps:
        gaps["fast_azimuth"] = (gaps["fast_azimuth"] + 90) % 180 - 90
    for name in set(names) - {"a4"}:
        gaps.loc[picks.duplicated(["easting", "northing", name]), name] = np.nan
    return gaps / picks[[f"{name}_err" for name in names]].to_numpy()


def joint_scores(picks, found):
    """The chance of a lower χ² for t0 and the velocities of each row, under their correlations."""
    picks = without_units(picks)
    names = ["t0", "w_nn", "w_ne", "w_ee"] if "w_nn" in picks else ["t0", "vnmo"]
    matrices = np.tile(np.eye(len(names)), (len(picks), 1, 1))
    for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
        matrices[:, i, j] = matrices[:, j, i] = picks[f"{names[i]}_{names[j]}_corr"]
    own = found[names].notna().all(axis=1).to_numpy()
    values = found.loc[own, names].to_numpy()
    squares = (values * np.linalg.solve(matrices[own], values[..., None])[..., 0]).sum(axis=1)
    return stats.chi2.cdf(squares, len(names))


def grouped(found):
    """The scores of each group of columns that has any."""
    groups = {
        name: found.filter(regex=f"^({own})$").stack().dropna() for name, own in GROUPS.items()
    }
    return {name: own.to_numpy() for name, own in groups.items() if len(own)}


def coverage(name, count):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        model, gathers, t0 = make_survey(Path(folder), CASES[name], count)
        picks = svtbayes.pick_gathers(gathers, {"rock": t0 + 0.015})
        found = scores(model, picks)
    groups = {name: own for name, own in grouped(found).items() if len(own) >= count / 4}
    held = [f"{np.mean(abs(groups[k]) < NINETY):.0%}" if k in groups else "" for k in GROUPS]
    together = np.mean(joint_scores(picks, found) < 0.9)
    moveout = found.filter(regex="t0|vnmo|w_..|a4").dropna(axis=1, thresh=count // 4)
    cells = [name, len(groups["t0"]), *held, f"{together:.0%}", f"{moveout.mean().abs().max():.2f}"]
    cells.append(int((found.filter(regex="^(vnmo|w_..)$").abs().max(axis=1) > 4).sum()))
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def cost():
    """Time and peak memory of the command, for files of 100-fold gathers with two horizons."""
    print("| Gathers | File, MB | Seconds | Peak memory, MB |\n|---|---|---|---|")
    for count in (150, 600, 2400):
        rng, cdps = np.random.default_rng(1), np.arange(count).repeat(100)
        half = rng.uniform(0.05, 1, len(cdps)) * np.exp(2j * np.pi * rng.uniform(size=len(cdps)))
        times = np.hypot([1.0, 1.6], 2 * np.abs(half)[:, None] / [2.4, 2.9])
        places, half = 0.05 * np.column_stack(np.divmod(cdps, 30)), half.view(float).reshape(-1, 2)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "gathers.sgy"
            write_gathers(path, places - half, places + half, cdps, times, noise=0.5, length=4.0)
            command = ["pick", path, "--horizon", "a=1", "--horizon", "b=1.6", "-o", "picks.csv"]
            own, size = command_cost(*command, folder=Path(folder)), path.stat().st_size / 1e6
        print(f"| {count} | {size:.0f} | {own.seconds:.0f} | {own.megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["cost"]:
        cost()
    else:
        print("| Case | Picked |", " | ".join(GROUPS), "| Together | Bias, σ | Over 4σ |")
        print("|---" * (len(GROUPS) + 5) + "|")
        for name in sys.argv[2:] or CASES:
            coverage(name, int(sys.argv[1]) if sys.argv[1:] else 200)
