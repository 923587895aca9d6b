"""The coordinates of graded and bedded layers must carry the prior, and follow the picks."""

import numpy as np
import pytest
from scipy.special import logsumexp

import svtbayes
from svtbayes.angles import shortest_turn
from svtbayes.posterior.best_fit import best_fits
from svtbayes.posterior.hypothesis_target import HypothesisTarget
from svtbayes.posterior.reparameterisation import Reparameterisation
from synthetic.studies import uniform, write_study

UNITS = {"length": "m", "time": "ms", "velocity": "m/s"}
PICKS = """horizon,easting,northing,t0,slope_east,slope_north
top,900,-400,1000,0.03,0.02
middle,900,-400,1500,0.02,-0.02
bottom,800,-400,2000,0.04,0.01
"""
TRENDS = {"gradient": uniform(-0.3, 1.0), "layering": uniform(0.0, 0.15)}


def three_layers(folder, symmetry, *, well, **more):
    """With a thickness, ties to vp0 and to δ, and a base whose attitude is not replaced."""
    gentle = {"dip": uniform(0, 12)}
    layers = [
        {"name": "top", "symmetry": symmetry, "base": gentle | {"depth": uniform(700, 1400)}},
        {"name": "middle", "symmetry": "vti", "vs0": {"tie": "vp0", "factor": 0.5}}
        | {"delta": uniform(0, 0.2), "epsilon": {"tie": "delta", "factor": 1.5}}
        | {"base": gentle | {"azimuth": 120, "depth": uniform(1700, 2200)}},
        {"name": "bottom", "symmetry": symmetry, **more}
        | {"base": gentle | {"thickness": uniform(500, 1200)}},
    ]
    layers = [{"vp0": uniform(1800, 3500), "vs0": 1000} | TRENDS | layer for layer in layers]
    wells = {"well": [{"name": "A", "position": [0, 0], "tops": {"top": 1000}}]} if well else {}
    noise = {"t0": 4, "slope": 0.002, "top": 3}
    path = write_study(folder, layers, PICKS, units=UNITS, noise=noise, origin=[0, 0], **wells)
    hypothesis = svtbayes.load_study(path).hypotheses[0]
    cube = np.random.default_rng(1).random((200, len(hypothesis.parameter_names)))
    coordinates = Reparameterisation(hypothesis.model_map, hypothesis.likelihood)
    return hypothesis, coordinates, hypothesis.prior_transform(cube)


@pytest.mark.parametrize("well", [False, True])
@pytest.mark.parametrize("symmetry", ["isotropic", "vti", "tti", "dry_cracks"])
def test_the_map_is_one_to_one_with_its_numerical_jacobian(tmp_path, symmetry, well):
    more = {"gradient_east": uniform(-0.1, 0.1)} if symmetry == "vti" else {}
    hypothesis, coordinates, theta = three_layers(tmp_path, symmetry, well=well, **more)
    theta = theta[np.isfinite(hypothesis.log_likelihood(theta))]
    assert len(theta) > 20
    points = coordinates.encode(theta)
    # The equivalent of a layer that is all but pinched out may cross its neighbour.
    is_placed = np.isfinite(points).all(axis=1)
    assert is_placed.mean() > 0.9
    theta, points = theta[is_placed], points[is_placed]
    models, decoded, log_jacobians = coordinates.decode(points)
    np.testing.assert_allclose(decoded, theta, 1e-7, 1e-7)
    apart = shortest_turn(models - hypothesis.model_map.models(decoded), 360.0)
    np.testing.assert_allclose(apart, 0.0, atol=1e-9)
    nudges = 1e-7 * np.eye(points.shape[1])
    for point, found in zip(points[:8], log_jacobians, strict=False):
        jacobian = coordinates.decode(point + nudges)[1] - coordinates.decode(point - nudges)[1]
        assert found == pytest.approx(np.linalg.slogdet(jacobian / 2e-7)[1], abs=1e-3)


@pytest.mark.slow
def test_at_fixed_coordinates_the_gradients_barely_change_a_time_or_a_slope(tmp_path):
    hypothesis, coordinates, theta = three_layers(tmp_path, "isotropic", well=False)
    names = hypothesis.parameter_names
    trends = [k for k, name in enumerate(names) if name.endswith(("gradient", "layering"))]
    centre = best_fits(hypothesis.model_map, hypothesis.likelihood).theta[0]
    stated, points = np.tile(centre, (200, 1)), coordinates.encode(np.tile(centre, (200, 1)))
    stated[:, trends], points[:, trends] = theta[:, trends], coordinates.encode(theta)[:, trends]
    plain, straightened = (
        np.nanstd(hypothesis.likelihood.residuals(models), axis=1)
        for models in (hypothesis.model_map.models(stated), coordinates.decode(points)[0])
    )
    is_replaced = (hypothesis.likelihood.picks["horizon"] != "middle").to_numpy()
    np.testing.assert_array_less(straightened[is_replaced], 0.2 * plain[is_replaced])


@pytest.mark.slow
def test_the_evidence_and_the_posterior_are_those_of_plain_monte_carlo(tmp_path):
    layer = {"name": "sand", "symmetry": "isotropic", "vp0": uniform(1500, 2600), "vs0": 800}
    layer |= TRENDS | {"base": {"depth": uniform(900, 1400), "dip": 0}}
    picks = "horizon,t0,vnmo,azimuth,max_offset\nsand,1000,2300,0,1200\n"
    path = write_study(tmp_path, [layer], picks, units=UNITS, noise={"t0": 10, "vnmo": 40})
    study = svtbayes.load_study(path)
    hypothesis = study.hypotheses[0]
    theta = hypothesis.prior_transform(np.random.default_rng(1).random((400_000, 4)))
    log_likelihood = hypothesis.log_likelihood(theta)
    weights = np.exp(log_likelihood - logsumexp(log_likelihood))
    found = svtbayes.invert(study, seed=1).summary["hypotheses"][0]
    assert found["log_evidence"] == pytest.approx(
        logsumexp(log_likelihood, b=1 / 400_000), abs=0.05
    )
    for name, values in zip(hypothesis.parameter_names, theta.T, strict=True):
        mean = weights @ values
        sd = np.sqrt(weights @ (values - mean) ** 2)
        assert found["parameters"][name]["mean"] == pytest.approx(mean, abs=0.08 * sd)
        assert found["parameters"][name]["sd"] == pytest.approx(sd, rel=0.06)


def test_mcmc_keeps_the_exact_likelihood_if_the_rough_one_loses_rays(tmp_path, monkeypatch):
    hypothesis, coordinates, theta = three_layers(tmp_path, "isotropic", well=False)
    target, points = HypothesisTarget(hypothesis), coordinates.encode(theta)
    assert target.near(points).cost < target.cost
    rough = hypothesis.likelihood.rough
    whole = rough.log_density

    def with_gaps(models):
        return np.where(np.arange(models.shape[1]) % 4, whole(models), -np.inf)

    monkeypatch.setattr(rough, "log_density", with_gaps)
    assert target.near(points) is target
