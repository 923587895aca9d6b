"""The slope of t0 at each CMP, from the picks around it.

The CMP's own t0 is left out, so the errors of its slopes are independent of its other picks'.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import spatial, special

from svtbayes.arrays import Complexes, Floats
from svtbayes.picking.gathers.picks import Pick

_IN_AREA, _ON_LINE = 20, 6  # neighbours
_NARROW = 0.15  # width over length of neighbours that count as a line
_SAME_PLACE = 0.001  # km


class Slope(NamedTuple):
    """In s/km: east and north, or along an `azimuth` in degrees. Neighbours are within `radius`."""

    values: Floats
    covariance: Floats
    azimuth: float | None
    radius: float


def find_slopes(picks: Mapping[int, Sequence[Pick]]) -> dict[int, Slope]:
    """The slope at each gather that has enough picked neighbours, by its number."""
    firsts = [in_gather[0] for in_gather in picks.values()]
    if len(firsts) < 3:
        return {}
    places = np.array([pick.place for pick in firsts])
    # Where the spread tapers, as at a survey's edge, t0 itself would show a false slope.
    times, errors = np.array([pick.intercept for pick in firsts]).T
    tree, slopes = spatial.KDTree(np.column_stack([places.real, places.imag])), {}
    for k, number in enumerate(picks):
        near = tree.query(tree.data[k], min(_IN_AREA + 1, len(places)))[1]
        near = near[np.abs(places[near] - places[k]) > _SAME_PLACE]
        if len(near) > 1 and (slope := _fit(places[near] - places[k], times[near], errors[near])):
            slopes[number] = slope
    return slopes


def _fit(steps: Complexes, times: Floats, errors: Floats) -> Slope | None:
    """A weighted quadratic or linear fit to the times of neighbours, given in order of distance."""
    points = np.append(steps, 0) - steps.sum() / (len(steps) + 1)
    length, width = np.linalg.svd([points.real, points.imag], compute_uv=False)
    azimuth = None
    if width < _NARROW * length:
        steps, times, errors = steps[:_ON_LINE], times[:_ON_LINE], errors[:_ON_LINE]
        azimuth = round(float(np.angle((steps**2).sum(), deg=True)) / 2, 2) % 180
    radius = float(np.abs(steps).max())
    if azimuth is None:
        east, north = steps.imag / radius, steps.real / radius
        linear, bends = [east, north], [east**2, east * north, north**2]
    else:
        along = (steps * np.exp(-1j * np.radians(azimuth))).real / radius
        linear, bends = [along], [along**2]
    # At the edge of a survey, curvature that is not fitted would tilt the plane.
    for columns in ([*linear, *bends], linear):
        design = np.column_stack([np.ones(len(steps)), *columns])
        freedom = len(steps) - design.shape[1]
        least_freedom = 0 if columns is linear else 1
        if freedom >= least_freedom and np.linalg.cond(design) < 300:
            solver = np.linalg.pinv(design / errors[:, None])
            fitted = solver @ (times / errors)
            misfit = np.square((times - design @ fitted) / errors).sum()
            # Statics and faults scatter the times by more than their errors.
            is_rough = freedom > 0 and special.chdtrc(freedom, misfit) < 0.05
            covariance = solver @ solver.T * (misfit / freedom if is_rough else 1.0)
            gradient = slice(1, 1 + len(linear))
            return Slope(
                fitted[gradient] / radius,
                covariance[gradient, gradient] / radius**2,
                azimuth,
                radius,
            )
    return None
