"""A survey cut into blocks, and what is found in each. No cluster is needed."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import svtbayes
from helpers import by_name, grid_picks
from svtbayes.maps import inverting
from svtbayes.maps.assembling import MapAssembler
from svtbayes.maps.blocks import Division
from svtbayes.maps.findings import Doubt, Status
from svtbayes.maps.grid import cover
from svtbayes.maps.inverting import invert_block
from svtbayes.units import Unit
from synthetic.studies import plane, uniform, write_study

KM = Unit("km", 1.0)
ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(1.5, 3), "vs0": 1}
LEVEL = {"base": {"depth": uniform(0.5, 2), "dip": 0}}
NOISE = {"t0": "4 ms", "vnmo": "0.03 km/s", "slope": "0.005 s/km"}


def divided(folder, layers, picks, size=None, **top):
    path = write_study(folder, layers, picks.to_csv(index=False), **{"noise": NOISE} | top)
    return Division(svtbayes.load_study(path), size)


def lattice(columns, rows, east=0.1, north=0.1):
    return np.array([*itertools.product(range(columns), range(rows))]) * [east, north] + [500, 7e3]


@pytest.mark.parametrize(
    ("points", "size", "counts"),
    [
        (lattice(12, 9), 0.3, {9}),
        (lattice(24, 6, 0.0125, 0.025), 0.075, {18}),
        (lattice(30, 1), 0.3, {3}),
        (lattice(4, 4, 2, 2), 2.0, {1}),
        (lattice(1, 1), 1.0, {1}),
    ],
)
def test_default_blocks_hold_equal_shares_of_a_regular_survey(points, size, counts):
    grid = cover(points, None, KM)
    assert grid.size == pytest.approx(size)
    assert set(np.bincount(grid.cells(points), minlength=grid.rows * grid.columns)) == counts


@pytest.mark.parametrize("size", [None, 0.05, 0.25, 0.4, 50.0])
@pytest.mark.parametrize("turn", [0, 30])
def test_every_cmp_lies_in_the_block_around_its_centre(size, turn):
    turned = lattice(9, 7) @ [1, 1j] * np.exp(1j * np.radians(turn))
    points = np.stack([turned.real, turned.imag], axis=1)
    grid = cover(points, size, KM)
    centres = np.array([grid.centre(cell) for cell in grid.cells(points)])
    assert grid.cells(points).min() >= 0
    assert np.abs(centres - points).max() <= grid.size / 2 + 1e-6


def test_the_blocks_of_a_line_are_centred_on_it():
    assert cover(lattice(30, 1), 1.0, KM).northings == pytest.approx([7e3])


def test_a_block_is_the_study_of_its_own_picks_about_its_centre(tmp_path):
    picks = grid_picks(6, 3).assign(t0_vnmo_corr=0.4, line=lambda table: table["easting"] // 0.25)
    layers, noise = [ROCK | {"symmetry": "hti"}], NOISE | {"scale": True, "shift": "10 ms"}
    division = divided(tmp_path, layers, picks, noise=noise)
    block = pickle.loads(pickle.dumps(division.block(1, seed=1)))
    assert block.study.origin == pytest.approx((0.4, 0.1))
    in_block = picks[picks["easting"] > 0.25].to_csv(index=False)
    alone = svtbayes.load_study(write_study(tmp_path, layers, in_block, noise=noise))
    (cut,), (expected,) = block.study.hypotheses, alone.hypotheses
    assert cut.parameter_names == expected.parameter_names
    theta = cut.prior_transform(np.random.default_rng(1).random((200, len(cut.parameter_names))))
    assert np.isfinite(expected.log_likelihood(theta)).sum() > 20
    np.testing.assert_allclose(cut.log_likelihood(theta), expected.log_likelihood(theta))


@pytest.mark.parametrize(
    "base",
    [
        plane(900, 12, 40),
        {"shape": "polynomial", "coefficients": [[900, 0.1, 4e-5], [-0.05, 3e-5], [2e-5]]},
        {"shape": "spline", "eastings": [-2e3, 0, 1e3, 3e3], "depths": [[8e2, 9e2, 1e3, 9e2]]},
    ],
    ids=["plane", "polynomial", "spline"],
)
def test_a_known_surface_stays_where_it_is(tmp_path, base):
    lower = ROCK | {"name": "lower", "vp0": 3, "base": {"thickness": 800, "dip": 5, "azimuth": 9}}
    top = {"origin": [-300, 200], "units": {"length": "m"}}
    truth = write_study(tmp_path, [ROCK | {"vp0": 2, "base": base}, lower], name="t.toml", **top)
    places = pd.DataFrame(1e3 * (lattice(6, 3) - [500, 7e3]), columns=["easting", "northing"])
    survey = pd.concat([places.assign(horizon=name, azimuth=30) for name in ("rock", "lower")])
    picks = svtbayes.predict(truth, survey).filter(regex="^(?!a4)")
    division = divided(tmp_path, [ROCK | {"base": base}, lower], picks, **top)
    for cell in division.cells:
        (only,) = division.block(cell, 1).study.hypotheses
        assert only.log_likelihood([2.0]) == pytest.approx(only.likelihood.log_peak, abs=1e-6)


def test_a_block_agrees_with_a_full_inversion(tmp_path):
    layer = ROCK | LEVEL | {"symmetry": ["isotropic", "hti"], "gamma": 0, "delta": 0}
    picks = grid_picks(3, 3, lambda east, azimuth: 2 - 0.035 * np.sin(np.radians(azimuth)) ** 2)
    layers, quick = [layer | {"epsilon": uniform(0, 0.1)}], {"sensitivity": False}
    division = divided(tmp_path, layers, picks, inference=quick)
    found, result = invert_block(division.block(0, 1)), svtbayes.invert(division.study, seed=1)
    assert found.status is Status.CONVERGED
    assert 0.1 < found.symmetries["rock"]["hti"] < 0.9
    for name, item in by_name(result).items():
        assert found.hypotheses[name].log_evidence == pytest.approx(item["log_evidence"], abs=0.15)
    given_hti = by_name(result)["hti"]["parameters"]
    for name, expected in {
        "rock.base.depth": result.summary["averaged"]["rock.base.depth"],
        "rock.hti.epsilon": given_hti["rock.epsilon"],
    }.items():
        assert found.estimates[name].q50 == pytest.approx(expected["q50"], abs=0.2 * expected["sd"])
        assert found.estimates[name].sd == pytest.approx(expected["sd"], rel=0.1)
    anisotropy = result.probabilities["hti"] * given_hti["rock.vnmo_anisotropy"]["mean"]
    assert found.estimates["rock.vnmo_anisotropy"].mean == pytest.approx(anisotropy, rel=0.1)


def test_a_layer_that_a_block_does_not_see_is_left_blank(tmp_path):
    lower = ROCK | {"name": "lower", "base": {"thickness": uniform(0.1, 1), "dip": 0}}
    deep = grid_picks(3, 1).assign(horizon="lower", t0=1.5)
    division = divided(tmp_path, [ROCK | LEVEL, lower], pd.concat([grid_picks(6, 1), deep]))
    seen, unseen = (invert_block(division.block(cell, 1)).estimates for cell in division.cells)
    assert seen["lower.base.depth"].q50 == pytest.approx(1.5, abs=0.03)
    assert {name.split(".")[0] for name in unseen} == {"rock"}


def test_a_prior_that_is_too_narrow_for_a_block_is_flagged(tmp_path):
    base = {"depth": uniform(0.5, 0.98), "dip": 0}
    found = invert_block(divided(tmp_path, [ROCK | {"base": base}], grid_picks(3, 3)).block(0, 1))
    assert found.estimates["rock.base.depth"].doubts & Doubt.AT_PRIOR_BOUND


@pytest.mark.slow
def test_a_hypothesis_that_stripping_drops_has_no_probability(tmp_path):
    either = ROCK | {"symmetry": ["isotropic", "hti"], "gamma": 0, "delta": 0, "azimuth": 90}
    either |= {"epsilon": uniform(0.1, 0.3)}
    lower = either | {"name": "lower", "base": {"thickness": uniform(0.1, 1), "dip": 0}}
    top = grid_picks(2, 1, lambda east, line: 2 - 3 * east * np.sin(np.radians(line)) ** 2)
    picks = pd.concat([top, top.assign(horizon="lower", t0=1.5)])
    division = divided(tmp_path, [either | LEVEL, lower], picks, 0.1, inference={"strip": True})
    assembler = MapAssembler(division)
    for cell in division.cells:
        assembler.add(invert_block(division.block(cell, 1)))
    maps = assembler.dataset(1, []).squeeze()
    assert maps["rock.hti.probability"].values == pytest.approx([0, 1], abs=0.01)
    assert maps["probability"].sum("hypothesis", skipna=False).values == pytest.approx(1)
    assert maps["log_evidence"].sel(hypothesis="hti+hti").isnull().values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("columns", "rows", "size", "kept"),
    [(3, 3, 0.3, (0, 0)), (3, 3, 0.1, (1, 1)), (3, 1, 0.3, (0, 1)), (1, 3, 0.3, (1, 0))],
)
def test_slopes_made_from_neighbours_count_only_where_their_times_do_not(
    tmp_path, columns, rows, size, kept
):
    picks = grid_picks(columns, rows).assign(slope_east=0.0, slope_north=0.0, slope_radius=0.15)
    counts = divided(tmp_path, [ROCK], picks, size).block(0, 1).study.picks["column"].value_counts()
    assert (counts["slope_east"], counts["slope_north"]) == kept


def test_an_inversion_drops_borrowed_slopes_and_keeps_measured_ones(tmp_path):
    picks = grid_picks(3, 3).assign(slope_east=0.0, t0_slope_east_corr=0.1)
    picks["slope_radius"] = np.where(picks["easting"] > 0, 0.15, np.nan)
    study = divided(tmp_path, [ROCK | {"base": {"dip": uniform(0, 5)}}], picks).study
    assert svtbayes.invert(study, seed=1).summary["pick_count"] == 9 + 27 + 3


@pytest.mark.parametrize(("gap", "status"), [(0.3, Status.CONVERGED), (0.0, Status.NOT_CONVERGED)])
def test_only_hypotheses_that_may_matter_need_to_converge(tmp_path, monkeypatch, gap, status):
    budgets, real = [], inverting.evaluate_hypothesis

    def evaluate_hypothesis(hypothesis, journal, minutes, preset):
        summary, sampled = real(hypothesis, journal, minutes, preset)
        if hypothesis.name == "isotropic":
            summary.converged, summary.problems = False, ["it is slow"]
            budgets.append(minutes)
        return summary, sampled

    monkeypatch.setattr(inverting, "evaluate_hypothesis", evaluate_hypothesis)
    layer = {"name": "rock", "symmetry": ["isotropic", "hti"], "vp0": uniform(1.5, 3), "vs0": 1}
    layer |= {"epsilon": 0.2, "gamma": 0.1, "base": {"depth": uniform(0.5, 2), "dip": 0}}
    picks = grid_picks(1, 1, lambda _, azimuth: 2 + gap * (azimuth > 0))
    found = invert_block(divided(tmp_path, [layer], picks).block(0, 1))
    matters = status == Status.NOT_CONVERGED
    assert (found.status, budgets) == (status, [0, 10][: 1 + matters])
    assert ("rock.isotropic.vp0" in found.estimates) == matters
    assert {"rock.hti.vp0", "rock.base.depth"} <= set(found.estimates)
