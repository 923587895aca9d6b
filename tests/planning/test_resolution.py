"""What `check` says can be resolved, against the counts that Pech's thesis derives."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import svtbayes
from helpers import FORWARD, edit
from synthetic.studies import plane, uniform, write_study

ROCKS = [(2.0, 0.15, 0.05), (3.0, 0.25, 0.10), (3.5, 0.12, 0.02), (4.0, 0.2, 0.06)]
DEPTHS, DIPS = (1.0, 3.0, 5.0, 7.5), (40, 20, 25, 15)
NOISE = {"t0": "0.5%", "vnmo": "2%", "slope": 0.003}
FREE = {"vp0": uniform(1, 5), "epsilon": uniform(-0.1, 0.5), "delta": uniform(-0.2, 0.3)}


def vti_stack(strikes, dips=DIPS):
    return [
        {"name": f"L{k}", "symmetry": "vti", "vp0": vp0, "vs0": vp0 / 2.5, "gamma": 0}
        | {"epsilon": epsilon, "delta": delta, "base": plane(DEPTHS[k], dips[k], strike)}
        for k, ((vp0, epsilon, delta), strike) in enumerate(zip(ROCKS, strikes, strict=False))
    ]


def exact_picks(folder, layers, modes=("P",), cmps=((0, 0),)):
    rows = itertools.product(cmps, [layer["name"] for layer in layers], modes, (0, 60, 120))
    names = ["easting", "northing", "horizon", "mode", "azimuth"]
    survey = pd.DataFrame([(*cmp, *rest) for cmp, *rest in rows], columns=names)
    truth = write_study(folder, layers, name="truth.toml")
    return svtbayes.predict(truth, survey).drop(columns="a4")


def checked(folder, layers, free=FREE, truth=True, **survey):
    """The text of `check`, with the rocks and planes unknown."""
    table = exact_picks(folder, layers, **survey).to_csv(index=False)
    vague = [layer | free | {"base": {"depth": uniform(0.5, 9)}} for layer in layers]
    for layer, known in zip(vague, layers, strict=True):
        layer["base"] |= {} if known["base"]["dip"] else {"dip": 0}
    top = {"noise": NOISE} | ({"truth": "truth.toml"} if truth else {})
    return " ".join(svtbayes.check_study(write_study(folder, vague, table, **top)).split())


def in_the_rock(text):
    return tuple(map(int, re.search(r"(\d+) of (\d+), at the", text).groups()))


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_dipping_vti_layers_resolve_all_but_one_combination(tmp_path, count):
    text = checked(tmp_path, vti_stack((30, 0, 75, 120)[:count]))
    assert in_the_rock(text) == (3 * count - 1, 3 * count)
    assert text.count("Unresolved:") == 1


def test_more_cmps_leave_the_last_combination_to_the_priors(tmp_path):
    cmps = list(itertools.product((-0.2, 0, 0.2), repeat=2))
    text = checked(tmp_path, vti_stack((30, 0, 75)), cmps=cmps)
    assert float(re.search(r"Singular values: .*?(\S+)\. ", text)[1]) < 0.01


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("truth", [True, False])
def test_layers_with_one_strike_resolve_two_combinations_each(tmp_path, count, truth):
    text = checked(tmp_path, vti_stack([25] * count), truth=truth)
    assert in_the_rock(text) == (2 * count, 3 * count)
    assert ("at the truth" in text) == truth


def test_level_layers_resolve_one_combination_each(tmp_path):
    text = checked(tmp_path, vti_stack((0, 0, 0), dips=(0, 0, 0)))
    assert in_the_rock(text) == (3, 9)
    assert "Unresolved: L0.epsilon, L1.epsilon and L2.epsilon." in text


@pytest.mark.parametrize(("ratio", "resolved"), [(1.0, 3), (0.68, 4), (0.3, 4)])
def test_tying_delta_to_epsilon_resolves_all_but_elliptical_rock(tmp_path, ratio, resolved):
    tied = {"delta": {"tie": "epsilon", "factor": ratio}}
    layers = [layer | tied for layer in vti_stack((30, 0))]
    assert in_the_rock(checked(tmp_path, layers, FREE | tied)) == (resolved, 4)


@pytest.mark.parametrize("dip", [0, 30])
def test_delta3_is_unresolved_under_a_level_reflector_only(tmp_path, dip):
    rock = {"name": "rock", "symmetry": "orthorhombic", "vp0": 2.9, "vs0": 1.4, "azimuth": 60}
    shape = {"epsilon1": 0.25, "epsilon2": 0.15, "delta1": 0.15, "delta2": 0.05, "delta3": -0.05}
    shape |= {"gamma1": -0.2, "gamma2": -0.25}
    free = dict.fromkeys(shape, uniform(-0.3, 0.3))
    layers = [rock | shape | {"base": plane(1.0, dip)}]
    text = checked(tmp_path, layers, free, modes=("P", "S1", "S2"))
    assert in_the_rock(text) == (7 if dip else 6, 7)
    assert ("Unresolved: rock.delta3." in text) == (not dip)


def test_singular_values_and_the_named_combination_match_closed_forms(tmp_path):
    """Over a level base, t0 = 2z/vp0 and vnmo = vp0·√(1 + 2δ)."""
    free = {"vp0": uniform(1, 5), "delta": uniform(-0.2, 0.3)}
    text = checked(tmp_path, vti_stack([0], dips=[0]), free)
    times, speeds = np.array([-0.5, 0, 1]) / 0.005, np.array([0.5, 1 / 1.1, 0]) / 0.02
    frechet = np.array([times, speeds, speeds, speeds]) * np.array([4, 0.5, 8.5]) / np.sqrt(12)
    printed = re.search(r"Singular values: (.*?)\. ", text)[1].split(", ")
    np.testing.assert_allclose(
        np.array(printed, float), np.linalg.svd(frechet)[1], rtol=5e-3, atol=1e-9
    )
    assert "L0.delta +0.1 is offset by L0.vp0 -0.18 km/s and L0.base.depth -0.091 km" in text


def test_stretching_vti_layers_changes_p_picks_only_through_the_shear_velocity(tmp_path):
    """However curved their bases. This is why the gallery's P-wave depths stay open."""

    def picks(stretch, vs0):
        layers = vti_stack((0, 0))
        for layer, bends in zip(layers, ((0.3, 0.1), (-0.2, 0.05)), strict=True):
            rows = [[layer["base"]["depth"], bends[0]], [0.1, 0.0], [bends[1], 0.0]]
            layer["base"] = {
                "shape": "polynomial",
                "coefficients": np.multiply(rows, stretch).tolist(),
            }
            layer |= {key: (layer[key] + 0.5) / stretch**2 - 0.5 for key in ("epsilon", "delta")}
            layer |= {"vp0": layer["vp0"] * stretch, "vs0": vs0}
        return exact_picks(tmp_path, layers, cmps=[(0.5, -0.4)])[["t0", "slope_east", "vnmo"]]

    def change(vs0):
        return np.abs(picks(1.1, vs0) / picks(1.0, vs0) - 1).to_numpy().max()

    assert change(0.8) < 0.1 * 0.02  # of a picked velocity's error
    assert change(0.08) == pytest.approx(change(0.8) / 100, rel=0.3)


def test_a_truth_with_other_layers_is_refused_before_sampling(tmp_path, cli):
    checked(tmp_path, vti_stack((30, 0)))
    edit(tmp_path / "study.toml", "truth.toml", (FORWARD / "dipping-tti/model.toml").as_posix())
    for command in ("check", "design", "invert"):
        outcome = cli(command)
        assert outcome.status == 2
        assert "truth: the horizons of model.toml (shale) are not the study's" in outcome.err
        assert "done in" not in outcome.err
