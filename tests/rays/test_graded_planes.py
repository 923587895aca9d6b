"""The tracer for planes under vertical gradients, against formulas and the general tracer."""

import itertools

import numpy as np
import pytest

from svtbayes.earth.models import row_of
from svtbayes.rays import codes
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Request
from synthetic.random_models import random_stack
from synthetic.studies import plane
from synthetic.tracing import MOVEOUT, as_models, route

SYMMETRIES = ["isotropic", "vti", "tti", "orthorhombic"]


def rows(layers, *fields):
    return [row_of(index, field) for index in range(len(layers)) for field in fields]


def fast(requests, layers, tolerance=0.0, fields=("gradient", "base_dip")):
    operator = ForwardOperator(requests, nonzero=rows(layers, *fields), tolerance=tolerance)
    assert operator.shares_rays
    return operator


def general(requests, layers):
    """A lateral gradient that might be there sends every ray to the general tracer."""
    nonzero = rows(layers, "gradient", "gradient_east", "base_dip")
    operator = ForwardOperator(requests, nonzero=nonzero)
    assert not operator.shares_rays
    return operator


def ensemble(seed, symmetry, dip, count=20):
    rng, columns = np.random.default_rng(seed), []
    for _ in range(count):
        layers = random_stack(rng, 3, [symmetry], strength=0.5, dip=dip)
        models = as_models(layers)[0]
        models[rows(layers, "gradient"), 0] = rng.uniform(-0.3, 1.0, 3)
        models[rows(layers, "layering"), 0] = rng.uniform(0.0, 0.15, 3)
        columns.append(models)
    return layers, np.hstack(columns)


def survey(layers):
    requests = []
    for count, north, east in itertools.product((1, 3), (-0.3, 0.0, 0.1), (0.0, 0.05)):
        where, far = (route(layers[:count]), "P", north, east), 0.4 * count
        requests += [Request(*where, name) for name in MOVEOUT]
        requests += [Request(*where, "time", line, far) for line in (20.0, 200.0)]
        requests += [Request(*where, "vnmo", line, spread=(0.0, far)) for line in (0.0, 70.0)]
    return requests


@pytest.mark.parametrize("gradient", [-0.8, 0.0, 1e-9, 0.6, 4.0])
def test_one_level_layer_has_the_times_of_circular_rays(gradient):
    layers = [{"symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": plane(1.5)}]
    models, offsets = as_models(layers)[0], np.array([0.0, 0.7, 2.5])
    models[row_of(0, "gradient")] = gradient
    requests = [Request(route(layers), "P", 5 * x, -3.0, "time", 40.0, x) for x in offsets]
    found = fast(requests, layers, fields=["gradient"]).trace(models).values[:, 0]
    chord = np.hypot(offsets / 2, 1.5) / np.sqrt(2.0 * (2.0 + 1.5 * gradient))
    expected = 4 * np.arcsinh(gradient * chord / 2) / gradient if gradient else 2 * chord
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("dip", [0.0, 8.0, 35.0])
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_it_agrees_with_the_general_tracer_at_every_tolerance(symmetry, dip):
    layers, models = ensemble(1, symmetry, dip)
    requests, fields = survey(layers), ("gradient", "base_dip") if dip else ("gradient",)
    expected = general(requests, layers).trace(models)
    traced = expected.failures == codes.TRACED
    assert traced.mean() > 0.5
    for tolerance, error in [(0.0, 3e-7), (1e-4, 1e-4), (5e-3, 5e-3)]:
        found = fast(requests, layers, tolerance, fields).trace(models)
        both = traced & (found.failures == codes.TRACED)
        np.testing.assert_allclose(found.values[both], expected.values[both], error, error / 10)
        # With a tolerance, steep dips may lose rays beside a pinch-out or the critical angle.
        differing = np.mean((found.failures == codes.TRACED) != traced)
        assert differing <= (0.05 if tolerance and dip > 30 else 0.0)


def test_no_model_affects_another_and_giving_up_changes_no_survivor():
    layers, models = ensemble(2, "vti", 15.0, count=19)
    models[row_of(1, "base_depth"), 3], models[row_of(0, "gradient"), 9] = 0.01, -40.0
    operator = fast(survey(layers), layers, 5e-3)
    together = operator.trace(models).values
    alone = np.hstack([operator.trace(model[:, None]).values for model in models.T])
    np.testing.assert_array_equal(together, alone)
    sound = np.isfinite(together).all(axis=0)
    assert 10 < sound.sum() <= 17
    hasty = operator.trace(models, give_up=True).values
    np.testing.assert_array_equal(hasty[:, sound], together[:, sound])
    assert np.isnan(hasty[:, ~sound]).any(axis=0).all()


def test_a_dip_that_the_operator_was_not_told_of_is_refused():
    layers, models = ensemble(3, "isotropic", 5.0, count=1)
    with pytest.raises(ValueError, match="dip"):
        fast(survey(layers), layers, fields=["gradient"]).trace(models)
