"""`predict`, `check` and `design` with gradients, layering and lateral variation."""

import numpy as np
import pandas as pd
import pytest

import svtbayes
from synthetic.studies import plane, uniform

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
    assert "will assume homogeneous layers" in check(unknown)
    assert "will assume homogeneous layers" in check(unknown | {"gradient": 0})
    text = check(unknown | {"lateral": uniform(0.001, 0.002)})
    assert "homogeneous" not in text
    assert "isotropic 2 2 2 1 of 1" in text
    assert "Unresolved" not in text
    assert "lateral and lateral_length are unknown, they are held" in text


def test_design_gives_lateral_variation_no_error_bar():
    plans = [{"name": "one", "azimuths": [0]}]
    with pytest.warns(UserWarning, match="Nothing in the study is unknown"):
        table = svtbayes.design(
            {"layer": [ROCK | {"lateral": 0.01}], "noise": NOISE, "plan": plans}
        )
    assert "rock.vp0" in set(table["parameter"])
    assert not table["parameter"].str.contains("lateral").any()
    assert np.isfinite(table["sd"]).all()
