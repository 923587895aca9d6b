"""A sonic log in a study: where it is placed, what is predicted for it, and what it settles."""

import hashlib
import pickle

import numpy as np
import pytest

import svtbayes
from las_files import FOOT, las_text
from svtbayes import InputError
from svtbayes.study.checks.notes import study_notes
from synthetic.studies import uniform, write_study

# Two level layers of 30 m beds, which alternate about a linear trend. In m, and m/s.
BASES, VP0, GRADIENTS, LAYERING = (900, 1800), (1800, 3000), (0.8, 0.3), (0.04, 0.12)
DEPTH = np.arange(0.25, 2000, 0.5)
_LAYER = (BASES[0] < DEPTH).astype(int)
_SIGN = np.array([1, -1, -1, 1])[(DEPTH // 30).astype(int) % 4]
SPEED = np.take(VP0, _LAYER) + np.take(GRADIENTS, _LAYER) * (DEPTH - BASES[0] * _LAYER)
SPEED = SPEED / (1 + np.take(LAYERING, _LAYER) * _SIGN)
TOPS = dict(zip(("shale", "chalk"), BASES, strict=True))


def one_way(depth):
    """In ms."""
    return 1000 * np.sum(0.5 / SPEED[depth > DEPTH])


def _pick(name, base):
    vnmo = np.sqrt(np.sum(0.5 * SPEED[base > DEPTH]) * 1000 / one_way(base))
    return f"{name},0,{2 * one_way(base)},{vnmo}\n"


PICKS = "horizon,azimuth,t0,vnmo\n" + "".join(map(_pick, TOPS, BASES))
LAYERS = [
    {"name": name, "symmetry": "isotropic", "vp0": uniform(1400, 4500), "vs0": 700, "lateral": 0}
    | {"base": {"depth": uniform(0.7 * base, 1.3 * base), "dip": 0}}
    for name, base in TOPS.items()
]


@pytest.fixture
def load(tmp_path):
    def call(start=0, factor=1, top=None, picks=PICKS, layers=LAYERS, **keys):
        logged = start < DEPTH
        text = las_text(DEPTH[logged] + 25, {"DT.US/F": factor * 1e6 * FOOT / SPEED[logged]})
        (tmp_path / "a.las").write_text(text)
        (tmp_path / "shots.txt").write_text(f"tvdss,owt\n800,{one_way(800)}\n1700,{one_way(1700)}")
        well = {"name": "A", "position": [100, 0], "sonic": "a.las", "tops": TOPS} | keys
        settings = {
            "heterogeneity": True,
            "units": {"length": "m", "time": "ms", "velocity": "m/s"},
            "noise": {"t0": 2, "vnmo": "1%", "checkshot": 1, "top": 3},
            "inference": {"sensitivity": False},
            "well": [{key: value for key, value in well.items() if value is not None}],
        }
        return svtbayes.load_study(write_study(tmp_path, layers, picks, **settings | (top or {})))

    return call


def measured(study, column):
    return study.picks[study.picks["column"] == column]


def test_a_log_measures_each_layer(load, tmp_path):
    study = pickle.loads(pickle.dumps(load()))
    times = measured(study, "sonic_time")
    assert 1000 * times["value"].to_numpy() == pytest.approx(
        [one_way(900), one_way(1800) - one_way(900)], abs=0.3
    )
    assert (times["error"] / times["value"]).tolist() == pytest.approx([0.03, 0.03], rel=0.01)
    assert measured(study, "sonic_gradient")["value"].tolist() == pytest.approx(GRADIENTS, abs=0.1)
    assert measured(study, "sonic_layering")["value"].tolist() == pytest.approx(LAYERING, rel=0.05)
    (log,) = study.data.logs
    assert (log.well, log.easting, log.northing) == ("A", 0.1, 0)
    assert log.depth[[0, -1]] == pytest.approx([0.015, 1.985], abs=1e-3)
    checksum = hashlib.sha256((tmp_path / "a.las").read_bytes()).hexdigest()
    assert study.data.tables[-1].record.sha256 == checksum


def test_predictions_and_their_shared_drift(load):
    study = load(start=300, top={"noise": {"t0": 2, "vnmo": "1%", "top": 3, "sonic": "5%"}})
    model_map, truth = study.model_maps[0], {}
    for name, *values in zip(TOPS, VP0, GRADIENTS, LAYERING, BASES, strict=True):
        keys = (f"{name}.{key}" for key in ("vp0", "gradient", "layering", "base.depth"))
        truth |= dict(zip(keys, values, strict=True))
    models = model_map.models(np.array([[truth[item.name] for item in model_map.free]]))
    is_log = study.picks["column"].str.startswith("sonic").to_numpy()
    likelihood = study.likelihood.subset(is_log)
    expected = [np.log(2520 / 2040) / 0.8, 0.8, 0.04, np.log(3270 / 3000) / 0.3, 0.3, 0.12]
    assert likelihood.operator.trace(models).values[:, 0] == pytest.approx(expected, rel=1e-3)

    picks = likelihood.picks
    drifts = np.where(picks["column"] == "sonic_time", 0.05 * picks["value"], 0.0)
    covariance = 0.5 * np.outer(drifts, drifts)
    np.fill_diagonal(covariance, picks["error"] ** 2)
    misfit = likelihood.operator.trace(models).values[:, 0] - picks["value"].to_numpy()
    terms = (
        misfit @ np.linalg.solve(covariance, misfit),
        np.linalg.slogdet(2 * np.pi * covariance)[1],
    )
    assert likelihood.log_density(models)[0] == pytest.approx(-0.5 * sum(terms))


@pytest.mark.parametrize(
    ("keys", "slack"),
    [({}, 150), ({"checkshots": "shots.txt"}, 50), ({"tops": {"chalk": 1800}}, 100)],
)
def test_picked_times_place_layers_that_have_no_top(load, keys, slack):
    times = measured(load(start=200, **{"tops": None} | keys), "sonic_time")
    (_, end), (start, last) = 1000 * times[["upper_depth", "depth"]].to_numpy()
    assert 900 - slack < end < 900 < start < 900 + slack
    assert 1800 - 2 * slack < last < 1800.001


def test_layers_that_cannot_be_placed_are_named(load):
    picks = "horizon,azimuth,vnmo\nchalk,0,2600\n"
    study = load(picks=picks, tops={"shale": 900})
    assert measured(study, "sonic_time")["horizon"].tolist() == ["shale"]
    assert any("nothing places the base of 'chalk'" in note for note in study_notes(study))
    study = load(picks=picks, tops={"shale": 900}, max_depth=1500)
    assert measured(study, "sonic_time")["depth"].tolist() == pytest.approx([0.9, 1.5])
    with pytest.raises(InputError, match=r"(?s)no part of the log can be placed.*tops"):
        load(picks=picks, tops=None)


def test_a_homogeneous_study_uses_only_the_velocity(load):
    study = load(top={"heterogeneity": False})
    assert [*study.picks["column"].unique()] == ["t0", "vnmo", "top", "sonic_time"]
    assert any("not used for the gradient or layering" in note for note in study_notes(study))


def test_the_datum_is_never_applied_twice(load):
    from_floor = {"tops": {name: base + 25 for name, base in TOPS.items()}, "depth_shift": -25}
    with pytest.raises(InputError, match="elevation ="):
        load(**from_floor)
    stated = load(sonic={"file": "a.las", "elevation": 25}, **from_floor)
    assert stated.picks["value"].to_numpy() == pytest.approx(load().picks["value"].to_numpy())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tops": None, "position": None}, "no position"),
        ({"sonic": "b.las"}, "cannot be read"),
        ({"sonic": {"file": "a.las", "curve": "DTC"}}, "no curve 'DTC'"),
        ({"sonic": {"file": "a.las", "unit": "us"}}, "'us' is not a unit"),
        ({"sonic": {"file": "a.las", "elevation": "25 km"}}, "not a plausible"),
        ({"top": {"noise": {"sonic": 0.03}}}, "not a drift"),
    ],
)
def test_bad_keys_are_refused(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(**keys)


def test_a_shear_log_is_doubted(load):
    assert not any("Dix" in note for note in study_notes(load()))
    assert any("that it is of P waves" in note for note in study_notes(load(factor=1.7)))


@pytest.mark.slow
def test_check_shows_what_was_read(load):
    text = " ".join(svtbayes.check_study(load(start=450)).split())
    for words in ("us/ft", "25 m (EKB) above sea level", "50% of 'shale'", "drift of 3%"):
        assert words in text


@pytest.mark.slow
def test_a_log_narrows_gradient_and_layering_about_the_truth(load):
    without, logged = (
        svtbayes.invert(load(sonic=sonic), seed=1, progress=False).summary["hypotheses"][0]
        for sonic in (None, "a.las")
    )
    for key, truths in (("gradient", GRADIENTS), ("layering", LAYERING)):
        for layer, truth in zip(TOPS, truths, strict=True):
            before, after = (found["parameters"][f"{layer}.{key}"] for found in (without, logged))
            assert after["sd"] < 0.5 * before["sd"]
            assert abs(after["mean"] - truth) < 2 * after["sd"]


@pytest.mark.parametrize("tops", [True, False])
@pytest.mark.parametrize("shift", [-600, 500])
def test_moving_the_datum_changes_no_measurement(load, shift, tops):
    def measured(shift):
        layers = [
            layer | {"base": {"depth": uniform(base + shift - 99, base + shift + 99), "dip": 0}}
            for layer, base in zip(LAYERS, BASES, strict=True)
        ]
        well = {"sonic": {"file": "a.las", "elevation": 25 - shift}}
        well["tops"] = {name: top + shift for name, top in TOPS.items()} if tops else {}
        picks = load(300, top={"surface": {"depth": shift}}, layers=layers, **well).picks
        return picks.loc[picks["well"] != "", ["column", "value", "error"]].query("column != 'top'")

    for key in ("value", "error"):
        assert measured(shift)[key].tolist() == pytest.approx(measured(0)[key].tolist(), rel=0.02)


def test_a_known_seabed_places_a_log(load):
    water = {"name": "sea", "symmetry": "isotropic", "vp0": 1500, "vs0": 0}
    picks = load(300, layers=[water | {"base": {"depth": 137, "dip": 0}}, *LAYERS]).picks
    assert picks.loc[picks["column"] == "sonic_time", "horizon"].tolist() == ["shale", "chalk"]
