"""The symmetry classes, each as a special case of a tilted orthorhombic medium."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Symmetry:
    """How a symmetry's parameters fill the fields of `earth.layers.Layer`; the rest are zero.

    Those of cracked rock fill none directly. They are the arguments of `earth.cracks.cracked_rock`.
    """

    fields: Mapping[str, tuple[str, ...]]
    constants: Mapping[str, float] = field(default_factory=dict)
    azimuth_period: float | None = None  # degrees after which the medium is the same again

    @property
    def is_cracked(self) -> bool:
        """Whether it is a host rock with a set of cracks."""
        return "crack_density" in self.fields


def _own(*names: str) -> dict[str, tuple[str, ...]]:
    return {name: (name,) for name in names}


def _cracked(*names: str) -> Symmetry:
    return Symmetry(dict.fromkeys((*names, "crack_density", "strike"), ()), azimuth_period=180.0)


BOTH_PLANES = {name: (f"{name}1", f"{name}2") for name in ("epsilon", "delta", "gamma")}
SHARED_KEY = {plane: name for name, planes in BOTH_PLANES.items() for plane in planes}
_VELOCITIES = _own("vp0", "vs0")
_THOMSEN = _VELOCITIES | BOTH_PLANES
_TSVANKIN = _own("epsilon1", "epsilon2", "delta1", "delta2", "delta3", "gamma1", "gamma2")
_FLUID = ("aspect_ratio", "fluid_modulus")

SYMMETRIES = {
    "isotropic": Symmetry(_VELOCITIES),
    "vti": Symmetry(_THOMSEN),
    "hti": Symmetry(_THOMSEN | _own("azimuth"), {"tilt": 90.0}, azimuth_period=180.0),
    "tti": Symmetry(_THOMSEN | _own("tilt", "azimuth"), azimuth_period=360.0),
    "orthorhombic": Symmetry(_VELOCITIES | _TSVANKIN | _own("azimuth"), azimuth_period=180.0),
    "dry_cracks": _cracked(*_VELOCITIES),
    "fluid_cracks": _cracked(*_VELOCITIES, *_FLUID),
    "vti_dry_cracks": _cracked(*_THOMSEN),
    "vti_fluid_cracks": _cracked(*_THOMSEN, *_FLUID),
}
