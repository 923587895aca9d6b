"""What the benchmarks share."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import svtbayes

CASES = Path(__file__).parents[1] / "tests/reference/inverse"


def best_seconds(*jobs: Callable[[], object], repeats: int = 15) -> list[float]:
    """Each job's shortest time. They take turns, so that a busy moment hurts them alike."""
    seconds = np.empty((repeats + 1, len(jobs)))
    for repeat, index in np.ndindex(seconds.shape):
        began = time.perf_counter()
        jobs[index]()
        seconds[repeat, index] = time.perf_counter() - began
    return list(seconds[1:].min(axis=0))


def traceable_models(case: str, name: str, count: int) -> tuple[svtbayes.Hypothesis, np.ndarray]:
    """A hypothesis, and draws from its prior in which every pick has a ray: none is cut short."""
    study = svtbayes.load_study(CASES / case / "study.toml")
    hypothesis = next(item for item in study.hypotheses if item.name == name)
    rng, kept = np.random.default_rng(1), []
    while sum(map(len, kept)) < count:
        theta = hypothesis.prior_transform(rng.random((count, len(hypothesis.parameter_names))))
        kept.append(theta[np.isfinite(hypothesis.log_likelihood(theta))])
    return hypothesis, np.concatenate(kept)[:count]
