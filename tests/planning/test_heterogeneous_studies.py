"""`predict`, `check` and `design` with gradients, layering and lateral variation."""

import re

import numpy as np
import pandas as pd
import pytest

import svtbayes
from synthetic.studies import plane, uniform, write_study

ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": plane(1.0)}
SURVEY = pd.DataFrame({"horizon": ["rock"], "azimuth": 0})
NOISE = {"t0": "4 ms", "vnmo": "1%", "slope": 0.005}


def check(layer, **top):
    picks = SURVEY.assign(t0=1.0, vnmo=2.0)
    study = svtbayes.load_study({"layer": [layer], "noise": NOISE, **top}, picks=picks)
    return " ".join(svtbayes.check_study(study).split())


def test_a_prediction_says_what_heterogeneity_lacks():
    message = "'rock': a prediction needs a number for gradient, layering\\..*heterogeneity = true"
    with pytest.raises(svtbayes.InputError, match=message):
        svtbayes.predict({"layer": [ROCK], "heterogeneity": True}, SURVEY)


@pytest.mark.parametrize("lateral", [0.05, uniform(0, 0.05)])
def test_lateral_variation_matters_only_to_noisy_predictions(lateral):
    model = {"layer": [ROCK | {"lateral": lateral}], "noise": NOISE}
    expected = svtbayes.predict({"layer": [ROCK]}, SURVEY)
    pd.testing.assert_frame_equal(svtbayes.predict(model, SURVEY), expected)
    with pytest.raises(svtbayes.InputError, match=r"needs a number for .*lateral_length"):
        svtbayes.predict(model, SURVEY, noise=True)


def test_check_cautions_only_a_homogeneous_study():
    unknown = ROCK | {"vp0": uniform(1.5, 3), "base": plane(uniform(0.5, 2))}
    assert "bars assume homogeneous layers" in check(unknown)
    assert "bars assume homogeneous layers" in check(unknown | {"gradient": 0})
    text = check(unknown | {"lateral": uniform(0.001, 0.002)})
    assert "homogeneous" not in text
    assert "isotropic 2 2 2 1 of 1" in text
    assert "Unresolved" not in text
    assert "lateral and lateral_length are unknown, they are held" in text


def test_an_unknown_correlation_length_is_not_an_unresolved_combination():
    unknown = ROCK | {"vp0": uniform(1.5, 3), "base": plane(uniform(0.5, 2))}
    text = check(unknown, noise=NOISE | {"correlation_length": uniform(0.1, 1)})
    assert "noise.correlation_length km uniform" in text
    assert "isotropic 2 2 2" in text


def test_design_gives_lateral_variation_no_error_bar():
    plans = [{"name": "one", "azimuths": [0]}]
    with pytest.warns(UserWarning, match="Nothing in the study is unknown"):
        table = svtbayes.design(
            {"layer": [ROCK | {"lateral": 0.01}], "noise": NOISE, "plan": plans}
        )
    assert "rock.vp0" in set(table["parameter"])
    assert not table["parameter"].str.contains("lateral").any()
    assert np.isfinite(table["sd"]).all()


def moveout(vp0, gradient, layering, depth):
    """t0 and vnmo of a level, factorised layer with thin beds."""
    t0 = 2 / gradient * np.log1p(gradient * depth / vp0)
    square = vp0**2 * (1 + layering**2) * np.expm1(gradient * t0) / (gradient * t0)
    return np.array([t0, np.sqrt(square)])


@pytest.mark.slow
def test_a_prediction_with_a_gradient_and_beds_in_field_units():
    layer = ROCK | {"vp0": 2000, "vs0": 1000, "base": plane(1000), "gradient": 0.6, "layering": 0.1}
    units = {"length": "m", "time": "ms", "velocity": "m/s"}
    found = svtbayes.predict({"layer": [layer], "units": units, "heterogeneity": True}, SURVEY)
    expected = 1000 * moveout(2.0, 0.6, 0.1, 1.0)
    np.testing.assert_allclose(found[["t0 [ms]", "vnmo [m/s]"]].to_numpy()[0], expected, rtol=1e-6)


@pytest.mark.slow
def test_check_names_what_a_gradient_trades_with():
    unknown = ROCK | {"vp0": uniform(1.5, 3), "base": plane(uniform(0.5, 2))}
    text = check(unknown | {"gradient": uniform(0, 1)})
    assert "isotropic 3 2 2 1 of 2" in text
    assert re.search(r"Unresolved: rock\.gradient \+0\.1 1/s is offset by rock\.vp0 -", text)


@pytest.mark.slow
def test_a_forecast_with_a_gradient_and_beds_matches_the_closed_form(tmp_path):
    true = {"vp0": 2.0, "gradient": 0.6, "layering": 0.1, "depth": 1.0}
    sigmas = {"vp0": 0.2, "gradient": 0.1, "layering": 0.01, "depth": 0.1}
    truth = write_study(tmp_path, [ROCK | {"gradient": 0.6, "layering": 0.1}])
    priors = {key: {"normal": [true[key], sigmas[key]]} for key in true}
    layer = ROCK | {"base": plane(priors.pop("depth"))} | priors
    plans = [{"name": "one", "azimuths": [0], "columns": ["t0", "vnmo"]}]
    table = svtbayes.design({"layer": [layer], "noise": NOISE, "plan": plans, "truth": truth})

    centre, steps = np.array([*true.values()]), 1e-5 * np.diag([*sigmas.values()])
    frechet = np.array([moveout(*centre + h) - moveout(*centre - h) for h in steps]).T / 2e-5
    frechet /= np.array([[0.004], [0.01 * moveout(*centre)[1]]])
    expected = np.sqrt(np.linalg.inv(frechet.T @ frechet + np.eye(4)).diagonal()) * [
        *sigmas.values()
    ]
    found = table[table["plan"] == "one"].set_index("parameter")["linear_sd"]
    names = ["rock.vp0", "rock.gradient", "rock.layering", "rock.base.depth"]
    np.testing.assert_allclose(found[names], expected, rtol=2e-3)


def test_a_forecast_at_a_fit_counts_the_beds_that_the_fit_does_not_need():
    layer = ROCK | {"vp0": uniform(1.5, 3), "base": plane(uniform(0.5, 2))}
    layer["layering"] = {"normal": [0, 0.1]}
    noise, plans = NOISE | {"t0": "1 ms", "vnmo": "0.1%"}, [{"name": "one", "azimuths": [0]}]
    settings = {"layer": [layer], "noise": noise, "plan": plans}
    table = svtbayes.design(svtbayes.load_study(settings, picks=SURVEY.assign(t0=1.0, vnmo=2.0)))
    found = table[table["plan"] == "as picked"].set_index("parameter")["sd"]
    depths = 1 / np.hypot(1, np.random.default_rng(0).normal(0, 0.1, 100_000))
    assert found["rock.base.depth"] == pytest.approx(depths.std(), rel=0.3)


@pytest.mark.slow
def test_more_cmps_give_a_surer_depth_though_the_gradient_is_vague():
    layer = ROCK | {"vp0": uniform(1.6, 2.4), "base": plane(uniform(0.7, 1.3)), "lateral": 0}
    places = {"line": [[x, 0] for x in np.linspace(-2, 2, 17)], "one": [[0, 0]]}
    plans = [{"name": name, "azimuths": [90], "cmps": cmps} for name, cmps in places.items()]
    tables = {"layer": [layer], "heterogeneity": True, "noise": NOISE, "plan": plans}
    table = svtbayes.design(tables).query("parameter == 'rock.base.depth'")
    errors = table.set_index("plan")["sd"]
    assert errors["line"] < errors["one"] < 0.04
