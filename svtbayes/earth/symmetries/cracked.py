"""A host rock with one set of vertical cracks, whose stiffness follows from `earth.hudson`."""

from collections.abc import Iterator, Mapping, Set

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.hudson import cracked_rock
from svtbayes.earth.layers import Layer, intrinsic_rock
from svtbayes.earth.symmetries import thomsen
from svtbayes.earth.symmetries.base import Derived, Symmetry
from svtbayes.earth.symmetries.transverse import THOMSEN_FIELDS

_FLUID_KEYS = ("aspect_ratio", "fluid_modulus")


def _with_cracks(*keys: str) -> dict[str, tuple[str, ...]]:
    return dict.fromkeys((*keys, "crack_density", "strike"), ())


class _Cracked(Symmetry):
    is_linear = False
    unphysical_cure = (
        "The host needs vs0 well below vp0. First-order theory fails for dry cracks from a "
        "crack_density of about 0.1, and sooner where vp0/vs0 is high."
    )
    azimuth_period = 180.0
    strike_key = "strike"

    def layer_fields(self, given: Mapping[str, Floats]) -> dict[str, Floats]:
        """By the first-order theory of Hudson (1981)."""
        return cracked_rock(given)

    def insensitive_keys(self, modes: Set[str]) -> set[str]:
        """Density sets the rock's stiffness against that of a fluid in its cracks."""
        return set() if "fluid_modulus" in self.fields else {"density"}


class DryCracks(_Cracked):
    """An isotropic host, which the cracks make HTI."""

    name = "dry_cracks"
    description = "vertical cracks, dry or gas-filled"
    fields = _with_cracks("vp0", "vs0")

    def shear_splitting(self, layer: Layer) -> Iterator[Derived]:
        """The rock's x1 is vertical."""
        rock = intrinsic_rock(layer)
        yield thomsen.splitting(rock.c66, rock.c55)


class FluidCracks(DryCracks):
    """An isotropic host, with a liquid in the cracks."""

    name = "fluid_cracks"
    description = "vertical cracks with a liquid"
    fields = _with_cracks("vp0", "vs0", *_FLUID_KEYS)


class VTIDryCracks(_Cracked):
    """A VTI host, which the cracks make orthorhombic."""

    name = "vti_dry_cracks"
    description = "layering with dry cracks"
    fields = _with_cracks(*THOMSEN_FIELDS)

    def shear_splitting(self, layer: Layer) -> Iterator[Derived]:
        """The rock's x3 is vertical."""
        rock = intrinsic_rock(layer)
        yield thomsen.splitting(np.fmax(rock.c44, rock.c55), np.fmin(rock.c44, rock.c55))


class VTIFluidCracks(VTIDryCracks):
    """A VTI host, with a liquid in the cracks."""

    name = "vti_fluid_cracks"
    description = "layering with liquid-filled cracks"
    fields = _with_cracks(*THOMSEN_FIELDS, *_FLUID_KEYS)
