"""The SS gather at one CMP, and its moveout as a study would predict it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.picking.converted.stationary import ShearTimes, normal_rays, shear_times
from svtbayes.picking.converted.surface import Surface
from svtbayes.picking.converted.traces import Frame
from svtbayes.rays.spreads import ALL_ROUND, moveout_weights, quadrature

UNCOVERED = "the rays of a zero-offset SS time lie outside the picks"
TOO_EARLY = "SS would arrive before PP"

_OFFSETS = 24  # that are tried, up to the longest of PS
_NARROW = 1 / 3  # of the longest spread: an ellipse over less would waste the picks
_MOST_W_ERROR = 0.2  # of 1/vnmo², beyond which the error of vnmo is far from normal
_STEP = 1e-3  # km, for the finite differences that give slopes
# Where t0 changes by this share over one spread, the fit can be biased with no misfit to show it,
# and the errors are widened. Both numbers are judged from the cases in the manual.
_STEEP, STEEP_WIDENING = 0.5, 3.0


class Gather(NamedTuple):
    """What is known at one CMP, in km, s and degrees.

    Attributes
    ----------
    place
        Its easting and northing, with the `azimuth` and `max_offset` that apply.
    values
        The measurements, by their columns in a picks table.
    covariance
        The covariance matrix of the values.
    shared
        The highest correlation that they can have with anything made from the PP picks.
    times
        The `azimuth`, `offset`, `time` and `time_err` of each trace that the picks cover.
    is_steep
        Whether the errors were widened, since t0 changes fast.
    """

    place: dict[str, float]
    values: dict[str, float]
    covariance: Floats
    shared: float
    times: pd.DataFrame
    is_steep: bool


def make_gather(pp: Surface, ps: Surface, frame: Frame, longest: float) -> Gather | str:
    """The gather that the surfaces cover best, or why there is none. `longest` is PS's offset."""
    ends = normal_rays(pp, ps, longest / 4)
    if ends is None:
        return UNCOVERED
    east, north = frame.on_map(ends[1]).round(3)
    cmp = frame.axes @ ([east, north] - frame.origin)

    def trace(azimuths: Floats, offsets: Floats, shifts: Floats | float = 0.0) -> ShearTimes:
        angles = np.radians(azimuths)
        half = (offsets / 2 * [np.sin(angles), np.cos(angles)]).T @ frame.axes.T
        return shear_times(pp, ps, cmp + shifts - half, cmp + shifts + half, longest / 4)

    # The CMP itself, then a step each way along the line, or to the east and the north.
    steps = _STEP * (np.ones((1, 1)) if frame.is_line else frame.axes.T)
    shifts = np.vstack([0 * steps[0], steps, -steps])
    normal = trace(np.zeros(len(shifts)), np.zeros(len(shifts)), shifts)
    if not normal.covered.all():
        return UNCOVERED
    if normal.times[0] <= pp.expand(np.tile(ends[0], (1, 2)))[0][0]:
        return TOO_EARLY
    # Each measure is a row: its value, then its derivatives by the fits' independent unit errors.
    rows = np.column_stack([normal.times, normal.errors])
    slopes = (rows[1 : 1 + len(steps)] - rows[1 + len(steps) :]) / (2 * _STEP)
    names = ["slope"] if frame.is_line else ["slope_east", "slope_north"]
    measures = {"t0": rows[0], **dict(zip(names, slopes, strict=True))}
    place = {"easting": east, "northing": north}
    if frame.is_line:
        place["azimuth"] = frame.azimuth

    lines = np.array([frame.azimuth] if frame.is_line else np.arange(0.0, 180.0, 15.0))
    azimuths, offsets = np.meshgrid(lines, np.linspace(0, longest, _OFFSETS + 1).round(3))
    fan = trace(azimuths.ravel(), offsets.ravel())
    usable = (fan.covered & (fan.branch == normal.branch[0])).reshape(offsets.shape)
    usable = np.logical_and.accumulate(usable)
    reaches = (offsets * usable).max(axis=0)
    is_wide = not frame.is_line and reaches.min() >= _NARROW * reaches.max()
    # Neighbouring azimuths often reach equally far, and the middle one is the best covered.
    best = float(lines[(reaches + (np.roll(reaches, 1) + np.roll(reaches, -1)) / 99).argmax()])
    chosen, far = (ALL_ROUND, reaches.min()) if is_wide else ((best,), reaches.max())
    if far > 0:
        nodes = quadrature(0.0, far)[0]
        spread = trace(np.repeat(chosen, len(nodes)), np.tile(nodes, len(chosen)))
        if moveout := _moveout(spread, far, chosen):
            measures |= moveout
            place["max_offset"] = far
            if not is_wide:
                place["azimuth"] = best

    usable[0, 1:] = False
    is_steep = bool(np.linalg.norm(slopes[:, 0]) * longest > _STEEP * measures["t0"][0])
    widening = STEEP_WIDENING if is_steep else 1.0
    errors = widening * np.linalg.norm(fan.errors, axis=1)
    times = {"azimuth": azimuths.ravel(), "offset": offsets.ravel(), "time": fan.times}
    table = pd.DataFrame(times | {"time_err": errors})[usable.ravel()]
    jacobian = widening * np.array(list(measures.values()))[:, 1:]
    # With the Jacobian made orthonormal, PP's part gives the canonical correlations.
    shared = np.linalg.norm(np.linalg.qr(jacobian.T)[0][: normal.from_pp.shape[1]], 2)
    values = {name: float(row[0]) for name, row in measures.items()}
    ordered = table.sort_values(["azimuth", "offset"])
    return Gather(place, values, jacobian @ jacobian.T, float(shared), ordered, is_steep)


def _moveout(spread: ShearTimes, far: float, lines: tuple[float, ...]) -> dict[str, Floats]:
    """The least-squares fit of t² on x² that `max_offset` stands for, if it can be trusted."""
    times = spread.times[:, None]
    square, *w = moveout_weights((0.0, far), lines) @ np.hstack(
        [times**2, 2 * times * spread.errors]
    )
    if not spread.covered.all() or square[0] <= 0:
        return {}
    if len(lines) > 1:
        return {"t0": _power(square, 0.5), "w_nn": w[0], "w_ne": w[1], "w_ee": w[2]}
    if np.linalg.norm(w[0][1:]) >= _MOST_W_ERROR * w[0][0]:
        return {}
    return {"t0": _power(square, 0.5), "vnmo": _power(w[0], -0.5)}


def _power(row: Floats, exponent: float) -> Floats:
    """A measure raised to a power, with its derivatives."""
    return row[0] ** exponent * np.append(1.0, exponent * row[1:] / row[0])
