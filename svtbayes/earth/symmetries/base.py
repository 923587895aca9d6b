"""What a symmetry must say of itself: stiffness, rotation, relabellings and derived quantities."""

from collections.abc import Callable, Iterator, Mapping, Set
from typing import ClassVar, NamedTuple, TypeAlias

from svtbayes.arrays import Floats
from svtbayes.earth.layers import Layer
from svtbayes.units import Dimension

# Under a symmetry with two vertical planes, each of Thomsen's keys stands for both of Tsvankin's.
BOTH_PLANES = {name: (f"{name}1", f"{name}2") for name in ("epsilon", "delta", "gamma")}
SHARED_KEY = {plane: name for name, planes in BOTH_PLANES.items() for plane in planes}
FRACTURE_HIGHLIGHTS = {
    "fracture_strike": "fracture strike",
    "shear_splitting": "shear splitting",
    "crack_density": "implied crack density",
}

# Gives (offset, scale) such that parameter = offset + scale × the coordinate that is sampled.
# A rule is left out if it reads a field that it, or a later rule, replaces.
CoordinateRule: TypeAlias = Callable[[Layer], tuple[Floats | float, Floats]]


class Derived(NamedTuple):
    """A derived quantity's value in each model, in km, s and degrees."""

    name: str
    values: Floats
    dimension: Dimension = Dimension.NONE
    period: float | None = None


class LevelMoveout(NamedTuple):
    """The P-wave moveout of a level reflector under 1 km of the rock, in km, s and degrees."""

    t0: Floats
    vfast: Floats
    vslow: Floats
    fast_azimuth: Floats


class QuarterTurn(NamedTuple):
    """A second label of the same medium, whose x1 and x2 axes are swapped.

    Attributes
    ----------
    angle
        The key of the angle that grows by 90°.
    apply
        Relabels a layer's rows in place, and returns the log Jacobian of the change.
    contrast
        A number that is positive under the label to report when the priors favour neither.
    """

    angle: str
    apply: Callable[[Layer], Floats]
    contrast: Callable[[Layer], Floats]


def same_fields(*keys: str) -> dict[str, tuple[str, ...]]:
    """Keys that each fill the `Layer` field of their own name."""
    return {key: (key,) for key in keys}


class Symmetry:
    """One class of rock. A `Layer` here has an array for each field, with a value for each model.

    Attributes
    ----------
    name
        As a study writes it: lower-case letters and underscores.
    description
        What it stands for in the report, in a few plain words.
    fields
        Its keys, in the order of the unknowns, with the `Layer` fields that each one fills. Fields
        that none fills are zero. Each key needs an entry in `parameters.defaults.ROCK`.
    constants
        Fields that it fixes at other values.
    is_linear
        False if `layer_fields` must work the fields out from the keys.
    can_be_fluid
        Whether vs0 = 0 is allowed.
    unphysical_cure
        The advice for settings that leave no physical medium.
    azimuth_period
        The turn about the vertical, in degrees, that leaves the medium as it was. None if any does.
    axis_keys
        The keys of the tilt and azimuth of an axis that is free to tilt. `axis = "bedding"` ties
        them to the base, and the axis is the same from either end.
    quarter_turn
        The relabelling of a medium that has two vertical symmetry planes.
    strike_key
        The key or derived quantity that is the strike of its fractures.
    highlights
        The derived quantities on the report's first screen, with their labels.
    """

    name: ClassVar[str]
    description: ClassVar[str]

    # Stiffness
    fields: ClassVar[Mapping[str, tuple[str, ...]]]
    constants: ClassVar[Mapping[str, float]] = {}
    is_linear: ClassVar[bool] = True
    can_be_fluid: ClassVar[bool] = False
    unphysical_cure: ClassVar[str] = (
        "A solid needs vs0 well below vp0, delta above -(1 - vs0²/vp0²)/2, and a "
        "positive-definite stiffness. Check the values and their units."
    )

    # Rotation and relabellings
    azimuth_period: ClassVar[float | None] = None
    axis_keys: ClassVar[tuple[str, str] | None] = None
    quarter_turn: ClassVar[QuarterTurn | None] = None

    # What is reported
    strike_key: ClassVar[str | None] = None
    highlights: ClassVar[Mapping[str, str]] = {}

    def __repr__(self) -> str:
        return f"<Symmetry {self.name}>"

    def layer_fields(self, given: Mapping[str, Floats]) -> dict[str, Floats]:
        """The fields of a `Layer` from the keys and any `density`, unless the map `is_linear`."""
        raise NotImplementedError

    def insensitive_keys(self, modes: Set[str]) -> set[str]:
        """The keys that cannot affect the traveltimes of these wave modes."""
        return {"density"}

    def coordinates(self, *, shear: bool) -> dict[str, CoordinateRule]:
        """A reparameterisation in which the posterior is nearly Gaussian, as a rule for each key.

        `shear` says whether there are shear-wave picks. The rules affect speed, and no answer.
        """
        return {}

    def derived(self, layer: Layer, moveout: LevelMoveout) -> Iterator[Derived]:
        """The quantities that users quote, which begin with the vertical and NMO velocities."""
        yield Derived("vp_vertical", 2 / moveout.t0, Dimension.VELOCITY)
        fast, slow = moveout.vfast, moveout.vslow
        if self.azimuth_period is None:
            yield Derived("vnmo", fast, Dimension.VELOCITY)
        else:
            yield Derived("vnmo_fast", fast, Dimension.VELOCITY)
            yield Derived("vnmo_slow", slow, Dimension.VELOCITY)
            yield Derived("vnmo_anisotropy", 2 * (fast - slow) / (fast + slow))
            yield Derived("fast_azimuth", moveout.fast_azimuth, Dimension.ANGLE, 180.0)

    def shear_splitting(self, layer: Layer) -> Iterator[Derived]:
        """The splitting of vertical shear waves, and what it implies, where that has a meaning."""
        yield from ()
