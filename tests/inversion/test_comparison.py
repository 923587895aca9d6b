"""Comparing hypotheses: other prior widths, the average over them, and layer stripping."""

import numpy as np
import pytest
from scipy import stats

import svtbayes
from helpers import by_name, edit, inverted
from svtbayes.inversion import layer_stripping, prior_sensitivity
from svtbayes.inversion.sample import estimate_evidence
from svtbayes.parameters.priors import LogUniform, Normal, Uniform
from svtbayes.sampling.protocol import LostError
from synthetic.picks import write_picks
from synthetic.studies import plane, uniform, write_study


@pytest.mark.parametrize(
    ("prior", "doubled"),
    [
        (Uniform(-0.1, 0.3), Uniform(-0.2, 0.6)),
        (Uniform(0.0, 0.3), Uniform(0.0, 0.6)),
        (Uniform(0.2, 0.3), Uniform(0.15, 0.35)),
        (LogUniform(0.05, 0.2), LogUniform(0.025, 0.4)),
        (Normal(0.0, np.inf, 0.1, 0.05), Normal(-0.1, np.inf, 0.1, 0.1)),
    ],
)
def test_priors_widen_about_isotropy_or_else_their_middle(prior, doubled):
    for share in (0.01, 0.5, 0.99):
        assert prior.widened(2).at(share) == pytest.approx(doubled.at(share))
        assert doubled.widened(0.5).at(share) == pytest.approx(prior.at(share))


@pytest.mark.parametrize("vnmo", [2.05, 2.4])
def test_evidence_under_other_widths_matches_quadrature(tmp_path, vnmo):
    """At 2.4 km/s delta lies just beyond its prior: halving leaves no draws, doubling helps."""
    layer = {"name": "rock", "symmetry": ["isotropic", "vti"], "vp0": 2, "vs0": 1, "base": plane(1)}
    layer |= {"epsilon": 0.3, "delta": uniform(-0.1, 0.2), "gamma": 0}
    table = f"horizon,azimuth,vnmo,vnmo_err\nrock,0,{vnmo},0.03\n"
    result = svtbayes.invert(write_study(tmp_path, [layer], table), seed=1, progress=False)
    isotropic, vti = result.summary["hypotheses"]
    for width, factor in {"halved": 0.5, "doubled": 2}.items():
        delta = factor * np.linspace(-0.1, 0.2, 20_001)
        evidence = stats.norm(vnmo, 0.03).pdf(2 * np.sqrt(1 + 2 * delta)).mean()
        found = vti["sensitivity"][width]
        assert found["log_evidence"] == pytest.approx(np.log(evidence), abs=0.06)
        share = evidence / (evidence + stats.norm(vnmo, 0.03).pdf(2))
        assert found["probability"] == pytest.approx(share, abs=0.02)
        assert isotropic["sensitivity"][width]["log_evidence"] == isotropic["log_evidence"]
    assert "Width of the anisotropy priors" in str(result)


@pytest.mark.slow
def test_the_average_is_the_mixture_of_the_hypotheses():
    result = inverted("dipping-tti")
    averaged, hypotheses = result.summary["averaged"], result.summary["hypotheses"]
    assert {"rock.base.depth", "rock.base.dip", "rock.vp_vertical"} <= averaged.keys()
    assert "rock.vp0" not in averaged  # it follows the axis, which differs between them
    depth = averaged["rock.base.depth"]
    weights = [item["probability"] for item in hypotheses]
    depths = [item["parameters"]["rock.base.depth"] for item in hypotheses]
    mean = np.average([item["mean"] for item in depths], weights=weights)
    variance = np.average(
        [item["sd"] ** 2 + (item["mean"] - mean) ** 2 for item in depths], weights=weights
    )
    assert (depth["mean"], depth["sd"]) == pytest.approx((mean, np.sqrt(variance)), rel=1e-3)
    draws = [result.posterior(item["name"])["posterior"]["rock.base.depth"] for item in hypotheses]
    below = np.average([np.mean(values < depth["q05"]) for values in draws], weights=weights)
    assert below == pytest.approx(0.05, abs=0.001)


@pytest.mark.slow
def test_stripping_finds_the_symmetries_and_the_same_posterior(tmp_path):
    rocks = [("vti", 2.0), ("hti", 2.5), ("isotropic", 3.0)]
    truth = [
        {"name": f"l{k}", "symmetry": symmetry, "vp0": vp0, "vs0": 1.0, "base": plane(k + 1)}
        | {"epsilon": 0.2, "delta": 0.12, "gamma": 0, "azimuth": 30}
        for k, (symmetry, vp0) in enumerate(rocks)
    ]
    write_picks(tmp_path, truth, [(0, 0)], ["P"], {"t0": 0.002, "vnmo": 0.005}, seed=1)
    unknown = {"delta": uniform(-0.1, 0.3), "azimuth": uniform(0, 180)}
    layers = [layer | unknown | {"symmetry": ["isotropic", "vti", "hti"]} for layer in truth]
    top = {"picks": "picks.csv", "inference": {"strip": True, "sensitivity": False}}
    path = write_study(tmp_path, layers, origin=[0, 0], **top)
    assert "screen at most 12 hypotheses" in svtbayes.check_study(path)
    result = svtbayes.invert(path, seed=1, progress=False)
    assert [step["kept"] for step in result.summary["stripping"]] == [["vti"], ["vti+hti"]]
    assert list(by_name(result)) == ["vti+hti+isotropic", "vti+hti+vti", "vti+hti+hti"]
    assert next(iter(result.probabilities)) == "vti+hti+isotropic"

    alone = [layer | unknown for layer in truth]
    path = write_study(tmp_path, alone, origin=[0, 0], **top)
    direct = svtbayes.invert(path, seed=1, progress=False)
    (expected,), found = direct.summary["hypotheses"], by_name(result)["vti+hti+isotropic"]
    assert (found["log_evidence"], found["parameters"]) == (
        expected["log_evidence"],
        expected["parameters"],
    )


def test_weights_count_in_stripping_and_are_owned_up_to(tmp_path):
    """The upper picks are 3.7 nats against vti, which its weight more than makes up."""
    rock = {"symmetry": ["isotropic", "vti"], "vp0": 2, "vs0": 1, "epsilon": 0, "gamma": 0}
    layers = [
        rock | {"name": n, "delta": d, "base": plane(z)} for n, d, z in (("a", 0.1, 1), ("b", 0, 2))
    ]
    table = "horizon,azimuth,vnmo,vnmo_err\na,0,2,0.07\nb,0,2,1\n"
    top = {"weights": {"vti+vti": 1e7}, "inference": {"strip": True}}
    result = svtbayes.invert(write_study(tmp_path, layers, table, **top), seed=1, progress=False)
    assert next(iter(result.probabilities)) == "vti+vti"
    assert "with the study's prior weights" in " ".join(str(result).split())


def test_a_search_that_fails_rules_nothing_out(tmp_path, monkeypatch):
    def estimate(hypothesis, *arguments):
        if hypothesis.symmetry["a"] == "vti":
            raise LostError
        return estimate_evidence(hypothesis, *arguments)

    monkeypatch.setattr(layer_stripping, "estimate_evidence", estimate)
    monkeypatch.setattr(prior_sensitivity, "estimate_evidence", estimate)
    rock = {"symmetry": ["isotropic", "vti"], "vp0": 2, "vs0": 1, "epsilon": 0, "gamma": 0}
    rock["delta"] = uniform(-0.1, 0.1)
    layers = [rock | {"name": name, "base": plane(z)} for name, z in (("a", 1), ("b", 2))]
    table = "horizon,azimuth,vnmo,vnmo_err\na,0,2,0.07\nb,0,2,0.07\n"
    study = write_study(tmp_path, layers, table, inference={"strip": True})
    result = svtbayes.invert(study, seed=1, progress=False)
    assert len(result.probabilities) == 4
    assert by_name(result)["vti+vti"]["sensitivity"]["doubled"]["search_failed"]
    assert "vti (search failed)" in str(result)
    assert "ruled out" not in str(result)


def test_too_many_hypotheses_are_refused_until_layers_are_stripped(cli, tmp_path):
    layers = [{"name": f"l{k}", "symmetry": ["isotropic", "vti", "hti"]} for k in range(6)]
    table = "horizon,t0\n" + "".join(f"l{k},{0.3 * (k + 1)}\n" for k in range(6))
    path = write_study(tmp_path, layers, table, noise={"t0": "4 ms"})
    outcome = cli("invert")
    assert outcome.status == 2
    assert "729 hypotheses" in outcome.err
    assert "strip = true" in outcome.err
    edit(path, "[[layer]]", "[inference]\nstrip = true\n[[layer]]")
    assert svtbayes.load_study(path).stage_sizes == [3, 9, 12, 12, 12, 12]
    (tmp_path / "picks.csv").write_text("horizon,t0\nl5,2\n")
    assert "pick more horizons" in cli("check").err
