"""Checkshots and tops: how they are read, what is predicted for them, and what they settle."""

import math

import numpy as np
import pytest

import svtbayes
from helpers import values_of
from svtbayes import InputError
from svtbayes.rays.requests import Request
from svtbayes.study.checks.notes import study_notes
from synthetic.random_models import bent
from synthetic.studies import plane, uniform, write_study
from synthetic.tracing import ask, route, trace

LAYERS = [{"name": "shale", "symmetry": "isotropic"}]
PICKS = "horizon,azimuth,t0,vnmo\nshale,0,1000,2200\n"
SHOTS = "TVDSS,OWT\n400,200\n900,450\n"
PETREL = """\
# Petrel checkshots format
# Unit in X and Y direction: m
# Unit in depth: ft
VERSION 1
BEGIN HEADER
X
Y
Z
TWT picked
Well
FLOAT,Quality
END HEADER
0 0 0 0 "A 1" -999
0 0 -1312.335958 -400 "A 1" -999
0 0 -2000 -999 "A 1" 2
0 0 -2952.755906 -900 "A 1" 1
50 0 -1000 -300 "B" 1
"""


@pytest.fixture
def load(tmp_path):
    def call(content=SHOTS, layers=LAYERS, **keys):
        (tmp_path / "well.txt").write_text(content)
        well = {"name": "A 1", "position": [0, 0], "checkshots": "well.txt"} | keys
        study = write_study(
            tmp_path,
            layers,
            PICKS,
            units={"length": "m", "time": "ms", "velocity": "m/s"},
            noise={"t0": 2, "vnmo": "0.5%", "checkshot": "1 ms", "top": "5 m"},
            well=[{key: value for key, value in well.items() if value is not None}],
        )
        return svtbayes.load_study(study)

    return call


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (SHOTS, {}),
        ("Z [km]\tTwo-way time (s)\n0\t0\n-0.4\t0.4\n-0.9\t0.9\n", {}),
        ("# MD  TVD SS  OWT  MD  TVD SS  OWT\n# 425  400  200  925  900  450\n", {}),
        (SHOTS + "1500,700\n", {}),
        (SHOTS + "950,470\n", {"max_depth": 900}),
        (PETREL, {"position": None}),
        (
            "425 400\n925 900\n",
            {"checkshots": {"file": "well.txt", "columns": {"tvdss": 1, "twt": 2}}}
            | {"depth_shift": -25},
        ),
    ],
)
def test_checkshots_become_one_way_times_below_the_datum(load, content, keys):
    study = load(content, **keys)
    assert values_of(study, "checkshot") == pytest.approx([0.2, 0.45])
    assert values_of(study, "checkshot", "depth") == pytest.approx([0.4, 0.9])


def test_a_file_of_several_wells_places_each(load):
    study = load(PETREL, name=None, position=None)
    assert values_of(study, "checkshot", "well") == ["A 1", "A 1", "B"]
    assert values_of(study, "checkshot", "easting") == [0, 0, 0.05]
    assert study.origin == (0, 0)


@pytest.mark.parametrize("tops", [{"shale": 1000}, {"Shale": "1 km"}, "well.txt"])
def test_tops_come_from_the_study_or_a_file(load, tops):
    study = load("Well,Surface,Z\nA 1,SHALE,-1000\nA 1,chalk,-2000\n", checkshots=None, tops=tops)
    assert values_of(study, "top") == [1]
    assert ("'chalk'" in " ".join(study_notes(study))) == (tops == "well.txt")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"content": SHOTS.replace("OWT", "time")}, r"one-way \(owt\) or two-way \(twt\)"),
        ({"content": SHOTS.replace("TVDSS", "MD")}, "Depths must be vertical"),
        ({"content": "tvdss,owt\n400,0.2\n"}, "line 2: the average velocity .* 2e.03 km/s"),
        ({"content": "tvdss,owt\n1500,700\n"}, "every level is later than horizon 'shale'"),
        ({"content": PETREL.replace("END HEADER", "")}, "no END HEADER"),
        ({"content": PETREL.replace('"B"', "B 2")}, "line 17: the row has 7 cells"),
        ({"content": PETREL, "name": "A1"}, "no well 'A1'. Did you mean 'A 1'"),
        ({"content": PETREL, "name": None}, "one position is given for several wells"),
        ({"position": None}, "well 'A 1': it has no position"),
        ({"checkshots": None}, "it has no data"),
        ({"tops": {"sand": 900}}, "unknown horizon 'sand'"),
    ],
)
def test_faults_are_named(load, changes, message):
    with pytest.raises(InputError, match=message):
        load(**changes)


def test_a_well_that_contradicts_the_seismic_is_mentioned(load):
    assert not study_notes(load(tops={"shale": 1000}))
    assert "the top is 3 times as deep" in study_notes(load(tops={"shale": 3280}))[0]
    in_feet = {"file": "well.txt", "units": {"length": "ft"}}
    assert "line 3: the average velocity is 0.28 times" in study_notes(load(checkshots=in_feet))[0]


def in_well(layers, measure, north=0.0, east=0.0, depth=0.0):
    return ask(layers, [Request(route(layers), "P", north, east, measure, depth=depth)])[0][0]


def test_times_and_depths_in_dipping_layers():
    rock = {"symmetry": "isotropic", "vs0": 1.0}
    layers = [rock | {"vp0": 2, "base": plane(1, 20, 90)}, rock | {"vp0": 4, "base": plane(3)}]
    top = 1 + 0.5 * math.tan(math.radians(20))
    assert in_well(layers[:1], "top", 0.3, 0.5) == pytest.approx(top)
    times = [in_well(layers, "checkshot", 0.3, 0.5, depth) for depth in (0.6, 2.0)]
    assert times == pytest.approx([0.3, top / 2 + (2 - top) / 4])


def test_a_top_follows_a_curved_base():
    rock = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": plane(1)}
    layers = bent(np.random.default_rng(0), [rock])
    bends = layers[0]["base"]["bends"].items()
    depth = 1 + sum(size * 0.7**i * (-0.4) ** j for (i, j), size in bends)
    assert in_well(layers, "top", -0.4, 0.7) == pytest.approx(depth)


@pytest.mark.parametrize("tilt", [0, 10, 45, 70, 90])
@pytest.mark.parametrize(("epsilon", "delta"), [(0.2, 0.2), (0.5, -0.2), (0.0, 0.2)])
def test_a_checkshot_travels_at_the_group_velocity(tilt, epsilon, delta):
    rock = {"symmetry": "tti", "vp0": 3.0, "vs0": 1.4, "epsilon": epsilon, "delta": delta}
    rock |= {"tilt": tilt, "azimuth": 90}
    # A wavefront is the envelope of plane waves, so the ray's time is that of the last to arrive.
    arrivals = []
    for dip in np.arange(-35, 35, 0.5):
        base = plane(1.0, abs(dip), 90 if dip > 0 else 270)
        arrivals.append(trace([rock | {"base": base}], measures=["t0"])[0][0] / 2)
    found = in_well([rock | {"base": plane(2.0)}], "checkshot", depth=1.0)
    assert found == pytest.approx(np.nanmax(arrivals), rel=3e-5)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"checkshots": None, "tops": {"shale": 1000}}])
def test_a_well_settles_delta(load, keys):
    rock = {"name": "shale", "symmetry": "vti", "vp0": uniform(1500, 3000), "vs0": 800}
    rock |= {"epsilon": 0.2, "gamma": 0, "base": {"dip": 0}}
    result = svtbayes.invert(load(layers=[rock], **keys), seed=1, progress=False)
    delta = result.summary["hypotheses"][0]["parameters"]["shale.delta"]
    # (1 + 2δ) = (vnmo/vp0)², with relative errors that add in quadrature.
    vertical = math.hypot(0.005, 0.002) if keys else 1 / math.hypot(200, 450)
    assert delta["mean"] == pytest.approx((1.1**2 - 1) / 2, abs=0.001)
    assert delta["sd"] == pytest.approx(1.1**2 * math.hypot(0.005, vertical), rel=0.08)
