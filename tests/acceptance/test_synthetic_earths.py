"""The independent tracers and random fields, on which the tests of heterogeneity rest."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from synthetic import logged_earths
from synthetic.bending import VaryingLayer, reflection_times, stacking_picks
from synthetic.inverting import read_study
from synthetic.random_fields import gaussian_field, with_variation
from synthetic.varying_earths import CHANNEL, REFERENCE, varying_case

SOURCES = np.array([[0.0, 0.0], [0.2, -0.5], [-0.9, 0.4]])
RECEIVERS = np.array([[0.0, 0.0], [-0.1, 0.6], [0.8, -0.3]])
OFFSETS = np.linalg.norm(RECEIVERS - SOURCES, axis=1)


def at_depth(places, depth):
    return np.append(places, depth)


def test_bent_rays_are_arcs_under_any_linear_gradient():
    gradient = np.array([0.1, -0.15, 0.6])

    def arc_time(a, b):
        size, speeds = np.linalg.norm(gradient), (2 + gradient @ a) * (2 + gradient @ b)
        return np.arccosh(1 + size**2 * np.sum((a - b) ** 2) / (2 * speeds)) / size

    def least_time(ends):
        def total(point):
            return sum(arc_time(at_depth(end, 0), at_depth(point, 1.2)) for end in ends)

        return optimize.minimize(total, np.zeros(2)).fun

    layer = VaryingLayer(2, 1.2, 0.6, lambda n, e, z: (0.1 * n - 0.15 * e) / (2 + 0.6 * z))
    expected = [least_time(ends) for ends in zip(SOURCES, RECEIVERS, strict=True)]
    assert reflection_times([layer], SOURCES, RECEIVERS, 80) == pytest.approx(expected, abs=5e-6)


def test_bent_rays_reflect_from_a_dipping_base_as_from_a_mirror():
    """The wavy surface above it has no contrast, and so no effect."""
    wavy = VaryingLayer(2.5, 0.5, relief=lambda north, east: 0.05 * np.sin(3 * north + 2 * east))
    dipping = VaryingLayer(2.5, 1.5, relief=lambda north, east: 0.2 * north - 0.3 * east)
    normal = np.array([-0.2, 0.3, 1])
    sources, receivers = (np.pad(ends, [(0, 0), (0, 1)]) for ends in (SOURCES, RECEIVERS))
    images = sources + 2 * np.outer(1.5 - sources @ normal, normal) / (normal @ normal)
    expected = np.linalg.norm(images - receivers, axis=1) / 2.5
    assert reflection_times([wavy, dipping], SOURCES, RECEIVERS) == pytest.approx(
        expected, abs=1e-9
    )


def test_the_two_tracers_agree_in_level_elliptical_beds():
    layers = [VaryingLayer(2, 0.6), VaryingLayer(3, 1.5, epsilon=0.15, delta=0.15)]
    vertical, delta = np.repeat([[2, 3], [0, 0.15]], [20, 30], axis=1)
    expected = logged_earths.reflection_times(vertical, delta, OFFSETS)
    assert reflection_times(layers, SOURCES, RECEIVERS) == pytest.approx(expected, abs=1e-8)


def test_bent_rays_have_the_nmo_and_horizontal_velocities_of_vti():
    layers = [VaryingLayer(2, 1, epsilon=0.1, delta=0.03)]
    t0, vnmo = stacking_picks(layers, [[0, 0]], 30, 0.02)
    assert (t0[0], vnmo[0]) == pytest.approx((1, 2 * np.sqrt(1.06)), rel=1e-4)
    (far,) = reflection_times(layers, [[0, 0]], [[0, 500]])
    assert 500 / far == pytest.approx(2 * np.sqrt(1.2), rel=1e-4)


def test_random_fields_have_the_stated_correlation():
    rng = np.random.default_rng(1)
    field = gaussian_field(rng, 0.25, (5, 5, 4))
    places = rng.uniform(0, [7, 7, 6], (20_000, 3)).T
    matern = (1 + np.sqrt(5) + 5 / 3) * np.exp(-np.sqrt(5))
    for lag, correlation in [([0.15, 0.2, 0], matern), ([0, 0, 0.3], np.exp(-0.5)), ([1, 0, 1], 0)]:
        differences = field(*places) - field(*(places + np.array(lag)[:, None]))
        assert differences.var() / 2 == pytest.approx(1 - correlation, rel=0.08)


def test_variation_is_pinned_at_the_origin():
    trends = [VaryingLayer(2, 0.8, 0.7), VaryingLayer(3, 1.5, 0.3)]
    upper, lower = with_variation(trends, [(0.03, 0.5)] * 2, (1, 1), np.random.default_rng(1))
    assert (upper.base(0.0, 0.0), lower.base(0.0, 0.0)) == (0.8, 1.5)
    assert lower.base(0.3, 0.4) != pytest.approx(1.5, abs=1e-3)
    depth = np.linspace(0.8, 1.5, 2001)
    anomaly = lower.anomaly(0.0, 0.0, depth)
    assert anomaly.std() > 0.003
    assert np.average(anomaly, weights=1 / (3 + 0.3 * (depth - 0.8))) == pytest.approx(0, abs=3e-5)


@pytest.mark.skipif(not logged_earths.SAMPLES.is_dir(), reason="the public samples are not here")
@pytest.mark.parametrize(
    ("well", "log"), [*zip(["f03-02", "l-30"], logged_earths.LOGS, strict=True)]
)
def test_earths_from_the_logs_are_those_of_the_reference_cases(well, log):
    velocities, rng = logged_earths.read_beds(log), np.random.default_rng(1)
    folders = sorted(REFERENCE.glob(f"logged/{well}-*"))
    assert len(folders) == 4
    for folder in folders:
        truth = json.loads((folder / "truth.json").read_text())
        bases = {name: round(layer["depth"] / 30) for name, layer in truth.items()}
        deltas = {name: layer["delta"] for name, layer in truth.items()}
        earth = logged_earths.Earth(velocities, bases, deltas)
        for horizon, rows in pd.read_csv(folder / "picks.csv").groupby("horizon"):
            exact = np.array(logged_earths.stacking_pick(earth, horizon))
            misfits = (rows[["t0", "vnmo"]] - exact) / rows[["t0_err", "vnmo_err"]].to_numpy()
            assert np.abs(misfits.mean() * np.sqrt(len(rows))).max() < 3.5
            # The stated errors are 1% of the exact velocities, rounded to 0.1 m/s.
            assert exact[1] == pytest.approx(100 * rows["vnmo_err"].iloc[0], abs=7)
        given = read_study(folder / "study.toml")
        made = logged_earths.study_keys(earth, rng, well="well" in given)
        assert made["layer"] == given["layer"]


def test_cracks_under_the_channel_slow_the_target_across_their_strike():
    whole, cracked = varying_case(CHANNEL)[1], varying_case(CHANNEL, strike=0)[1]
    assert cracked["t0"].isna().equals(whole["t0"].isna())
    change = (cracked["vnmo"] - whole["vnmo"]).groupby([whole["horizon"], whole["azimuth"]]).mean()
    assert change["cover"].abs().max() < 1e-6
    assert change["target", 90] < change["target", 45] < change["target", 0] < 0
    assert change["target", 45] == pytest.approx(change["target", 135])
