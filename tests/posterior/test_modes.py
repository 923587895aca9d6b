"""Labels of one medium make one mode, different media stay apart, and peaks are called out."""

import numpy as np
import pytest

import brute_force
import svtbayes
from helpers import INVERSE, by_name, inverted
from svtbayes.inversion.posterior_statistics import has_several_peaks
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.quarter_turns import find_frames
from synthetic.picks import write_picks
from synthetic.studies import plane, uniform, write_study

NOISE = {"t0": 0.004, "slope": 0.005, "vnmo": 0.02}
SHALE = {"name": "rock", "vp0": 2.5, "vs0": 1.2, "epsilon": 0.25, "delta": 0.1, "gamma": 0.15}


def invert(folder, truth, unknowns, modes=("P", "SV")):
    write_picks(folder, [truth], [(0, 0)], modes, NOISE, seed=1)
    study = write_study(folder, [truth | unknowns], picks="picks.csv", origin=[0, 0])
    result = svtbayes.invert(study, seed=1, progress=False)
    assert result.converged
    return result.summary["hypotheses"][0]


def orthorhombic():
    return svtbayes.load_study(INVERSE / "dipping-orthorhombic/study.toml").hypotheses[1]


def test_a_turned_frame_is_the_same_stiffness_with_the_stated_jacobian():
    hypothesis = orthorhombic()
    theta = draw_prior(hypothesis.model_map, 5, np.random.default_rng(1))
    (frame,) = find_frames(hypothesis, theta)
    keys = [name.removeprefix("rock.") for name in hypothesis.parameter_names]
    nudges = 1e-6 * np.eye(len(keys))
    for before, after, log_jacobian in zip(theta, *frame.turn(theta), strict=True):
        one, other = (
            brute_force.Rock(dict(zip(keys, row, strict=True), symmetry="orthorhombic")).tensor
            for row in (before, after)
        )
        np.testing.assert_allclose(one, other, atol=1e-10)
        slopes = (frame.turn(before + nudges)[0] - frame.turn(before - nudges)[0]) / 2e-6
        assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)


def test_a_fixed_shear_velocity_leaves_a_frame_one_label():
    stated = orthorhombic()
    model_map = stated.model_map.with_settings({"rock.vs0": 1.4})
    theta = draw_prior(model_map, 5, np.random.default_rng(1))
    assert find_frames(svtbayes.Hypothesis(model_map, stated.likelihood, 1.0), theta) == []


@pytest.mark.slow
def test_an_orthorhombic_rock_is_reported_under_one_label():
    found = by_name(inverted("dipping-orthorhombic"))["orthorhombic"]
    assert found["modes"][0]["weight"] > 0.95
    for key, truth in {"azimuth": 60, "epsilon1": 0.25, "delta1": 0.15, "delta2": 0.05}.items():
        numbers = found["modes"][0]["parameters"][f"rock.{key}"]
        assert abs(numbers["mean"] - truth) < 3 * numbers["sd"]
    assert found["modes"][0]["parameters"]["rock.azimuth"]["sd"] < 10


@pytest.mark.parametrize("tilt", [uniform(0, 180), uniform(-90, 90), uniform(-180, 180)])
def test_an_axis_and_its_reverse_are_one_mode(tmp_path, tilt):
    truth = SHALE | {"symmetry": "tti", "tilt": 25, "azimuth": 70, "base": plane(1, 20, 100)}
    found = invert(tmp_path, truth, {"tilt": tilt, "azimuth": uniform(0, 360)})
    assert len(found["modes"]) == 1
    for key in ("tilt", "azimuth"):
        numbers = found["parameters"][f"rock.{key}"]
        assert abs(numbers["mean"] - truth[key]) < 4 * numbers["sd"] < 10
        assert not numbers["multimodal"]


@pytest.mark.parametrize("tilt", [uniform(0, 90), 90])
def test_a_horizontal_axis_is_one_mode_whichever_end_dips(tmp_path, tilt):
    truth = SHALE | {"symmetry": "tti", "tilt": 90, "azimuth": 40, "base": plane(1)}
    found = invert(tmp_path, truth, {"tilt": tilt, "azimuth": uniform(0, 360)}, ["P", "SH"])
    azimuth = found["parameters"]["rock.azimuth"]
    assert (len(found["modes"]), azimuth["period"], azimuth["multimodal"]) == (1, 180, False)
    assert abs(azimuth["mean"] - 40) < 4 * azimuth["sd"] < 20


def test_a_negative_dip_and_an_overlong_azimuth_prior_add_no_modes(tmp_path):
    truth = SHALE | {"symmetry": "hti", "azimuth": 20, "base": plane(1, 15, 100)}
    unknowns = {"azimuth": uniform(0, 270), "base": plane(1, uniform(-40, 40), uniform(0, 360))}
    found = invert(tmp_path, truth, unknowns)
    assert len(found["modes"]) == 1
    assert found["parameters"]["rock.base.dip"]["mean"] == pytest.approx(15, abs=1)
    assert found["parameters"]["rock.azimuth"]["mean"] == pytest.approx(20, abs=3)


def test_peaks_are_told_from_noise_skew_and_plateaus():
    rng = np.random.default_rng(1)
    for draw in (rng.normal, rng.uniform, rng.exponential, rng.lognormal, rng.standard_cauchy):
        assert not any(has_several_peaks(draw(size=2000)) for _ in range(50))
    assert not has_several_peaks(np.ones(100))
    assert has_several_peaks(rng.normal(size=4000) + 4 * (rng.random(4000) < 0.5))
    assert has_several_peaks(rng.normal(size=4000) + 7 * (rng.random(4000) < 0.1))
