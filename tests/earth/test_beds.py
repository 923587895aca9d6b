"""`layering` as an effective medium, against stacks of beds that are traced one by one."""

import numpy as np
import pytest

from svtbayes.earth.layers import Layer, intrinsic_rock, make_rock
from svtbayes.earth.models import layer_rows
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.rays.codes import Route
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Request
from svtbayes.rays.vertical_ray import vertical_slowness

SD = 0.1
TI = {"epsilon1": 0.08, "epsilon2": 0.08, "delta1": 0.04, "delta2": 0.04}
TI |= {"gamma1": 0.06, "gamma2": 0.06}
ROCKS = {
    "isotropic": {},
    "vti": TI,
    "hti": TI | {"tilt": 90.0, "azimuth": 30.0},
    "orthorhombic": TI | {"epsilon1": 0.12, "delta1": 0.07, "delta3": -0.03, "gamma1": 0.1},
}


def layer(rock, factor=1.0, **fields):
    given = {"vp0": 3.0 * factor, "vs0": 1.5 * factor, "base_depth": 1.0} | rock | fields
    return np.array(np.broadcast_arrays(*(given.get(key, [0.0]) for key in Layer._fields)))


def traced(layers, mode, measure, azimuth, offset=0.0):
    route = Route(0, len(layers) - 1, len(layers) - 1)
    request = Request(route, mode, 0.0, 0.0, measure, azimuth, offset)
    return ForwardOperator([request]).trace(np.concatenate(layers)).values[0]


def beds(rock, count=12):
    factors = np.random.default_rng(1).permutation(np.linspace(-1, 1, count))
    factors = 1 + SD * factors / factors.std()
    factors *= np.mean(1 / factors)
    return [layer(rock, f, base_depth=(k + 1) / count) for k, f in enumerate(factors)]


@pytest.mark.parametrize("name", ROCKS)
@pytest.mark.parametrize("azimuth", [0.0, 30.0, 120.0])
def test_layering_gives_the_moveout_of_a_stack_of_beds(name, azimuth):
    rock = ROCKS[name]
    earths = beds(rock), [layer(rock, layering=SD)], [layer(rock)]
    stack, effective, _ = (traced(earth, "P", "t0", azimuth) for earth in earths)
    assert effective == pytest.approx(stack, rel=1e-12)
    # Terms beyond the quartic are a share sin⁴θ of the effect, and more in anisotropic rock.
    for measure, offset, missed in [("vnmo", 0.0, 0.03), ("time", 1.0, 0.15)]:
        stack, effective, plain = (traced(e, "P", measure, azimuth, offset) for e in earths)
        assert effective - plain == pytest.approx(stack - plain, rel=missed)


def test_isotropic_beds_give_eta_and_the_moveout_of_sh_waves():
    for mode, measure, plain in [("P", "eta", 0.0), ("SH", "vnmo", 1.5)]:
        stack = traced(beds({}), mode, measure, 0.0)
        effective = traced([layer({}, layering=SD)], mode, measure, 0.0)
        assert effective - plain == pytest.approx(stack - plain, rel=0.03)


def test_the_medium_is_continuous_in_tilt_and_stays_ti_under_moderate_tilts():
    tilts = np.linspace(0.0, 180.0, 3601)
    rock = make_rock(Layer(*layer(TI, tilt=tilts, layering=SD)))
    stiffness = np.array(rock[:9])
    assert np.abs(np.diff(stiffness)).max() < 0.005 * np.ptp(stiffness, axis=1).max()
    assert np.array_equal(rock.transversely_isotropic, np.abs(tilts - 90) >= 45)


def test_beds_change_no_other_model_nor_a_vertical_time_nor_what_is_physical():
    models = layer(TI, tilt=[0, 70, 0, 70, 0], layering=[0, 0, SD, SD, 0.5], vs0=[1.5] * 4 + [2.9])
    bedded = layer_rows(models, 0)
    assert np.array_equal(
        np.array(make_rock(bedded))[:, :2], np.array(intrinsic_rock(bedded))[:, :2]
    )
    assert np.array_equal(*vertical_slowness(bedded)[:4].reshape(2, 2))
    assert make_rock(bedded).physical.tolist() == [True] * 4 + [False]


def test_an_orthorhombic_rock_has_the_same_beds_under_either_label():
    models = layer(ROCKS["orthorhombic"], layering=SD)
    before = traced([models], "P", "time", 40.0, 2.0)
    SYMMETRIES["orthorhombic"].quarter_turn.apply(layer_rows(models, 0))
    assert traced([models], "P", "time", 40.0, 2.0) == pytest.approx(before, rel=1e-12)
