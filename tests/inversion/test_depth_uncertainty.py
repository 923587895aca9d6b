"""The split of each depth's variance, against closed forms and against inverting again."""

import numpy as np
import pandas as pd
import pytest

import svtbayes
from helpers import by_name, inverted
from synthetic.studies import uniform

SOURCES = ("picks", "anisotropy", "heterogeneity")


def invert(**keys):
    layer = {"name": "rock", "symmetry": "vti", "vp0": uniform(1.2, 2.8), "vs0": 0.6, "gamma": 0}
    layer |= {"epsilon": 0.05, "base": {"depth": uniform(0.6, 1.4), "dip": 0}} | keys
    picks = pd.DataFrame({"horizon": ["rock"], "azimuth": 0, "t0": 1.0, "vnmo": 2.0})
    settings = {"layer": [layer], "noise": {"t0": "1 ms", "vnmo": "1%"}}
    return svtbayes.invert(svtbayes.load_study(settings, picks=picks), seed=1, progress=False)


@pytest.mark.slow
def test_the_shares_of_one_level_layer_follow_its_closed_form():
    """Depth is vnmo·t0/(2√(1 + 2δ + s²)), and the picks say nothing of δ or s."""
    result = invert(delta=uniform(0.0, 0.06), layering=uniform(0.0, 0.3))
    delta, beds = np.meshgrid(np.linspace(0, 0.06, 200), np.linspace(0, 0.3, 200))
    log_depth = -0.5 * np.log(1 + 2 * delta + beds**2)
    variances = np.array([0.01**2, log_depth.var(axis=1).mean(), log_depth.var(axis=0).mean()])
    split = result.summary["depth_uncertainty"]["rock.base.depth"]
    assert [split[key] for key in SOURCES] == pytest.approx(variances / variances.sum(), abs=0.03)
    row = " ".join(f"{split[key]:.0%}" for key in SOURCES)
    assert row in " ".join(str(result).split())


@pytest.mark.slow
def test_the_picks_share_is_what_remains_when_the_symmetry_is_known():
    result = inverted("north-sea")
    name, hypotheses = "target.base.depth", by_name(result)
    split, simplest = result.summary["depth_uncertainty"][name], hypotheses["isotropic+isotropic"]
    assert split["sd"] == pytest.approx(result.summary["averaged"][name]["sd"], rel=0.01)
    assert split["picks"] + split["anisotropy"] == pytest.approx(1)
    left = split["sd"] * split["picks"] ** 0.5
    assert left == pytest.approx(simplest["parameters"][name]["sd"], rel=0.05)
    assert split["heterogeneity"] is None
    assert [simplest["depth_uncertainty"][name][key] for key in SOURCES] == [1, None, None]


@pytest.mark.slow
def test_lateral_variation_is_given_the_variance_that_goes_without_it():
    name, rough = "rock.base.depth", {"lateral": uniform(0.001, 0.01), "lateral_length": 0.7}
    split = invert(delta=0.0, **rough).summary["depth_uncertainty"][name]
    smooth = invert(delta=0.0).summary["depth_uncertainty"][name]
    assert 0.2 < split["picks"] < 0.8
    assert split["picks"] == pytest.approx((smooth["sd"] / split["sd"]) ** 2, abs=0.05)
    assert split["anisotropy"] is None
