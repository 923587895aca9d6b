"""The ray tracer against closed forms and against brute force."""

import itertools

import numpy as np
import pytest
from scipy import special

import brute_force
from helpers import on_threads
from svtbayes.earth.layers import sin_cos
from svtbayes.earth.models import is_physical
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.rays import codes
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Request
from synthetic import stiffness
from synthetic.random_models import CLASSES, random_stack
from synthetic.studies import plane
from synthetic.tracing import MOVEOUT, as_models, trace

SHALE = {"vp0": 3.0, "vs0": 1.5, "epsilon": 0.2, "delta": 0.08, "gamma": 0.12}
SIGMA = 4 * (0.2 - 0.08)
WATER = {"symmetry": "isotropic", "vp0": 1.5, "vs0": 0.0, "base": plane(0.5)}


def isotropic(vp0, base):
    return {"symmetry": "isotropic", "vp0": vp0, "vs0": vp0 / 2, "base": base}


def vnmo(layers, mode, azimuth):
    return trace(layers, mode, measures=["vnmo"], azimuth=azimuth)[0][0]


@pytest.mark.parametrize("strength", [0.01, 1.0, 3.0])
@pytest.mark.parametrize("mode", codes.MODES)
def test_mixed_stacks_match_brute_force(mode, strength):
    rng = np.random.default_rng(1)
    # Isotropic rock has no axis to name the shear waves by, so brute force cannot follow them.
    symmetries = [name for name in CLASSES if mode == "P" or name != "isotropic"]
    traced = 0
    for _ in range(80):
        layers = random_stack(rng, rng.integers(1, 4), symmetries, strength=strength)
        north, east = rng.uniform(-0.5, 0.5, 2)
        values, failure = trace(layers, mode, north, east)
        try:
            t0, slopes, w = brute_force.normal_ray(layers, mode, north, east)
        except brute_force.NoNameError:
            continue
        except brute_force.NoRayError:
            assert failure != codes.TRACED
            continue
        traced += 1
        np.testing.assert_allclose(values[:3], [t0, *slopes], rtol=1e-9, atol=1e-11)
        np.testing.assert_allclose(values[3:], w.ravel()[[0, 1, 3]], atol=1e-5 * np.abs(w).max())
    assert traced > 40


def test_physical_media_are_those_with_a_positive_definite_tensor():
    rng = np.random.default_rng(2)
    keys = list(SYMMETRIES["orthorhombic"].fields)[2:-1]
    layers = [
        {"symmetry": "orthorhombic", "vp0": 3.0, "vs0": rng.uniform(0.3, 3.2), "base": plane(1)}
        | {key: rng.uniform(-0.55, 0.8) for key in keys}
        for _ in range(3000)
    ]
    expected = [stiffness.is_physical(layer) for layer in layers]
    assert (
        is_physical(np.hstack([as_models([layer])[0] for layer in layers]), [0]).tolist()
        == expected
    )
    assert 50 < sum(expected) < 2950


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize("mode", codes.MODES)
@pytest.mark.parametrize("dip", [0.0, 1e-9, 35.0])
def test_zero_anisotropy_gives_levins_ellipse(symmetry, mode, dip):
    layer = isotropic(3.0, plane(2.0, dip, 40.0)) | {"symmetry": symmetry, "azimuth": 75.0}
    speed, sine = (3.0 if mode == "P" else 1.5), np.sin(np.radians(dip))
    assert trace([layer], mode)[0][0] == pytest.approx(4 * np.sqrt(1 - sine**2) / speed, rel=1e-13)
    for azimuth in (0, 40, 130):
        expected = speed / np.sqrt(1 - (sine * np.cos(np.radians(azimuth - 40))) ** 2)
        assert vnmo([layer], mode, azimuth) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("mode", codes.MODES)
@pytest.mark.parametrize("strength", [1e-4, 1e-7, 1e-10, 1e-14])
def test_orthorhombic_rock_approaches_isotropy_smoothly(mode, strength):
    rng = np.random.default_rng(3)
    layers = random_stack(rng, 2, ["orthorhombic"], strength=strength, dip=15.0)
    limit = [layer | {"symmetry": "isotropic"} for layer in layers]
    difference = trace(layers, mode)[0] - trace(limit, mode)[0]
    assert np.abs(difference).max() < 100 * strength + 1e-12


@pytest.mark.parametrize(
    ("mode", "speed"),
    [
        ("P", 3.0 * np.sqrt(1.16)),
        ("SV", 1.5 * np.sqrt(1 + 2 * SIGMA)),
        ("SH", 1.5 * np.sqrt(1.24)),
        ("S1", 1.5 * np.sqrt(1 + 2 * SIGMA)),
        ("S2", 1.5 * np.sqrt(1.24)),
    ],
)
@pytest.mark.parametrize("dip", [0.0, 1e-7, 30.0])
def test_a_ray_along_the_axis_gives_thomsens_velocity(mode, speed, dip):
    layer = SHALE | {"symmetry": "tti", "tilt": dip, "azimuth": 70.0, "base": plane(1, dip, 70.0)}
    assert vnmo([layer], mode, 160) == pytest.approx(speed, rel=1e-12)
    assert vnmo([layer], mode, 70) == pytest.approx(speed / np.cos(np.radians(dip)), rel=1e-12)


@pytest.mark.parametrize("gamma1", [0.15, 0.05])
def test_a_level_orthorhombic_layer_gives_the_published_semi_axes(gamma1):
    """Equations 6.2.4 to 6.2.11 of Pech's thesis, also where the shear waves do not split."""
    rock = {"symmetry": "orthorhombic", "vp0": 3.0, "vs0": 1.5, "azimuth": 30.0, "base": plane(1)}
    rock |= {"epsilon1": 0.25, "epsilon2": 0.1, "delta1": 0.1, "delta2": -0.05, "delta3": 0.1}
    rock |= {"gamma1": gamma1, "gamma2": 0.05}
    fast, sideways = 1.5**2 * (1 + 2 * gamma1) / 1.1, 1.5**2 * (1 + 2 * gamma1)
    s1, s2 = (sideways, fast + 18 * 0.15), (1.5**2 + 18 * 0.15, sideways)
    for mode, squares in {"P": (8.1, 10.8), "S1": s1, "SH": s1, "S2": s2, "SV": s2}.items():
        found = [vnmo([rock], mode, azimuth) ** 2 for azimuth in (30, 120)]
        np.testing.assert_allclose(found, squares, rtol=1e-12)


def test_water_over_rock_obeys_dix():
    layers = [WATER, SHALE | {"symmetry": "vti", "base": plane(2.0)}]
    times, squares = np.array([1 / 1.5, 1.0]), np.array([1.5**2, 9 * 1.16])
    assert trace(layers)[0][0] == pytest.approx(times.sum())
    assert vnmo(layers, "P", 25) ** 2 == pytest.approx(times @ squares / times.sum())


def test_p_waves_cross_a_dipping_sea_floor_as_they_would_a_solid():
    floor = plane(0.5, 8.0, 200.0)
    rock = SHALE | {"symmetry": "hti", "azimuth": 20.0, "base": plane(2.0, 20.0, 10.0)}
    t0, slopes, _ = brute_force.normal_ray([isotropic(1.5, floor), rock], "P", 0.0, 0.0)
    np.testing.assert_allclose(trace([WATER | {"base": floor}, rock])[0][:3], [t0, *slopes])


@pytest.mark.parametrize(
    ("layers", "mode", "reason"),
    [
        ([WATER, isotropic(3, plane(2))], "SV", codes.SHEAR_IN_FLUID),
        ([isotropic(4, plane(1)), isotropic(2, plane(3, 40))], "P", codes.POST_CRITICAL),
        ([isotropic(2, plane(2)), isotropic(3, plane(1))], "P", codes.CROSSING),
        ([isotropic(2, plane(-1))], "P", codes.CROSSING),
        ([isotropic(2, plane(1)) | {"vs0": 1.9}], "P", codes.UNPHYSICAL),
        ([isotropic(np.nan, plane(1))], "P", codes.UNPHYSICAL),
        (
            [SHALE | {"symmetry": "vti", "delta": 0.38, "base": plane(1)}],
            "SV",
            codes.REVERSE_MOVEOUT,
        ),
    ],
)
def test_a_failed_ray_gives_its_reason(layers, mode, reason):
    values, failure = trace(layers, mode, measures=["vnmo"])
    assert failure == reason
    assert np.isnan(values).all()


def test_the_ellipse_has_one_meaning_in_all_its_forms():
    layers = random_stack(np.random.default_rng(4), 2, ["tti"])
    fast, slow, azimuth = trace(layers, measures=["vfast", "vslow", "fast_azimuth"])[0]
    assert fast > slow
    assert vnmo(layers, "P", azimuth) == pytest.approx(fast)
    assert vnmo(layers, "P", azimuth + 90) == pytest.approx(slow)


@pytest.mark.parametrize("measures", [MOVEOUT, ["a4", "time"]])
def test_an_ensemble_gives_what_its_members_give_at_any_thread_count(measures):
    """Neighbouring lanes hold other symmetries and failed rays here, and the last are ragged."""
    rng = np.random.default_rng(5)
    models = np.hstack([as_models(random_stack(rng, 2, strength=2.0))[0] for _ in range(101)])
    wanted = itertools.product((1, 0), codes.MODES, (0.0, 1.0), measures)
    survey = ForwardOperator(
        [Request(codes.Route(0, k, k), m, x, 0.1, n, 30.0, 0.7) for k, m, x, n in wanted]
    )
    with on_threads():
        together = survey.trace(models).values
    with on_threads(1):
        alone = np.hstack([survey.trace(models[:, [k]]).values for k in reversed(range(101))])
    np.testing.assert_array_equal(together, alone[:, ::-1])
    assert 0.5 < np.isfinite(together).mean() < 1


def test_sine_and_cosine_are_exact():
    degrees = np.concatenate([np.random.default_rng(6).uniform(-720, 720, 1000), [0, 90, 180, -90]])
    expected = special.sindg(degrees), special.cosdg(degrees)
    np.testing.assert_allclose(sin_cos(degrees), expected, rtol=1e-15, atol=0)
