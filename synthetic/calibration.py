"""One trial of simulation-based calibration, and the statistics of many.

A trial draws a model from the prior, adds noise to its picks and samples as `invert` does.
"""

import itertools
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import svtbayes
from svtbayes.angles import shortest_turn
from svtbayes.inversion.evaluate import evaluate_hypothesis
from svtbayes.inversion.probabilities import set_probabilities
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.quarter_turns import find_frames
from svtbayes.rays.requests import Hint
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.presets import THOROUGH, SamplerPreset
from synthetic.bending import VaryingLayer, stacking_picks
from synthetic.calibration_designs import DESIGNS, LINE, Design
from synthetic.random_fields import with_variation
from synthetic.studies import write_study

_RAY_WANDER = 2.0  # km, the width within which relief may turn rays out of their plane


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
    top = {"picks": "picks.csv", "noise": design.noise, "heterogeneity": design.heterogeneity}
    return svtbayes.load_study(write_study(folder, design.layers, origin=[0, 0], **top))


def simulate(study: svtbayes.Study, rng: np.random.Generator) -> tuple[int, np.ndarray, np.ndarray]:
    """A hypothesis, its unknowns and noisy picks. If those are unusable, all are drawn again."""
    while True:
        index = rng.integers(len(study.hypotheses))
        model_map, likelihood = study.hypotheses[index].model_map, study.likelihood
        theta = draw_prior(model_map, 1, rng)
        operator = model_map.operator([item._replace(hint=Hint()) for item in likelihood.requests])
        exact = operator.trace(model_map.models(theta)).values
        likelihood.errors.record(exact, model_map.models(theta))
        if np.isfinite(exact).all():
            truth = dict(zip(study.hypotheses[index].parameter_names, theta[0], strict=True))
            noisy = exact[:, 0] + likelihood.sigma * _errors(study, truth, rng)
            if (noisy[likelihood.picks["column"] == "vnmo"] > 0).all():
                return index, theta, noisy


def _errors(study: svtbayes.Study, truth: dict[str, float], rng: np.random.Generator) -> np.ndarray:
    """In sigmas. A correlation length links the picks of one horizon and column, along a line."""
    picks = study.likelihood.picks
    errors = rng.standard_normal(len(picks))
    if length := truth.get("noise.correlation_length"):
        for rows in picks.groupby(["horizon", "column"]).indices.values():
            east = picks["easting"].to_numpy(float)[rows]
            correlation = np.exp(-np.abs(east[:, None] - east) / length)
            errors[rows] = np.linalg.cholesky(correlation) @ errors[rows]
    return errors


def simulate_variation(
    design: Design, rng: np.random.Generator
) -> tuple[int, np.ndarray, np.ndarray]:
    """As `simulate`, but with rays that are bent through random fields by a tracer of its own."""
    keys = {"layer": design.layers, "heterogeneity": design.heterogeneity}
    (hypothesis,) = svtbayes.load_study(keys).hypotheses
    cmps = np.column_stack([np.zeros(len(LINE)), LINE])
    extent = _RAY_WANDER, np.ptp(LINE) + max(design.spreads) + _RAY_WANDER
    while True:
        theta = draw_prior(hypothesis.model_map, 1, rng)
        truth = dict(zip(hypothesis.parameter_names, theta[0], strict=True))
        trends, sizes = zip(*(_true_layer(layer, truth) for layer in design.layers), strict=True)
        layers = with_variation(trends, sizes, extent, rng)
        exact = [
            np.column_stack(stacking_picks(layers[:count], cmps, 90, spread))
            for count, spread in enumerate(design.spreads, start=1)
        ]
        noisy = rng.normal(exact, [design.noise["t0"], design.noise["vnmo"]]).ravel()
        if (noisy > 0).all():
            return 0, theta, noisy


def _true_layer(layer: dict, truth: dict[str, float]) -> tuple[VaryingLayer, tuple[float, float]]:
    """A layer's trend, with its beds as an effective medium; and its variation's sd and length."""
    keys = "vp0", "base.depth", "gradient", "layering", "lateral", "lateral_length"
    vp0, depth, gradient, layering, *size = (truth[f"{layer['name']}.{key}"] for key in keys)
    delta = eta = layering**2 / 2
    medium = {"epsilon": delta + eta * (1 + 2 * delta), "delta": delta}
    return VaryingLayer(vp0, depth, gradient, shear_ratio=layer["vs0"] / vp0, **medium), tuple(size)


def trial(name: str, seed: int, preset: SamplerPreset = THOROUGH) -> Trial:
    design, rng = DESIGNS[name], np.random.default_rng([seed, list(DESIGNS).index(name)])
    with tempfile.TemporaryDirectory() as folder:
        index, theta, picks = (
            simulate_variation(design, rng)
            if design.spreads
            else simulate(load(Path(folder), design), rng)
        )
        study = load(Path(folder), design, picks)
    assert np.array_equal(study.likelihood.observed, picks)
    with threadpool_limits(1, user_api="blas"):
        results = [
            evaluate_hypothesis(
                item, Journal(seed).section(item.name), study.settings.budget, preset
            )
            for item in study.hypotheses
        ]
    rivals = [summary for summary, _ in results]
    set_probabilities(rivals, [item.prior_weight for item in rivals])
    hypothesis, (summary, sampled) = study.hypotheses[index], results[index]
    assert sampled, summary.problems
    for frame in find_frames(hypothesis, theta):
        azimuths = sampled.draws[hypothesis.parameter_names[frame.azimuth]].values
        if np.ptp(azimuths) <= 90:  # the draws were given one label, so the truth gets it too
            theta = frame.turn_to(theta, (azimuths.min() + azimuths.max()) / 2)

    fits = sampled.solution.posterior.log_likelihood
    ranks, covered = {"log likelihood": np.mean(fits < hypothesis.log_likelihood(theta))}, {}
    for unknown, value in zip(hypothesis.model_map.free, theta[0], strict=True):
        draws, found = sampled.draws[unknown.name].values, summary.parameters[unknown.name]
        ranks[unknown.name] = np.mean(draws < nearest(value, draws.mean(), unknown.period))
        covered[unknown.name] = found.q05 <= nearest(value, found.mean, found.period) <= found.q95
    probabilities = {item.name: item.probability for item in rivals}
    converged = all(item.converged for item in rivals)
    return Trial(ranks, covered, probabilities, hypothesis.name, converged)


def nearest(value: float, centre: float, period: float | None) -> float:
    return centre + shortest_turn(value - centre, period) if period else value


def coverage(trials: list[Trial]) -> dict[str, float]:
    return {key: np.mean([run.covered[key] for run in trials]) for key in trials[0].covered}


def uniformity(trials: list[Trial]) -> float:
    """The smallest p-value of the Kolmogorov-Smirnov tests, times their number (Bonferroni)."""
    ranks = np.array([list(run.ranks.values()) for run in trials])
    return min(1.0, ranks.shape[1] * stats.kstest(ranks, "uniform").pvalue.min())
