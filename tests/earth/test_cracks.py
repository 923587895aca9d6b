"""Cracked rock: Hudson's stiffness, its place in a study, and the cracks that splitting implies."""

import numpy as np
import pandas as pd
import pytest

import brute_force
import plane_waves
import svtbayes
from helpers import by_name
from svtbayes.earth.models import layer_rows
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.posterior.derived_quantities import derive
from svtbayes.study.fixed_model import known_model
from synthetic.stiffness import voigt_matrix
from synthetic.studies import plane, uniform, write_study

HOST = {"name": "rock", "vp0": 3.4, "vs0": 1.9, "density": 2.4, "base": plane(1.0)}
CRACKS = HOST | {"crack_density": 0.06, "strike": 25.0}
FILLS = {
    "dry_cracks": {},
    "fluid_cracks": {"aspect_ratio": 0.02, "fluid_modulus": 1.5},
}
LAYERING = {"epsilon": 0.15, "delta": 0.05, "gamma": 0.1}


def model_of(folder, layer):
    return known_model(svtbayes.load_study(write_study(folder, [layer])), [])


def tensor_of(folder, layer):
    """The stiffness over density in north, east, down, by the brute-force route."""
    rock = layer_rows(model_of(folder, layer)[1], 0)._asdict()
    return brute_force.Rock({k: row[0] for k, row in rock.items()} | {"symmetry": "any"}).tensor


def rotated(voigt, azimuth):
    tensor = voigt[brute_force.VOIGT[:, :, None, None], brute_force.VOIGT]
    return np.einsum("ia,jb,kc,ld,abcd->ijkl", *[brute_force.turned(0, azimuth)] * 4, tensor)


def derived(folder, layer):
    return {item.name[5:]: item.values[0] for item in derive(*model_of(folder, layer))}


@pytest.mark.parametrize("host", ["", "vti_"])
@pytest.mark.parametrize("fill", FILLS)
def test_an_isotropic_host_has_hudsons_stiffness(tmp_path, fill, host):
    layer = (
        CRACKS
        | FILLS[fill]
        | {"symmetry": host + fill}
        | dict.fromkeys(LAYERING if host else (), 0)
    )
    expected = rotated(plane_waves.hudson(HOST, 0.06, **FILLS[fill]), 115) / HOST["density"]
    assert tensor_of(tmp_path, layer) == pytest.approx(expected, abs=1e-12)


def test_cracks_in_a_vti_host_only_add_compliance_across_their_plane(tmp_path):
    tensor = tensor_of(tmp_path, CRACKS | LAYERING | {"symmetry": "vti_dry_cracks", "strike": 90})
    i, j = np.transpose([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)])
    host = voigt_matrix(HOST | LAYERING)
    added = np.linalg.inv(tensor[i[:, None], j[:, None], i, j]) - np.linalg.inv(host)
    assert added == pytest.approx(np.diag(added.diagonal() * [1, 0, 0, 0, 1, 1]), abs=1e-12)
    assert (added.diagonal()[[0, 4, 5]] > 0).all()


def test_the_fast_direction_is_the_strike_and_splitting_ignores_the_fill(tmp_path):
    dry, wet = (derived(tmp_path, CRACKS | fill | {"symmetry": k}) for k, fill in FILLS.items())
    assert dry["fast_azimuth"] == wet["fast_azimuth"] == pytest.approx(25)
    assert dry["vnmo_slow"] < wet["vnmo_slow"] < wet["vnmo_fast"]
    loss = 0.06 * 16 * 3.4**2 / (3 * (3 * 3.4**2 - 2 * 1.9**2))
    assert dry["shear_splitting"] == pytest.approx(0.5 * loss / (1 - loss))
    assert wet["shear_splitting"] == pytest.approx(dry["shear_splitting"])


@pytest.mark.parametrize("symmetry", ["hti", "orthorhombic"])
def test_ordinary_symmetries_report_the_cracks_that_their_splitting_implies(tmp_path, symmetry):
    cracked = CRACKS | {"aspect_ratio": 1e-6, "symmetry": "fluid_cracks"}
    if symmetry == "orthorhombic":
        cracked |= LAYERING | {"symmetry": "vti_fluid_cracks"}
    rock = {k: row[0] for k, row in layer_rows(model_of(tmp_path, cracked)[1], 0)._asdict().items()}
    rock |= {key: rock[key + "1"] for key in LAYERING}
    keys = SYMMETRIES[symmetry].fields
    layer, key = (
        HOST | {k: float(rock[k]) for k in keys} | {"symmetry": symmetry},
        max(k for k in keys if "gamma" in k),
    )
    assert "crack_density" not in derived(tmp_path, layer)
    study = svtbayes.load_study(write_study(tmp_path, [layer | {key: uniform(-0.2, 0.3)}]))
    model_map = study.hypotheses[0].model_map
    models = model_map.models(np.array([[layer[key]]]))
    found = {item.name[5:]: item.values[0] for item in derive(model_map, models)}
    assert found["crack_density"] == pytest.approx(0.06, rel=1e-4)
    assert found.get("fast_shear_azimuth", found["fracture_strike"]) % 180 == pytest.approx(25)


def test_shear_picks_choose_the_fill_and_find_the_cracks(tmp_path):
    write_study(
        tmp_path,
        [CRACKS | {"symmetry": "dry_cracks"}],
        name="truth.toml",
        noise={"t0": "2 ms", "vnmo": "1%"},
    )
    rows = [("rock", mode, line) for mode in ("P", "S1", "S2") for line in (0, 60, 120)]
    with pytest.warns(UserWarning, match="Left out"):
        survey = pd.DataFrame(rows, columns=["horizon", "mode", "azimuth"])
        picks = svtbayes.predict(tmp_path / "truth.toml", survey, noise=True, seed=1)
    layer = HOST | {"symmetry": ["dry_cracks", "fluid_cracks"], "aspect_ratio": 0.001}
    layer |= {"vp0": uniform(2.8, 4), "vs0": uniform(1.5, 2.3), "base": plane(uniform(0.7, 1.3))}
    study = write_study(tmp_path, [layer], picks.to_csv(index=False), truth="truth.toml")
    result = svtbayes.invert(study, seed=1, progress=False)
    assert result.converged
    assert result.probabilities["dry_cracks"] > 0.999
    found = by_name(result)
    for key in ("crack_density", "strike", "shear_splitting"):
        posterior = found["dry_cracks"]["parameters"][f"rock.{key}"]
        assert posterior["mean"] == pytest.approx(posterior["truth"], abs=3 * posterior["sd"])
        assert posterior["prior_share"] < 0.1
    assert found["fluid_cracks"]["parameters"]["rock.strike"]["truth"] is None
    assert result.figure("directions").axes


def test_a_cracked_rock_can_be_borrowed_and_tied_to(tmp_path):
    upper = CRACKS | {"symmetry": "dry_cracks", "strike": uniform(0, 180)}
    lower = {
        "name": "again",
        "rock": "rock",
        "crack_density": {"tie": "rock.crack_density", "factor": 0.5},
    }
    study = svtbayes.load_study(write_study(tmp_path, [upper, lower | {"base": plane(2.0)}]))
    model_map = study.hypotheses[0].model_map
    first, second = (layer_rows(model_map.models(np.array([[70.0]])), k) for k in (0, 1))
    assert (second.azimuth, second.density) == (first.azimuth, first.density)
    assert 0 < second.gamma1 < 0.5 * first.gamma1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"symmetry": "fluid_cracks", "density": None}, "layer 'rock'.*needs the rock's density"),
        ({"density": 2400}, "2400 g/cm3 is not a plausible density.*between 0.5 and 8 g/cm3"),
        ({"crack_density": 6}, "not a plausible crack_density.*fraction"),
        ({"crack_density": 0.2}, "no physical dry_cracks.*First-order theory fails"),
        ({"symmetry": "dry"}, "unknown symmetry 'dry'.*dry_cracks"),
    ],
)
def test_bad_cracks_are_explained(tmp_path, changes, message):
    layer = CRACKS | {"symmetry": "dry_cracks"} | changes
    with pytest.raises(svtbayes.InputError, match=message):
        model_of(tmp_path, {key: value for key, value in layer.items() if value is not None})
