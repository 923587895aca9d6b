"""Describing a base by its P-wave time and slopes instead of its depth, dip and azimuth.

Times and slopes are picked far more precisely than velocities. In depth they confine the
posterior to a thin curved sheet; as coordinates of their own they leave it nearly straight.
"""

import math
from dataclasses import dataclass

import numpy as np

from svtbayes.arrays import Floats, Records
from svtbayes.rays.survey import Request, Survey
from svtbayes.rays.time_to_depth import TIMING, place_bases
from svtbayes.study.likelihood import Likelihood
from svtbayes.study.parameters import Layer
from svtbayes.study.stack import Stack

_BASE_KEYS = ("base.depth", "base.dip", "base.azimuth")
_TIME_MEASURES = ("t0", "slope_north", "slope_east")
_VAGUE_ANGLE = 1.0  # degrees of prior spread, below which the prior is sharper than a slope


@dataclass(frozen=True)
class _TimePlane:
    """A plane fitted to one horizon's P picks: t0 at a CMP (s), and two slopes (s/km)."""

    north: float
    east: float
    values: Floats
    t0_error: float
    has_slope: bool


def _fit_time_plane(likelihood: Likelihood, reflector: int) -> _TimePlane | None:
    chosen = [
        (index, request)
        for index, request in enumerate(likelihood.requests)
        if (request.reflector, request.mode) == (reflector, "P")
        and request.measure in (*_TIME_MEASURES, "slope")
    ]
    timed = np.array([(item.north, item.east) for _, item in chosen if item.measure == "t0"])
    if not timed.size:
        return None
    # A picked CMP, since only there is a ray sure to exist wherever the likelihood is not zero.
    north, east = timed[np.linalg.norm(timed - timed.mean(axis=0), axis=1).argmin()]

    def coefficients(item: Request) -> tuple[float, float, float]:
        if item.measure == "t0":
            return 1.0, item.north - north, item.east - east
        line = {"slope_north": 0.0, "slope_east": 90.0}.get(item.measure, item.azimuth)
        return 0.0, math.cos(math.radians(line)), math.sin(math.radians(line))

    indices = [index for index, _ in chosen]
    sigma = likelihood.sigma[indices]
    design = np.array([coefficients(item) for _, item in chosen]) / sigma[:, None]
    # A prior of 1 s/km on the slopes settles a direction that no pick constrains.
    covariance = np.linalg.inv(design.T @ design + np.diag([0.0, 1.0, 1.0]))
    values = covariance @ design.T @ (likelihood.observed[indices] / sigma)
    has_slope = np.linalg.eigvalsh(covariance[1:, 1:])[0] < 0.1**2
    return _TimePlane(north, east, values, math.sqrt(covariance[0, 0]), bool(has_slope))


def _replaceable(layer: Layer, plane: _TimePlane) -> tuple[bool, bool]:
    """Whether the picks pin the depth, and the attitude, more tightly than their priors do."""
    depth, dip, azimuth = (
        item.prior if item and item.is_free else None for item in map(layer.find, _BASE_KEYS)
    )
    by_time = depth is not None and depth.spread * plane.values[0] > plane.t0_error * depth.at(0.5)
    if dip is None or azimuth is None or not plane.has_slope:
        return by_time, False
    # Slopes must name one dip and azimuth, so no negative dips and no more than one turn.
    one_to_one = dip.at(1e-9) >= 0 and azimuth.at(1 - 1e-9) - azimuth.at(1e-9) <= 360
    return by_time, one_to_one and min(dip.spread, azimuth.spread) > _VAGUE_ANGLE


class TimeCoordinates:
    """Swaps some columns of `theta` for times and slopes, in s and s/km.

    Attributes:
        columns: The columns that are swapped.
        picked: What the picks say that each should be.
        scales: A typical size for each.
    """

    def __init__(self, stack: Stack, likelihood: Likelihood) -> None:
        self._timings = np.zeros(len(stack.layers), TIMING)
        self.columns: list[int] = []
        picked, scales, requests = [], [], []
        names = [item.name for item in stack.free]
        for index, layer in enumerate(stack.layers):
            plane = _fit_time_plane(likelihood, index)
            if plane is None:
                continue
            depth, attitude = _replaceable(layer, plane)
            self._timings[index] = (plane.north, plane.east, depth, attitude)
            for part in np.flatnonzero([depth, attitude, attitude]):
                self.columns.append(names.index(f"{layer.name}.{_BASE_KEYS[part]}"))
                picked.append(plane.values[part])
                scales.append(abs(plane.values[0]) if part == 0 else 1.0)
                requests.append(Request(index, "P", plane.north, plane.east, _TIME_MEASURES[part]))
        self.picked, self.scales = np.array(picked), np.array(scales)
        self._survey = Survey(requests)
        self._slots = stack.slots[self.columns]

    def times(self, models: Records) -> Floats:
        """The times and slopes, (n, columns), of models given in depth; NaN without a ray."""
        return self._survey.trace(models).values

    def to_depth(self, models: Records, times: Floats) -> Floats:
        """Set the bases of the models from `times`, in place. Returns ln|∂(km, deg)/∂times|."""
        if not self.columns:
            return np.zeros(len(models))
        models.view(np.float64)[:, self._slots] = times
        return place_bases(models, self._timings)
