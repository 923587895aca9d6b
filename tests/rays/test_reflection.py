"""Exact reflection coefficients, alone and at the ends of our rays."""

import itertools

import numpy as np
import pytest

import brute_force
import plane_waves
from brute_force import DOWN, NoNameError, NoRayError, base_plane
from svtbayes.formulas import linear_reflection
from svtbayes.rays.codes import UNPHYSICAL, Route, legs_of
from svtbayes.rays.reflection import REFLECTION, reflection_coefficients
from svtbayes.rays.requests import Request
from synthetic.random_models import CLASSES, random_layer, random_stack
from synthetic.studies import plane
from synthetic.tracing import as_models, ask

NORTH = np.array([1.0, 0.0, 0.0])
MEDIA = [*CLASSES, "fluid"]
SHALE = {"symmetry": "isotropic", "vp0": 2.4, "vs0": 1.1, "density": 2.25, "base": plane(1.0)}
CHALK = {"symmetry": "isotropic", "vp0": 3.9, "vs0": 2.2, "density": 2.5, "base": plane(2.0)}
WATER = SHALE | {"vp0": 1.5, "vs0": 0.0, "density": 1.03}


def ours(upper, lower, mode, wave, incident, normal=DOWN, line=NORTH):
    """The complex coefficient of one of the reference's reflected waves."""
    orthorhombic = upper["symmetry"] == "orthorhombic"
    (up,) = wave.modes & {
        "P",
        *(("SV", "SH") if upper["symmetry"] == "isotropic" else ("S1", "S2")),
    }
    sheets = [orthorhombic and name == "S1" for name in (mode, up)]
    ray = np.r_[normal, incident, wave.slowness.real, sheets, 1.0][:, None]
    item = np.array([(*line[:2], 0, *legs_of(f"{mode}-{up}"), 0)], REFLECTION)
    return reflection_coefficients(as_models([upper, lower])[0], item, ray)[0, 0]


def amplitudes(layers, mode, offsets, azimuth=0.0, measure="amplitude", **extra):
    route = Route(0, len(layers) - 2, len(layers) - 2)
    return ask(layers, [Request(route, mode, 0, 0, measure, azimuth, x, **extra) for x in offsets])


def dense(rng, layer):
    return layer | {"density": rng.uniform(1.9, 2.8)}


@pytest.mark.parametrize(("upper", "lower"), [(SHALE, CHALK), (CHALK, SHALE)])
@pytest.mark.parametrize("mode", ["P", "SV", "SH"])
def test_isotropic_rocks_follow_zoeppritz_at_every_angle(upper, lower, mode):
    for angle in np.radians(np.arange(0, 88, 3)):
        p = plane_waves.slowness_along(upper, mode, [np.sin(angle), 0, np.cos(angle)])
        exact = plane_waves.zoeppritz(upper, lower, p[0])
        # At a critical angle, a coefficient changes by the square root of any rounding.
        allowed = 1e-4 if np.isclose(p[0] * lower["vs0"], 1) else 1e-9
        for wave in plane_waves.scatter(upper, lower, mode, p, DOWN, NORTH)[0]:
            if not wave.evanescent and ("SH" in wave.modes) == (mode == "SH"):
                name = "SH" if mode == "SH" else mode[0] + "PS"["P" not in wave.modes]
                assert ours(upper, lower, mode, wave, p) == pytest.approx(exact[name], abs=allowed)


@pytest.mark.parametrize(("above", "below"), list(itertools.product(MEDIA, repeat=2)))
def test_any_two_media_match_an_eigensolver_and_conserve_energy(above, below):
    rng, compared = np.random.default_rng(len(above + 2 * below)), 0
    for _ in range(12):
        upper, lower = (
            WATER | {"vp0": rng.uniform(1.4, 2)}
            if name == "fluid"
            else dense(rng, random_layer(rng, name, 1.0))
            for name in (above, below)
        )
        modes = {"fluid": ["P"], "isotropic": ["P", "SV", "SH"]}.get(above, ["P", "S1", "S2"])
        mode, normal = str(rng.choice(modes)), base_plane(upper)[0] if rng.random() < 0.7 else DOWN
        p = plane_waves.slowness_along(upper, mode, normal + rng.uniform(-0.8, 0.8, 3) * [1, 1, 0])
        if brute_force.Rock(upper).wave(mode, p)[1] @ normal <= 0:
            continue
        reflected, transmitted = plane_waves.scatter(upper, lower, mode, p, normal, NORTH)
        energy = sum(wave.energy for wave in transmitted)
        for wave in (wave for wave in reflected if not wave.evanescent):
            found = ours(upper, lower, mode, wave, p, normal)
            assert found == pytest.approx(wave.coefficient, abs=1e-9)
            energy += wave.energy * abs(found / (wave.coefficient or 1)) ** 2
            compared += 1
        assert energy == pytest.approx(1, abs=1e-8)
    assert compared >= 8


def test_a_free_surface_sends_all_the_energy_back():
    rng = np.random.default_rng(3)
    for upper in random_stack(rng, 10, ["tti", "orthorhombic"], strength=0.6):
        upper, nothing = dense(rng, upper), CHALK | {"density": 1e-12}
        p = plane_waves.slowness_along(upper, "P", [*rng.uniform(-0.5, 0.5, 2), 1])
        up, down = plane_waves.waves(upper, p * [1, 1, 0], DOWN, NORTH)
        arriving = next(wave for wave in down if "P" in wave.modes).flux()
        fluxes = [abs(ours(upper, nothing, "P", wave, p)) ** 2 * wave.flux() for wave in up]
        assert -sum(fluxes) == pytest.approx(arriving, rel=1e-9)


@pytest.mark.parametrize("mode", ["P", "P-S1", "P-S2", "S1-P", "S1", "S2", "S1-S2"])
def test_a_trace_has_the_coefficient_of_its_ray(mode):
    rng, (down, *_, up), compared = np.random.default_rng(len(mode)), mode.split("-") * 2, 0
    for _ in range(8):
        layers = random_stack(rng, 3, CLASSES[1:], strength=0.3, dip=12)
        layers = [dense(rng, layer) for layer in layers]
        (first, shallow), (second, deep) = map(base_plane, layers[:2])
        legs = [(0, down, first, shallow), (1, down, second, deep)]
        legs += [(1, up, -first, shallow), (0, up, -DOWN, 0.0)]
        try:
            aim = [*rng.uniform(-0.2, 0.2, 2), 1]
            end, time, slownesses = brute_force.shoot(layers, legs, (0, 0), aim)
            line = end / np.linalg.norm(end)
            exact = plane_waves.coefficient(*layers[1:], down, up, slownesses[1], second, line)
        except (NoRayError, NoNameError):
            continue
        where = Route(0, 1, 1), mode, *end[:2] / 2
        trace = np.degrees(np.arctan2(end[1], end[0])), np.linalg.norm(end)
        found, _ = ask(layers, [Request(*where, name, *trace) for name in ("time", "amplitude")])
        # Near a singularity, another shear ray may join the same two points.
        if mode == "P" or found[0] == pytest.approx(time, abs=1e-8):
            assert found[1] == pytest.approx(exact.real, abs=2e-5)
            compared += 1
    assert compared >= 4


def test_a_converted_amplitude_is_the_same_from_either_side_of_a_level_layer():
    found, _ = amplitudes([SHALE, CHALK], "P-SV", [-0.6, 0.6, 0.0], azimuth=40)
    assert found[0] == pytest.approx(found[1])
    assert found[0] < -0.05
    assert found[2] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("azimuth", [0, 90])
@pytest.mark.parametrize("mode", ["P", "P-SV", "SV-P", "SV"])
def test_the_linear_forms_approach_ours_as_the_square_of_the_contrast(mode, azimuth):
    upper, angle, misses = SHALE, np.radians(14), []
    speeds = [upper["vp0" if leg == "P" else "vs0"] for leg in (mode.split("-") * 2)[:2]]
    offset = np.tan(angle) + np.tan(np.arcsin(np.sin(angle) * speeds[1] / speeds[0]))
    for size in (0.02, 0.002):
        changes = {
            key: upper[key] * (1 + size * k) for k, key in enumerate(["vs0", "density", "vp0"])
        }
        anisotropy = {"epsilon1": 2, "epsilon2": -1, "delta1": 1, "delta2": -2, "gamma2": -2}
        lower = CHALK | changes | {key: size * value for key, value in anisotropy.items()}
        lower["symmetry"] = "orthorhombic"
        name = "".join(leg[0] for leg in (mode.split("-") * 2)[:2])
        linear = linear_reflection(name, 14, upper, lower, azimuth=azimuth)
        misses.append(abs(amplitudes([upper, lower], mode, [offset], azimuth)[0][0] - linear))
    assert misses[0] < 2e-3
    assert misses[1] < misses[0] / 70


def test_the_gradient_is_the_line_through_evenly_spread_traces():
    lower = CHALK | {"symmetry": "hti", "vp0": 2.7, "vs0": 1.4, "gamma": 0.1, "azimuth": 20}
    offsets = 0.1 + 1.2 * (np.arange(200) + 0.5) / 200
    traces, _ = amplitudes([SHALE, lower], "P", offsets, 50)
    line = np.polyfit(offsets**2 / (offsets**2 + 4), traces, 1)
    for name, expected in zip(("avo_gradient", "avo_intercept"), line, strict=True):
        found, _ = amplitudes([SHALE, lower], "P", [0], 50, name, spread=(0.1, 1.3))
        assert found[0] == pytest.approx(expected, abs=2e-5)


def test_there_is_no_amplitude_over_an_unphysical_rock():
    values, failure = amplitudes([SHALE, CHALK | {"vs0": 3.8}], "P", [0.5])
    assert np.isnan(values[0])
    assert failure == UNPHYSICAL
