"""Homogeneous layers that have nearly the times and slopes of graded ones.

`time_coordinates` places bases in these. Each has its layer's vertical time, which is taken from
the picks, so the map is explicit. It need only be one to one: its errors cost only speed.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from svtbayes.arrays import Floats, Records
from svtbayes.earth.layers import Layer, intrinsic_rock
from svtbayes.earth.models import FIELDS, layer_rows

_SHEAR_RATIO = 0.5  # P waves barely depend on it


class Column(NamedTuple):
    """A CMP (km) at which a layer is picked, and the one-way time (s) across the layer there."""

    north: float
    east: float
    time: float

    def growth(self, layer: Layer) -> Floats:
        """The log of the velocity at the layer's base over that at its top."""
        return layer.gradient * self.time

    def deepening(self, layer: Layer) -> Floats:
        """How much deeper (km) the layer's base is here than under the origin."""
        fall = _fall(layer)
        return fall.real * self.north + fall.imag * self.east


def equivalent_models(models: Floats, columns: list[Column]) -> Floats:
    """The first layers, of which each `vp0` is that at the top of its column, made homogeneous."""
    equivalent = models[: FIELDS * len(columns)].copy()
    for index, column in enumerate(columns):
        layer = layer_rows(equivalent, index)
        layer.vp0[:] *= exprel(column.growth(layer))
        layer.vs0[:] = _SHEAR_RATIO * layer.vp0
        layer.gradient[:] = layer.gradient_east[:] = layer.gradient_north[:] = 0.0
        anisotropy = equivalent[FIELDS * index :][2:9]
        if anisotropy.any():
            # The layer itself may be physical where this rock is not, and must still get a base.
            anisotropy[:, ~intrinsic_rock(layer).physical] = 0.0
    return equivalent


def match_slopes(
    given: Floats, wanted: Floats, columns: list[Column], timings: Records, *, to_graded: bool
) -> Floats:
    """Give one set of models the bases of the other, tilted so that both have the same slopes.

    One set is graded and the other is its `equivalent_models`. To first order in dip, a base's
    slope is its fall over the velocity there, plus the fall of each base above by the jump in
    slowness across it. Only the attitudes in `timings` change, about their CMPs. Returns the log
    Jacobian, ln|∂(wanted dips and azimuths)/∂(given ones)|.
    """
    graded, equivalent = (wanted, given) if to_graded else (given, wanted)
    log_jacobian, excess = np.zeros(given.shape[1]), np.zeros(given.shape[1], complex)
    old = new = excess
    for index, (column, timing) in enumerate(zip(columns, timings, strict=True)):
        source, target, layer = (layer_rows(m, index) for m in (given, wanted, graded))
        target.base_depth[:], target.base_dip[:], target.base_azimuth[:] = source[-3:]
        if not timings["attitude"][index:].any():
            continue
        ends = layer.vp0, layer.vp0 * np.exp(column.growth(layer))
        speeds = [ends, (layer_rows(equivalent, index).vp0,) * 2]
        (old_top, old_base), (new_top, new_base) = speeds[::-1] if to_graded else speeds
        excess = excess - old / old_top + new / new_top
        old = new = _fall(source)
        if timing["attitude"]:
            new = new_base * (excess + old / old_base)
            steepness = np.abs(old), np.abs(new)
            target.base_dip[:] = np.degrees(np.arctan(steepness[1]))
            target.base_azimuth[:] = np.angle(new, deg=True)
            if timing["depth"]:
                target.base_depth[:] += ((old - new) * complex(column.north, -column.east)).real
            # A patch of falls is tan(dip)·sec²(dip) times that of dips and azimuths.
            before, after = (slope * (1 + slope * slope) for slope in steepness)
            log_jacobian += np.log((new_base / old_base) ** 2 * before / after)
        excess = excess + old / old_base - new / new_base
    return log_jacobian


def _fall(layer: Layer) -> Floats:
    """The gradient of the base's depth, as north + i·east."""
    return np.tan(np.radians(layer.base_dip)) * np.exp(1j * np.radians(layer.base_azimuth))
