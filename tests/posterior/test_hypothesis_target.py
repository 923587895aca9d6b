"""The coordinates in which the sampler works must carry the prior exactly."""

import numpy as np
import pytest

import svtbayes
from svtbayes.posterior.hypothesis_target import HypothesisTarget
from svtbayes.sampling.mode_search import find_modes
from synthetic import large_models
from synthetic.studies import uniform, write_study

PICKS = """horizon,mode,easting,t0 [s],slope_east,slope_north
top,P,100,1.0,0.1,0.2
top,S1,100,2.0,,
middle,P,200,1.6,0.2,-0.1
bottom,P,-300,2.2,,
"""


@pytest.fixture(params=["vti", "hti", "tti", "orthorhombic"])
def hypothesis(request, tmp_path):
    """Three layers with every reparameterisation, a thickness, and a tie that rules one out."""
    layers = [
        {"name": "top", "symmetry": request.param, "vp0": {"normal": [2000, 300]}},
        {"name": "middle", "symmetry": "tti", "base": {"azimuth": uniform(-100, 100)}}
        | {"gamma": {"tie": "epsilon", "factor": 0.5}},
        {
            "name": "bottom",
            "symmetry": request.param,
            "base": {"dip": uniform(0, 10), "thickness": uniform(10, 9000)},
        },
    ]
    units, noise = {"length": "m", "time": "ms", "velocity": "m/s"}, {"t0": 4, "slope": 0.005}
    path = write_study(tmp_path, layers, PICKS, units=units, noise=noise)
    return svtbayes.load_study(path).hypotheses[0]


def test_the_density_is_the_prior_times_a_numerical_jacobian(hypothesis):
    target = HypothesisTarget(hypothesis)
    points = target.scatter(12, np.random.default_rng(1))
    log_prior, log_likelihood = target.evaluate(points)
    theta = target.parameters(points)
    np.testing.assert_allclose(log_likelihood, hypothesis.log_likelihood(theta), rtol=1e-9)
    nudges = 1e-7 * np.eye(points.shape[1])
    for point, values, found in zip(points, theta, log_prior, strict=True):
        jacobian = (target.parameters(point + nudges) - target.parameters(point - nudges)) / 2e-7
        priors = zip(hypothesis.model_map.free, values, strict=True)
        stated = sum(item.prior.log_density(np.array([value]))[0] for item, value in priors)
        assert found == pytest.approx(stated + np.linalg.slogdet(jacobian)[1], abs=1e-3)


def test_every_model_with_rays_has_coordinates(hypothesis):
    size = len(hypothesis.parameter_names)
    theta = hypothesis.prior_transform(np.random.default_rng(2).random((200_000, size)))
    theta = theta[np.isfinite(hypothesis.log_likelihood(theta))]
    assert len(theta) > 100
    target = HypothesisTarget(hypothesis)
    np.testing.assert_allclose(target.parameters(target.encode(theta)), theta, 1e-6, 1e-6)


def test_wild_coordinates_give_minus_infinity_and_never_nan(hypothesis):
    points = np.random.default_rng(3).standard_cauchy((5000, len(hypothesis.parameter_names)))
    for values in HypothesisTarget(hypothesis).evaluate(0.5 + 0.02 * points):
        assert (np.isfinite(values) | (values == -np.inf)).all()


def test_starts_are_found_in_a_deep_stack(tmp_path):
    """Twelve default depths fall in order once in 479 million draws."""
    layers = [{"name": f"l{k}", "symmetry": "vti"} for k in range(12)]
    table = "horizon,t0\n" + "".join(f"l{k},{0.3 * (k + 1)}\n" for k in range(12))
    study = svtbayes.load_study(write_study(tmp_path, layers, table, noise={"t0": "4 ms"}))
    target = HypothesisTarget(study.hypotheses[0])
    rng, points = np.random.default_rng(4), None
    for stage in range(len(target.stages)):
        points = target.guesses(50, rng, stage, points)
    assert np.isfinite(target.evaluate(points)[1]).sum() > 10


@pytest.mark.slow
def test_a_few_cmps_stand_in_for_all_under_any_noise(tmp_path):
    large_models.write_case("two-vti", tmp_path)
    study = tmp_path / "study.toml"
    noise = "noise = { scale = true, student_t = true, correlation_length = 0.02 }\n"
    study.write_text(noise + study.read_text())
    target, rng = (
        HypothesisTarget(svtbayes.load_study(study).hypotheses[0]),
        np.random.default_rng(1),
    )
    points = find_modes(target, 16, rng).draw(600, rng)[0]
    cheaper = target.near(points[:400])
    assert cheaper.cost < target.cost / 5
    exact, close = (density.evaluate(points[400:])[1] for density in (target, cheaper))
    likely = exact > exact.max() - 100
    assert likely.sum() > 20
    np.testing.assert_allclose(close[likely], exact[likely], atol=0.05)


@pytest.mark.slow
def test_curved_bases_in_time_coordinates_carry_the_prior(tmp_path):
    large_models.write_case("two-vti", tmp_path)
    hypothesis, rng = (
        svtbayes.load_study(tmp_path / "study.toml").hypotheses[0],
        np.random.default_rng(1),
    )
    stated = HypothesisTarget(hypothesis)
    around = find_modes(stated, 64, rng).draw(400, rng)[0]
    target = stated.adapted(around)
    assert target.reparameterisation is not stated.reparameterisation
    old = around[np.isfinite(sum(stated.evaluate(around)))][:5]
    for point, before in zip(old, stated.evaluate(old)[0], strict=True):
        moved = target.adopt(stated, point + 1e-7 * np.vstack([np.eye(18), -np.eye(18), [0] * 18]))
        jacobian = np.linalg.slogdet((moved[:18] - moved[18:36]) / 2e-7)[1]
        assert target.evaluate(moved[-1:])[0] + jacobian == pytest.approx(before, abs=1e-3)

    cheaper, others = stated.near(around), find_modes(stated, 64, rng).draw(200, rng)[0]
    assert cheaper.cost < stated.cost / 10
    exact, close = stated.evaluate(others)[1], cheaper.evaluate(others)[1]
    likely = exact > exact.max() - 100
    assert likely.sum() > 20
    np.testing.assert_allclose(close[likely], exact[likely], atol=0.05)
