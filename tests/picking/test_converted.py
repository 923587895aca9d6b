"""PP + PS = SS, against the SS rays that `predict` traces."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import svtbayes
from synthetic import converted_waves as surveys
from synthetic.converted_waves import CASES, Case, with_noise
from synthetic.shear_scores import MEASURES, beside_truth, scores
from synthetic.studies import plane, uniform, write_study

# Every conversion warns. This hides what reaches the tests, but not what the command prints.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:.*test_converted")

TOP = surveys.SHALE | {"name": "top", "vp0": 2.0, "vs0": 0.9, "tilt": 10, "azimuth": 40}
EXTRA = {
    "two-horizons": Case(
        [TOP | {"base": plane(0.7, 5, 220)}, *surveys.DIP_LINE],
        pd.concat(surveys.line(220, ("P", "SV-P", "P-SH"), name) for name in ("top", "shale")),
    )
}
# In km and s. Each is several times below the error that picks of 2 and 4 ms would give.
TOLERANCES = {"t0": 1e-4, "slope": 2e-4, "vnmo": 2e-3, "w_": 1e-3, "time": 1e-4}


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    """A case's model and its exact PP and PS times."""
    known = {}

    def get(name):
        if name not in known:
            case = (CASES | EXTRA)[name]
            model = surveys.model_of(tmp_path_factory.mktemp(name), case.layers)
            known[name] = model, svtbayes.predict(model, case.survey)
        return known[name]

    return get


@pytest.fixture
def picks(traced):
    return with_noise(traced("tti-dip-line")[1], np.random.default_rng(1))


def convert(picks, **options):
    """The table, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = svtbayes.shear_picks(picks, **options)
    return table, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "modes", "columns"),
    [
        ("tti-area", {"SV"}, 6),
        ("orthorhombic-area", {"S1", "S2"}, 6),
        ("two-layer-area", {"S1", "S2"}, 6),
        ("tti-dip-line", {"SV"}, 3),
        ("two-horizons", {"SV", "SH"}, 3),
    ],
)
def test_exact_times_give_the_traced_shear_waves(traced, name, modes, columns):
    model, exact = traced(name)
    for times in (False, True):
        made = svtbayes.shear_picks(exact, time_err="0.02 ms", times=times)
        table, truth = beside_truth(model, made)
        assert {*table["mode"]} == modes and {*table["horizon"]} == {*exact["horizon"]}
        assert table["offset" if times else "max_offset"].max() > 0.5
        measured = [column for column in MEASURES if column in table]
        assert len(measured) == (1 if times else columns)
        for column in measured:
            most = next(size for key, size in TOLERANCES.items() if column.startswith(key))
            assert (table[column] - truth[column]).abs().max(skipna=False) < most, column


@pytest.mark.slow
def test_intervals_hold_the_truth_and_rows_are_independent(traced):
    (model, exact), rng = traced("tti-dip-line"), np.random.default_rng(1)
    table = pd.concat(
        [svtbayes.shear_picks(with_noise(exact, rng)) for _ in range(40)], ignore_index=True
    )
    misses, chances = scores(model, table)
    # Three sigmas of a share of 240 values and of 80 rows, and of 120 pairs' correlation.
    assert 0.84 < (misses.abs() < 1.645).mean(axis=None) < 0.96
    assert 0.8 < np.mean(chances < 0.9) < 1
    assert abs(np.corrcoef(np.ravel(misses[::2]), np.ravel(misses[1::2]))[0, 1]) < 0.28


def test_the_command_writes_a_table_that_leads_a_study_to_the_truth(cli, tmp_path, traced):
    model, exact = traced("tti-area")
    with_noise(exact, np.random.default_rng(1)).to_csv("times.csv", index=False)
    outcome = cli("shear", "times.csv", "-o", "shear.csv")
    assert outcome.status == 0 and "Wrote 1 row to shear.csv" in outcome.out
    assert (tmp_path / "shear.png").read_bytes().startswith(b"\x89PNG")
    scale = float(re.search(r"scale = ([\d.]+)", outcome.err)[1])
    assert 1 < scale < 2**0.5
    assert scores(model, pd.read_csv("shear.csv"))[1] < 0.999

    layer = surveys.TTI[0] | {"vs0": uniform(1.1, 1.3)}
    study = write_study(tmp_path, [layer], picks="shear.csv", origin=[0, 0], noise={"scale": scale})
    hypothesis = svtbayes.load_study(study).hypotheses[0]
    assert len(svtbayes.load_study(study).picks) == 6
    speeds = np.linspace(1.19, 1.21, 201)
    likeliest = speeds[hypothesis.log_likelihood(speeds[:, None]).argmax()]
    assert likeliest == pytest.approx(1.2, abs=0.001)


def test_units_shot_coordinates_order_and_reciprocal_copies_change_nothing(picks):
    angles = np.radians(picks["azimuth"])
    other = picks[["horizon", "mode"]].assign(**{"time [ms]": 1e3 * picks["time"]})
    other["time_err"] = 1e3 * picks["time_err"]
    for name, step in (("easting", np.sin(angles)), ("northing", np.cos(angles))):
        for end, sign in (("source", -1), ("receiver", 1)):
            other[f"{end}_{name} [m]"] = (
                1e3 * (picks[name] + sign * step * picks["offset"] / 2) + 6e6
            )
    swap = {"source": "receiver", "receiver": "source"}
    copies = other.rename(columns=lambda name: re.sub("|".join(swap), lambda m: swap[m[0]], name))
    other = pd.concat([copies.replace("P-SV", "SV-P"), other])[::-1]
    plain, found = svtbayes.shear_picks(picks), svtbayes.shear_picks(other)
    assert list(found["easting [m]"] - 6e6) == pytest.approx(list(1e3 * plain["easting [km]"]))
    for name, unit, other_unit in (
        ("t0", "s", "ms"),
        ("t0_err", "s", "ms"),
        ("vnmo", "km/s", "m/s"),
    ):
        expected = list(1e3 * plain[f"{name} [{unit}]"])
        assert list(found[f"{name} [{other_unit}]"]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("fault", "words", "wider"),
    [
        ("understated", "miss a smooth surface by more than their errors", 2),
        ("mis-picks", "wild PS picks, the first on row", 0.8),
        ("statics", "picks miss the fit together", 1.5),
        ("correlated", "picks miss the fit together", 1.5),
    ],
)
def test_faulty_picks_are_reported_and_allowed_for(traced, picks, fault, words, wider):
    model, exact = traced("tti-dip-line")
    clean, quiet = convert(picks)
    table, said = convert(with_noise(exact, np.random.default_rng(1), fault))
    assert words in said and words not in quiet
    assert (table["t0_err [s]"] > wider * clean["t0_err [s]"]).all()
    assert scores(model, table)[0].abs().max(axis=None) < 3.5


def test_a_step_and_smoothed_picks_are_noticed(traced, picks):
    stepped = picks.assign(time=picks["time"] + 0.03 * (picks["easting"] > 0.3))
    assert "miss the fit together" in convert(stepped)[1]
    assert "far smoother" in convert(traced("tti-dip-line")[1], time_err="4 ms")[1]


def test_a_steep_shallow_reflector_gets_wider_errors(traced, picks):
    model, steep = traced("steep-orthorhombic-area")
    table, said = convert(with_noise(steep.query("mode != 'P-S2'"), np.random.default_rng(1)))
    words = "changes by more than half over one spread"
    assert words in said and scores(model, table)[1] < 0.99
    assert words not in convert(picks)[1]


def test_only_what_is_covered_is_written(traced, picks):
    model, exact = traced("tti-area")
    across = exact["offset"] * np.cos(np.radians(exact["azimuth"]))
    table, said = convert(with_noise(exact[across.abs() < 0.15], np.random.default_rng(1)))
    assert "one vnmo is written" in said and not len(table.filter(like="w_").columns)
    assert abs(table["azimuth"][0] - 90) <= 15 and scores(model, table)[1] < 0.999

    table, said = convert(picks[picks["offset"].abs() < 0.4].assign(time_err=0.02))
    assert "only t0 and slopes" in said and not len(table.filter(regex="vnmo|max_").columns)

    table, said = convert(picks[(picks["easting"] < 0) | (picks["mode"] != "P")])
    assert list(table["easting [km]"] < 0) == [True] and "of the PS picks were not used" in said

    hole = (picks["easting"].abs() < 0.36) & (picks["mode"] == "P")
    table, said = convert(picks[~hole], spacing="1.1 km")
    assert len(table) == 2 and "in 1 of 3 patches, because too few" in said

    table, said = convert(pd.concat([picks, picks[picks["mode"] == "P"].assign(horizon="deep")]))
    assert {*table["horizon"]} == {"shale"} and "'deep' has no PS times" in said


def test_named_lines_are_taken_one_by_one(traced, picks):
    crossing = with_noise(traced("tti-strike-line")[1], np.random.default_rng(2))
    table, said = convert(pd.concat([picks.assign(line="dip"), crossing.assign(line="strike")]))
    assert dict(zip(table["line"], table["azimuth"], strict=True)) == {"dip": 40, "strike": 130}
    assert "vertical symmetry plane" in said
    with pytest.raises(svtbayes.InputError, match="several need a column 'line'"):
        svtbayes.shear_picks(pd.concat([picks, crossing]))


def test_spacing_sets_the_number_of_cmps(picks):
    counts = [len(svtbayes.shear_picks(picks, spacing=text)) for text in ("1100 m", "5 km")]
    assert counts == [3, 1]


def one_shot(picks):
    rows = picks.groupby("mode").head(30).drop(columns=["easting", "northing"])
    return rows.assign(source_easting=0.0, source_northing=0.0)


@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda p: p.assign(easting=0, northing=0), [], "single CMP gather"),
        (one_shot, [], "single shot gather"),
        (lambda p: p[p["mode"] == "P"], [], "horizon 'shale' has no PS times"),
        (lambda p: p[p["mode"] != "P"], [], "horizon 'shale' has no PP times"),
        (lambda p: p.assign(mode="SV"), [], "no row holds a PP or PS traveltime"),
        (lambda p: p.drop(columns="time_err"), [], "line 2: the time has no error"),
        (lambda p: p.drop(columns="time_err"), ["--time-err", "4 s"], "as large as the time"),
        (lambda p: p.drop(columns="offset"), [], "time has no offset"),
        (lambda p: p.assign(easting=p["easting"][1:]), [], "easting is empty on 1 of the rows"),
        (lambda p: p[::53], [], "too few PP and PS picks"),
        (lambda p: p.assign(easting=p["easting"] + 9 * (p["mode"] == "P")), [], "lie together"),
        (lambda p: p[p["offset"] > 0], [], "both sides of its sources"),
        (lambda p: p.replace({"mode": {"P": "P-SV", "P-SV": "P"}}), [], "there is no SV"),
        (lambda p: p.assign(time=p["time"] - 0.9 * (p["mode"] != "P")), [], "before PP"),
        (lambda p: p, ["--time-err", "4"], "--time-err: '4' is not a time with a unit"),
        (lambda p: p, ["--spacing", "0 km"], "--spacing: '0 km' is not a length"),
        (lambda p: p, ["--spacing", "1 m"], "raise --spacing"),
        (lambda p: p, ["-o", "out.png"], "the output is a CSV file"),
        (lambda p: p, ["-o", "times.csv", "--overwrite"], "would replace the picks"),
    ],
)
def test_what_is_missing_is_named(cli, tmp_path, picks, spoil, options, words):
    spoil(picks).to_csv("times.csv", index=False)
    outcome = cli("shear", "times.csv", "-o", "out.csv", *options)
    assert outcome.status == 2 and words in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["times.csv"]


@pytest.mark.parametrize("name", ["out.csv", "out.png"])
def test_nothing_is_replaced_unasked(cli, tmp_path, picks, name):
    picks.to_csv("times.csv", index=False)
    (tmp_path / name).write_text("mine")
    outcome = cli("shear", "times.csv", "-o", "out.csv")
    assert outcome.status == 2 and f"{name}: already exists" in outcome.err
    assert (tmp_path / name).read_text() == "mine"
    outcome = cli("shear", "times.csv", "-o", "out.csv", "--times", "--overwrite")
    assert outcome.status == 0 and "not independent" in outcome.err
    assert "time_err [s]" in pd.read_csv("out.csv")
