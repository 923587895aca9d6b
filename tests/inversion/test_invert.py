"""Whole inversions against the reference answers and against quadrature."""

import json

import numpy as np
import pytest
from scipy import stats

import svtbayes
from helpers import INVERSE, by_name, inverted, on_threads
from synthetic.studies import plane, uniform, write_study

PICKS = "horizon,azimuth,vnmo,vnmo_err,t0,t0_err\nrock,0,1.3,0.1,1.0,0.02\n"


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(path.name for path in INVERSE.iterdir()))
def test_reference_posteriors(case):
    result = inverted(case)
    assert result.converged
    for expected in json.loads((INVERSE / case / "expected.json").read_text())["hypotheses"]:
        found = by_name(result)["+".join(expected["symmetry"].values())]
        assert found["symmetry"] == expected["symmetry"]
        assert found["log_evidence"] == pytest.approx(expected["log_evidence"], abs=0.2)
        assert found["probability"] == pytest.approx(expected["probability"], abs=0.05)
        for name, numbers in expected["parameters"].items():
            sampled = found["parameters"][name]
            assert sampled["mean"] == pytest.approx(numbers["mean"], abs=0.15 * numbers["sd"]), name
            assert sampled["sd"] == pytest.approx(numbers["sd"], rel=0.15), name


def test_hti_has_two_answers_at_right_angles():
    result = inverted("hti-two-answers")
    first, second = (mode["parameters"]["rock.azimuth"] for mode in by_name(result)["hti"]["modes"])
    assert (first["mean"] - second["mean"]) % 180 == pytest.approx(90, abs=2)
    assert max(first["sd"], second["sd"]) < 5
    assert "2 separate answers" in str(result)
    assert by_name(result)["hti"]["parameters"]["rock.azimuth"]["multimodal"]
    assert "more than one peak in" in str(result)


@pytest.mark.slow
def test_the_north_sea_verdict_is_plain():
    text = " ".join(str(inverted("north-sea")).split())
    assert "Undecided: the target may be isotropic (" in text
    assert "The 10 measurements cannot choose between the 2 likeliest combinations" in text
    assert inverted("north-sea").summary["undecided"] == ["isotropic+isotropic", "isotropic+hti"]
    assert "Layer overburden: isotropic is moderately favoured" in text
    assert "next to nothing about target.epsilon, target.delta and target.azimuth" in text


@pytest.mark.slow
def test_an_azimuth_at_north_is_summarised_across_the_wrap():
    azimuth = by_name(inverted("dipping-tti"))["vti"]["parameters"]["rock.base.azimuth"]
    assert azimuth["sd"] < 1
    assert azimuth["q05"] < azimuth["mean"] < azimuth["q95"]
    assert abs((azimuth["mean"] + 180) % 360 - 180) < 1


@pytest.mark.slow
def test_derived_quantities_follow_their_definitions():
    def draws(case, hypothesis):
        posterior = inverted(case).posterior(hypothesis)["posterior"]
        return {name.partition(".")[2]: posterior[name].values for name in posterior.data_vars}

    def same_strike(a, b):
        np.testing.assert_allclose(np.sin(np.radians(a - b)), 0, atol=1e-9)

    vti = draws("dipping-vti", "vti")
    anellipticity = vti["epsilon"] - vti["delta"]
    np.testing.assert_allclose(vti["vnmo"], vti["vp0"] * np.sqrt(1 + 2 * vti["delta"]))
    np.testing.assert_allclose(vti["eta"], anellipticity / (1 + 2 * vti["delta"]))
    np.testing.assert_allclose(vti["sigma"], (vti["vp0"] / vti["vs0"]) ** 2 * anellipticity)
    hti = draws("hti-two-answers", "hti")
    np.testing.assert_allclose(hti["vp_vertical"], hti["vp0"] * np.sqrt(1 + 2 * hti["epsilon"]))
    same_strike(hti["fracture_strike"], hti["azimuth"] + 90)
    rock = draws("dipping-orthorhombic", "orthorhombic")
    larger = np.maximum(rock["delta1"], rock["delta2"])
    np.testing.assert_allclose(rock["vnmo_fast"], rock["vp0"] * np.sqrt(1 + 2 * larger))
    same_strike(rock["fast_azimuth"], rock["azimuth"] + 90 * (rock["delta1"] > rock["delta2"]))
    sea = inverted("north-sea").posterior()["posterior"]
    thickness = sea["target.base.depth"] - sea["overburden.base.depth"]
    np.testing.assert_allclose(sea["target.thickness"], thickness)


@pytest.mark.parametrize("scale", [1, 1000])
def test_evidence_matches_quadrature_over_the_renormalised_prior(tmp_path, scale):
    """A third of vp0's prior is unphysical, and the posterior presses against that limit."""
    speed, depth = np.linspace(np.sqrt(4 / 3), 3, 1500)[:, None], np.linspace(0.3, 1.5, 1500)
    density = stats.norm(1.3, 0.1).pdf(speed) * stats.norm(1, 0.02).pdf(2 * depth / speed)
    speed_prior = stats.loguniform(np.sqrt(4 / 3), 3).pdf(speed)
    density *= speed_prior * stats.truncnorm(-2, np.inf, 0.7, 0.2).pdf(depth)
    marginal = np.trapezoid(density, depth)
    evidence = np.trapezoid(marginal, speed[:, 0])

    depth_prior = {"normal": [0.7 * scale, 0.2 * scale], "bounds": [0.3 * scale, 9 * scale]}
    layer = {"name": "rock", "symmetry": "isotropic", "vs0": scale, "base": plane(depth_prior)}
    layer["vp0"] = {"log_uniform": [0.7 * scale, 3 * scale]}
    units = {"length": "m", "velocity": "m/s"} if scale > 1 else {}
    path = write_study(tmp_path, [layer], PICKS.replace("vnmo,", "vnmo [km/s],"), units=units)
    (found,) = svtbayes.invert(path, seed=1, progress=False).summary["hypotheses"]
    assert found["log_evidence"] == pytest.approx(np.log(evidence), abs=0.02)
    mean = np.trapezoid(marginal * speed[:, 0], speed[:, 0]) / evidence
    assert found["parameters"]["rock.vp0"]["mean"] / scale == pytest.approx(mean, abs=0.004)


@pytest.mark.slow
def test_a_study_with_only_names_and_symmetries_runs(tmp_path):
    layers = [{"name": "rock", "symmetry": ["isotropic", "vti"]}]
    path = write_study(tmp_path, layers, (INVERSE / "dipping-vti/picks.csv").read_text())
    result = svtbayes.invert(path, seed=1, progress=False)
    assert result.converged
    assert result.probabilities["vti"] > 0.99
    depth = by_name(result)["vti"]["parameters"]["rock.base.depth"]
    assert depth["q05"] < 1.0 < depth["q95"]


@pytest.mark.slow
def test_one_seed_gives_one_answer_at_any_thread_count():
    study, state = INVERSE / "hti-two-answers/study.toml", np.random.get_state()[1].copy()  # noqa: NPY002
    with on_threads():
        expected = svtbayes.invert(study, seed=1, progress=False).summary
    with on_threads(1):
        assert svtbayes.invert(study, seed=1, progress=False).summary == expected
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_weights_known_models_and_hypotheses_without_rays(tmp_path):
    """With nothing unknown the evidence is the likelihood. Under tti the SV moveout reverses."""
    layer = {"name": "rock", "symmetry": ["isotropic", "vti", "tti"], "vp0": 2.6, "vs0": 1.3}
    layer |= {"epsilon": 0, "delta": 0, "gamma": 0, "tti": {"tilt": 0, "delta": 0.2}}
    table = "horizon,mode,azimuth,vnmo,vnmo_err\nrock,SV,0,1.2,0.1\n"
    path = write_study(tmp_path, [layer | {"base": plane(1)}], table, weights={"vti": 3})
    result = svtbayes.invert(path, seed=1, output=tmp_path / "out", progress=False)
    assert result.probabilities == pytest.approx({"vti": 0.75, "isotropic": 0.25, "tti": 0})
    assert by_name(result)["vti"]["log_evidence"] == pytest.approx(stats.norm(0, 0.1).logpdf(0.1))
    assert "tti was ruled out" in str(svtbayes.load_result(tmp_path / "out"))


def test_priors_that_exclude_the_answer_are_called_out(tmp_path):
    layer = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(2, 3), "vs0": 1}
    path = write_study(tmp_path, [layer | {"base": {"dip": 0}}], PICKS)
    text = " ".join(str(svtbayes.invert(path, seed=1, progress=False)).split())
    assert "No hypothesis fits" in text
    assert "piles up at a bound of the prior for rock.vp0" in text
