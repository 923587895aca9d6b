"""A symmetry is one class and one line in a table, and the rest of the package follows it."""

import ast

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import brute_force
import svtbayes
from helpers import ROOT
from svtbayes.earth.models import layer_rows, row_of
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.earth.symmetries.base import Derived, Symmetry, same_fields
from svtbayes.earth.symmetries.transverse import VTI
from svtbayes.parameters.defaults import ROCK
from svtbayes.rays.vertical_ray import vertical_slowness
from synthetic.random_models import random_layer
from synthetic.studies import plane, uniform
from synthetic.tracing import as_models


def test_no_other_package_names_a_symmetry():
    package = ROOT / "svtbayes"
    for source in set(package.rglob("*.py")) - set(package.glob("earth/symmetries/*.py")):
        nodes = ast.walk(ast.parse(source.read_text(encoding="utf-8")))
        texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
        assert not texts & SYMMETRIES.keys(), source


@pytest.mark.parametrize("symmetry", SYMMETRIES.values(), ids=SYMMETRIES)
def test_each_key_has_a_default_prior_and_each_name_is_documented(symmetry):
    assert symmetry.fields.keys() <= ROCK.keys()
    assert f"`{symmetry.name}`" in "".join(p.read_text("utf-8") for p in ROOT.glob("docs/**/*.md"))


class Elliptical(Symmetry):
    name = "elliptical"
    description = "an ellipsoidal wavefront"
    fields = same_fields("vp0", "vs0") | {"delta": ("delta1", "delta2", "epsilon1", "epsilon2")}
    highlights = {"stretch": "horizontal over vertical"}  # noqa: RUF012

    def derived(self, layer, moveout):
        yield from super().derived(layer, moveout)
        yield Derived("stretch", np.sqrt(1 + 2 * layer.epsilon1))


def test_a_new_symmetry_is_inverted_and_reported(monkeypatch, tmp_path):
    monkeypatch.setitem(SYMMETRIES, Elliptical.name, Elliptical())
    layer = {"name": "rock", "symmetry": ["isotropic", "elliptical"], "vp0": uniform(1.5, 3)}
    layer |= {"vs0": 0.8, "base": plane(1.0)}
    picks = pd.DataFrame({"horizon": ["rock"], "azimuth": 0, "t0": 1.0, "vnmo": 2.4})
    settings = {"layer": [layer], "noise": {"t0": "2 ms", "vnmo": "0.5%"}}
    result = svtbayes.invert(svtbayes.load_study(settings, picks=picks), seed=1, progress=False)
    assert result.probabilities["elliptical"] > 0.99
    stretch = result.summary["hypotheses"][1]["parameters"]["rock.stretch"]
    assert stretch["mean"] == pytest.approx(2.4 / 2.0, abs=0.002)
    result.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert Elliptical.description in page
    assert "horizontal over vertical" in page


class EllipticalVTI(VTI):
    """It inherits rules for Vnmo and η that read δ, which here is the same unknown as ε."""

    name = "elliptical"
    fields = same_fields("vp0", "vs0") | {"epsilon": Elliptical.fields["delta"]}


def test_inherited_coordinates_cannot_bias_the_evidence(monkeypatch):
    monkeypatch.setitem(SYMMETRIES, EllipticalVTI.name, EllipticalVTI())
    layer = {"name": "rock", "symmetry": "elliptical", "vp0": uniform(1.5, 3), "vs0": 0.8}
    layer |= {"epsilon": uniform(-0.2, 0.4), "base": {"depth": uniform(0.5, 2), "dip": 0}}
    picks = pd.DataFrame({"horizon": ["rock"], "azimuth": 0, "t0": 1.0, "vnmo": 2.3})
    study = svtbayes.load_study(
        {"layer": [layer], "noise": {"t0": "2%", "vnmo": "2%"}}, picks=picks
    )
    (found,) = svtbayes.invert(study, seed=1, progress=False).summary["hypotheses"]

    (hypothesis,) = study.hypotheses
    cube = np.random.default_rng(1).random((1_000_000, 3))
    mean = np.exp(hypothesis.log_likelihood(hypothesis.prior_transform(cube))).mean()
    assert found["log_evidence"] == pytest.approx(
        np.log(mean) - hypothesis.log_physical_fraction, abs=0.05
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_checkshot_in_tilted_rock_need_not_be_transversely_isotropic(seed):
    rng = np.random.default_rng(seed)
    layer = random_layer(rng, "orthorhombic", 1.0) | {"tilt": rng.uniform(10, 80)}
    rock, models = brute_force.Rock(layer), as_models([layer])[0]
    models[row_of(0, "tilt")] = layer["tilt"]
    best = minimize(lambda p: rock.wave("P", np.append(p, 1.0))[0], [0.1, 0.1], tol=1e-12)
    assert vertical_slowness(layer_rows(models, 0)) == pytest.approx([best.fun**-0.5], rel=1e-9)
