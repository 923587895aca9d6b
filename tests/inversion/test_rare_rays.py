"""Hypotheses in which few models have rays, or none: a failed search is not zero evidence."""

import math

import pytest
from scipy import stats

import svtbayes
from helpers import by_name
from svtbayes.sampling import tuning
from synthetic.studies import plane, uniform, write_study

ROCK = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 0.8}
PICKS = "horizon,t0,t0_err\nshale,1.0,0.004\nchalk,1.001,0.004\n"


def thin_chalk(folder, deepest, *, picks=PICKS, below=(), **top):
    """The chalk's base has a ray only below the shale's, at 1 km. t0 cannot tell the symmetries."""
    chalk = ROCK | {"name": "chalk", "symmetry": ["isotropic", "vti"], "epsilon": 0.1}
    chalk |= {"delta": 0.05, "gamma": 0, "base": {"depth": uniform(0.01, deepest), "dip": 0}}
    layers = [ROCK | {"name": "shale", "base": plane(1)}, chalk, *below]
    return write_study(folder, layers, picks, **top)


def shear_moveout(folder, least_delta, **top):
    """Under vti, SV has an NMO velocity only for delta < 0.225, and just below that it is zero."""
    rock = {"name": "rock", "symmetry": ["isotropic", "vti"], "vp0": 2, "vs0": 1, "base": plane(1)}
    rock |= {"epsilon": 0.1, "gamma": 0, "delta": uniform(least_delta, 0.3)}
    table = "horizon,mode,azimuth,vnmo,vnmo_err\nrock,SV,0,0.6,0.4\n"
    return write_study(folder, [rock], table, **top)


def shear_evidence(gap):
    return stats.norm(0.6, 0.4).logpdf(0) + math.log(gap / 0.075)


def chalk_evidence(deepest):
    share = stats.norm(1.001, 0.004).cdf(deepest) - stats.norm(1.001, 0.004).cdf(1.0)
    return stats.norm(0, 0.004).logpdf(0) + math.log(share / (deepest - 0.01))


def invert(study, seed=1):
    return svtbayes.invert(study, seed=seed, progress=False)


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(("gap", "seed"), [(1e-5, 1), (1e-5, 2), (1e-5, 3), (1e-10, 1)])
def test_equal_rivals_with_rare_rays_get_the_exact_evidence(tmp_path, gap, seed):
    result = invert(thin_chalk(tmp_path, 1 + gap), seed)
    assert result.converged
    assert list(result.probabilities.values()) == pytest.approx([0.5, 0.5], abs=0.01)
    for item in result.summary["hypotheses"]:
        assert item["log_evidence"] == pytest.approx(chalk_evidence(1 + gap), abs=0.03)


def test_rare_rays_under_an_unknown_velocity(tmp_path):
    """In time coordinates, this support would be a thin curved sheet."""
    shale = ROCK | {"name": "shale", "vp0": uniform(1.5, 3), "base": plane(1)}
    chalk = ROCK | {"name": "chalk", "base": {"depth": uniform(0.01, 1 + 1e-8), "dip": 0}}
    (found,) = invert(write_study(tmp_path, [shale, chalk], PICKS)).summary["hypotheses"]
    # The product of the two picks' densities, over t0 = 2/vp0, with |d(vp0)/d(t0)| = 2/t0².
    by_time = stats.norm(0, 0.004 * math.sqrt(2)).pdf(0.001) * 2 / 1.0005**2 / 1.5
    assert found["log_evidence"] == pytest.approx(math.log(by_time * 1e-8 / 0.99), abs=0.03)


def test_rays_that_are_rarely_pre_critical(tmp_path):
    """Under a layer twice as fast, the critical dip is 30°, where the slope is 0.5 s/km."""
    fast = ROCK | {"name": "fast", "vp0": 4.0, "base": plane(1e-6)}
    base = {"depth": 2, "dip": uniform(30 - 1e-6, 80), "azimuth": 0}
    table = "horizon,slope_north,slope_north_err\nslow,0.5,0.01\n"
    study = write_study(tmp_path, [fast, ROCK | {"name": "slow", "base": base}], table)
    (found,) = invert(study).summary["hypotheses"]
    exact = stats.norm(0, 0.01).logpdf(0) + math.log(1e-6 / 50)
    assert found["log_evidence"] == pytest.approx(exact, abs=0.03)


def test_moveout_that_is_rarely_not_reversed_under_each_prior_width(tmp_path):
    vti, exact = by_name(invert(shear_moveout(tmp_path, 0.225 - 1e-8)))["vti"], shear_evidence(1e-8)
    assert vti["log_evidence"] == pytest.approx(exact, abs=0.03)
    halved, doubled = vti["sensitivity"].values()
    assert (halved["log_evidence"], halved["search_failed"]) == (None, False)
    assert doubled["log_evidence"] > exact + 10


@pytest.mark.slow
def test_layer_stripping_keeps_both_rivals_with_rare_rays(tmp_path):
    sand = ROCK | {"name": "sand", "symmetry": ["isotropic", "vti"], "base": plane(2)}
    sand |= {"epsilon": 0, "delta": 0, "gamma": 0}
    picks, settings = PICKS + "sand,2,0.004\n", {"strip": True, "sensitivity": False}
    result = invert(thin_chalk(tmp_path, 1 + 1e-7, picks=picks, below=[sand], inference=settings))
    assert list(result.probabilities.values()) == pytest.approx([0.25] * 4, abs=0.01)


def test_a_rival_whose_priors_fall_short_of_any_ray_is_ruled_out(tmp_path):
    result = invert(shear_moveout(tmp_path, 0.25))
    assert result.converged
    assert result.probabilities == {"isotropic": 1, "vti": 0}
    assert "vti was ruled out: no model within the priors" in words(result)


def test_a_rival_is_ruled_out_by_a_bound_that_holds(tmp_path, monkeypatch):
    """The search ends short of this gap, but has shown that so few models do not matter."""
    monkeypatch.setattr(tuning, "MAX_SUBSET_WORK", 0.08)
    result = invert(shear_moveout(tmp_path, 0.225 - 1e-12))
    vti = by_name(result)["vti"]
    exact = shear_evidence(1e-12)
    assert result.converged
    assert exact < vti["log_evidence_bound"] < stats.norm(0.6, 0.4).logpdf(1) - math.log(1e4)
    assert "which is negligible here" in words(result)


@pytest.mark.slow
def test_a_search_that_gives_up_withholds_the_verdict(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_SUBSET_WORK", 0.0)
    shear_moveout(tmp_path, 0.225 - 1e-9)
    outcome = cli("invert", "--seed", 1)
    assert outcome.status == 3
    for text in (outcome.out, (tmp_path / "results/report.html").read_text("utf8")):
        assert "Undecided: the search for rays failed under vti" in " ".join(text.split())
        assert "99.9%" not in text
        assert "ruled out" not in text
    result = svtbayes.load_result(tmp_path / "results")
    assert result.probabilities == {"isotropic": 0.5, "vti": 0.5}
    assert result.summary["undecided"] == ["isotropic", "vti"]


def test_a_failed_search_for_every_hypothesis_is_not_called_proof(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_SUBSET_WORK", 0.0)
    with pytest.raises(svtbayes.InputError, match="though one may exist"):
        invert(thin_chalk(tmp_path, 1 + 1e-9))


def test_a_support_too_thin_and_curved_to_fill_does_not_converge(tmp_path):
    """The middle base must pass through a gap of 1 cm, a kilometre from the origin."""
    base = {"depth": uniform(0, 1.2), "dip": uniform(0, 40), "azimuth": 0}
    bases = {"a": plane(1), "b": base, "c": plane(1 + 1e-5)}
    layers = [ROCK | {"name": name, "base": base} for name, base in bases.items()]
    table = "northing,horizon,t0,t0_err\n1,c,1,0.004\n"
    result = invert(write_study(tmp_path, layers, table, origin=[0, 0]))
    assert not result.converged
    assert "too thin a region to explore" in words(result)


def test_check_finds_rare_rays_too(tmp_path):
    report = svtbayes.check_study(thin_chalk(tmp_path, 1 + 1e-8))
    assert "the best fit" in report
    assert "no model has rays" not in report
