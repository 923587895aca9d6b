"""`design`, against Al-Dajani and Alkhalifah's error analysis and against sampling."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import svtbayes
from gallery.surveys import SURVEYS, no_noise
from helpers import ROOT, by_name, copy_case
from synthetic.studies import plane, uniform, write_study

NOISE = {"t0": "0.01 ms", "vnmo": "1.6%", "time": "2 ms", "slope": 0.005}
KEYS = ["rock.vp_vertical", "rock.delta_v", "rock.azimuth"]
VAGUE = {"vp0": uniform(0.1, 20), "epsilon": uniform(-0.4, 4), "delta": {"tie": "epsilon"}}
VAGUE |= {"base": {"depth": uniform(0.1, 10), "dip": 0}}


def hti(vertical, azimuth=0, depth=1.0):
    """Elliptical rock with δ(V) = −0.2."""
    rock = {"name": "rock", "symmetry": "hti", "vp0": vertical * 0.6**0.5, "vs0": 0.5, "gamma": 0}
    return rock | {"epsilon": 1 / 3, "delta": 1 / 3, "azimuth": azimuth, "base": plane(depth)}


def unknown(layer, **priors):
    return layer | VAGUE | {"azimuth": uniform(0, 180)} | priors


def lines(name, azimuths, **more):
    return {"name": name, "azimuths": list(azimuths), **more}


def designed(folder, truth, layers, plans, noise=NOISE, **top):
    if truth:
        top["truth"] = write_study(folder, truth, name="truth.toml").name
    table = svtbayes.design(write_study(folder, layers, plan=plans, noise=noise, **top))
    return table.set_index(["plan", "parameter"]).sort_index()


def from_the_papers_jacobian(azimuths):
    """Errors of the vertical velocity, δ(V) and the azimuth, by its equation 5."""
    angle = np.radians(azimuths)
    below = 1 - 0.4 * np.sin(angle) ** 2
    rows = [np.ones(3), np.cos(angle) ** 2 / (0.6 * below), 0.2 * np.sin(2 * angle) / below]
    errors = 0.016 * np.sqrt(np.linalg.inv(np.inner(rows, rows)).diagonal())
    return errors * [2.0, 1, 180 / np.pi]


def test_error_bars_match_the_hti_papers_formula_and_worked_example(tmp_path):
    sets = {"9": (0, 60, 120), "5": (0, 45, 90), "7": (45, 90, 135), "3": (60, 105, 150)}
    plans = [lines(*entry) for entry in sets.items()]
    found = designed(tmp_path, [hti(2.0)], [unknown(hti(2.0))], plans)["linear_sd"]
    for name, azimuths in sets.items():
        np.testing.assert_allclose(found[name][KEYS], from_the_papers_jacobian(azimuths), 0.01)
    # Read from the paper's figures, to about two digits.
    np.testing.assert_allclose(found["9"][KEYS], [0.044, 0.02, 2.75], rtol=0.15)


@pytest.mark.slow
def test_lines_60_degrees_apart_are_best_when_the_axis_is_not_known(tmp_path):
    spacings = (7.5, 15, 30, 45, 60, 75)
    plans = [lines(f"{step}", (0, step, 2 * step)) for step in spacings]
    layer = unknown(hti(2.0), vp0=uniform(1.2, 2.2), epsilon=uniform(0.15, 0.5))
    found = designed(tmp_path, None, [layer], plans).drop("priors alone")
    assert found["value"].isna().all()
    assert found["information"].idxmax()[0] == "60"
    for key in KEYS:
        assert found["sd"].xs(key, level="parameter").idxmin() == "60"


def test_errors_grow_inversely_with_a_layers_share_of_the_time(tmp_path):
    def errors(share):
        top = {
            "name": "top",
            "symmetry": "isotropic",
            "vp0": 2.0,
            "vs0": 1,
            "base": plane(1 - share),
        }
        rock = hti(2.0, depth=1.0)
        layers = [top | {"vp0": uniform(1, 3), "base": {"dip": 0}}, unknown(rock, base={"dip": 0})]
        noise = NOISE | {"vnmo": "0.1%"}
        found = designed(tmp_path, [top, rock], layers, [lines("a", (0, 60, 120))], noise)
        return found["linear_sd"]["a"][KEYS].to_numpy()

    shares = np.array([0.0125, 0.025, 0.05, 0.1])
    powers = np.polyfit(np.log(shares), np.log([errors(share) for share in shares]), 1)[0]
    np.testing.assert_allclose(powers, -1, atol=0.05)


@pytest.mark.slow
def test_the_forecast_is_what_sampling_then_finds():
    folder = ROOT / "models/hti-table-1"
    exact = replace(SURVEYS[folder.name], draw=no_noise).picks(folder / "truth.toml")
    study = svtbayes.load_study(folder / "study.toml", picks=exact)
    found = svtbayes.design(study).set_index(["plan", "parameter"])["sd"]
    sampled = by_name(svtbayes.invert(study, seed=1, progress=False))["hti"]["parameters"]
    for name, expected in found["as picked"].items():
        assert sampled[name]["sd"] == pytest.approx(expected, rel=0.15)
    np.testing.assert_allclose(found["set 9"], found["as picked"], rtol=0.01)


SHALE = {"name": "rock", "symmetry": "vti", "vp0": 2.0, "vs0": 1.0, "gamma": 0}
SHALE |= {"epsilon": 0.2, "delta": 0.1, "base": plane(1.0)}
OPEN = SHALE | {"vp0": uniform(1, 3), "epsilon": uniform(-0.1, 0.5), "delta": uniform(-0.2, 0.3)}


def test_long_offsets_and_shear_waves_resolve_what_p_stacking_velocities_cannot(tmp_path):
    plans = [
        lines("stacked", [0]),
        lines("short", [0], offsets=[0, 0.25, 0.5, 0.75]),
        lines("long", [0], offsets=[0, 0.75, "1500 m", 2.25]),
        lines("converted", [0], offsets=[0, 0.25, 0.5, 0.75], modes=["P", "P-SV"]),
        lines("shear", [0], modes=["P", "SV"]),
    ]
    eta = designed(tmp_path, [SHALE], [OPEN], plans)["sd"].xs("rock.epsilon", level="parameter")
    assert eta["stacked"] == pytest.approx(eta["priors alone"]) == pytest.approx(0.6 / 12**0.5)
    assert eta["long"] < 0.2 * eta["short"]
    assert max(eta["converted"], eta["shear"]) < 0.5 * eta["short"]


def test_plans_add_to_the_picks_and_correlated_cmps_count_for_less(tmp_path):
    layer = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1, "base": plane(1.0)}
    row = {"azimuths": [0], "columns": ["vnmo"], "cmps": [[0.1 * k, 0] for k in range(3)]}
    plans = [{"name": "added", **row}, {"name": "alone", "alone": True, **row}]
    picks = {"table": "horizon,azimuth,vnmo\nrock,90,2.0\n", "truth": [layer], "plans": plans}

    def errors(**noise):
        vague = [layer | {"vp0": uniform(0.1, 20)}]
        found = designed(tmp_path, layers=vague, noise={"vnmo": 0.04} | noise, **picks)
        return found["sd"].xs("rock.vp0", level="parameter")[["as picked", "added", "alone"]]

    np.testing.assert_allclose(errors(), 0.04 / np.sqrt([1, 4, 3]), rtol=1e-3)
    covariance = 0.04**2 * np.exp(-np.abs(np.subtract.outer(*[np.arange(3)] * 2)) / 3)
    expected = np.linalg.inv(covariance).sum() ** -0.5
    assert errors(correlation_length=0.3)["alone"] == pytest.approx(expected, rel=1e-3)


def test_a_file_and_other_units_give_the_same_forecast(tmp_path):
    expected = designed(tmp_path, [hti(2.0, 20)], [unknown(hti(2.0))], [lines("a", (0, 60, 120))])
    rows = "".join(f"rock,{azimuth},0.01,1.6\n" for azimuth in (0, 60, 120))
    (tmp_path / "rows.csv").write_text("horizon,azimuth,t0_err [ms],vnmo_err [%]\n" + rows)
    layer = unknown(
        hti(2.0), vp0=uniform(100, 20000), vs0=500, base={"depth": uniform(100, 10000), "dip": 0}
    )
    top = {"units": {"length": "m", "velocity": "m/s"}, "noise": {}}
    found = designed(tmp_path, [hti(2.0, 20)], [layer], [{"name": "a", "file": "rows.csv"}], **top)
    np.testing.assert_allclose(
        found["linear_sd"]["a"][KEYS], expected["linear_sd"]["a"][KEYS] * [1000, 1, 1], 1e-4
    )


def test_a_known_model_gets_the_standard_plans_and_says_what_is_assumed(cli, tmp_path):
    water = {"name": "sea", "symmetry": "isotropic", "vp0": 1.5, "vs0": 0, "base": plane(0.2)}
    write_study(tmp_path, [water, hti(2.0, 20)])
    outcome = cli("design", "-o", "out.csv")
    text = " ".join(outcome.out.split())
    assert outcome.status == 0
    assert "Nothing in the study is unknown" in text
    assert "2% for vnmo" in text
    assert "with shear" not in text
    table = pd.read_csv(tmp_path / "out.csv")
    strike = table[table["parameter"] == "rock.fracture_strike"].set_index("plan")
    assert strike["value"].iloc[0] == pytest.approx(110)
    assert strike["sd"]["3 at 60°"] < 0.2 * strike["sd"]["1 line"]
    assert cli("design", "-o", "out.csv").status == 2


def test_picks_without_a_ray_count_for_nothing(cli, tmp_path):
    tilted = SHALE | {"base": plane(1.0, 30, 90)}
    plan = lines("a", [90], cmps=[[0, 0], [-5, 0]])
    truth = write_study(tmp_path, [tilted], name="truth.toml").name
    write_study(tmp_path, [OPEN | {"base": tilted["base"]}], plan=[plan], truth=truth)
    assert "50% of the picks of 'a' have no ray" in cli("design").out


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ([{"azimuths": [0]}], "plan 1: 'name' is missing"),
        ([{"name": "a"}], "plan 'a': the plan has no lines"),
        ([lines("a", [0]), lines("a", [5])], "two plans are named 'a'"),
        ([lines("as picked", [0])], "cannot be named"),
        ([lines("a", [0], modes=["Q"])], "plan 'a', modes: 'Q' is not a mode"),
        ([lines("a", [0], modes=["P-SV"])], "Add their offsets"),
        ([lines("a", [0], max_offset=2)], "List the offsets"),
        ([lines("a", [0], offsets=[3000])], "plan 'a': 3000 km is not a plausible offset"),
        ([lines("a", [])], "the list is empty"),
        ([lines("a", [0], cmps=[0, 1])], "not a list of points"),
        ([lines("a", [0], columns=["vnm"])], "Did you mean 'vnmo'"),
        ([lines("a", [0], horizons=["rok"])], "plan 'a': unknown horizon 'rok'"),
        ([lines("a", [0], file="x.csv")], "does not go with a file"),
        ([{"name": "a", "file": "x.csv"}], "x.csv: cannot be read"),
        ([lines("a", range(360), offsets=[1] * 360)], "over 100,000 measurements"),
        ([lines("a", [0], columns=["slope"])], "plan 'a': slope would be 0"),
    ],
)
def test_a_bad_plan_is_refused(tmp_path, plans, message):
    with pytest.raises(svtbayes.InputError, match=message):
        designed(tmp_path, [SHALE], [OPEN], plans, NOISE | {"slope": "1%"})


def test_plans_and_a_truth_of_format_1_still_open():
    table = svtbayes.design(ROOT / "tests/formats/study-1-plans/study.toml")
    errors = table.set_index(["plan", "parameter"])["sd"]
    assert errors["rows", "rock.vp0"] == pytest.approx(0.01, rel=1e-3)
    assert errors["lists", "rock.vs0"] < 0.1 * errors["rows", "rock.vs0"]


LEVEL = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1, "base": plane(1.0)}


def test_an_unknown_dip_widens_the_forecast_though_the_truth_is_level(tmp_path):
    layers = [LEVEL | {"vp0": uniform(1, 4), "base": {"depth": uniform(0.3, 3)}}]
    noise, plan = {"t0": "4 ms", "vnmo": "2%"}, lines("a", [0, 180], columns=["t0", "vnmo"])
    found = designed(tmp_path, [LEVEL], layers, [plan], noise).loc["a", "rock.vp0"]
    assert found["linear_sd"] == pytest.approx(0.04, rel=0.01)
    study = write_study(tmp_path, layers, "horizon,azimuth,t0,vnmo\nrock,0,1,2\n", noise=noise)
    sampled = by_name(svtbayes.invert(study, seed=1, progress=False))["isotropic"]["parameters"]
    assert 0.5 < found["sd"] / sampled["rock.vp0"]["sd"] < 2


@pytest.mark.parametrize("scale", [10, True])
def test_a_known_or_fitted_scale_counts(tmp_path, scale):
    table = "horizon,azimuth,vnmo\n" + "".join(
        f"rock,{k},{2 + 0.1 * (-1) ** k}\n" for k in range(16)
    )
    layers, plan = [LEVEL | {"vp0": uniform(1, 4)}], lines("a", [0], columns=["vnmo"], alone=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "An unknown scale")
        found = designed(
            tmp_path, None, layers, [plan], {"vnmo": 0.01, "scale": scale}, table=table
        )
    errors = found["sd"].xs("rock.vp0", level="parameter")
    np.testing.assert_allclose(errors[["as picked", "a"]], [0.025, 0.1], rtol=0.1)
    with pytest.warns(UserWarning, match="misses the picks by 10.0 sigma"):
        designed(tmp_path, None, layers, [plan], {"vnmo": 0.01}, table=table)


def test_a_second_answer_and_a_truth_beyond_the_prior_are_pointed_out(tmp_path):
    with pytest.warns(
        UserWarning, match="another answer.*rock.azimuth|isotropic.*misses"
    ) as caught:
        study = copy_case("hti-two-answers", tmp_path)
        study.write_text(study.read_text() + '[[plan]]\nname = "a"\nazimuths = [0]\ncolumns = "t0"')
        svtbayes.design(study)
    assert len(caught) == 2
    with pytest.warns(UserWarning, match="outside the prior of rock.vp0"):
        designed(tmp_path, [LEVEL], [LEVEL | {"vp0": uniform(3, 4)}], [lines("a", [0])])
