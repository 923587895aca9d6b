"""Synthetic and laboratory inversions that use long offsets, curvature and blocks."""

import itertools

import pytest

import svtbayes
from helpers import ROOT
from synthetic.studies import plane, uniform, write_study

TAYLOR = {"name": "rock", "symmetry": "vti", "vp0": 3.368, "vs0": 1.829, "epsilon": 0.11}
TAYLOR |= {"delta": -0.035, "gamma": 0.0, "base": plane(3.0)}


@pytest.fixture
def recover(tmp_path):
    """Invert the noise-free picks of a true model, keeping the columns that have a noise."""

    def call(truth, survey, unknown, noise, drop=()):
        (tmp_path / "survey.csv").write_text(survey)
        table = svtbayes.predict(
            write_study(tmp_path, truth, name="m.toml"), tmp_path / "survey.csv"
        )
        measured = ("t0", "slope_east", "slope_north", "vnmo", "a4", "eta", "time")
        unused = [name for name in measured if name.partition("_")[0] not in noise]
        picks = table.drop(columns=[*unused, *drop], errors="ignore").to_csv(index=False)
        layers = [layer | change for layer, change in zip(truth, unknown, strict=True)]
        path = write_study(tmp_path, layers, picks, noise=noise, origin=[0, 0])
        result = svtbayes.invert(
            path, seed=1, output=tmp_path / "out", overwrite=True, progress=False
        )
        assert result.converged
        return result.summary["hypotheses"][0]

    return call


def sigmas_off(found, name, truth):
    return (found["parameters"][name]["mean"] - truth) / found["parameters"][name]["sd"]


def assert_covers(found, truths):
    for name, truth in truths.items():
        assert found["parameters"][name]["q05"] < truth < found["parameters"][name]["q95"], name


@pytest.mark.parametrize(("column", "error"), [("a4", 0.001), ("eta", 0.01)])
def test_quartic_picks_settle_the_two_answers_of_hti(recover, column, error):
    rock = TAYLOR | {"symmetry": "hti", "vp0": 1.75, "vs0": 0.7, "epsilon": 0.15, "delta": -0.05}
    rock |= {"azimuth": 30, "base": plane(1.0)}
    unknown = {"vp0": uniform(1, 3), "epsilon": uniform(-0.1, 0.4), "delta": uniform(-0.3, 0.4)}
    unknown |= {"azimuth": uniform(0, 180), "base": plane(uniform(0.5, 1.5))}
    survey = "horizon,azimuth,eta\n" + "".join(f"rock,{line},\n" for line in (0, 45, 90, 135))
    noise = {"t0": "1%", "vnmo": "1.5%"}
    without = recover([rock], survey, [unknown], noise)
    azimuths = [mode["parameters"]["rock.azimuth"]["mean"] % 180 for mode in without["modes"]]
    assert sorted(azimuths) == pytest.approx([30, 120], abs=2)
    assert without["modes"][1]["weight"] > 0.1

    found = recover([rock], survey, [unknown], noise | {column: error})
    assert len(found["modes"]) == 1
    assert_covers(found, {"rock.azimuth": 30, "rock.epsilon": 0.15, "rock.base.depth": 1.0})


def test_ignoring_the_spread_gives_a_confident_wrong_answer(recover):
    """With the depth and ε from a well, a stacking velocity measures δ."""
    survey = "horizon,azimuth,max_offset\n" + "".join(f"rock,{a},3\n" for a in (0, 60, 120))
    unknown = [{"vp0": uniform(2, 5), "delta": uniform(-0.2, 0.3)}]
    noise = {"t0": "4 ms", "vnmo": "0.5%"}
    biased = recover([TAYLOR], survey, unknown, noise, drop=["min_offset", "max_offset"])
    assert sigmas_off(biased, "rock.delta", -0.035) > 5
    assert abs(sigmas_off(recover([TAYLOR], survey, unknown, noise), "rock.delta", -0.035)) < 0.2


def test_converted_wave_times_give_both_velocities(recover):
    rock = TAYLOR | {"epsilon": 0.0, "delta": 0.0, "base": plane(1.0, 10, 90)}
    rows = itertools.product(("P", "P-SV"), (90, 270), (0.4, 1.6))
    survey = "horizon,mode,azimuth,offset\n" + "".join(f"rock,{m},{a},{x}\n" for m, a, x in rows)
    unknown = {"vp0": uniform(2, 5), "vs0": uniform(1, 2.5)}
    unknown["base"] = plane(uniform(0.5, 2), uniform(0, 30), 90)
    found = recover([rock], survey, [unknown], {"time": "2 ms"})
    assert_covers(found, {"rock.vp0": 3.368, "rock.vs0": 1.829, "rock.base.dip": 10})
    assert found["parameters"]["rock.vs0"]["sd"] < 0.05


@pytest.mark.parametrize(
    "shape", [{"shape": "polynomial", "degree": 2}, {"shape": "spline", "nodes": [4, 1]}]
)
def test_a_curved_base_is_inferred_under_default_priors(recover, shape):
    base = {"shape": "polynomial", "coefficients": [[1.5], [0.2], [0.06]]}
    rock = {"name": "rock", "symmetry": "isotropic", "vp0": 2.5, "vs0": 1.2, "base": base}
    cmps = itertools.product((-1.2, 0, 1.2), (-1, 1))
    survey = "horizon,easting,northing,azimuth\n" + "".join(f"rock,{x},{y},70\n" for x, y in cmps)
    noise = {"t0": "4 ms", "slope": 0.005, "vnmo": "2%"}
    found = recover([rock], survey, [{"vp0": uniform(1.5, 4), "base": shape}], noise)
    bend = (
        {"rock.base.c20": 0.06, "rock.base.c02": 0}
        if "degree" in shape
        else {"rock.base.node_1_1": 1.335}
    )
    assert_covers(found, {"rock.vp0": 2.5, "rock.base.depth": 1.5, "rock.base.dip": 11.31} | bend)


def test_the_thrust_sheet_matches_an_independent_joint_inversion():
    result = svtbayes.invert(ROOT / "models/thrust-sheet/study.toml", seed=1, progress=False)
    assert result.converged
    (found,) = result.summary["hypotheses"]
    expected = {
        "plexiglass.vp0": (2739, 21),
        "phenolic.vp0": (2982, 52),
        "phenolic.epsilon": (0.177, 0.040),
        "phenolic.delta": (0.085, 0.042),
        "sheet.true_thickness": (605, 90),
    }
    for name, (mean, sd) in expected.items():
        assert found["parameters"][name]["mean"] == pytest.approx(mean, abs=0.15 * sd), name
        assert found["parameters"][name]["sd"] == pytest.approx(sd, rel=0.15), name
