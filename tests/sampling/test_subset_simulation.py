"""Subset simulation on regions whose volume and optimum are known exactly."""

import math

import numpy as np
import pytest
from scipy import stats

from svtbayes.sampling.subset_simulation import subset_simulation


def search(distance, size):
    """For where a distance is at most zero; a level relaxes that to exp(level)."""

    def constraint(points, level):
        return distance(points) <= math.exp(level)

    return subset_simulation(constraint, size, 0.1, np.random.default_rng(1))


def test_a_tiny_ball_is_filled_evenly_and_its_volume_is_bounded():
    def radii(points):
        return np.linalg.norm(points[:, :3] - 0.3, axis=1) / 1e-4

    end = search(lambda points: 1e-4 * (radii(points) - 1), size=6)
    assert end.found
    assert not end.is_stuck
    assert stats.kstest(radii(end.points) ** 3, "uniform").statistic < 0.08
    assert stats.kstest(end.points[:, 5], "uniform").statistic < 0.08
    assert 0 < end.log_volume_bound - math.log(4 / 3 * math.pi * 1e-12) < 3


def test_a_region_outside_the_cube_stalls_the_search_at_its_distance():
    end = search(lambda points: 2.1 - points[:, :2].sum(axis=1), size=4)
    assert not end.found
    assert math.exp(end.stalled_at) == pytest.approx(0.1, rel=0.01)


def test_nothing_is_claimed_if_even_the_loosest_constraint_fails():
    assert search(lambda points: np.full(len(points), np.inf), size=2) is None
