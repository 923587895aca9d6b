"""Transverse isotropy, with Thomsen's (1986) parameters along a vertical, level or tilted axis."""

from collections.abc import Iterator, Set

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
    Symmetry,
    same_fields,
)
from svtbayes.units import Dimension

THOMSEN_FIELDS = same_fields("vp0", "vs0") | BOTH_PLANES


class _TransverselyIsotropic(Symmetry):
    def insensitive_keys(self, modes: Set[str]) -> set[str]:
        """Only SH waves depend on γ."""
        return {"density", "gamma"} if modes <= {"P", "SV"} else {"density"}

    def coordinates(self, *, shear: bool) -> dict[str, CoordinateRule]:
        """Vnmo and η, which P-wave moveout fixes whatever δ is (Alkhalifah and Tsvankin, 1995)."""
        return {"vp0": thomsen.scaled_velocity("delta2"), "epsilon": thomsen.excess_over("delta2")}

    def derived(self, layer: Layer, moveout: LevelMoveout) -> Iterator[Derived]:
        """With η and σ, and the strike of fractures that lie in the isotropy plane."""
        yield from super().derived(layer, moveout)
        yield from self._equivalent_vti(layer)
        squares = layer.vp0**2, layer.vs0**2
        yield from thomsen.anellipticity("", layer.epsilon2, layer.delta2, *squares)
        if self.strike_key:
            yield Derived(self.strike_key, layer.azimuth + 90.0, Dimension.ANGLE, 180.0)

    def _equivalent_vti(self, layer: Layer) -> Iterator[Derived]:
        yield from ()


class VTI(_TransverselyIsotropic):
    """A vertical axis."""

    name = "vti"
    description = "level layering"
    fields = THOMSEN_FIELDS
    highlights = {"vnmo": "NMO velocity", "eta": "eta"}

    def coordinates(self, *, shear: bool) -> dict[str, CoordinateRule]:
        """With those of the shear waves, if they are picked."""
        rules = super().coordinates(shear=shear)
        return rules | thomsen.shear_coordinates("gamma") if shear else rules


class HTI(_TransverselyIsotropic):
    """A level axis, along `azimuth`."""

    name = "hti"
    description = "one set of vertical fractures"
    fields = THOMSEN_FIELDS | same_fields("azimuth")
    constants = {"tilt": 90.0}
    azimuth_period = 180.0
    strike_key = "fracture_strike"
    highlights = {"vnmo_fast": "fast NMO", "vnmo_slow": "slow NMO", **FRACTURE_HIGHLIGHTS}

    def coordinates(self, *, shear: bool) -> dict[str, CoordinateRule]:
        """The vertical velocity and δ of the equivalent VTI medium (Tsvankin, 1997)."""
        return {"vp0": thomsen.scaled_velocity("epsilon2"), "delta": _delta_of_equivalent_vti}

    def shear_splitting(self, layer: Layer) -> Iterator[Derived]:
        """It equals γ, and is negative where no vertical cracks could be the cause."""
        rock = intrinsic_rock(layer)
        yield (split := thomsen.splitting(rock.c66, rock.c55))
        yield Derived("crack_density", implied_crack_density(split.values, rock.c66 / rock.c11))

    def _equivalent_vti(self, layer: Layer) -> Iterator[Derived]:
        # Thomsen's δ about the rock's x1, which is vertical.
        rock = intrinsic_rock(layer)
        gap = rock.c11 - rock.c55
        yield Derived("delta_v", (rock.k13**2 - gap**2) / (2 * rock.c11 * gap))


class TTI(_TransverselyIsotropic):
    """An axis that is normal to a plane of dip `tilt`, which deepens towards `azimuth`."""

    name = "tti"
    description = "tilted layering or fractures"
    fields = THOMSEN_FIELDS | same_fields("tilt", "azimuth")
    azimuth_period = 360.0
    axis_keys = ("tilt", "azimuth")
    strike_key = "fracture_strike"
    highlights = {"eta": "eta"}


def _delta_of_equivalent_vti(layer: Layer) -> tuple[Floats, Floats]:
    epsilon = layer.epsilon2
    # The floors remove a pole where the shear wave is nearly as fast as P.
    ratio = epsilon / np.maximum(1 - (layer.vs0 / layer.vp0) ** 2, 0.4)
    return 2 * epsilon * (1 + ratio), (1 + 2 * epsilon) * np.maximum(1 + 2 * ratio, 0.5)
