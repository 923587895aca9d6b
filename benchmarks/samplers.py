"""`invert` against dynesty, stock emcee and PyMC's SMC, on one likelihood and in one run.

    python -m benchmarks.samplers [CASE ...]

Every sampler gets one core. Times are for all of a case's hypotheses. Errors are the worst against
the reference, over the hypotheses that have a probability of 0.001 or more.
"""

import json
import logging
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import dynesty
import emcee
import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import wrap_py
from threadpoolctl import threadpool_limits

import svtbayes
from benchmarks.timing import CASES

# ln Z, or NaN if there is none, and the draws of each unknown.
Answer = tuple[float, dict[str, np.ndarray]]


def from_cube(hypothesis: svtbayes.Hypothesis, log_evidence: float, cube: np.ndarray) -> Answer:
    draws = dict(zip(hypothesis.parameter_names, hypothesis.prior_transform(cube).T, strict=True))
    return log_evidence - hypothesis.log_physical_fraction, draws


def on_cube(hypothesis: svtbayes.Hypothesis) -> Callable[[np.ndarray], np.ndarray]:
    def log_likelihood(cube: np.ndarray) -> np.ndarray:
        inside = ((cube >= 0) & (cube <= 1)).all(axis=-1)
        values = hypothesis.log_likelihood(hypothesis.prior_transform(cube.clip(0, 1)))
        return np.where(inside, values, -np.inf)

    return log_likelihood


def nested(hypothesis: svtbayes.Hypothesis) -> Answer:
    rng, names = np.random.default_rng(1), hypothesis.parameter_names
    functions = hypothesis.log_likelihood, hypothesis.prior_transform
    sampler = dynesty.NestedSampler(*functions, len(names), nlive=500, sample="rwalk", rstate=rng)
    sampler.run_nested(print_progress=False)
    draws = dict(zip(names, sampler.results.samples_equal(rng).T, strict=True))
    return sampler.results.logz[-1] - hypothesis.log_physical_fraction, draws


def stretch(hypothesis: svtbayes.Hypothesis) -> Answer:
    """128 walkers from the prior, for 10,000 steps, of which the second half counts."""
    size, log_likelihood = len(hypothesis.parameter_names), on_cube(hypothesis)
    cube = np.random.default_rng(1).random((200_000, size))
    state = emcee.State(cube[np.isfinite(log_likelihood(cube))][:128])
    state.random_state = np.random.RandomState(1).get_state()
    sampler = emcee.EnsembleSampler(128, size, log_likelihood, vectorize=True)
    sampler.run_mcmc(state, 100, thin_by=100)
    return from_cube(hypothesis, np.nan, sampler.get_chain(discard=50, flat=True))


def smc(hypothesis: svtbayes.Hypothesis) -> Answer:
    """One chain of 1,000 particles."""
    with pm.Model():
        cube = pm.Uniform("cube", 0, 1, shape=len(hypothesis.parameter_names))
        pm.Potential("picks", wrap_py([pt.dvector], [pt.dscalar])(on_cube(hypothesis))(cube))
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        trace = pm.sample_smc(1000, chains=1, cores=1, random_seed=1, **quiet)
    stages = np.hstack(trace.sample_stats["log_marginal_likelihood"].values.ravel().tolist())
    return from_cube(hypothesis, float(stages[-1]), trace.posterior["cube"].values[0])


def ours(case: Path, sensitivity: bool) -> dict[str, Answer]:
    with tempfile.TemporaryDirectory() as folder:
        text = (
            (case / "study.toml").read_text().replace("picks.csv", (case / "picks.csv").as_posix())
        )
        path = Path(folder) / "study.toml"
        path.write_text(f"{text}\n[inference]\nsensitivity = {json.dumps(sensitivity)}\n")
        result = svtbayes.invert(path, seed=1, progress=False)
    return {
        found["name"]: (found["log_evidence"], result.posterior(found["name"])["posterior"])
        for found in result.summary["hypotheses"]
    }


def for_each(sampler: Callable[[svtbayes.Hypothesis], Answer]) -> Callable[[Path], dict]:
    def run(case: Path) -> dict[str, Answer]:
        return {h.name: sampler(h) for h in svtbayes.load_study(case / "study.toml").hypotheses}

    return run


SAMPLERS = {
    "svtbayes": lambda case: ours(case, sensitivity=False),
    "with sensitivity": lambda case: ours(case, sensitivity=True),
    "dynesty": for_each(nested),
    "emcee": for_each(stretch),
    "PyMC SMC": for_each(smc),
}


def errors(case: Path, answers: dict[str, Answer]) -> tuple[float, float]:
    """The worst error of ln Z, and the worst factor by which an sd is off."""
    evidence, factors = [], []
    for expected in json.loads((case / "expected.json").read_text())["hypotheses"]:
        if expected["probability"] >= 0.001:
            log_evidence, draws = answers["+".join(expected["symmetry"].values())]
            evidence.append(abs(log_evidence - expected["log_evidence"]))
            factors += [
                float(draws[key].std()) / stats["sd"]
                for key, stats in expected["parameters"].items()
            ]
    return max(evidence), max(max(factors), 1 / max(min(factors), 1e-9))


def main(cases: list[Path]) -> None:
    numba.set_num_threads(1)
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    ours(CASES / "hti-two-answers", sensitivity=True)  # compiles
    smc(svtbayes.load_study(CASES / "hti-two-answers/study.toml").hypotheses[0])
    print("| Case | Sampler | Seconds | Times ours | Error of ln Z | Worst sd, as a factor |")
    for case in cases:
        seconds = []
        for name, sampler in SAMPLERS.items():
            began = time.perf_counter()
            answers = sampler(case)
            seconds.append(time.perf_counter() - began)
            evidence, factor = errors(case, answers)
            print(
                f"| {case.name} | {name} | {seconds[-1]:.1f} | {seconds[-1] / seconds[0]:.1f} "
                f"| {evidence:.2f} | {factor:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main([CASES / name for name in sys.argv[1:]] or sorted(CASES.iterdir()))
