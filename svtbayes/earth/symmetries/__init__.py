"""The symmetries that a study can name. No other package tells them apart by name.

To add one, subclass `base.Symmetry` in a file of this folder and list it here. The order sets each
one's colour in the report.
"""

from svtbayes.earth.symmetries.base import Symmetry
from svtbayes.earth.symmetries.cracked import DryCracks, FluidCracks, VTIDryCracks, VTIFluidCracks
from svtbayes.earth.symmetries.isotropic import Isotropic
from svtbayes.earth.symmetries.orthorhombic import Orthorhombic
from svtbayes.earth.symmetries.transverse import HTI, TTI, VTI

SYMMETRIES: dict[str, Symmetry] = {
    symmetry.name: symmetry
    for symmetry in (
        Isotropic(),
        VTI(),
        HTI(),
        TTI(),
        Orthorhombic(),
        DryCracks(),
        FluidCracks(),
        VTIDryCracks(),
        VTIFluidCracks(),
    )
}
