"""Velocity functions, with the positions and time horizons that make picks of them."""

import numpy as np
import pytest

import svtbayes
from helpers import values_of
from svtbayes import InputError
from svtbayes.picks.horizons import TimeMap
from svtbayes.study.checks.notes import study_notes
from synthetic.studies import write_study

LAYERS = [{"name": "top", "symmetry": "isotropic"}]
HANDVEL = "* line 7\nHANDVEL 10\n500 1800 1500 2200\n2500 2900\nHANDVEL 30\n0 1500 2000 2700\n"
COLUMNS = "10 500 1800\n10 1500 2200\n10 2500 2900\n30 0 1500\n30 2000 2700\n"
PAR = "cdp=10,30 \\\ntnmo=0.5,1.5,2.5 \\\nvnmo=1800,2200,\n2900\ntnmo=0,2 vnmo=1500,2700 # last\n"


@pytest.fixture
def load(tmp_path):
    def call(content=HANDVEL, horizon=None, files=None, noise=None, **keys):
        for name, text in {"line.vel": content, **(files or {})}.items():
            (tmp_path / name).write_text(text)
        line = {"file": "line.vel", "azimuth": 90, "spacing": "25 m"} | keys
        study = write_study(
            tmp_path,
            LAYERS,
            units={"length": "m", "time": "ms", "velocity": "m/s"},
            noise={"t0": 4, "vnmo": "2%"} | (noise or {}),
            velocities=[{key: value for key, value in line.items() if value is not None}],
            horizon=[{"name": "top"} | (horizon or {"time": 1000})],
        )
        return svtbayes.load_study(study)

    return call


@pytest.mark.parametrize(
    "content",
    [
        HANDVEL,
        HANDVEL.replace("HANDVEL", "VFUNC  7").replace("2900", "2900 0 0") + "END\n",
        HANDVEL.lower().replace(" ", "\t").replace("\n", "\r\n"),
        HANDVEL.replace("500 1800 1500 2200", "   500.01800.0001500.000  2200.0"),
        PAR,
        COLUMNS,
        "CMP;Time (ms);Vrms\n" + COLUMNS.replace(" ", ";"),
    ],
)
def test_every_format_gives_the_velocity_at_the_horizon(load, content):
    study = load(content, max_offset=2000)
    assert values_of(study, "vnmo") == pytest.approx([2.0, 2.1])
    assert values_of(study, "vnmo", "error") == pytest.approx([0.04, 0.042])
    assert values_of(study, "vnmo", "easting") == pytest.approx([0, 0.5])
    assert values_of(study, "vnmo", "max_offset") == [2, 2]
    assert values_of(study, "t0") == [1, 1]


@pytest.mark.parametrize("positions", [[[0, 1000, 500], [40, 1400, 100]], "cdps.txt"])
def test_cdps_lie_between_the_listed_positions(load, positions):
    files = {"cdps.txt": "CDP X Y\n0 1000 500\n40 1400 100\n"}
    study = load(files=files, positions=positions, spacing=None)
    assert values_of(study, "vnmo", "easting") == pytest.approx([1.1, 1.3])
    assert values_of(study, "vnmo", "northing") == pytest.approx([0.4, 0.2])


def test_three_corners_place_inlines_and_crosslines(load):
    cards = "VFUNC 2 5\n0 1500 2000 2700\nVFUNC 3 7\n0 1500 2000 2700\n"
    corners = [[1, 1, 0, 0], [11, 1, 300, 400], [1, 11, -400, 300]]
    study = load(cards, positions=corners, spacing=None)
    assert values_of(study, "vnmo", "easting") == pytest.approx([-0.13, -0.18])
    assert values_of(study, "vnmo", "northing") == pytest.approx([0.16, 0.26])


@pytest.mark.parametrize(
    "table",
    [
        "cdp,twt\n" + "".join(f"{k},{900 + 10 * k}\n" for k in range(41)),
        "".join(f"{25 * (k - 10)} 0 {-900 - 10 * k}\n" for k in range(41)),
    ],
)
def test_a_horizon_table_gives_times_and_slopes(load, table):
    study = load(horizon={"file": "top.txt", "slope_radius": 100}, files={"top.txt": table})
    assert values_of(study, "t0") == pytest.approx([1.0, 1.2])
    assert values_of(study, "vnmo") == pytest.approx([2.0, 2.22])
    assert values_of(study, "slope") == pytest.approx([0.4, 0.4])
    assert values_of(study, "slope", "azimuth") == [90, 90]
    error = 0.004 / np.linalg.norm(0.025 * np.arange(-4, 5))
    assert values_of(study, "slope", "error") == pytest.approx([error, error])


@pytest.mark.parametrize("length", [None, 0.2])
def test_the_errors_of_fitted_slopes_match_their_scatter(length):
    rng = np.random.default_rng(1)
    points, place = rng.uniform(-0.3, 0.3, (60, 2)), np.array([[0.1, 0.0]])
    exact = 1 + points @ [0.2, -0.1] + 0.3 * np.square(points - place).sum(axis=1)
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    noises = rng.multivariate_normal(np.zeros(60), np.exp(-apart / (length or 1e-9)), 300)
    misses = []
    for noise in noises:
        fit = TimeMap(points, exact + 0.004 * noise, np.full(60, 0.004)).slopes(place, 0.3, length)
        misses.append((fit.to_numpy()[0, ::2] - [0.2, -0.1]) / fit.to_numpy()[0, 1::2])
    assert np.mean(misses) == pytest.approx(0, abs=0.12)
    assert np.std(misses) == pytest.approx(1, abs=0.1)


def test_a_time_horizon_completes_a_table_of_velocities(tmp_path):
    grid = [(x, y) for x in range(-2, 3) for y in range(-2, 3)]
    (tmp_path / "top.xyz").write_text("".join(f"{x} {y} {2 + x / 10 - y / 20}\n" for x, y in grid))
    horizon = [{"name": "top", "file": "top.xyz", "slope_radius": 2}]
    table, noise = "horizon,x,y,az,vrms\ntop,0.5,0.2,30,2\n", {"t0": 0.004, "vnmo": "2%"}
    study = svtbayes.load_study(write_study(tmp_path, LAYERS, table, horizon=horizon, noise=noise))
    found = dict(zip(study.picks["column"], study.picks["value"], strict=True))
    assert found == pytest.approx({"vnmo": 2, "t0": 2.04, "slope_east": 0.1, "slope_north": -0.05})


def test_one_time_counts_once_however_many_cdps_it_serves(load):
    functions = "".join(f"HANDVEL {cdp}\n0 1500 2000 {2700 + cdp}\n" for cdp in range(1, 41))
    constant = load(functions, noise={"scale": True})
    assert "noise.scale_t0" not in constant.hypotheses[0].parameter_names
    assert values_of(constant, "t0", "easting") == pytest.approx([0, 0.975])
    assert np.sum(np.power(values_of(constant, "t0", "error"), -2)) == pytest.approx(0.004**-2)
    sparse = load(functions, {"file": "top.txt"}, {"top.txt": "cdp twt\n1 900\n20 990\n40 950"})
    assert (len(values_of(sparse, "t0")), len(values_of(sparse, "vnmo"))) == (3, 40)


def test_a_gap_in_a_horizon_is_not_bridged(load):
    table = "cdp twt\n" + "".join(f"{k} 1000\n" for k in (*range(12), *range(50, 60)))
    study = load(horizon={"file": "top.txt"}, files={"top.txt": table})
    assert values_of(study, "vnmo") == pytest.approx([2.0])
    assert "1 of its functions give no pick" in " ".join(study_notes(study))


def test_columns_may_be_mapped_by_their_usual_names(load):
    study = load(
        "a;b;c\n" + COLUMNS.replace(" ", ";"), columns={"cmp": 1, "time": 2, "velocity": 3}
    )
    assert values_of(study, "vnmo") == pytest.approx([2.0, 2.1])


def test_a_function_is_never_extrapolated(load):
    study = load(horizon={"time": 2200})
    assert values_of(study, "vnmo") == pytest.approx([2.69])
    assert "1 of its functions give no pick at horizon 'top'" in " ".join(study_notes(study))


def test_check_shows_what_was_read_and_assumed(load):
    text = " ".join(svtbayes.check_study(load(PAR, units={"velocity": "ft/s"})).split())
    for part in (
        "tnmo t0 0 to 2.5 s set for this file",
        "vnmo vnmo 1500 to 2900 ft/s set for this file",
        "Seismic Unix par file",
        "2 functions are used, CDP 10 to 30",
        "top 1000 624.8 624.8 312.4",
        "Errors are Gaussian, of the stated size",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"content": HANDVEL.replace(" 2900", "")}, "line 2: 5 numbers follow this card"),
        ({"content": HANDVEL.replace("2200", "22OO")}, "line 3, .*'22OO' is not a number"),
        ({"content": HANDVEL.replace(" 30\n", "\n")}, "line 5: the card names no CDP"),
        ({"content": HANDVEL.replace("2500", "1400")}, "line 4: the times of this CDP do not"),
        ({"content": PAR.replace("10,30", "10,20,30")}, "3 CDPs, with 2 tnmo= and 2 vnmo="),
        ({"content": PAR.replace("0.5,", "")}, "line 3: CDP 10 has 2 times and 3 velocities"),
        ({"content": "cdp twt vint\n" + COLUMNS}, "no header has a column 'vnmo'"),
        ({"units": {"velocity": "km/s"}}, "1800 km/s is not a plausible velocity"),
        ({"horizon": {"time": "9 s"}}, "no function, from 0 ms to 2500 ms, spans"),
        ({"horizon": {"name": "tpo", "time": 900}}, "unknown horizon 'tpo'"),
        ({"horizon": {"time": 900, "mode": "SV"}}, "no horizon has a time for P waves"),
        ({"horizon": {"time": 900, "file": "top.txt"}}, "needs one source of times"),
        ({"spacing": None}, "the CDPs have no positions"),
        ({"spacing": None, "positions": [[0, 0, 0], [20, 9, 0]]}, "do not reach cdp 30"),
        ({"azimuth": None}, "velocities 'line.vel': 'azimuth' is missing"),
        ({"cdps": [40, 50]}, "Its CDPs run from 10 to 30"),
    ],
)
def test_faults_are_named(load, changes, message):
    with pytest.raises(InputError, match=message):
        load(**changes)
