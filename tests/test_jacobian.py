"""The one finite-difference Jacobian, against closed forms."""

import numpy as np
import pytest

from svtbayes.jacobian import jacobian

POINTS = np.array([[0.5, 2.0], [1.5, -1.0], [0.0, 0.3]])


def function(probes):
    x, y = np.moveaxis(probes, -1, 0)
    return np.stack([x * y, np.sin(x), y**3], axis=-1)


@pytest.mark.parametrize(("central", "tolerance"), [(True, 1e-8), (False, 1e-4)])
def test_derivatives_at_many_points(central, tolerance):
    values, derivatives = jacobian(function, POINTS, np.array([1e-5, -1e-5]), central=central)
    exact = [[[y, np.cos(x), 0], [x, 0, 3 * y**2]] for x, y in POINTS]
    np.testing.assert_array_equal(values, function(POINTS))
    np.testing.assert_allclose(derivatives, exact, atol=tolerance)


def test_beside_a_point_without_a_value_the_difference_is_one_sided():
    def within_unit_interval(x):
        return np.where((x >= 0) & (x <= 1), 3 * x, np.nan)

    derivatives = jacobian(within_unit_interval, np.array([[0.0], [1.0], [2.0]]), 1e-6)[1]
    np.testing.assert_allclose(derivatives.ravel(), [3, 3, np.nan])


def test_an_angle_is_differenced_across_its_cut():
    periods = np.array([180.0])
    derivatives = jacobian(lambda x: 2 * x % 180, np.array([[90.0]]), 1e-6, periods=periods)[1]
    assert derivatives.item() == pytest.approx(2)
