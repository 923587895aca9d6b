"""A4, two-point times, finite spreads and the classic formulas, against closed forms."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

import brute_force
from svtbayes import formulas
from svtbayes.rays import codes
from svtbayes.rays.requests import Request
from synthetic.random_models import bent, random_stack
from synthetic.studies import plane
from synthetic.tracing import ask, route, times, trace

TAYLOR = {"symmetry": "vti", "vp0": 3.368, "vs0": 1.829, "epsilon": 0.11, "delta": -0.035}
TAYLOR |= {"gamma": 0.255, "base": plane(3.0)}
DOG_CREEK = TAYLOR | {"vp0": 1.875, "vs0": 0.826, "epsilon": 0.225, "delta": 0.1, "gamma": 0.345}
AZIMUTHS = np.arange(0.0, 180.0, 15.0)


def a4_by_azimuth(layers):
    return np.array([trace(layers, measures=["a4"], azimuth=line)[0][0] for line in AZIMUTHS])


@pytest.mark.parametrize("rock", [TAYLOR, DOG_CREEK])
def test_a4_of_a_level_vti_layer(rock):
    """Equations 22 and 24 of Tsvankin and Thomsen (1994). The shear rays run along the axis."""
    vp, vs, delta = rock["vp0"], rock["vs0"], rock["delta"]
    excess, bracket = rock["epsilon"] - delta, 1 + 2 * delta / (1 - (vs / vp) ** 2)
    sigma = (vp / vs) ** 2 * excess
    p = -2 * excess / (36 * vp**2) * bracket / (1 + 2 * delta) ** 4
    sv = 2 * sigma / (36 * vs**2) * bracket / (1 + 2 * sigma) ** 4
    for mode, expected in {"P": p, "SV": sv, "S1": sv, "SH": 0, "S2": 0}.items():
        assert trace([rock], mode, measures=["a4"])[0][0] == pytest.approx(expected, abs=1e-14)
    eta = trace([rock], measures=["eta"])[0][0]
    assert eta == pytest.approx(excess * bracket / (1 + 2 * delta) ** 2)


def test_a4_over_a_dome_includes_the_dispersal():
    """Fermat's principle by brute force, off the crest of an isotropic anticline."""
    layer = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0}
    layer["base"] = plane(1.0) | {"bends": {(0, 2): 0.3}}

    def fermat(offset):
        def time(x):
            return (
                sum(np.hypot(x - 1 + end, 1 + 0.3 * x**2) for end in (offset / 2, -offset / 2)) / 2
            )

        return minimize_scalar(time, (0, 1), tol=1e-12).fun

    offsets = np.linspace(0, 0.6, 15)
    exact = np.array([fermat(x) for x in offsets])
    series = np.polynomial.Polynomial.fit(offsets**2, exact**2, 5).convert().coef
    np.testing.assert_allclose(times([layer], "P", offsets, north=1.0)[0], exact, rtol=1e-10)
    assert trace([layer], north=1.0, measures=["a4"])[0][0] == pytest.approx(series[2], rel=1e-5)
    assert series[2] > 1e-4


@pytest.mark.parametrize("bends", [(-0.5, 0.05), (-0.4, 0.02), (-0.3, 0.03)])
def test_rays_over_a_syncline_between_crests_are_fermats(bends):
    """A slanting ray can pass through a crest and come out beyond it, and must not."""
    layer = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0}
    layer["base"] = plane(2.0) | {"bends": {(0, 2): bends[0], (0, 4): bends[1]}}
    x = np.linspace(0, 3, 300_001)
    z = 2 + bends[0] * x**2 + bends[1] * x**4
    for cmp, offset in itertools.product(np.linspace(0.15, 1.45, 8), (0.3, 1.0, 1.4, 2.0)):
        fermat = (np.hypot(x - cmp + offset / 2, z) + np.hypot(x - cmp - offset / 2, z)).min() / 2
        np.testing.assert_allclose(
            times([layer], "P", [offset, -offset], north=cmp)[0], fermat, 1e-8
        )


@pytest.mark.parametrize(("dip", "offset"), [(80, 3.0), (85, 3.0), (88, 0.5), (88, 2.0)])
def test_rays_along_the_strike_of_a_steep_reflector_under_slow_rock(dip, offset):
    """They run nearly along the interface. By symmetry, each way is the shortest path to a line."""
    slow = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": plane(0.2)}
    fast = slow | {"vp0": 3.0, "base": plane(0.0, dip, 90.0)}

    def one_way(unknown):
        north, east, depth = unknown
        upper = np.linalg.norm([north - offset / 2, east - 2, 0.2])
        return (
            upper / 2
            + np.linalg.norm([north, east - depth / np.tan(np.radians(dip)), depth - 0.2]) / 3
        )

    fermat = 2 * minimize(one_way, [offset / 2, 1.8, 0.3], method="Nelder-Mead", tol=1e-12).fun
    assert times([slow, fast], "P", [offset], east=2.0)[0] == pytest.approx([fermat], rel=1e-8)


@pytest.mark.parametrize("mode", ["SV", "P-SV", "P"])
def test_an_orthorhombic_symmetry_plane_has_the_times_of_vti(mode):
    rock = TAYLOR | {"symmetry": "orthorhombic", "epsilon1": 0.2, "delta1": 0.1, "gamma1": 0.1}
    rock |= {"epsilon2": 0.11, "delta2": -0.035, "gamma2": 0.02, "delta3": 0.05}
    across = {"vs0": 1.829 * np.sqrt(1.2 / 1.04), "epsilon": 0.2, "delta": 0.1}
    for azimuth, vti in ((0.0, TAYLOR), (90.0, TAYLOR | across)):
        found, expected = (times([layer], mode, [1, 2, 4], azimuth)[0] for layer in (rock, vti))
        np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("mode", codes.MODES)
def test_a4_and_times_start_from_the_plane_tracers_own_ray(mode):
    rng = np.random.default_rng(4)
    for _ in range(200):
        layers = random_stack(rng, 3, ["tti", "orthorhombic"], strength=2.0)
        (t0, a4, time), _ = trace(layers, mode, measures=["t0", "a4", "time"])
        assert np.isfinite(a4) == np.isfinite(t0)
        assert np.isnan(t0) or time == pytest.approx(t0, rel=1e-9)


def test_shear_sheets_that_touch_have_no_a4():
    rock = TAYLOR | {"symmetry": "orthorhombic", "epsilon1": 0.2, "epsilon2": 0.1}
    assert trace([rock], "S1", measures=["a4"])[1] == codes.SINGULAR


@pytest.mark.parametrize("mode", ["P", "SV", "P-SV"])
def test_times_in_level_layers_follow_the_ray_parameter(mode):
    layers = [DOG_CREEK | {"epsilon": 0.15, "base": plane(1.0)}, TAYLOR]
    offsets, expected = [], []
    for p in np.array([0.1, 0.5, 0.9, 0.995]) / (1.9 if mode == "SV" else 3.368 * np.sqrt(1.22)):
        x = t = 0.0
        for leg in (mode.split("-") * 2)[:2]:
            for rock, thickness in zip(map(brute_force.Rock, layers), (1.0, 2.0), strict=True):
                group = rock.wave(leg, rock.refract(leg, np.array([p, 0, 0]), brute_force.DOWN))[1]
                x, t = x + thickness * group[0] / group[2], t + thickness / group[2]
        offsets.append(x)
        expected.append(t)
    assert offsets[-1] > 3 * 3.0
    np.testing.assert_allclose(times(layers, mode, offsets, 40.0)[0], expected, rtol=1e-9)


def test_in_a_cusp_the_branch_from_zero_offset_is_returned_until_it_ends():
    rock = TAYLOR | {"vp0": 3.0, "vs0": 1.5, "epsilon": 0.45, "delta": 0.0, "base": plane(1.0)}
    medium, angles = brute_force.Rock(rock), np.radians(np.linspace(0.01, 80, 8000))
    waves = [medium.wave("SV", np.array([np.sin(a), 0, np.cos(a)])) for a in angles]
    groups = np.array([group / np.sqrt(value) for value, group in waves])
    x, t = 2 * groups[:, 0] / groups[:, 2], 2 / groups[:, 2]
    tip, back = np.flatnonzero(np.diff(np.sign(np.diff(x)))) + 1
    assert x[tip] > 1.2 * x[back]
    near, far = np.linspace(0.1, 0.999 * x[tip], 15), np.array([1.01, 1.5]) * x[tip]
    expected = [*np.interp(near, x[:tip], t[:tip]), *np.interp(far, x[back:], t[back:])]
    together = times([rock], "SV", [*near, *far])[0]
    alone = [times([rock], "SV", [offset])[0][0] for offset in (*near, *far)]
    np.testing.assert_allclose(together, expected, rtol=1e-5)
    np.testing.assert_allclose(alone, together, rtol=1e-9)


def test_taylor_sandstone_stacks_fast():
    picked, limit = (trace([TAYLOR], measures=["vnmo"], spread=s)[0][0] for s in ((0, 3.0), None))
    assert picked / limit - 1 == pytest.approx(0.0265, abs=3e-4)


@pytest.mark.parametrize("curved", [False, True])
def test_a_finite_spread_is_the_fit_to_many_two_point_times(curved):
    rng, checked = np.random.default_rng(1), 0
    for _ in range(40):
        layers = random_stack(rng, rng.integers(1, 4), dip=15.0)
        layers = bent(rng, layers, 0.02) if curved else layers
        near, far, line = rng.choice([0.0, 0.3]), 1.5 * len(layers), rng.uniform(0, 180)
        offsets = near + (far - near) * (np.arange(400) + 0.5) / 400
        found, failure = times(layers, "P", offsets, line)
        fitted, unfitted = trace(layers, measures=["t0", "vnmo"], azimuth=line, spread=(near, far))
        if failure == unfitted == codes.TRACED:
            slope, intercept = np.polyfit(offsets**2, found**2, 1)
            np.testing.assert_allclose(fitted, [intercept**0.5, slope**-0.5], rtol=1e-4)
            checked += 1
    assert checked > 30


def test_a_finite_spread_ellipse_is_the_fit_over_all_azimuths():
    layers = [DOG_CREEK | {"symmetry": "tti", "tilt": 50, "azimuth": 20, "base": plane(1, 10, 80)}]
    lines, offsets = np.meshgrid(np.arange(0, 180, 5.0), (np.arange(100) + 0.5) / 100 * 1.5)
    where = route(layers), "P", 0.0, 0.0
    pairs = zip(lines.ravel(), offsets.ravel(), strict=True)
    squares = ask(layers, [Request(*where, "time", *pair) for pair in pairs])[0] ** 2
    n, e = (offsets.ravel() * f(np.radians(lines.ravel())) for f in (np.cos, np.sin))
    fit = np.linalg.lstsq(np.array([n * 0 + 1, n * n, 2 * n * e, e * e]).T, squares)[0]
    found = trace(layers, measures=["t0", "w_nn", "w_ne", "w_ee"], azimuth=None, spread=(0, 1.5))[0]
    np.testing.assert_allclose(found, [np.sqrt(fit[0]), *fit[1:]], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("rock", [TAYLOR, DOG_CREEK])
def test_the_long_spread_equation_follows_the_rays(rock):
    offsets = np.linspace(0, 9, 19)
    t0, vnmo, a4 = trace([rock], measures=["t0", "vnmo", "a4"])[0]
    horizontal = rock["vp0"] * np.sqrt(1 + 2 * rock["epsilon"])
    found, exact = (
        formulas.long_spread_time(offsets, t0, vnmo, a4, horizontal),
        times([rock], "P", offsets)[0],
    )
    hyperbola = formulas.long_spread_time(offsets, t0, vnmo, 0.0, vnmo)
    np.testing.assert_allclose(hyperbola, np.hypot(t0, offsets / vnmo))
    assert np.abs(found - exact).max() < 0.15 * np.abs(hyperbola - exact).max()
    assert formulas.long_spread_time(1e6, t0, vnmo, a4, horizontal) == pytest.approx(
        1e6 / horizontal
    )


def test_interval_values_are_those_of_each_layer_alone():
    def by_horizon_and_alone(symmetries, measures):
        layers = random_stack(np.random.default_rng(2), 3, symmetries, dip=0.0)
        stacked = [trace(layers[: k + 1], measures=measures)[0] for k in range(3)]
        alone = [trace([layer | {"base": plane(1.0)}], measures=measures)[0] for layer in layers]
        return np.array(stacked), np.array(alone)

    stacked, alone = by_horizon_and_alone(
        ["tti", "orthorhombic"], ["t0", "w_nn", "w_ne", "w_ne", "w_ee"]
    )
    found = formulas.interval_ellipses(stacked[:, 0], stacked[:, 1:].reshape(3, 2, 2))
    np.testing.assert_allclose(found.reshape(3, 4), alone[:, 1:], atol=1e-12)
    stacked, alone = by_horizon_and_alone(["vti"], ["t0", "vnmo", "a4"])
    np.testing.assert_allclose(formulas.interval_a4(*stacked.T), alone[:, 2], rtol=1e-9)
    with pytest.raises(ValueError, match="increase"):
        formulas.interval_a4([2, 1], [2, 2], [0, 0])
    with pytest.raises(ValueError, match="vnmo has the shape"):
        formulas.interval_a4([1, 2], [2], [0, 0])
    assert np.isnan(formulas.interval_a4([1, 2], [3, 2], [0, 0])[1])


@pytest.mark.parametrize("symmetry", ["vti", "hti", "tti", "orthorhombic"])
def test_the_exact_a4_tends_to_the_weak_formula(symmetry):
    (rock,) = random_stack(np.random.default_rng(3), 1, [symmetry], strength=1e-4, dip=50.0)
    if symmetry == "orthorhombic":
        e1, e2 = rock["epsilon1"], rock["epsilon2"]
        eta = e1 - rock["delta1"], e2 - rock["delta2"], e1 - e2 - rock["delta3"]
    else:
        eta = rock["epsilon"] - rock["delta"]
    angles = {"tilt": 90 if symmetry == "hti" else rock.get("tilt", 0)}
    angles |= {"dip": rock["base"]["dip"], "dip_azimuth": rock["base"]["azimuth"]}
    t0 = trace([rock])[0][0]
    weak = formulas.weak_a4(
        AZIMUTHS, t0, rock["vp0"], eta, rock_azimuth=rock.get("azimuth", 0), **angles
    )
    np.testing.assert_allclose(a4_by_azimuth([rock]), weak, atol=2e-3 * np.abs(weak).max())


@pytest.mark.parametrize(("dip", "tilt"), [(0, 80), (15, 40), (45, 0), (30, 30), (70, 20)])
def test_the_weak_formula_is_the_published_one(dip, tilt):
    """Equations 7.3.7, 7.3.14, 7.3.19 and L.1.6 of Pech's thesis."""
    a, p, n = np.radians(AZIMUTHS), np.radians(dip), np.radians(tilt)
    axes = [np.cos(p) ** 3 * np.cos(4 * n - 3 * p), np.cos(p - n) ** 4]
    np.testing.assert_allclose(
        formulas.weak_a4([0, 90], 1, 1, -0.5, dip=dip, tilt=tilt), axes, atol=1e-14
    )
    vti = np.cos(p) ** 4 * (1 - 4 * (np.sin(p) * np.cos(a)) ** 2)
    np.testing.assert_allclose(formulas.weak_a4(AZIMUTHS, 1, 1, -0.5, dip=dip), vti, atol=1e-14)
    bracket = 2 * np.cos(2 * p) * (1 + np.cos(2 * a) * np.cos(2 * p)) + np.cos(4 * p) - 1
    orthorhombic = -0.1 * np.cos(p) ** 2 * bracket - 0.2 * (np.cos(p) * np.sin(a)) ** 2
    orthorhombic += 0.3 * np.sin(a) ** 2 * (np.cos(2 * a) + np.cos(2 * p))
    found = formulas.weak_a4(AZIMUTHS, 1, 1, (0.1, 0.2, 0.3), dip=dip)
    np.testing.assert_allclose(found, orthorhombic, atol=1e-14)
