"""The ray tracer against closed forms and against brute force."""

import numba
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import brute_force
from helpers import MOVEOUT, plane, random_layer, random_stack, records, trace
from svtbayes.earth.layers import is_physical
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.rays import codes
from svtbayes.rays.survey import Request, Survey

SHALE = {"vp0": 3.0, "vs0": 1.5, "epsilon": 0.2, "delta": 0.08, "gamma": 0.12}
SIGMA = 4 * (0.2 - 0.08)
WATER = {"symmetry": "isotropic", "vp0": 1.5, "vs0": 0.0, "base": plane(0.5)}
seeds, modes = st.integers(0, 2**32), st.sampled_from(codes.MODES)


def isotropic(vp0, base):
    return {"symmetry": "isotropic", "vp0": vp0, "vs0": vp0 / 2, "base": base}


def vnmo(layers, mode, azimuth):
    return trace(layers, mode, measures=["vnmo"], azimuth=azimuth)[0][0]


@pytest.mark.parametrize("strength", [0.01, 1.0, 3.0])
@pytest.mark.parametrize("mode", codes.MODES)
def test_mixed_stacks_match_brute_force(mode, strength):
    rng = np.random.default_rng(1)
    # Isotropic rock has no axis to name the shear waves by, so brute force cannot follow them.
    symmetries = [name for name in SYMMETRIES if mode == "P" or name != "isotropic"]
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
    expected = [brute_force.is_physical(layer) for layer in layers]
    assert is_physical(records(layers))[0].tolist() == expected
    assert 50 < sum(expected) < 2950


@pytest.mark.parametrize("symmetry", SYMMETRIES)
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


@given(seeds, modes, st.floats(-360, 360))
def test_turning_the_whole_model_turns_its_picks(seed, mode, turn):
    layers = random_stack(np.random.default_rng(seed), 2, dip=20.0)
    turned = [
        layer
        | {"azimuth": layer.get("azimuth", 0.0) + turn}
        | {"base": layer["base"] | {"azimuth": layer["base"]["azimuth"] + turn}}
        for layer in layers
    ]
    measures, angle = ["t0", "slope", "vnmo"], np.radians(turn)
    before, failure = trace(layers, mode, 0.3, 0.0, measures, 25.0)
    assume(failure == codes.TRACED)
    after, _ = trace(turned, mode, 0.3 * np.cos(angle), 0.3 * np.sin(angle), measures, 25 + turn)
    np.testing.assert_allclose(after, before, rtol=1e-8, atol=1e-10)


@given(seeds, modes, st.sampled_from(list(SYMMETRIES)))
def test_splitting_a_layer_changes_nothing(seed, mode, symmetry):
    layer = random_layer(np.random.default_rng(seed), symmetry, 2.0, strength=0.5, dip=20.0)
    split = [layer | {"base": plane(0.7, 10.0, 123.0)}, layer]
    np.testing.assert_allclose(trace(split, mode)[0], trace([layer], mode)[0], 1e-8, 1e-10)


@given(seeds, st.sampled_from(["P", "S1", "S2"]))
def test_orthorhombic_rock_with_hti_stiffness_behaves_as_hti(seed, mode):
    hti = random_layer(np.random.default_rng(seed), "hti", 1.0)
    e, d, g, f = hti["epsilon"], hti["delta"], hti["gamma"], 1 - (hti["vs0"] / hti["vp0"]) ** 2
    same = {"symmetry": "orthorhombic", "vp0": hti["vp0"] * np.sqrt(1 + 2 * e), "delta3": d}
    same |= {"epsilon2": -e / (1 + 2 * e), "gamma2": -g / (1 + 2 * g)}
    same |= {"delta2": (d - 2 * e * (1 + e / f)) / ((1 + 2 * e) * (1 + 2 * e / f))}
    np.testing.assert_allclose(trace([hti | same], mode)[0], trace([hti], mode)[0], 1e-7, 1e-9)


def test_the_ellipse_has_one_meaning_in_all_its_forms():
    layers = random_stack(np.random.default_rng(4), 2, ["tti"])
    fast, slow, azimuth = trace(layers, measures=["vfast", "vslow", "fast_azimuth"])[0]
    assert fast > slow
    assert vnmo(layers, "P", azimuth) == pytest.approx(fast)
    assert vnmo(layers, "P", azimuth + 90) == pytest.approx(slow)


def test_an_ensemble_gives_what_its_members_give_at_any_thread_count():
    rng = np.random.default_rng(5)
    models = np.concatenate([records(random_stack(rng, 2)) for _ in range(101)])
    survey = Survey(
        [
            Request(k, m, x, 0.1, n)
            for n in MOVEOUT
            for x in (0, 1)
            for k in (1, 0)
            for m in codes.MODES
        ]
    )
    together = survey.trace(models).values
    threads = numba.get_num_threads()
    try:
        numba.set_num_threads(1)
        alone = np.concatenate([survey.trace(model[None]).values for model in models[::-1]])
    finally:
        numba.set_num_threads(threads)
    np.testing.assert_array_equal(together, alone[::-1])
