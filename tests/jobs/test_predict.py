"""`predict`: the reference cases, units and synthetic noise."""

import io

import numpy as np
import pandas as pd
import pytest

import svtbayes
from helpers import FORWARD, INVERSE
from synthetic.studies import plane, uniform, write_study

CASES = sorted([*FORWARD.iterdir(), *FORWARD.with_name("gradients").iterdir()])
TIMES = [path for case in CASES for path in case.glob("times.csv")]
ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "base": plane(1.0, 30.0, 90.0)}


def survey(folder, text):
    (folder / "survey.csv").write_text(text)
    return folder / "survey.csv"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_reference_moveout(case, cli):
    outcome = cli("predict", case / "model.toml", case / "moveout.csv")
    assert outcome.status == 0
    found = pd.read_csv(io.StringIO(outcome.out))
    expected = pd.read_csv(case / "moveout.csv")
    for name in ("easting", "northing", "horizon", "mode", "azimuth"):
        assert found[name].tolist() == expected[name].tolist()
    for name in ("t0", "vnmo"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-7)
    for name in ("slope_east", "slope_north"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-7)
    if "a4" in expected:
        scale = expected["t0"] ** 2 * expected["vnmo"] ** 4
        np.testing.assert_allclose(found["a4"] * scale, expected["a4"] * scale, rtol=0, atol=1e-4)


@pytest.mark.parametrize("path", TIMES, ids=lambda p: p.parent.name)
def test_reference_times(path):
    found, expected = svtbayes.predict(path.with_name("model.toml"), path), pd.read_csv(path)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-7, atol=0)


def test_results_are_in_the_models_units_and_about_its_origin(tmp_path):
    rock = ROCK | {"vp0": 2000, "base": plane(1000, 30, 90)}
    units = {"length": "m", "time": "ms", "velocity": "m/s"}
    model = write_study(tmp_path, [rock], units=units, origin=[500_000, 6_000_000])
    rows = survey(tmp_path, "easting,northing,horizon,azimuth,w_ee\n500400,6000000,rock,90,junk\n")
    row = svtbayes.predict(model, rows).iloc[0]
    assert row["t0 [ms]"] == pytest.approx(1000 * np.cos(np.pi / 6) + 200)
    assert row["slope_east [ms/m]"] == pytest.approx(0.5)
    assert row["vnmo [m/s]"] == pytest.approx(2000 / np.cos(np.pi / 6))
    assert row["w_ee [s2/m2]"] == pytest.approx(0.75 / 2000**2)


@pytest.mark.slow
def test_noise_has_the_stated_size_and_is_shared_by_the_rows_of_an_event(tmp_path):
    model = write_study(
        tmp_path, [ROCK], noise={"t0": "4 ms", "vnmo": "2%", "slope": 0.01}, origin=[0, 0]
    )
    lines = "".join(f"{y / 1000},rock,{a}\n" for y in range(1500) for a in (0, 90))
    rows = survey(tmp_path, "northing,horizon,azimuth\n" + lines)
    exact, noisy = svtbayes.predict(model, rows), svtbayes.predict(model, rows, noise=True, seed=3)
    np.testing.assert_allclose(noisy["vnmo_err"], 0.02 * exact["vnmo"])
    for name in ("t0", "vnmo", "slope_east", "slope_north"):
        misfit = (noisy[name] - exact[name]) / noisy[name + "_err"]
        assert abs(misfit.mean()) < 0.1
        assert misfit.std() == pytest.approx(1, abs=0.07)
    assert noisy["t0"].nunique() == 1500
    assert noisy.equals(svtbayes.predict(model, rows, noise=True, seed=3))
    assert not noisy.equals(svtbayes.predict(model, rows, noise=True, seed=4))


def test_a_synthetic_survey_can_copy_the_errors_of_a_real_one(cli, tmp_path):
    case = INVERSE / "dipping-tti"
    outcome = cli("predict", case / "truth.toml", case / "picks.csv", "--noise", "-o", "picks.csv")
    assert outcome.status == 0
    (tmp_path / "study.toml").write_text((case / "study.toml").read_text())

    def errors(folder):
        return sorted(svtbayes.load_study(folder / "study.toml").picks["error"])

    assert errors(tmp_path) == errors(case)


def test_a_row_without_a_ray_is_left_empty_and_explained(tmp_path):
    rows = survey(tmp_path, "easting,horizon,azimuth\n0,rock,0\n-5,rock,0\n")
    with pytest.warns(UserWarning, match="line 3: .* rise above the surface"):
        table = svtbayes.predict(write_study(tmp_path, [ROCK]), rows)
    assert table["t0"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("change", "rows", "options", "cause"),
    [
        ({"vp0": uniform(1, 3)}, "rock,P,0", {}, "needs a number for vp0"),
        ({}, "rock,SV,0", {}, "needs a number for vs0"),
        ({"symmetry": ["vti", "hti"]}, "rock,P,0", {}, "one symmetry"),
        ({"vs0": 1.9}, "rock,P,0", {}, "no physical isotropic medium"),
        ({"vs0": 0}, "rock,SH,0", {}, "cannot cross the fluid 'rock'"),
        ({}, "rock,P,-9", {}, "no row has a ray"),
        ({}, "rock,P,0", {"noise": True}, "size is not stated"),
        ({}, "rock,P,0", {"seed": 1}, "does nothing without noise"),
    ],
)
def test_what_cannot_be_predicted_is_refused(tmp_path, change, rows, options, cause):
    model = write_study(tmp_path, [ROCK | change])
    with pytest.raises(svtbayes.InputError, match=cause):
        svtbayes.predict(model, survey(tmp_path, f"horizon,mode,easting\n{rows}\n"), **options)


def test_a_surveys_percentage_error_is_of_the_predicted_value():
    survey = pd.DataFrame({"horizon": ["sand"], "azimuth": 0, "vnmo_err [%]": 3})
    model = FORWARD / "taylor-sandstone/model.toml"
    with pytest.warns(UserWarning, match="Left out"):
        found = svtbayes.predict(model, survey, noise=True, seed=1)
    assert found["vnmo_err"][0] == pytest.approx(0.03 * 3.368 * 0.93**0.5)


def test_noise_includes_lateral_variation():
    layer = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0}
    layer |= {"lateral": 0.02, "lateral_length": 0.3, "base": {"depth": 1.0, "dip": 0}}
    places = [0.0, *np.repeat(0.65 * np.arange(2, 152), 2) + [0, 0.01] * 150]
    survey = pd.DataFrame({"horizon": "rock", "easting": places, "northing": 0, "azimuth": 0})
    with pytest.warns(UserWarning, match="Left out"):
        picks = svtbayes.predict(
            {"layer": [layer], "noise": {"t0": "0.1 ms"}}, survey, noise=True, seed=1
        )
    times = picks["t0"].to_numpy()
    assert times[0] == pytest.approx(1.0, abs=1e-3)
    assert np.std(times[1::2] - times[2::2]) < 0.002
    # Thickness, and velocity, whose mean over 1 km keeps 0.57 of its variance.
    assert times[1::2].std() == pytest.approx(0.02 * np.sqrt(1.57), rel=0.2)
