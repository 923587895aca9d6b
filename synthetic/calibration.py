"""One trial of simulation-based calibration, and the statistics of many.

A trial draws a model from the prior, adds noise to its picks and inverts them as a user would.
"""

import itertools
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
from synthetic.calibration_designs import DESIGNS, Design
from synthetic.studies import write_study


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
    return svtbayes.load_study(write_study(folder, design.layers, origin=[0, 0], **top))


def simulate(study: svtbayes.Study, rng: np.random.Generator) -> tuple[int, np.ndarray, np.ndarray]:
    """A hypothesis, its unknowns and noisy picks. If those are unusable, all are drawn again."""
    while True:
        index = rng.integers(len(study.hypotheses))
        model_map, likelihood = study.hypotheses[index].model_map, study.likelihood
        theta = draw_prior(model_map, 1, rng)
        operator = ForwardOperator(
            [request._replace(hint=Hint()) for request in likelihood.requests], model_map.curved
        )
        exact = operator.trace(model_map.models(theta)).values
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
    for unknown, value in zip(hypothesis.model_map.free, theta[0], strict=True):
        draws, found = tree["posterior"][unknown.name].values, summary[unknown.name]
        ranks[unknown.name] = np.mean(draws < nearest(value, draws.mean(), unknown.period))
        covered[unknown.name] = (
            found["q05"] <= nearest(value, found["mean"], found["period"]) <= found["q95"]
        )
    return Trial(ranks, covered, result.probabilities, hypothesis.name, result.converged)


def nearest(value: float, centre: float, period: float | None) -> float:
    return centre + shortest_turn(value - centre, period) if period else value


def coverage(trials: list[Trial]) -> dict[str, float]:
    return {key: np.mean([run.covered[key] for run in trials]) for key in trials[0].covered}


def uniformity(trials: list[Trial]) -> float:
    """The smallest p-value of the Kolmogorov-Smirnov tests, times their number (Bonferroni)."""
    ranks = np.array([list(run.ranks.values()) for run in trials])
    return min(1.0, ranks.shape[1] * stats.kstest(ranks, "uniform").pvalue.min())
