"""Direct times to receivers in a well."""

import numpy as np
import pytest
from scipy import optimize

import brute_force
from brute_force import DOWN, NoRayError, base_plane
from svtbayes.rays.codes import CROSSING, SHEAR_IN_FLUID
from svtbayes.rays.requests import Request
from synthetic.random_models import CLASSES, random_stack
from synthetic.studies import plane
from synthetic.tracing import ask, route


def direct(layers, offsets, depth, mode="P", azimuth=0.0, place=(0.0, 0.0)):
    where = route(layers), mode, *place, "direct_time", azimuth
    return ask(layers, [Request(*where, float(x), depth=depth) for x in offsets])


def isotropic(speed, base):
    return {"symmetry": "isotropic", "vp0": speed, "vs0": speed / 2, "base": base}


@pytest.mark.parametrize("mode", ["P", "SV", "SH"])
def test_times_match_rays_shot_by_brute_force(mode):
    rng, compared = np.random.default_rng(5), 0
    for _ in range(40):
        classes = CLASSES if mode == "P" else CLASSES[:-1]
        layers = random_stack(rng, 3, classes, strength=1 if mode == "P" else 0.2, dip=10)
        host = rng.integers(3)
        legs = [(k, mode, *base_plane(layers[k])) for k in range(host)]
        legs.append((host, mode, DOWN, host + rng.uniform(0.4, 0.6)))
        try:
            end, time, _ = brute_force.shoot(layers, legs, (0, 0), [*rng.uniform(-0.4, 0.4, 2), 1])
        except NoRayError:
            continue
        if np.hypot(*end[:2]) < 2:
            azimuth = np.degrees(np.arctan2(end[1], end[0]))
            found, _ = direct(layers, [np.hypot(*end[:2])], end[2], mode, azimuth, end[:2])
            assert found[0] == pytest.approx(time, abs=1e-9)
            compared += 1
    assert compared > 25


def test_times_under_a_curved_interface_are_the_least_of_all_paths():
    top = plane(1.0, 8, 30) | {"bends": {(2, 0): 0.04, (0, 2): -0.03}}
    layers = [isotropic(2.0, top), isotropic(3.0, plane(1.5))]
    fall = np.tan(np.radians(8)) * np.array([np.cos(np.radians(30)), np.sin(np.radians(30))])

    def time(point, source):
        corner = [*point, 1 + fall @ point + 0.04 * point[1] ** 2 - 0.03 * point[0] ** 2]
        return np.linalg.norm(corner - source) / 2 + np.linalg.norm(np.subtract(corner, end)) / 3

    # The receiver is below the last base, where that layer goes on.
    end, offsets = (0.2, -0.1, 1.9), [-1.5, 0.0, 0.7, 2.0]
    sources = [np.array([0.2, -0.1 - x, 0.0]) for x in offsets]
    least = [optimize.minimize(time, s[:2] / 2, (s,), tol=1e-12).fun for s in sources]
    assert direct(layers, offsets, 1.9, "P", 90, end[:2])[0] == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("gap", [0.1, 1e-2, 1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("dip", [0, 10])
def test_just_inside_a_fast_layer_the_ray_runs_along_its_top(gap, dip):
    layers = [isotropic(2.0, plane(1.0, dip)), isotropic(3.5, plane(3.0))]
    fall, offsets = np.tan(np.radians(dip)), [-3.0, -1.5, 0.3, 1.5, 3.0]

    def least(x):
        def time(north):
            depth = 1 + fall * north
            return np.hypot(north + x, depth) / 2 + np.hypot(north, 1 + gap - depth) / 3.5

        options = {"xatol": 1e-12}
        return optimize.minimize_scalar(time, bounds=(-4, 4), options=options).fun

    # A receiver within 10 cm of the top is moved down to there.
    allowed = 1e-7 + max(1e-4 - gap, 0) / 3.5
    found, _ = direct(layers, offsets, 1 + gap)
    assert found == pytest.approx(list(map(least, offsets)), abs=allowed)


@pytest.mark.parametrize("dip", [0.0, 5.0])
def test_dip_shifts_the_slowness_diagram(dip):
    """Table 3.2 of the fracture thesis. The sea floor is level, and the rest dip northward."""
    speeds = np.sqrt([2.25, 5.42, 7.00, 9.90])
    bases = [plane(0.122), plane(2.0, dip), plane(2.6, dip), plane(3.7, dip)]
    layers, offsets, h = list(map(isotropic, speeds, bases)), np.linspace(-3, 3, 13), 1e-3
    px = (direct(layers, offsets + h, 3.075)[0] - direct(layers, offsets - h, 3.075)[0]) / (2 * h)
    pz = (direct(layers, offsets, 3.075 + h)[0] - direct(layers, offsets, 3.075 - h)[0]) / (2 * h)

    # Snell's law keeps the slowness along the dipping planes, from the second layer to the fourth.
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    along = px * cos + np.sqrt(speeds[1] ** -2 - px**2) * sin
    assert pz == pytest.approx(along * sin + np.sqrt(speeds[3] ** -2 - along**2) * cos, abs=1e-6)

    def misfit(ellipse):
        return np.hypot((px - ellipse[0]) / ellipse[1], pz / ellipse[2]) - 1

    centre, *axes = optimize.least_squares(misfit, [0, 0.3, 0.3]).x
    assert abs(centre) == pytest.approx(0.014 if dip else 0, abs=0.003 if dip else 1e-6)
    assert axes == pytest.approx([1 / speeds[3]] * 2, rel=0.01)


def test_impossible_receivers_say_why():
    water, rock = isotropic(1.5, plane(0.5)) | {"vs0": 0.0}, isotropic(2.5, plane(1.0))
    assert direct([water, rock], [0.5], 0.8, "SV")[1] == SHEAR_IN_FLUID
    assert direct([water, rock], [0.5], -0.1)[1] == CROSSING
    assert direct([rock, water, rock], [0.5], 1.2)[1] == CROSSING
