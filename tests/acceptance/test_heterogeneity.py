"""Earths that are not homogeneous, end to end. benchmarks/ has many more of them."""

import json

import pytest

import svtbayes
from svtbayes.sampling.presets import LEAN
from synthetic.inverting import answer, quick_answer, read_study, sigmas_off
from synthetic.varying_earths import CHANNEL, REFERENCE, varying_case

pytestmark = pytest.mark.slow


def load(name, strike=None, compared=None):
    """With `compared`, the other layers are isotropic, which leaves two hypotheses."""
    keys, picks, truth = varying_case(name, strike)
    for layer in keys["layer"]:
        if compared not in (None, layer["name"]):
            layer["symmetry"] = "isotropic"
    return svtbayes.load_study(keys, picks=picks), truth


def assert_holds(depths, truth, widest=0.03):
    for name, depth in truth.items():
        assert abs(sigmas_off(depths[name], depth)) < 3, name
        assert depths[name]["sd"] < widest * depth, name


def test_a_prognosis_updip_of_a_well_holds_the_true_depths():
    """Homogeneous layers put the last 13 sigma too deep."""
    study, truth = load("updip-prognosis")
    found = answer(study, 1, LEAN)
    assert found.converged
    assert_holds(found.depths, truth)


@pytest.mark.parametrize(("name", "layer"), [("gradient-false-vti", "h1"), (CHANNEL, "cover")])
def test_isotropic_rock_that_varies_is_not_taken_for_anisotropic(name, layer):
    """Homogeneous layers make each of these anisotropic, at over 90%."""
    study, truth = load(name, compared=layer)
    found = answer(study, 1, LEAN)
    assert found.converged
    assert_holds(found.depths, truth)
    assert max(found.anisotropy.values()) < 0.9


def test_real_cracks_under_the_channel_are_found():
    """They strike along the channel, whose false ellipse over its axis opposes theirs."""
    found = quick_answer(load(CHANNEL, strike=0, compared="target")[0], 1, LEAN)
    assert found.anisotropy["target"] > 0.9


def test_depths_in_an_earth_from_a_sonic_log_are_held_without_a_well():
    folder = REFERENCE / "logged/l-30-no-well-1"
    layers = json.loads((folder / "truth.json").read_text())
    found = answer(svtbayes.load_study(read_study(folder / "study.toml")), 1, LEAN)
    assert found.converged
    truth = {f"{name}.base.depth": layer["depth"] for name, layer in layers.items()}
    assert_holds(found.depths, truth, widest=0.025)
