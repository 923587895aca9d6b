"""The plane-wave reference itself, against closed forms and the conservation of energy."""

import numpy as np
import pytest

from brute_force import DOWN, Rock, turned
from plane_waves import coefficient, hudson, scatter, slowness_along, zoeppritz
from synthetic.stiffness import is_physical

NORTH = np.array([1.0, 0.0, 0.0])
SLOW = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 0.9, "density": 2.1}
FAST = {"symmetry": "isotropic", "vp0": 4.1, "vs0": 2.4, "density": 2.6}
WATER = {"symmetry": "isotropic", "vp0": 1.5, "vs0": 0.0, "density": 1.0}
LEGS = {"PP": "P P", "PS": "P SV", "SP": "SV P", "SS": "SV SV", "SH": "SH SH"}
THOMSEN = ["epsilon", "delta", "gamma"]
COEFFICIENTS = {
    "fluid": [],
    "isotropic": [],
    **dict.fromkeys(["vti", "hti", "tti"], THOMSEN),
    "orthorhombic": [name + plane for name in THOMSEN for plane in "12"] + ["delta3"],
}


def random_layer(kind, rng):
    while True:
        vp0 = rng.uniform(1.5, 5.0)
        layer = {"symmetry": kind, "vp0": vp0, "density": rng.uniform(1.0, 3.0)}
        if kind == "fluid":
            return WATER | layer | {"symmetry": "isotropic"}
        layer |= {name: rng.uniform(-0.1, 0.3) for name in COEFFICIENTS[kind]}
        layer |= {"vs0": vp0 * rng.uniform(0.35, 0.6), "azimuth": rng.uniform(0, 360)}
        layer |= {"tilt": rng.uniform(0, 90)} if kind == "tti" else {}
        if is_physical(layer):
            return layer


@pytest.mark.parametrize("name", LEGS)
@pytest.mark.parametrize(("upper", "lower"), [(SLOW, FAST), (FAST, SLOW)])
def test_level_isotropic_rocks_follow_zoeppritz(upper, lower, name):
    down, up = LEGS[name].split()
    line = turned(0, 37)[:, 0]
    for angle in np.radians(np.arange(0, 90, 4)):
        p = slowness_along(upper, down, np.sin(angle) * line + np.cos(angle) * DOWN)
        found = coefficient(upper, lower, down, up, p, DOWN, line)
        assert found == pytest.approx(zoeppritz(upper, lower, p @ line)[name], abs=1e-11)


def test_the_sea_floor_follows_its_closed_form():
    for angle in np.radians(np.arange(0, 90, 4)):
        p = slowness_along(WATER, "P", [np.sin(angle), 0, np.cos(angle)])
        qp, qs = np.sqrt(np.array([FAST["vp0"], FAST["vs0"]]) ** -2 - p[0] ** 2 + 0j)
        cosine = 1 - 2 * (p[0] * FAST["vs0"]) ** 2
        floor, sea = FAST["density"] * (cosine**2 / qp + (1 - cosine**2) / qs), 1 / p[2]
        found = coefficient(WATER, FAST, "P", "P", p, DOWN, NORTH)
        assert found == pytest.approx((floor - sea) / (floor + sea), abs=1e-11)


@pytest.mark.parametrize("above", COEFFICIENTS)
def test_energy_is_conserved(above):
    rng, evanescent = np.random.default_rng(1), 0
    for below in list(COEFFICIENTS) * 12:
        upper, lower = random_layer(above, rng), random_layer(below, rng)
        mode = "P" if above == "fluid" else rng.choice(["P", "S1", "S2", "SV", "SH"])
        normal = turned(rng.uniform(0, 40), rng.uniform(0, 360))[:, 2]
        p = slowness_along(upper, mode, turned(rng.uniform(0, 70), rng.uniform(0, 360))[:, 2])
        if Rock(upper).wave(mode, p)[1] @ normal <= 0:
            continue
        reflected, transmitted = scatter(upper, lower, mode, p, normal, NORTH)
        assert len(reflected) == (1 if above == "fluid" else 3)
        assert sum(wave.energy for wave in reflected + transmitted) == pytest.approx(1, abs=1e-9)
        evanescent += any(wave.evanescent for wave in reflected + transmitted)
    assert evanescent > 10


@pytest.mark.parametrize("mode", ["S1", "S2"])
def test_a_shear_wave_at_normal_incidence_sees_its_own_impedances(mode):
    cracked = {"symmetry": "hti", "gamma": 0.1, "azimuth": 50.0}
    upper, lower = SLOW | cracked, FAST | cracked
    z1, z2 = SLOW["density"] * SLOW["vs0"], FAST["density"] * FAST["vs0"]
    found = coefficient(upper, lower, mode, mode, slowness_along(upper, mode, DOWN), DOWN, NORTH)
    assert found == pytest.approx((z1 - z2) / (z1 + z2))


def test_dry_cracks_add_the_compliance_of_penny_shaped_voids():
    """Those of one crack in an endless solid, in terms of Young's modulus and Poisson's ratio."""
    host = np.linalg.inv(hudson(FAST, 0.0))
    young, poisson = 1 / host[0, 0], -host[0, 1] / host[0, 0]
    opening = 16 * (1 - poisson**2) / (3 * young)
    sliding = opening / (1 - poisson / 2)
    added = (np.linalg.inv(hudson(FAST, 1e-7)) - host) / 1e-7
    np.testing.assert_allclose(added, np.diag([opening, 0, 0, 0, sliding, sliding]), atol=1e-6)


def test_thin_wet_cracks_slide_but_do_not_open():
    change = hudson(FAST, 0.1, aspect_ratio=1e-12, fluid_modulus=2.25) - hudson(FAST, 0.0)
    np.testing.assert_allclose(change[:4, :4], 0, atol=1e-8)
    np.testing.assert_allclose(hudson(FAST, 0.1, 1e-3, 2.25)[4:], hudson(FAST, 0.1)[4:])
