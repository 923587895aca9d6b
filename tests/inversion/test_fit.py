"""Whole inversions of picks whose errors are not as stated, and what is said of their fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import svtbayes
from synthetic.studies import uniform, write_study

ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(1.5, 2.5), "vs0": 0.5}
LAYERS = [ROCK | {"base": {"depth": uniform(0.5, 1.5), "dip": 0}}]
WHITE = np.random.default_rng(1).standard_normal((2, 240))
EAST = 0.025 * np.arange(240)
DECAY = np.exp(-np.abs(EAST[:, None] - EAST) / 0.3)


@pytest.fixture
def invert(tmp_path):
    """Errors (2, n) in sigmas, on t0 = 1 and vnmo = 2. Gives the summary and the closing text."""

    def call(errors, line="A", **noise):
        picks = {"t0": 1 + 0.004 * errors[0], "vnmo": 2 + 0.04 * errors[1], "azimuth": 90}
        frame = pd.DataFrame({"horizon": "rock", "x": EAST[: len(errors[0])], "line": line} | picks)
        noise |= {"t0": 0.004, "vnmo": 0.04}
        study = write_study(tmp_path, LAYERS, frame.to_csv(index=False), noise=noise)
        result = svtbayes.invert(study, seed=1, output=tmp_path, overwrite=True, progress=False)
        assert result.converged
        return result.summary["hypotheses"][0], " ".join(str(result).split())

    return call


@pytest.mark.slow
def test_sound_picks_raise_no_alarm(invert):
    found, text = invert(WHITE)
    assert found["fit"]["rms"] == pytest.approx(np.sqrt(WHITE.var(axis=1).mean()), abs=0.001)
    assert "the best model fits the picks" in text
    assert "Take care" not in text


@pytest.mark.slow
@pytest.mark.parametrize("count", [6, 60])
def test_a_mis_pick_is_named_and_students_t_resists_it(invert, count):
    errors = WHITE[:, :count].copy()
    errors[1, 4] = 25
    dragged, text = invert(errors)
    assert "No hypothesis fits" in text
    assert "1 suspect pick: vnmo in picks.csv, row 6" in text
    assert dragged["parameters"]["rock.vp0"]["q05"] > 2

    found, text = invert(errors, student_t=True)
    assert "apart from 1 far out in the tails" in text
    (suspect,) = found["fit"]["suspects"]
    assert (suspect["file"], suspect["row"], suspect["value"]) == ("picks.csv", 6, 3)
    speeds = np.linspace(1.8, 2.2, 2001)
    weights = (
        stats.t(4, speeds, 0.04 / 1.1416).pdf(2 + 0.04 * errors[1, :, None]).prod(axis=0) * speeds
    )
    speed = found["parameters"]["rock.vp0"]
    assert speed["mean"] == pytest.approx(
        np.average(speeds, weights=weights), abs=0.1 * speed["sd"]
    )


@pytest.mark.slow
def test_understated_errors_are_noticed_and_then_learnt(invert):
    errors = WHITE * [[1], [3]]
    plain, text = invert(errors)
    assert [found["too_large"] for found in plain["fit"]["kinds"].values()] == [False, True]
    assert "set scale = true" in text
    assert not plain["fit"]["suspects"]

    found, text = invert(errors, scale=True)
    spread = errors[1].std(ddof=1)
    assert found["parameters"]["noise.scale_vnmo"]["q50"] == pytest.approx(spread, rel=0.01)
    assert found["parameters"]["rock.vp0"]["sd"] == pytest.approx(
        0.04 * spread / 240**0.5, rel=0.05
    )
    assert "times as large as the stated errors" in text
    assert "No hypothesis fits" not in text


@pytest.mark.slow
def test_correlated_errors_are_noticed_and_then_allowed_for(invert):
    errors = WHITE @ np.linalg.cholesky(DECAY).T
    plain, text = invert(errors)
    assert [found["between"] for found in plain["fit"]["correlations"]] == [["t0"], ["vnmo"]]
    assert "try correlation_length" in text

    found, text = invert(errors, correlation_length="300 m")
    assert "Take care" not in text
    sd = 0.04 / np.linalg.inv(DECAY).sum() ** 0.5
    assert found["parameters"]["rock.vp0"]["sd"] == pytest.approx(sd, rel=0.05)


@pytest.mark.slow
def test_correlation_within_events_is_noticed(invert):
    errors = np.linalg.cholesky([[1, -0.6], [-0.6, 1]]) @ WHITE
    assert "Within events, the residuals of t0 and vnmo are correlated (-0." in invert(errors)[1]
    rule = {"between": ["t0", "vnmo"], "coefficient": -0.6}
    assert "Take care" not in invert(errors, correlation=[rule])[1]


@pytest.mark.slow
def test_a_mis_tie_is_noticed_and_then_measured(invert):
    lines = np.repeat(["A", "B"], 20)
    errors = WHITE[:, :40] + [5 * (lines == "B"), np.zeros(40)]
    assert "The lines may mis-tie" in invert(errors, lines)[1]
    found, text = invert(errors, lines, shift={"B": "100 ms"})
    shift, means = found["parameters"]["noise.shift_B"], errors[0].reshape(2, 20).mean(axis=1)
    assert shift["mean"] == pytest.approx(0.004 * (means[1] - means[0]), abs=0.1 * shift["sd"])
    assert shift["sd"] == pytest.approx(0.004 * 0.1**0.5, rel=0.05)
    assert "Take care" not in text
