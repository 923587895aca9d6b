"""Simulation-based calibration: are the error bars and the probabilities as sure as they claim?

Each trial draws a model from the prior, adds noise to its picks and inverts them as a user would.
If the inference is right, the truth's rank among the posterior draws is uniform.

    python benchmarks/calibration.py [TRIALS] [NAME ...]
"""

import itertools
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import svtbayes
from svtbayes.angles import shortest_turn
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.quarter_turns import find_frames
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Hint
from synthetic import AZIMUTHS, process_pool, uniform, write_study

SYMMETRIES = ["vti", "hti", "tti", "orthorhombic"]
NOISE = {"t0": 0.008, "slope": 0.01, "vnmo": 0.05}
THOMSEN = {"epsilon": uniform(-0.05, 0.3), "delta": uniform(-0.1, 0.2)}
ROCK = {"name": "rock", "vp0": uniform(2.2, 3.4), "vs0": uniform(1.0, 1.5), **THOMSEN} | {
    "gamma": uniform(-0.05, 0.2),
    "orthorhombic": {"delta3": uniform(-0.1, 0.1)},
    "base": {"depth": uniform(0.8, 1.6), "dip": uniform(0, 30)},
}
CURVED = [
    {"name": name, "symmetry": "vti", "vp0": uniform(*speeds), "vs0": 0.9, "gamma": 0, **THOMSEN}
    | {"base": {"shape": "polynomial", "degree": 2, "relief": 0.04, "dip": uniform(0, 15)} | base}
    for name, speeds, base in [
        ("upper", (1.8, 2.4), {"depth": uniform(0.7, 1.0)}),
        ("lower", (2.2, 3.0), {"depth": uniform(1.7, 2.2)}),
    ]
]
COVER = {"name": "cover", "symmetry": "isotropic", "vp0": 2.6, "vs0": 1.3, "density": 2.3} | {
    "base": {"depth": 1.0, "dip": 5, "azimuth": 40}
}
CRACKED = {"name": "target", "vp0": uniform(2.9, 3.3), "vs0": uniform(1.6, 1.9), "density": 2.4} | {
    "crack_density": uniform(0, 0.1),
    "aspect_ratio": 0.001,
    "base": {"depth": 1.3, "dip": 5, "azimuth": 40},
}
GAIN = {"gain": {"log_uniform": [300, 3000]}}
BINS = [0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1.001]


class Design(NamedTuple):
    layers: list[dict]
    table: list[str]  # the lines of a picks file, with {} for each value
    noise: dict = NOISE


def stacked(layers: list[dict], cmps: list[tuple[float, float]], modes: list[str]) -> Design:
    lines = ["easting,northing,horizon,mode,azimuth,t0,slope_east,slope_north,vnmo"]
    for (east, north), layer, mode, azimuth in itertools.product(cmps, layers, modes, AZIMUTHS):
        once = ",," if azimuth else "{},{},{}"
        lines.append(f"{east},{north},{layer['name']},{mode},{azimuth},{once},{{}}")
    return Design(layers, lines)


def over_cracks(symmetry: str, header: str, rows: list[str], **noise: object) -> Design:
    """Each row on three azimuths, over a cracked target under a known overburden."""
    lines = [f"{azimuth},{row}" for azimuth in AZIMUTHS for row in rows]
    return Design([COVER, CRACKED | {"symmetry": symmetry}], [f"azimuth,{header}", *lines], noise)


DESIGNS = {
    name: stacked([ROCK | {"symmetry": name}], [(0, 0)], ["P", "S1", "S2"]) for name in SYMMETRIES
}
DESIGNS["two-curved"] = stacked(CURVED, [(-0.6, -0.4), (0.6, -0.4), (0, 0.6)], ["P"])
# P waves alone leave the symmetry in doubt, so that middling probabilities are tested too.
DESIGNS["symmetry"] = stacked(
    [ROCK | {"symmetry": SYMMETRIES, "vs0": 1.2, "gamma": 0}], [(0, 0)], ["P"]
)
DESIGNS |= {
    "interval-times": over_cracks(
        "dry_cracks", "horizon,offset,interval_time", ["target,1.5,{}"], interval_time=0.001
    ),
    "amplitudes": over_cracks(
        "fluid_cracks",
        "horizon,offset,amplitude",
        ["cover,0.3,{}", "cover,1.1,{}"],
        amplitude=2,
        **GAIN,
    ),
    "avo-gradients": over_cracks(
        "fluid_cracks",
        "horizon,max_offset,avo_intercept,avo_gradient",
        ["cover,1.1,{},{}"],
        avo_intercept=2,
        avo_gradient=10,
        **GAIN,
    ),
    "walkaway": over_cracks(
        "dry_cracks",
        "receiver_depth,offset,direct_time",
        ["1.25,0.4,{}", "1.25,1.2,{}"],
        direct_time=0.001,
    ),
}


class Trial(NamedTuple):
    ranks: dict[str, float]  # the share of the draws below the truth
    covered: dict[str, bool]  # by the 90% interval of the summary
    probabilities: dict[str, float]
    truth: str
    converged: bool


def load(folder: Path, design: Design, values: np.ndarray | None = None) -> svtbayes.Study:
    """The study, with its picks in the order in which it reads them, or with placeholders."""
    numbers = itertools.repeat(1.0) if values is None else iter(values)
    text = "\n".join(design.table)
    (folder / "picks.csv").write_text(text.format(*itertools.islice(numbers, text.count("{}"))))
    top = {"picks": "picks.csv", "noise": design.noise, "inference": {"sensitivity": False}}
    return svtbayes.load_study(write_study(folder / "study.toml", design.layers, **top))


def simulate(study: svtbayes.Study, rng: np.random.Generator) -> tuple[int, np.ndarray, np.ndarray]:
    """A hypothesis, its unknowns and noisy picks. If those are unusable, all are drawn again."""
    while True:
        index = rng.integers(len(study.hypotheses))
        model_map, likelihood = study.hypotheses[index].model_map, study.likelihood
        theta = draw_prior(model_map, 1, rng)
        survey = ForwardOperator(
            [item._replace(hint=Hint()) for item in likelihood.requests], model_map.curved
        )
        exact = survey.trace(model_map.models(theta)).values
        likelihood.errors.record(exact, model_map.models(theta))
        if np.isfinite(exact).all():
            noisy = exact[:, 0] + likelihood.sigma * rng.standard_normal(len(exact))
            if (noisy[likelihood.picks["column"] == "vnmo"] > 0).all():
                return index, theta, noisy


def trial(name: str, seed: int) -> Trial:
    rng = np.random.default_rng([seed, list(DESIGNS).index(name)])
    with tempfile.TemporaryDirectory() as folder:
        index, theta, picks = simulate(load(Path(folder), DESIGNS[name]), rng)
        study = load(Path(folder), DESIGNS[name], picks)
    assert np.array_equal(study.likelihood.observed, picks)
    hypothesis, result = study.hypotheses[index], svtbayes.invert(study, seed=seed, progress=False)
    tree = result.posterior(hypothesis.name)
    summary = result.summary["hypotheses"][index]["parameters"]
    for frame in find_frames(hypothesis, theta):
        azimuths = tree["posterior"][hypothesis.parameter_names[frame.azimuth]].values
        if np.ptp(azimuths) <= 90:  # the draws were given one label, so the truth gets it too
            theta = frame.turn_to(theta, (azimuths.min() + azimuths.max()) / 2)

    fits = tree["sample_stats"]["log_likelihood_total"].values
    ranks, covered = {"log likelihood": np.mean(fits < hypothesis.log_likelihood(theta))}, {}
    for item, value in zip(hypothesis.model_map.free, theta[0], strict=True):
        draws, own = tree["posterior"][item.name].values, summary[item.name]
        ranks[item.name] = np.mean(draws < nearest(value, draws.mean(), item.period))
        covered[item.name] = own["q05"] <= nearest(value, own["mean"], own["period"]) <= own["q95"]
    return Trial(ranks, covered, result.probabilities, hypothesis.name, result.converged)


def nearest(value: float, centre: float, period: float | None) -> float:
    return centre + shortest_turn(value - centre, period) if period else value


def coverage(trials: list[Trial]) -> dict[str, float]:
    return {key: np.mean([item.covered[key] for item in trials]) for key in trials[0].covered}


def uniformity(trials: list[Trial]) -> float:
    """The smallest p-value of the Kolmogorov-Smirnov tests, times their number (Bonferroni)."""
    ranks = np.array([list(item.ranks.values()) for item in trials])
    return min(1.0, ranks.shape[1] * stats.kstest(ranks, "uniform").pvalue.min())


def print_intervals(name: str, trials: list[Trial]) -> None:
    shares, converged = list(coverage(trials).values()), sum(item.converged for item in trials)
    span = f"{min(shares):.1%} to {max(shares):.1%}"
    print(
        f"| {name} | {len(shares)} | {np.mean(shares):.1%} | {span} | {uniformity(trials):.2f} "
        f"| {converged} of {len(trials)} |",
        flush=True,
    )


def print_probabilities(trials: list[Trial]) -> None:
    pairs = [(p, name == item.truth) for item in trials for name, p in item.probabilities.items()]
    stated, right = np.array(pairs).T
    print("\n| Stated probability | Cases | Expected to be true | True |")
    for low, high in itertools.pairwise(BINS):
        own = (stated >= low) & (stated < high)
        mean, sd = stated[own].sum(), np.sqrt((stated * (1 - stated))[own].sum())
        expected = f"{mean:.1f} ± {sd:.1f}"
        print(f"| {low:.0%} to {high:.0%} | {own.sum()} | {expected} | {right[own].sum():.0f} |")
    print(f"Converged: {sum(item.converged for item in trials)} of {len(trials)}")


def main(count: int, names: list[str]) -> None:
    trial(names[0], 0)  # compiles
    print("| Model | Unknowns | Coverage | Lowest to highest | Uniform ranks, p | Converged |")
    with process_pool() as pool:
        for name in names:
            trials = list(pool.map(trial, [name] * count, range(1, count + 1)))
            print_probabilities(trials) if name == "symmetry" else print_intervals(name, trials)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:] or list(DESIGNS))
