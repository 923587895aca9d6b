"""The picks around a block, which a study with lateral variation also inverts."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import svtbayes
from helpers import grid_picks
from svtbayes.maps.blocks import Division
from svtbayes.maps.reach import ray_reach
from synthetic import corridor
from synthetic.studies import plane, uniform, write_study

ROCK = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(1.5, 3), "vs0": 1, "lateral": 0.01}
ROCK |= {"base": {"depth": uniform(0.5, 2), "dip": 0}}
LOWER = ROCK | {"name": "lower", "base": {"thickness": uniform(0.1, 1), "dip": 0}}
EITHER = {"symmetry": ["isotropic", "hti"]}
NOISE = {"t0": "4 ms", "vnmo": "0.03 km/s", "slope": "0.005 s/km", "time": "4 ms", "top": "5 m"}
MIDDLE = np.array([[1.6, 1.6]])


def divided(folder, layers, picks, **top):
    path = write_study(folder, layers, picks.to_csv(index=False), **{"noise": NOISE} | top)
    return Division(svtbayes.load_study(path), 0.3)


def middle_block(division):
    """The block at `MIDDLE` as a worker gets it, and the picks that lie outside it."""
    cell = int(division.grid.cells(MIDDLE)[0])
    block = pickle.loads(pickle.dumps(division.block(cell, 1)))
    picks = block.study.picks
    return block, picks[np.abs(picks[["easting", "northing"]] - MIDDLE).max(axis=1) > 0.15]


def two_horizons(t0=1.5):
    top = grid_picks(33, 33)
    return pd.concat([top, top.assign(horizon="lower", t0=t0)])


@pytest.mark.parametrize("keys", [{"lateral": 0}, {"lateral": 0, "gradient": 0.5, "layering": 0.1}])
def test_only_lateral_variation_needs_a_halo(tmp_path, keys):
    block, halo = middle_block(divided(tmp_path, [ROCK | keys], grid_picks(33, 33)))
    assert (len(halo), block.halo_count, len(block.study.picks)) == (0, 0, 36)


def test_a_halo_is_thin_but_has_near_and_far_picks_all_round(tmp_path):
    division = divided(tmp_path, [ROCK], grid_picks(33, 33).assign(max_offset=2.0))
    block, halo = middle_block(division)
    assert division.halo.width == pytest.approx(1.0)
    assert block.study.origin == pytest.approx(MIDDLE[0])
    assert len(block.study.picks) - block.halo_count == 36
    assert len(halo) == block.halo_count
    assert halo["column"].astype(str).value_counts().to_dict() == {"t0": 32, "vnmo": 63}
    east, north = (halo[["easting", "northing"]] - MIDDLE).to_numpy().T
    beyond = np.hypot(*np.maximum(np.abs([east, north]) - 0.15, 0))
    assert 0.9 < beyond.max() <= 1.0
    quadrants = np.arctan2(east, north) // (np.pi / 2) % 4
    assert {*zip(quadrants, beyond > 0.6, strict=True)} == {*itertools.product(range(4), (0, 1))}


@pytest.mark.parametrize(
    ("layers", "t0", "moveout"),
    [
        ([ROCK, LOWER | {"symmetry": "vti"}], 1.5, {"rock", "lower"}),
        ([ROCK, LOWER | EITHER], 1.5, {"rock"}),
        ([ROCK, LOWER | EITHER], 2.5, {"rock", "lower"}),
        ([ROCK | EITHER, LOWER], 1.5, {"rock", "lower"}),
    ],
)
def test_a_halo_has_no_velocity_that_would_dilute_a_thin_layers_fractures(
    tmp_path, layers, t0, moveout
):
    division = divided(tmp_path, layers, two_horizons(t0))
    _, halo = middle_block(division)
    either = {layer["name"] for layer in layers if "hti" in layer["symmetry"]}
    assert set(division.halo.averaged) == either & moveout
    assert set(halo.loc[halo["column"] == "t0", "horizon"]) == {"rock", "lower"}
    assert set(halo.loc[halo["column"] == "vnmo", "horizon"]) == moveout
    assert len(halo) <= 128


def test_near_traces_stand_in_for_zero_offset_times(tmp_path):
    cmps = grid_picks(33, 33).drop(columns=["t0", "vnmo"]).assign(horizon="lower")
    traces = pd.concat([cmps.assign(offset=x, time=np.hypot(1, x / 2)) for x in (0.2, 1.0, 2.0)])
    _, halo = middle_block(divided(tmp_path, [ROCK, LOWER | EITHER], traces))
    assert set(halo["offset"]) == {0.2}


def test_a_halo_neither_makes_a_block_nor_lights_a_layer(tmp_path):
    picks = two_horizons().query("easting < 1.75 and (horizon == 'rock' or easting < 1.45)")
    division = divided(tmp_path, [ROCK, LOWER], picks.query("northing < 1.15 or northing > 1.45"))
    assert len(division.cells) == 6 * 10
    block, halo = middle_block(division)
    assert len(halo)
    assert block.study.reached == {"rock"}


def test_correlations_follow_their_picks_into_a_halo(tmp_path):
    picks = two_horizons().assign(t0_vnmo_corr=0.4)
    study = middle_block(divided(tmp_path, [ROCK, LOWER | EITHER], picks))[0].study
    timed, speeds = (study.picks[study.picks["column"] == name] for name in ("t0", "vnmo"))
    pairs = timed.reset_index().merge(speeds.reset_index(), on="event")[["index_x", "index_y"]]
    links = study.data.assumptions.links[["first", "second"]]
    assert sorted(links.to_numpy().tolist()) == np.sort(pairs).tolist()
    assert len(links) > 2 * 27


def test_wells_in_a_halo_count_and_only_those_beyond_every_halo_are_reported(tmp_path):
    places = {"near": [2.1, 1.6], "far": [3.0, 1.6], "beside": [3.5, 1.6], "away": [9.0, 1.6]}
    wells = [{"name": name, "position": at, "tops": {"rock": 1.0}} for name, at in places.items()]
    division = divided(tmp_path, [ROCK], grid_picks(33, 33), well=wells)
    assert set(middle_block(division)[1]["well"]) == {"", "near"}
    assert division.notes == ["Well 'away' has data in no block with picks."]


@pytest.mark.parametrize("dip", [0, 20])
@pytest.mark.parametrize("spread", [None, 3.0])
@pytest.mark.parametrize("slopes", [False, True])
def test_rays_reach_half_a_spread_beyond_their_reflection_point(tmp_path, dip, spread, slopes):
    sine = np.sin(np.radians(dip))
    picks = grid_picks(12, 4).query("azimuth == 0").assign(max_offset=spread)
    # The normal ray is 2 km long under the last CMPs, and travels 2·sin(dip) km sideways.
    picks["t0"] = 2 + (picks["easting"] - 1.1) * sine
    picks["slope_east"] = sine if slopes else None
    reach = ray_reach(divided(tmp_path, [ROCK], picks).study.picks)
    assert reach == pytest.approx((spread or 2.0) / 2 + 2 * sine, rel=0.02)


def test_a_known_graded_rock_stays_where_it_is(tmp_path):
    known = {"symmetry": "isotropic", "vs0": 1, "gradient": 0.6}
    upper = known | {"name": "rock", "vp0": 2, "gradient_east": 0.2, "base": plane(0.9, 12, 40)}
    lower = known | {"name": "lower", "vp0": 3, "base": plane(1.8, 5, 9)}
    truth = write_study(tmp_path, [upper, lower], name="truth.toml", origin=[-1, 0.5])
    survey = grid_picks(6, 1)[["easting", "northing", "azimuth"]].assign(horizon="lower")
    picks = svtbayes.predict(truth, survey).filter(regex="^(?!a4)")
    layers = [upper, lower | {"vs0": uniform(0.9, 1.1)}]
    division = divided(tmp_path, layers, picks, origin=[-1, 0.5])
    for cell in division.cells:
        (only,) = division.block(cell, 1).study.hypotheses
        assert only.log_likelihood([1.0]) == pytest.approx(only.likelihood.log_peak, abs=1e-6)


@pytest.mark.slow
def test_a_corridor_in_a_thin_layer_keeps_its_cracks():
    found = corridor.map_block("target")
    assert (found.pick_count, found.halo_count > 90, found.poor_fit) == (90, True, False)
    assert found.symmetries["target"]["dry_cracks"] > 0.99
    for name, truth, widest in (
        ("target.dry_cracks.crack_density", corridor.CRACK_DENSITY, 0.01),
        ("target.fracture_strike", corridor.STRIKE, 5),
        ("target.base.depth", 2.0, 0.06),
    ):
        estimate = found.estimates[name]
        assert abs(estimate.mean - truth) < 3 * estimate.sd < 3 * widest, name
    assert {"cover.lateral", "cover.lateral_length"} < set(found.estimates)
