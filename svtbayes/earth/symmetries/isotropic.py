"""Isotropic solids, and fluids."""

from collections.abc import Set

from svtbayes.earth.symmetries.base import Symmetry, same_fields


class Isotropic(Symmetry):
    """Two velocities. With vs0 = 0 it is a fluid."""

    name = "isotropic"
    description = "the same velocity in every direction"
    fields = same_fields("vp0", "vs0")
    can_be_fluid = True

    def insensitive_keys(self, modes: Set[str]) -> set[str]:
        """P-wave times do not depend on vs0."""
        return {"density", "vs0"} if modes == {"P"} else {"density"}
