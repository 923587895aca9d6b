"""The forward operator inside PyMC, against closed forms and against our own posterior."""

import multiprocessing

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import svtbayes
from svtbayes.pymc import ForwardOp
from synthetic.studies import plane, uniform, write_study

pytestmark = pytest.mark.filterwarnings(
    "ignore::RuntimeWarning"
)  # PyMC's own, on infinite energies

LOW, HIGH = np.array([1800, -0.1, 800]), np.array([2600, 0.3, 1300])
PICKS = """horizon,mode,azimuth,vnmo,vnmo_err,t0,t0_err
rock,P,0,2400,40,0.95,0.02
rock,SV,0,,,2.1,0.05
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    vp0, delta, depth = (uniform(*map(float, ends)) for ends in zip(LOW, HIGH, strict=True))
    layer = {"name": "rock", "symmetry": "vti", "vp0": vp0, "vs0": 1000, "epsilon": 0.3}
    layer |= {"delta": delta, "gamma": 0, "base": plane(depth)}
    units = {"length": "m", "velocity": "m/s"}
    return svtbayes.load_study(
        write_study(tmp_path_factory.mktemp("pymc"), [layer], PICKS, units=units)
    )


def model(study):
    forward = ForwardOp(study.hypotheses[0])
    with pm.Model() as built:
        theta = pm.Uniform("theta", LOW, HIGH)
        picks = forward.picks
        pm.Normal("picks", forward(theta), picks.error.to_numpy(), observed=picks.value.to_numpy())
    return built


def assert_matches_ours(study, trace):
    draws = trace.posterior["theta"].values.reshape(-1, 3)
    found = svtbayes.invert(study, seed=1, progress=False).summary["hypotheses"][0]["parameters"]
    for name, values in zip(study.hypotheses[0].parameter_names, draws.T, strict=True):
        assert values.mean() == pytest.approx(found[name]["mean"], abs=0.15 * found[name]["sd"])
        assert values.std() == pytest.approx(found[name]["sd"], rel=0.15)


@pytest.mark.slow
def test_values_and_gradients_match_the_closed_form(study):
    forward, theta = ForwardOp(study.hypotheses[0]), pt.dvector()
    assert list(forward.picks.column) == ["t0", "vnmo", "t0"]
    exact = pt.stack(
        [2 * theta[2] / theta[0], theta[0] * pt.sqrt(1 + 2 * theta[1]), theta[2] / 500]
    )
    weights = np.array([1000.0, 1.0, -300.0])
    outputs = [[values, pt.grad(values @ weights, theta)] for values in (forward(theta), exact)]
    ours, expected = (pytensor.function([theta], output) for output in outputs)
    np.testing.assert_allclose(ours([2200, 0.1, 1000]), expected([2200, 0.1, 1000]), rtol=1e-6)
    values, gradient = ours([900, 0.1, 1000])  # P would be slower than S
    assert np.isposinf(values).all()
    assert np.isfinite(gradient).all()
    with pytest.raises(ValueError, match=r"3 numbers: rock\.vp0"):
        forward(np.zeros(4))


@pytest.mark.slow
def test_the_log_likelihood_and_its_gradient_match_the_closed_form(study):
    forward, theta = ForwardOp(study.hypotheses[0]), pt.dvector()
    exact = pt.stack(
        [2 * theta[2] / theta[0], theta[0] * pt.sqrt(1 + 2 * theta[1]) / 1000, theta[2] / 500]
    )
    density = pm.logp(pm.Normal.dist(exact, [0.02, 0.04, 0.05]), [0.95, 2.4, 2.1]).sum()
    outputs = [[value, pt.grad(value, theta)] for value in (forward.log_likelihood(theta), density)]
    ours, expected = (pytensor.function([theta], output) for output in outputs)
    for found, wanted in zip(ours([2200, 0.1, 1000]), expected([2200, 0.1, 1000]), strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-5)
    value, gradient = ours([900, 0.1, 1000])
    assert np.isneginf(value)
    assert np.isfinite(gradient).all()


def test_predictions_say_that_they_lack_the_lateral_errors(tmp_path):
    layer = {"name": "rock", "symmetry": "isotropic", "vs0": 1, "lateral": 0.02}
    layer |= {"lateral_length": 1, "base": plane(1)}
    path = write_study(tmp_path, [layer], "horizon,t0,t0_err\nrock,1,0.01\n")
    forward = ForwardOp(svtbayes.load_study(path).hypotheses[0])
    with pytest.warns(UserWarning, match=r"rock\.lateral adds correlated.*log_likelihood"):
        forward(pt.dvector())


@pytest.mark.slow
def test_nuts_agrees_with_our_posterior(study):
    options = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
    assert_matches_ours(
        study, pm.sample(1200, tune=500, chains=2, cores=1, model=model(study), **options)
    )


@pytest.mark.slow
def test_smc_agrees_with_our_posterior(study):
    options = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
    assert_matches_ours(
        study, pm.sample_smc(1500, chains=1, cores=1, model=model(study), **options)
    )


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_rays_can_be_traced_in_a_forked_process(study):
    """PyMC forks its chains, by which time the parent has started OpenMP's threads."""
    hypothesis, theta = study.hypotheses[0], [2200, 0.1, 1000]
    expected = hypothesis.log_likelihood(theta)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(hypothesis.log_likelihood, [theta]).get(300) == pytest.approx(
            expected
        )
