"""Studies at the limits of size give the right answers, for work that is counted and not timed."""

import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RectBivariateSpline

import svtbayes
from svtbayes import InputError
from svtbayes.earth.shapes import spline
from svtbayes.parameters import physical_prior
from svtbayes.planning import forecast
from svtbayes.posterior.best_fit import best_fits
from svtbayes.rays.forward_operator import ForwardOperator

NOISE = {"t0": "1 ms", "vnmo": "0.2%", "slope": 0.005}
AXIS = np.linspace(-3, 3, 40)


def layer(number, **keys):
    rock = {"symmetry": "isotropic", "vp0": {"uniform": [1.5, 4]}, "vs0": 0.8}
    base = {"thickness": {"uniform": [0.05, 0.2]}, "dip": 0}
    return {"name": f"l{number}", **rock, "base": base} | keys


def dix_study(count, **top):
    """Level layers 100 m thick, with picks from Dix's equation. Also gives their velocities."""
    velocities = 2 + np.arange(count) / count + 0.2 * np.sin(np.arange(count))
    t0 = np.cumsum(0.2 / velocities)
    vnmo = np.sqrt(np.cumsum(0.2 * velocities) / t0)
    picks = pd.DataFrame({"horizon": [f"l{k}" for k in range(count)], "t0": t0, "vnmo": vnmo})
    settings = {"layer": [layer(k) for k in range(count)], "noise": NOISE} | top
    return svtbayes.load_study(settings, picks=picks.assign(azimuth=0)), velocities


def test_a_deep_fit_finds_dixs_velocities_without_a_search_for_each_horizon(monkeypatch):
    calls, trace = Counter(), ForwardOperator.trace

    def counted(self, models, **options):
        calls[count] += 1
        return trace(self, models, **options)

    monkeypatch.setattr(ForwardOperator, "trace", counted)
    for count in (20, 50):
        study, velocities = dix_study(count)
        theta, caution = best_fits(study.model_maps[0], study.likelihood)
        assert not caution
        # The fit is damped towards its start, and deep interval velocities are only loosely held.
        np.testing.assert_allclose(theta[0, :20:2], velocities[:10], rtol=0.01)
        np.testing.assert_allclose(theta[0, ::2], velocities, rtol=0.05)
    assert calls[50] < 2 * calls[20] < 200


def test_check_and_design_say_what_they_left_out(monkeypatch):
    study, _ = dix_study(17, plan=[{"name": "more", "azimuths": [0]}])
    assert "a better fit may have been missed" in svtbayes.check_study(study)
    with pytest.warns(UserWarning, match="no second answer to its picks was sought"):
        svtbayes.design(study)
    monkeypatch.setattr(forecast, "_MOST_WORK", 1)
    with pytest.warns(UserWarning, match="from only 1 of 200 models"):
        svtbayes.design({"layer": [layer(0)], "noise": NOISE, "plan": study_plans(1)})


def study_plans(count):
    return [{"name": number, "azimuths": [0]} for number in range(count)]


def test_too_many_plans_are_refused():
    with pytest.raises(InputError, match="501 plans, and the limit is 500"):
        svtbayes.design({"layer": [layer(0)], "plan": study_plans(501)})


def test_each_of_200_rocks_is_screened_alone_and_on_few_points(monkeypatch):
    sizes, is_physical = [], physical_prior.is_physical

    def counted(models, layers):
        sizes.append(models.size)
        return is_physical(models, layers)

    monkeypatch.setattr(physical_prior, "is_physical", counted)
    svtbayes.load_study({"layer": [layer(k, vs0=0.5 + k / 1234) for k in range(200)]})
    assert len(sizes) == 200
    assert max(sizes) < 5000


def test_a_chain_of_ties_may_be_longer_than_pythons_stack():
    keys = ["epsilon1", "epsilon2", "delta1", "delta2", "delta3", "gamma1", "gamma2"]
    layers = []
    for k in range(200):
        sources = [*keys[1:], f"l{k + 1}.epsilon1"]
        ties = {key: {"tie": to, "offset": 1e-5} for key, to in zip(keys, sources, strict=True)}
        layers.append(layer(k, symmetry="orthorhombic", vp0=2, **ties))
    layers[-1]["gamma2"] = 0.0
    (model_map,) = svtbayes.load_study({"layer": layers}).model_maps
    assert model_map.values["l0.epsilon1"].constant == pytest.approx(1399e-5)
    layers[-1]["gamma2"] = {"tie": "l0.epsilon1"}
    with pytest.raises(InputError, match=r"its tie leads back to l0\.epsilon1"):
        svtbayes.load_study({"layer": layers})


def test_predict_through_200_layers_is_dixs_equation():
    velocities = np.linspace(2, 4, 200)
    base = {"thickness": 0.02, "dip": 0}
    model = {"layer": [layer(k, vp0=vp0, base=base) for k, vp0 in enumerate(velocities)]}
    picks = svtbayes.predict(model, pd.DataFrame({"horizon": ["l199"], "azimuth": 0}))
    t0 = np.sum(0.04 / velocities)
    np.testing.assert_allclose(picks[["t0", "vnmo"]], [[t0, (0.04 * velocities.sum() / t0) ** 0.5]])


def test_a_spline_of_40_by_40_matches_scipy():
    rng = np.random.default_rng(1)
    depths, points = rng.random((40, 40)), rng.uniform(-3, 3, (20, 2))
    shape, expected = spline(AXIS, AXIS, depths[None]), RectBivariateSpline(AXIS, AXIS, depths)
    np.testing.assert_allclose(shape.heights_at(points)[:, 0], expected.ev(*points.T[::-1]))


UNKNOWN_SPLINE = {"shape": "spline", "eastings": AXIS, "northings": AXIS, "depth": 1, "dip": 0}


@pytest.mark.slow
def test_an_unknown_spline_of_40_by_40_is_checked_and_traced_in_bounded_memory():
    settings = {"layer": [layer(0, vp0=2, base=UNKNOWN_SPLINE)], "noise": NOISE}
    picks = pd.DataFrame({"horizon": ["l0"], "t0": 1.0})
    svtbayes.load_study({"layer": [layer(0)]})  # imports
    tracemalloc.start()
    try:
        study = svtbayes.load_study(settings, picks=picks)
        loading = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert loading < 300e6
    assert "over 120 unknowns are too many for a quick fit" in svtbayes.check_study(study)
    # So many models are traced in batches. With no bends, each fits the pick exactly.
    values = study.hypotheses[0].log_likelihood(np.zeros((200, 1597)))
    np.testing.assert_allclose(values, np.full(200, -np.log(0.001 * np.sqrt(2 * np.pi))))


def test_too_many_large_unknown_splines_are_refused():
    with pytest.raises(InputError, match="the unknown splines have 17,600 nodes"):
        svtbayes.load_study({"layer": [layer(k, base=UNKNOWN_SPLINE) for k in range(11)]})
