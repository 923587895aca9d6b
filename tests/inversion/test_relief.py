"""Depths away from the origin include the relief that the likelihood integrates out."""

import numpy as np
import pandas as pd
import pytest

import svtbayes
from svtbayes.inversion.depth_section import depth_section
from svtbayes.inversion.named_draws import name_draws, with_relief

EASTINGS = np.linspace(-2, 2, 21)


def swell(east):
    return 0.02 * np.sin(1.5 * east)


def study_of(base, **top):
    layer = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": base}
    layer |= {"lateral": 0.02, "lateral_length": 1.0}
    picks = pd.DataFrame({"horizon": "rock", "easting": EASTINGS, "northing": 0.0})
    picks["t0"], picks["t0_err"] = 1 + swell(EASTINGS), 0.001
    return svtbayes.load_study({"layer": [layer], **top}, picks=picks)


def test_the_section_follows_a_swell_that_the_plane_lacks():
    study = study_of({"depth": 1.0, "dip": 0})
    model_map = study.hypotheses[0].model_map
    section = depth_section(study, model_map, model_map.models(np.empty((2000, 0))), None)
    low, middle, high = section["depth"].sel(quantile=[0.05, 0.5, 0.95]).to_numpy()[0]
    east = section["distance"].to_numpy()[0]
    inside = np.abs(east) <= 2
    # Times cannot tell a swell from slow rock, whose mean over 1 km keeps 0.57 of its variance.
    assert (middle - 1)[inside] == pytest.approx(swell(east[inside]) / 1.57, abs=0.002)
    assert ((low <= 1 + swell(east) + 1e-4) & (high >= 1 + swell(east) - 1e-4))[inside].all()
    assert (high - low)[np.abs(east).argmin()] < 0.001 < 0.02 < (high - low)[0]


def test_a_splines_nodes_include_the_relief():
    well = {"position": [1, 0], "tops": {"rock": 1.02}}
    base = {"depth": 1.0, "dip": 0, "shape": "spline", "eastings": [-2, -1, 0, 1, 2]}
    hypothesis = study_of(base, well=[well], noise={"top": "1 m"}).hypotheses[0]
    theta = np.zeros((1, 500, len(hypothesis.parameter_names)))
    theta[0, 0] = 1e-3  # a node that never moves is not reported
    draws = name_draws(hypothesis.model_map, theta)
    at_well = with_relief(draws, hypothesis, theta, np.random.default_rng(0))["rock.base.node_4_1"]
    assert draws["rock.base.node_4_1"].values.mean() == pytest.approx(1.0, abs=1e-4)
    assert at_well.values.mean() == pytest.approx(1.02, abs=0.001)
    assert at_well.values.std() == pytest.approx(0.001, rel=0.2)
