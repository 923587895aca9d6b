"""Finite spreads from shared plane waves, against two-point rays that are traced one by one."""

import itertools

import numpy as np
import pytest

from svtbayes.rays import codes
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.plane_spreads import BATCH
from svtbayes.rays.requests import Request
from svtbayes.rays.spreads import SpreadFits
from synthetic.random_models import random_stack
from synthetic.studies import plane
from synthetic.tracing import as_models, route

ROCK = {"symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0}


def ray_by_ray(requests, models):
    times = {}
    fits = SpreadFits(requests, lambda time: times.setdefault(time, len(times)))
    return fits.evaluate(models, *ForwardOperator(list(times)).trace(models))


def patch(layers, side=3, spacing=0.05):
    far = layers[-1]["base"]["depth"]
    return [
        Request(route(layers[:count]), "P", north, east, name, line, spread=(0.1, far + north))
        for count in {1, len(layers)}
        for north, east in itertools.product(spacing * np.arange(side), repeat=2)
        for name, line in (("t0", None), ("vfast", None), ("vslow", None), ("vnmo", 40.0))
    ]


@pytest.mark.parametrize("tolerance", [1e-8, 1e-5, 4e-4])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_shared_plane_waves_give_the_fits_of_single_rays(count, tolerance):
    rng = np.random.default_rng(count)
    stacks = [random_stack(rng, count, dip=15.0) for _ in range(45)]
    models, requests = np.hstack([as_models(layers)[0] for layers in stacks]), patch(stacks[0])
    found, failures = ForwardOperator(requests, tolerance=tolerance).trace(models)
    expected, reasons = ray_by_ray(requests, models)
    traced = (reasons == 0) & (failures == 0)
    assert traced.mean() > 0.8
    assert np.mean((reasons == 0) != (failures == 0)) < 0.01
    np.testing.assert_allclose(found[traced], expected[traced], rtol=tolerance)
    assert np.isnan(found[failures != 0]).all()


def test_a_dipping_plane_gives_levins_velocities_at_more_cmps_than_one_batch_holds():
    layers = [ROCK | {"base": plane(1.5, 25.0, 90.0)}]
    requests = patch(layers, side=int(BATCH**0.5) + 1)
    found = (
        ForwardOperator(requests, tolerance=1e-3).trace(as_models(layers)[0]).values.reshape(-1, 4)
    )
    east, dip = np.array([request.east for request in requests[::4]]), np.radians(25)
    along = 2 / np.sqrt(1 - (np.sin(dip) * np.cos(np.radians(50))) ** 2)
    np.testing.assert_allclose(found[:, 0], 1.5 * np.cos(dip) + east * np.sin(dip), rtol=1e-10)
    np.testing.assert_allclose(found[:, 1:] / [2 / np.cos(dip), 2, along], 1, rtol=1e-10)


def test_a_spread_that_reaches_past_the_outcrop_has_no_fit():
    layers = [ROCK | {"base": plane(0.5, 45.0, 0.0)}]
    requests = [
        Request(route(layers), "P", 0.0, 0.0, "vnmo", line, spread=(0.0, 2.0)) for line in (0, 90)
    ]
    failures = ForwardOperator(requests).trace(as_models(layers)[0]).failures[:, 0]
    assert failures.tolist() == [codes.CROSSING, codes.TRACED]
