"""Rays in graded layers, against closed forms, Runge-Kutta rays and straight rays."""

import numpy as np
import pytest
from scipy.integrate import quad

import runge_kutta
from svtbayes.earth.models import row_of
from svtbayes.rays import codes
from svtbayes.rays.codes import Route
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.paths import trace_paths
from svtbayes.rays.requests import Request
from synthetic.random_models import bent, graded, random_stack
from synthetic.studies import plane
from synthetic.tracing import MOVEOUT, as_models, ask, route, times, told, trace

CLAY = {"symmetry": "isotropic", "vp0": 1.7, "vs0": 0.6, "gradient": 0.6, "base": plane(1.0)}
OBLIQUE = CLAY | {"gradient_north": -0.1, "gradient_east": 0.2}


def circular_time(layer, first, second):
    """The time between two points of an isotropic layer whose top is the datum."""
    keys = ("gradient_north", "gradient_east", "gradient")
    gradient = np.array([layer.get(key, 0.0) for key in keys])
    speeds, size = layer["vp0"] + np.array([first, second]) @ gradient, np.linalg.norm(gradient)
    distance = np.linalg.norm(np.subtract(first, second))
    return 2 * np.arcsinh(size * distance / (2 * np.sqrt(speeds.prod()))) / size


def direct(layers, mode, offset, depth, azimuth=0.0):
    return Request(route(layers), mode, 0.2, -0.1, "direct_time", azimuth, offset, depth=depth)


@pytest.mark.parametrize("gradient", [-1.2, 1e-3, 0.6, 6.0])
def test_level_vti_has_the_factorised_nmo_velocity(gradient):
    shale = CLAY | {"symmetry": "vti", "epsilon": 0.2, "delta": 0.08, "gradient": gradient}
    (t0, vnmo), _ = trace([shale], measures=["t0", "vnmo"])
    assert t0 == pytest.approx(2 * np.log1p(gradient / 1.7) / gradient, rel=1e-9)
    expected = 1.7**2 * 1.16 * np.expm1(gradient * t0) / (gradient * t0)
    assert vnmo**2 == pytest.approx(expected, rel=1e-8)


def test_isotropic_eta_is_that_of_the_velocitys_moments():
    (t0, eta), _ = trace([CLAY], measures=["t0", "eta"])
    assert eta == pytest.approx((0.3 * t0 / np.tanh(0.3 * t0) - 1) / 8, rel=1e-5)


def test_reflections_follow_circles_until_they_graze_the_reflector():
    grazing = 2 * np.sqrt(2.3**2 - 1.7**2) / 0.6
    offsets = grazing * np.array([0.0, 0.3, 0.9, 0.999])
    expected = [2 * circular_time(CLAY, (0, 0, 0), (x / 2, 0, 1)) for x in offsets]
    np.testing.assert_allclose(times([CLAY], "P", offsets)[0], expected, rtol=1e-9)
    for mode in ("P", "SV"):
        assert times([CLAY], mode, [1.01 * grazing])[1] == codes.TURNED


@pytest.mark.parametrize("depth", [0.001, 0.3, 1.5])
@pytest.mark.parametrize("layer", [CLAY, OBLIQUE])
def test_direct_rays_follow_circles_even_to_arrive_from_below(layer, depth):
    offsets = [0.0, 0.5, 1.34, 3.0, 6.0]
    found, _ = ask([layer], [direct([layer], "P", offset, depth) for offset in offsets])
    expected = [circular_time(layer, (0.2 - x, -0.1, 0), (0.2, -0.1, depth)) for x in offsets]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_direct_ray_may_not_dive_through_the_layer_below():
    layers = [CLAY, CLAY | {"vp0": 1.6, "base": plane(2.0)}]
    assert ask(layers, [direct(layers, "P", 4.0, 0.9)])[1] == codes.CROSSING


def test_a_fault_in_a_gradient_reflects_a_ray_that_is_nearly_level():
    """Normal rays are circles about the line where the reflector meets the plane of no velocity."""
    layers = [CLAY | {"base": plane(9.0)}, CLAY | {"base": plane(8.0, 75.0, 0.0)}]
    (t0,), _ = ask(layers, [Request(Route(0, 0, 1), "P", 0.0, 0.0, "t0")])
    dip, height = np.radians(75.0), 1.7 / 0.6
    centre = np.array([-(8.0 + height) / np.tan(dip), 0.0, -height])
    point = centre + np.linalg.norm(centre) * np.array([np.cos(dip), 0.0, np.sin(dip)])
    assert t0 == pytest.approx(2 * circular_time(CLAY, (0, 0, 0), point), rel=1e-9)


@pytest.mark.parametrize("measure", ["t0", "time", "direct_time", "checkshot"])
@pytest.mark.parametrize(("down", "north"), [(-2.0, 0.0), (0.0, -9.0)])
def test_a_velocity_of_zero_is_its_own_failure(measure, down, north):
    layers = [CLAY | {"gradient": down, "gradient_north": north}]
    request = Request(route(layers), "P", 0.2, 0.0, measure, 0.0, depth=1.0)
    assert ask(layers, [request])[1] == codes.ZERO_VELOCITY


@pytest.mark.parametrize("mode", ["P", "P-SV", "SH", "P-S1", "S2-P"])
def test_reflected_and_direct_rays_match_runge_kutta(mode):
    rng = np.random.default_rng(5)
    symmetries = ["tti", "vti"] if "SV" in mode or "SH" in mode else ["orthorhombic", "tti"]
    stack = [random_stack(rng, 2, [name], strength=0.5, dip=12.0) for name in symmetries]
    layers = graded(rng, bent(rng, [stack[0][0], stack[1][1]]))
    modes = mode.split("-")[0], mode.split("-")[-1]
    requests = [Request(route(layers), mode, 0.2, -0.1, "time", 0.0, 1.5)]
    requests.append(direct(layers, modes[0], 1.0, 1.6))
    ends = [((-0.55, -0.1, 0), (0.95, -0.1, 0)), ((-0.8, -0.1, 0), (0.2, -0.1, 1.6))]
    (models, curved), (found, failure) = as_models(layers), ask(layers, requests)
    assert not failure
    paths = trace_paths(requests, curved, models, nonzero=told(layers))
    for ray, (source, receiver) in enumerate(np.array(ends)):
        aim, crossed = paths.slownesses[paths.ray == ray][0, 0], paths.layer[paths.ray == ray]
        time, miss = runge_kutta.shoot(layers, modes, crossed, source, aim, receiver)
        assert miss < 1e-5
        assert found[ray] == pytest.approx(time, rel=1e-8)


def test_s1_follows_the_faster_sheet_where_the_sheets_cross_within_a_leg():
    shale = CLAY | {"symmetry": "vti", "epsilon": 0.15, "delta": 0.05, "gamma": 0.2, "vs0": 0.85}
    layers = [shale | {"gradient": 1.5}]
    models, request = as_models(layers)[0], direct(layers, "S1", 0.9, 1.0)
    paths = trace_paths([request], {}, models, nonzero=told(layers))
    rock, (start, end) = runge_kutta.Rock(shale), paths.slownesses[0]
    assert rock.wave("SV", start)[0] > rock.wave("SH", start)[0]
    assert rock.wave("SV", end)[0] < rock.wave("SH", end)[0]
    ends = np.array([(-0.7, -0.1, 0), (0.2, -0.1, 1.0)])
    time, miss = runge_kutta.shoot(layers, ["S1"], [0], ends[0], start, ends[1])
    assert miss < 1e-5
    assert ask(layers, [request])[0][0] == pytest.approx(time, rel=1e-8)


@pytest.mark.parametrize("size", [0.0, 1e-300, 1e-14, 1e-9, 1e-6, 1e-4])
@pytest.mark.parametrize("mode", ["P", "SV", "S2"])
def test_rays_straighten_as_the_gradients_vanish(mode, size):
    rng = np.random.default_rng(2)
    planes = random_stack(rng, 3, strength=0.3, dip=15.0)
    # Under curved bases, SV has gaps in orthorhombic rock.
    for layers in [planes] if mode == "SV" else [planes, bent(rng, planes)]:
        where = route(layers), mode, 0.2, -0.1
        names = (*MOVEOUT, "a4", "time", "direct_time", "checkshot")
        requests = [Request(*where, name, 30.0, 0.5, depth=2.5) for name in names]
        straight, failure = ask(layers, requests)
        assert not failure
        found, _ = ask(graded(rng, layers, size), requests)
        np.testing.assert_allclose(found, straight, rtol=0, atol=10 * size + 1e-10)


@pytest.mark.parametrize("below", [1e-6, 1e-3, 0.1])
def test_a_receiver_just_inside_a_fast_graded_layer_is_reached(below):
    layers = [CLAY, {"symmetry": "isotropic", "vp0": 4.0, "vs0": 2.0, "base": plane(2.0)}]
    requests = [direct(layers, "P", offset, 1.0 + below) for offset in (0.3, 1.0, 3.0)]
    straight, _ = ask(layers, requests)
    found, failure = ask([CLAY, layers[1] | {"gradient": 1e-9}], requests)
    assert not failure
    np.testing.assert_allclose(found, straight, rtol=1e-8)


def test_a_checkshot_is_the_vertical_time_through_the_gradients():
    rng = np.random.default_rng(4)
    layers = graded(rng, bent(rng, random_stack(rng, 3, ["vti"], dip=10.0)))
    tops = [plane(0.0), *(layer["base"] for layer in layers[:2])]
    depths = [*(runge_kutta.depth_of(top, 0.7, -0.4) for top in tops), 2.6]
    expected = 0.0
    for layer, top, *limits in zip(layers, tops, depths, depths[1:], strict=False):
        scale = runge_kutta.Medium(layer, top).scale
        expected += (
            quad(lambda z, f=scale: 1 / f(np.array([0.7, -0.4, z])), *limits)[0] / layer["vp0"]
        )
    found, _ = ask(layers, [Request(route(layers), "P", 0.7, -0.4, "checkshot", depth=2.6)])
    assert found[0] == pytest.approx(expected, rel=1e-12)


def test_under_a_recording_surface_vp0_is_the_velocity_on_it():
    layers = [CLAY, CLAY | {"base": plane(-0.2, 5.0, 0.0)}]
    where, top = (Route(0, 0, 0, 1), "P", 1.0, 0.0), -0.2 + np.tan(np.radians(5.0))
    found, _ = ask(layers, [Request(*where, name, depth=1.0) for name in ("t0", "checkshot")])
    one_way = np.log((1.7 + 0.6 * 1.2) / (1.7 + 0.6 * (top + 0.2))) / 0.6
    np.testing.assert_allclose(found, [2 * one_way, one_way], rtol=1e-9)


@pytest.mark.parametrize("mode", ["P", "P-SV"])
@pytest.mark.parametrize("upper", [0.0, 0.6])
def test_an_amplitude_has_the_rocks_and_the_angle_at_the_reflection_point(mode, upper):
    above = CLAY | {"density": 2.1, "gradient": upper}
    below = CLAY | {"vp0": 3.0, "vs0": 1.6, "density": 2.4, "gradient_north": 0.3}
    layers = [above, below | {"base": plane(2.0)}]
    request = Request(Route(0, 0, 0), mode, 0.8, 0.0, "amplitude", 0.0, 0.9)
    time = request._replace(measure="time")
    paths = trace_paths([time], {}, as_models(layers)[0], nonzero=told(layers))
    # Straight rays in the rocks of that point, with the same slownesses, span another offset.
    scales = 1 + upper / 1.7, 1 + 0.1 * paths.points[0, -1, 0]
    local = [
        layer | {key: scale * layer[key] for key in ("vp0", "vs0")}
        for layer, scale in zip(layers, scales, strict=True)
    ]
    local = [{k: v for k, v in layer.items() if "gradient" not in k} for layer in local]
    down, up = paths.slownesses[0, 1], paths.slownesses[1, 0]
    expected, _ = ask(local, [request._replace(offset=down[0] / down[2] - up[0] / up[2])])
    np.testing.assert_allclose(ask(layers, [request])[0], expected, atol=1e-6)


def test_spreads_and_interval_times_are_made_from_curved_rays():
    layers = [CLAY | {"base": plane(0.6)}, CLAY | {"vp0": 1.7 + 0.36, "vs0": 0.7}]
    where = route(layers), "P", 0.0, 0.0
    interval = Request(*where, "interval_time", 0.0, 1.0, upper=Route(0, 0, 0))
    (between, vnmo), _ = ask(layers, [interval, Request(*where, "vnmo", 0.0, spread=(0.0, 1.5))])
    deep, shallow = (2 * circular_time(CLAY, (0, 0, 0), (0.5, 0, z)) for z in (1.0, 0.6))
    assert between == pytest.approx(deep - shallow, rel=1e-9)
    offsets = 1.5 * (np.arange(400) + 0.5) / 400
    squares = [4 * circular_time(CLAY, (0, 0, 0), (x / 2, 0, 1)) ** 2 for x in offsets]
    assert vnmo == pytest.approx(np.polyfit(offsets**2, squares, 1)[0] ** -0.5, rel=1e-6)


def test_an_operator_refuses_a_gradient_that_it_was_not_told_of():
    models, requests = as_models([OBLIQUE])[0], [Request(route([CLAY]), "P", 0.0, 0.0, "t0")]
    for nonzero in (None, [row_of(0, "gradient")]):
        with pytest.raises(ValueError, match="gradient"):
            ForwardOperator(requests, nonzero=nonzero).trace(models)
        with pytest.raises(ValueError, match="gradient"):
            trace_paths(requests, {}, models, nonzero=nonzero)
