"""Linearised reflection coefficients against exact ones. Numbers are the fracture thesis's.

A form is right to first order if a tenth of the contrast leaves a hundredth of its error.
"""

import numpy as np
import pytest

from brute_force import DOWN, turned
from plane_waves import coefficient, hudson, slowness_along
from svtbayes import InputError
from svtbayes.formulas import linear_reflection
from synthetic.stiffness import voigt_matrix

MODES = ["PP", "PS", "SP", "SS"]
ANGLES = {"P": np.array([4.0, 17.0, 30.0]), "S": np.array([2.0, 8.0, 15.0])}
THOMSEN = ["epsilon", "delta", "gamma"]
TSVANKIN = [name + plane for name in THOMSEN for plane in "12"] + ["delta3"]
ANISOTROPY = {"isotropic": [], "vti": THOMSEN, "hti": THOMSEN, "orthorhombic": TSVANKIN}


def exact(mode, angles, upper, lower, azimuth=0.0):
    # Along the strike of HTI rock, the wave polarised in the plane of incidence is named SH.
    strike = upper["symmetry"] == "hti" and (azimuth - upper.get("azimuth", 0)) % 180 == 90
    down, up = ({"P": "P", "S": "SH" if strike else "SV"}[leg] for leg in mode)
    line = turned(0, azimuth)[:, 0]
    fronts = [np.sin(angle) * line + np.cos(angle) * DOWN for angle in np.radians(angles)]
    slownesses = [slowness_along(upper, down, front) for front in fronts]
    return np.array([coefficient(upper, lower, down, up, p, DOWN, line) for p in slownesses])


def error(mode, upper, lower, azimuth=0.0):
    case = (mode, ANGLES[mode[0]], upper, lower)
    return np.abs(linear_reflection(*case, azimuth=azimuth) - exact(*case, azimuth)).max()


def order(error_at):
    """The power of the contrast with which an error falls."""
    return np.log10(error_at(1e-3) / error_at(1e-4))


def vti(vp0, vs0, density, delta=0.0, epsilon=0.0, gamma=0.0):
    return {"symmetry": "vti", **locals()}


def nudged(rock, size, seed):
    """The rock with each of its numbers changed by up to `size`."""
    keys = ["vp0", "vs0", "density", *ANISOTROPY[rock["symmetry"]]]
    steps = size * np.random.default_rng(seed).uniform(-1, 1, len(keys))
    return rock | {key: rock.get(key, 0.0) + step for key, step in zip(keys, steps, strict=True)}


def orthorhombic(c, density):
    """Tsvankin's parameters of a Voigt stiffness over density."""

    def delta(normal, shear, coupling):
        return ((coupling + shear) ** 2 - (normal - shear) ** 2) / (2 * normal * (normal - shear))

    c11, c22, c33, c44, c55, c66 = np.diag(c)
    values = [(c22 / c33 - 1) / 2, (c11 / c33 - 1) / 2]
    values += [delta(c33, c44, c[1, 2]), delta(c33, c55, c[0, 2])]
    values += [(c66 / c55 - 1) / 2, (c66 / c44 - 1) / 2, delta(c11, c66, c[0, 1])]
    rock = {"symmetry": "orthorhombic", "vp0": c33**0.5, "vs0": c55**0.5, "density": density}
    return rock | dict(zip(TSVANKIN, values, strict=True))


def sliding(host):
    """Hudson's U11 (6.40)."""
    return 16 / 3 / (3 - 2 * (host["vs0"] / host["vp0"]) ** 2)


def softened(host, loss):
    """Thin cracks normal to x1 take the share U11 × crack density from c55 and c66 (6.42)."""
    c = voigt_matrix(host)
    c[[4, 5], [4, 5]] *= 1 - loss
    return orthorhombic(c, host["density"])


def cracked(host, crack_density):
    return softened(host, sliding(host) * crack_density)


HOST = vti(3.0, 1.6, 2.3)
UP_1, LOW_1 = vti(3.05, 1.83, 2.2, 0.1, 0.1, 0.1), vti(3.15, 1.9, 2.3, 0.15, 0.15, 0.1)
DRY_SAND = orthorhombic(hudson(vti(2.183, 1.502, 2.19), 0.1) / 2.19, 2.19)
TABLES = {
    "6.1": (vti(2.7, 1.574, 2.3, 0.02, 0.02), vti(2.3, 1.466, 2.2, 0.15, 0.2, 0.1)),
    "6.2": (vti(3.048, 1.574, 2.3, 0.02, 0.02), DRY_SAND),
    "6.3, 1": (UP_1, cracked(LOW_1, 0.1)),
    "6.3, 2": (UP_1, cracked(LOW_1, 0.15)),
    "6.3, 3": (vti(2.7, 1.57, 2.3, 0.02, 0.02), cracked(vti(2.3, 1.5, 2.2, 0.15, 0.2, 0.1), 0.1)),
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("azimuth", [25, 115])
@pytest.mark.parametrize("symmetry", ANISOTROPY)
def test_the_error_is_of_second_order_in_strongly_anisotropic_rock(symmetry, azimuth, mode):
    upper = nudged(HOST | {"symmetry": symmetry, "azimuth": 25}, 0.15, seed=1)
    assert order(lambda size: error(mode, upper, nudged(upper, size, seed=2), azimuth)) > 1.95


@pytest.mark.parametrize(
    ("table", "errors"),
    [
        ("6.1", [0.0017, 0.0002, 0.0013, 0.0008]),
        ("6.2", [0.005, 0.0246, 0.0146, 0.0052]),  # the cracks halve c11: no small contrast
        ("6.3, 1", [0.001, 0.0014, 0.0009, 0.0009]),
        ("6.3, 2", [0.0033, 0.0027, 0.0014, 0.0024]),
        ("6.3, 3", [0.0051, 0.0066, 0.0059, 0.0042]),
    ],
)
def test_the_errors_in_the_published_models(table, errors):
    """The thesis only plots them, so these are as measured here, and as the docs quote them."""
    found = [max(error(mode, *TABLES[table], azimuth) for azimuth in (0, 90)) for mode in MODES]
    assert found == pytest.approx(errors, abs=5e-5)


def printed(mode, upper, lower):
    """The reduced forms, for two isotropic, weak VTI or weak HTI rocks (in the axis's plane)."""
    hti = upper["symmetry"] == "hti"

    def reference(rock):
        """Density and the vertical velocities; in HTI rock, the shear one is the faster."""
        faster = [1 + 2 * rock["epsilon"], 1 + 2 * rock["gamma"]] if hti else [1, 1]
        return np.array([rock["density"], *np.sqrt(faster) * [rock["vp0"], rock["vs0"]]])

    rho, alpha, beta = np.log(reference(lower) / reference(upper))
    epsilon, delta, gamma = (lower[name] - upper[name] for name in THOMSEN)
    g, shear = upper["vs0"] / upper["vp0"], rho + 2 * beta
    si = np.sin(np.radians(ANGLES[mode[0]])) / (1 if mode[0] == "P" else g)
    sj = g * si
    ci, cj = np.sqrt(1 - si**2), np.sqrt(1 - sj**2)
    far_p, far_s = si**4 / ci**2, sj**4 / cj**2
    converted = -rho / 2 - g * shear * ci * cj + shear * sj**2
    isotropic = {  # 6.23 to 6.26
        "PP": (rho + alpha + (alpha - 4 * g**2 * shear) * si**2 + alpha * far_p) / 2,
        "PS": si / cj * converted,
        "SP": sj / ci * converted,
        "SS": -(rho + beta + (beta - 4 * shear) * sj**2 + beta * far_s) / 2,
    }
    # 6.17 to 6.20 are 6.31 to 6.34 with δ − 2ε for δ and −ε for ε, plus the terms in γ.
    near, far, split = (delta - 2 * epsilon, -epsilon, gamma) if hti else (delta, epsilon, 0)
    eta = epsilon - delta
    zeta_p, zeta_s = (  # 6.16, 6.35 and 6.36
        (near + 2 * eta * s**2) * (1 - s**2) / (1 - g**2) for s in (si, sj)
    )
    cracks = 4 * split * (g * ci * cj - sj**2)
    anisotropic = {
        "PP": ((near + 8 * g**2 * split) * si**2 + far * far_p) / 2,
        "PS": si / (2 * cj) * (cracks + near * si**2 + 2 * eta * si**4)
        + (si / cj - sj / ci) * zeta_p / 2,
        "SP": sj / (2 * ci) * (cracks + near * ci * cj / g + 2 * eta * si**2 * cj**2)
        + (sj / ci - si / cj) * zeta_s / 2,
        "SS": (eta * sj**2 / g**2 + split * (1 - 7 * sj**2 + far_s)) / 2,
    }
    return isotropic[mode] + anisotropic[mode]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("symmetry", ["isotropic", "vti", "hti"])
def test_the_reduced_forms_hold(symmetry, mode):
    def error_at(size):
        rocks = [nudged(HOST | {"symmetry": symmetry}, size, seed) for seed in (3, 4)]
        return np.abs(printed(mode, *rocks) - exact(mode, ANGLES[mode[0]], *rocks)).max()

    assert order(error_at) > 1.95


def test_the_hti_forms_need_the_cracked_rocks_vertical_velocity():
    """6.14 takes c33 for the host's, but by 6.8 dry cracks lower it, and so reflect at 0°."""
    lower = orthorhombic(hudson(HOST, 1e-5) / HOST["density"], HOST["density"])
    g2 = (HOST["vs0"] / HOST["vp0"]) ** 2
    expected = -((1 - 2 * g2) ** 2) / (3 * g2 * (1 - g2))
    assert exact("PP", [0], HOST, lower) / 1e-5 == pytest.approx([expected], rel=1e-4)


def across_less_along(angles, upper, lower):
    return (exact("PP", angles, upper, lower) - exact("PP", angles, upper, lower, 90)).real


@pytest.mark.parametrize(("gamma_per_loss", "power"), [(0.5, 2), (1.0, 1)])
def test_the_crack_term_needs_half_of_u11_times_crack_density(gamma_per_loss, power):
    """6.48 is (β/α)² Δ(U11·e) sin²i. 6.51 and 6.52, with 2γ, equal it only if 6.50 has a half."""

    def error_at(size):
        upper, lower = cracked(HOST, size / 3), cracked(nudged(HOST, size, seed=5), size)
        gamma = gamma_per_loss * sliding(HOST) * (size - size / 3)
        term = 2 * (HOST["vs0"] / HOST["vp0"]) ** 2 * gamma * np.sin(np.radians(ANGLES["P"])) ** 2
        return np.abs(term - across_less_along(ANGLES["P"], upper, lower)).max()

    assert order(error_at) == pytest.approx(power, abs=0.05)


@pytest.mark.parametrize(
    ("loss", "splitting", "estimate"),
    [(0.1 * sliding(LOW_1), 0.1533, 0.1308), (0.2, 0.125, 0.1098), (1 / 6, 0.1, 0.0903)],
    ids=["crack density 0.1", "gamma of 6.49 is 0.1", "splitting is 0.1"],
)
def test_gamma_from_two_lines(loss, splitting, estimate):
    """Section 6.6.3 reports 0.0938, which 6.52 gives under no reading of its input of 0.1."""
    upper, lower = vti(3.05, 1.83, 2.2), softened(LOW_1, loss)
    angles = np.degrees(np.arctan(np.arange(50, 1501, 50) / 1000))
    angles = angles[angles < 30]
    slopes = across_less_along(angles, upper, lower) / np.sin(np.radians(angles)) ** 2
    c = voigt_matrix(lower)
    assert (c[3, 3] - c[4, 4]) / (2 * c[4, 4]) == pytest.approx(splitting, abs=5e-5)
    assert slopes.mean() / (2 * (1.83 / 3.05) ** 2) == pytest.approx(estimate, abs=5e-5)


def test_angles_keep_their_shape_and_are_nan_past_critical():
    faster = vti(3.3, 1.7, 2.4)  # P is critical at 65.4° of P, and at 29.0° of S
    assert linear_reflection("PP", 0, HOST, faster).shape == ()
    found = linear_reflection("PP", [[-65, 65], [66, 89]], HOST, faster)
    assert found[0, 0] == found[0, 1]
    assert np.isnan(found[1]).all()
    assert list(np.isnan(linear_reflection("SP", [28, 30, 60], HOST, faster))) == [0, 1, 1]
    assert list(np.isnan(linear_reflection("SS", [28, 60, 71], HOST, faster))) == [0, 0, 1]


def test_a_shear_wave_whose_energy_rises_is_nan():
    bulging = vti(3.0, 1.5, 2.3, delta=0.25)
    found = linear_reflection("SS", [30, 88], bulging, bulging | {"density": 2.4})
    assert list(np.isnan(found)) == [0, 1]


def test_keys_mean_what_they_do_in_a_study():
    def reflect(lower):
        return linear_reflection("PS", 20, HOST, lower, azimuth=90)

    assert reflect(LOW_1 | {"symmetry": "orthorhombic"}) == pytest.approx(reflect(LOW_1))
    assert reflect(LOW_1 | {"symmetry": "isotropic"}) == reflect(vti(3.15, 1.9, 2.3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mode": "P-P"}, "not a mode"),
        ({"angle": [10, 90]}, "90 degrees or more"),
        ({"lower": LOW_1 | {"symmetry": "hti", "azimuth": 30}}, "lower: .* 30 or 120"),
        ({"lower": LOW_1 | {"symmetry": "tti"}}, "Use one of: isotropic"),
        ({"upper": HOST | {"vs0": 0}}, "upper: this is not a physical solid"),
        ({"lower": LOW_1 | {"delta": -0.9}}, "not a physical solid"),
        ({"lower": LOW_1 | {"density": -1}}, "not a physical solid"),
        ({"lower": LOW_1 | {"epsilom": 0.1}}, "Did you mean 'epsilon'"),
        ({"lower": LOW_1 | {"vp0": {"uniform": [2, 3]}}}, "one finite number"),
        ({"lower": {"symmetry": "vti", "vp0": 3, "vs0": 1.5}}, "density is missing"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        linear_reflection(**{"mode": "PP", "angle": 10, "upper": HOST, "lower": LOW_1} | change)
