"""Invariants that every measure must keep, on random plane and curved models."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from svtbayes.rays import codes
from svtbayes.rays.requests import Hint, Request
from synthetic.random_models import CLASSES, bent, graded, random_layer, random_stack
from synthetic.studies import plane
from synthetic.tracing import MOVEOUT, ask, route, times, trace

ALL = (*MOVEOUT, "a4", "time")
rngs = st.integers(0, 2**32).map(np.random.default_rng)
modes, sheets = st.sampled_from(codes.MODES), st.sampled_from(["P", "S1", "S2"])


def sometimes_graded(rng, layers, size=1.0):
    return graded(rng, layers, size) if rng.random() < 0.5 else layers


def mild_stack(rng, curved, count=2, symmetries=CLASSES):
    """Anisotropy weak enough that shear waves have few cusps. Half of the stacks are graded."""
    layers = sometimes_graded(rng, random_stack(rng, count, symmetries, strength=0.3, dip=15.0))
    return bent(rng, layers) if curved else layers


def assert_same(first, second, rtol=1e-7):
    assume(first[1] == codes.TRACED)
    assert second[1] == codes.TRACED
    np.testing.assert_allclose(second[0], first[0], rtol=rtol, atol=1e-9)


@given(rngs, st.booleans(), st.sampled_from(["P", "SV", "SH", "P-SV", "P-SH", "SV-SH"]))
def test_source_and_receiver_can_change_places(rng, curved, mode):
    layers = mild_stack(rng, curved, symmetries=["isotropic", "vti", "hti", "tti"])
    azimuth, offset = rng.uniform(0, 360), rng.uniform(0, 1.5)
    back = "-".join(reversed(mode.split("-")))
    assert_same(
        times(layers, mode, [offset], azimuth), times(layers, back, [offset], azimuth + 180)
    )


@given(rngs, st.booleans())
def test_reciprocity_of_long_p_rays_in_strong_anisotropy(rng, curved):
    layers = sometimes_graded(rng, random_stack(rng, 3, dip=10.0))
    layers = bent(rng, layers, 0.01) if curved else layers
    assert_same(times(layers, "P", [4.0], 33.0), times(layers, "P", [-4.0], 33.0))


def turned_gradient(layer, turn):
    if "gradient" not in layer:
        return {}
    lateral = turn * (layer["gradient_north"] + 1j * layer["gradient_east"])
    return {"gradient_north": lateral.real, "gradient_east": lateral.imag}


@given(rngs, modes, st.floats(-360, 360))
def test_turning_the_whole_model_turns_its_picks(rng, mode, turn):
    def model(angle):
        """With a quadratic ridge that runs across the azimuth `angle`."""
        east, north = np.sin(np.radians(angle)), np.cos(np.radians(angle))
        bends = {(2, 0): 0.04 * east**2, (1, 1): 0.08 * east * north, (0, 2): 0.04 * north**2}
        turned = [
            layer
            | {"azimuth": layer.get("azimuth", 0.0) + angle}
            | turned_gradient(layer, north + 1j * east)
            | {
                "base": layer["base"]
                | {"azimuth": layer["base"]["azimuth"] + angle, "bends": bends}
            }
            for layer in layers
        ]
        measures = ["t0", "slope", "vnmo", "a4", "eta", "time"]
        return trace(turned, mode, 0.3 * north, 0.3 * east, measures, 25 + angle, offset=0.4)

    layers = mild_stack(rng, curved=False)
    assert_same(model(0.0), model(turn), rtol=1e-6)


@given(rngs, modes, st.sampled_from(CLASSES), st.booleans())
def test_splitting_a_layer_changes_nothing(rng, mode, symmetry, curved):
    (layer,) = sometimes_graded(rng, [random_layer(rng, symmetry, 2.0, strength=0.3, dip=20.0)])
    upper = [layer | {"base": plane(0.7, 10.0, 123.0)}]
    scale = 1 + 0.7 * layer.get("gradient", 0.0) / layer["vp0"]
    lower = layer | {key: scale * layer[key] for key in ("vp0", "vs0")}
    split = [*(bent(rng, upper) if curved else upper), lower]
    # Orthorhombic shear sheets meet in cones, near which one CMP has several rays.
    assume(mode == "P" or symmetry != "orthorhombic" or not curved)
    measures = ALL if mode == "P" or symmetry != "orthorhombic" else ALL[:-1]
    assert_same(*(trace(s, mode, measures=measures, offset=0.3) for s in ([layer], split)))


@given(rngs, modes, st.booleans(), st.sampled_from(["vti", "hti", "isotropic"]))
def test_a_symmetry_reduces_to_the_simpler_one(rng, mode, curved, simple):
    layers = mild_stack(rng, curved, symmetries=[simple])
    richer = [{"symmetry": "tti", "tilt": 90.0 if simple == "hti" else 0.0}]
    if simple != "hti":
        richer.append({"symmetry": "orthorhombic", "azimuth": 70.0})
    expected = trace(layers, mode, measures=ALL, offset=0.5)
    for change in richer:
        same = [
            {name + k: layer.get(name, 0.0) for name in ("epsilon", "delta", "gamma") for k in "12"}
            | layer
            | change
            for layer in layers
        ]
        assert_same(expected, trace(same, mode, measures=ALL, offset=0.5))


@given(rngs, sheets)
def test_orthorhombic_rock_with_hti_stiffness_behaves_as_hti(rng, mode):
    """This sets the eigenvector perturbation of one against the closed form of the other."""
    hti = random_layer(rng, "hti", 1.0)
    e, d, g, f = hti["epsilon"], hti["delta"], hti["gamma"], 1 - (hti["vs0"] / hti["vp0"]) ** 2
    same = {"symmetry": "orthorhombic", "vp0": hti["vp0"] * np.sqrt(1 + 2 * e), "delta3": d}
    same |= {"epsilon2": -e / (1 + 2 * e), "gamma2": -g / (1 + 2 * g)}
    same |= {"delta2": (d - 2 * e * (1 + e / f)) / ((1 + 2 * e) * (1 + 2 * e / f))}
    assert_same(*(trace([rock], mode, measures=ALL[:-1]) for rock in (hti, hti | same)), rtol=1e-6)


@given(rngs, modes, st.booleans())
def test_w_and_a4_are_the_series_of_two_point_times(rng, mode, curved):
    """Shear waves are kept to TI rock, whose sheets are smooth over the offsets that are fitted."""
    smooth = CLASSES if mode == "P" else ["vti", "hti", "tti"]
    assume(mode not in ("S1", "S2"))
    layers, azimuth = mild_stack(rng, curved, 3, smooth), rng.uniform(0, 180)
    (t0, vnmo, a4), failure = trace(layers, mode, 0.1, -0.2, ["t0", "vnmo", "a4"], azimuth)
    # Strong moveout needs a shorter spread for six terms to describe it. A misfit that a shorter
    # one does not cure is the rays' own error, which a shorter one would only magnify.
    fits, misfits = [], []
    for offsets in (np.linspace(0, far, 13) for far in (0.4, 0.2, 0.1)):
        found, reached = times(layers, mode, offsets, azimuth, 0.1, -0.2)
        assume(failure == reached == codes.TRACED)
        fits.append(np.polynomial.Polynomial.fit(offsets**2, found**2, 5))
        misfits.append(np.abs(fits[-1](offsets**2) - found**2).max())
    fit = fits[np.argmax(np.less(misfits, max(1e-11, 10 * min(misfits))))]
    series = fit.convert().coef
    np.testing.assert_allclose(series[:2], [t0**2, vnmo**-2], rtol=1e-6)
    assert (series[2] - a4) * t0**2 * vnmo**4 == pytest.approx(0, abs=1e-3)


@given(rngs, modes)
def test_the_slope_is_the_gradient_of_t0_under_curved_bases(rng, mode):
    layers = mild_stack(rng, curved=True, symmetries=["isotropic", "vti", "hti", "tti"])
    steps = [(0, 0), (1e-5, 0), (-1e-5, 0), (0, 1e-5), (0, -1e-5)]
    (centre, *around), failures = zip(*(trace(layers, mode, *step) for step in steps), strict=True)
    assume(not any(failures))
    gradient = np.array([around[0][0] - around[1][0], around[2][0] - around[3][0]]) / 2e-5
    np.testing.assert_allclose(centre[1:3], gradient, atol=1e-5)


@given(rngs, modes)
def test_the_two_tracers_agree_on_planes(rng, mode):
    layers = mild_stack(rng, False, 3, ["isotropic", "vti", "hti", "tti"])
    assume(mode not in ("S1", "S2"))
    assert_same(trace(layers, mode, 0.2, 0.1), trace(bent(rng, layers, 0.0), mode, 0.2, 0.1))


def test_wild_models_give_a_value_or_a_reason():
    rng, reasons = np.random.default_rng(1), set()
    for _ in range(250):
        layers = bent(
            rng, random_stack(rng, 3, strength=3.0, dip=50.0), rng.choice([0.0, 0.3, 3.0])
        )
        layers = sometimes_graded(rng, layers, rng.choice([1e-12, 1.0, 10.0]))
        layers[1]["vp0"] *= rng.choice([1, 1, 1, 1, 1, 1, 0.3, np.nan, np.inf, 1e200])
        mode, hint = str(rng.choice(codes.MODES)), Hint(*rng.normal(0, 0.5, 2), 1, 0, 1)
        requests = [
            Request(route(layers), mode, 0.0, 0.0, name, 10.0, rng.uniform(0, 6), spread, guess)
            for name, spread in (("vnmo", None), ("eta", None), ("time", None), ("vnmo", (0, 2)))
            for guess in (Hint(), hint)
        ]
        for request in requests:
            (value,), failure = ask(layers, [request])
            assert np.isfinite(value) == (failure == codes.TRACED)
            reasons.add(failure)
    assert reasons >= {codes.TURNED, codes.ZERO_VELOCITY}
    assert reasons >= {codes.TRACED, codes.UNPHYSICAL, codes.CROSSING, codes.POST_CRITICAL}
