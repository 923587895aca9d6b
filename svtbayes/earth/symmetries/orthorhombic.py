"""Orthorhombic rock with a level symmetry plane, in the parameters of Tsvankin (1997)."""

from collections.abc import Iterator

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.hudson import implied_crack_density
from svtbayes.earth.layers import Layer, intrinsic_rock
from svtbayes.earth.symmetries import thomsen
from svtbayes.earth.symmetries.base import (
    BOTH_PLANES,
    FRACTURE_HIGHLIGHTS,
    CoordinateRule,
    Derived,
    LevelMoveout,
    QuarterTurn,
    Symmetry,
    same_fields,
)
from svtbayes.units import Dimension


def _swap_x1_and_x2(layer: Layer) -> Floats:
    """vs0 and δ3 refer to x1, so they change too."""
    rock = intrinsic_rock(layer)
    shear = np.sqrt(rock.c44 / rock.c55)
    across, along = rock.c22 - rock.c66, rock.c11 - rock.c66
    layer.vs0[:] *= shear
    layer.delta3[:] = 0.5 * (rock.k12**2 / across - across) / rock.c22
    layer.azimuth[:] += 90.0
    for planes in BOTH_PLANES.values():
        first, second = (getattr(layer, name) for name in planes)
        first[:], second[:] = second.copy(), first.copy()
    return np.log(shear * along * rock.c11 / (across * rock.c22))


def _x2_is_faster_by(layer: Layer) -> Floats:
    """As for an HTI axis, x1 is by convention normal to the fractures: the slower direction."""
    return layer.epsilon1 - layer.epsilon2 + layer.delta1 - layer.delta2


class Orthorhombic(Symmetry):
    """`azimuth` is that of the [x1, x3] plane."""

    name = "orthorhombic"
    description = "layering with vertical fractures"
    fields = same_fields(
        *("vp0", "vs0", "epsilon1", "epsilon2", "delta1", "delta2", "delta3"),
        *("gamma1", "gamma2", "azimuth"),
    )
    azimuth_period = 180.0
    quarter_turn = QuarterTurn("azimuth", _swap_x1_and_x2, _x2_is_faster_by)
    strike_key = "fracture_strike"
    highlights = FRACTURE_HIGHLIGHTS

    def coordinates(self, *, shear: bool) -> dict[str, CoordinateRule]:
        """Vnmo along x1, the ratio to that along x2, and each vertical plane's η."""
        rules = {
            "vp0": thomsen.scaled_velocity("delta2"),
            "delta1": thomsen.excess_over("delta2"),
            "epsilon1": thomsen.excess_over("delta1"),
            "epsilon2": thomsen.excess_over("delta2"),
        }
        return rules | thomsen.shear_coordinates("gamma1", "gamma2") if shear else rules

    def derived(self, layer: Layer, moveout: LevelMoveout) -> Iterator[Derived]:
        """With each vertical plane's η and σ, and fractures along the faster horizontal axis."""
        yield from super().derived(layer, moveout)
        c33, c55 = layer.vp0**2, layer.vs0**2
        c44 = c55 * (1 + 2 * layer.gamma1) / (1 + 2 * layer.gamma2)
        yield from thomsen.anellipticity("1", layer.epsilon1, layer.delta1, c33, c44)
        yield from thomsen.anellipticity("2", layer.epsilon2, layer.delta2, c33, c55)
        strike = layer.azimuth + 90.0 * (layer.epsilon1 >= layer.epsilon2)
        yield Derived("fracture_strike", strike, Dimension.ANGLE, 180.0)

    def shear_splitting(self, layer: Layer) -> Iterator[Derived]:
        """With the cracks that it implies, and the polarisation of the faster wave."""
        rock = intrinsic_rock(layer)
        fast, slow = np.fmax(rock.c44, rock.c55), np.fmin(rock.c44, rock.c55)
        yield (split := thomsen.splitting(fast, slow))
        yield Derived("crack_density", implied_crack_density(split.values, fast / rock.c33))
        azimuth = np.where(fast > slow, layer.azimuth + 90.0 * (rock.c44 > rock.c55), np.nan)
        yield Derived("fast_shear_azimuth", azimuth, Dimension.ANGLE, 180.0)
