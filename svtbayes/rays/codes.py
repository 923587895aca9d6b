"""The integers by which kernels name wave modes, routes and the reasons why a ray fails."""

from typing import NamedTuple

MODES = ("P", "S1", "S2", "SV", "SH")
P, S1, S2, SV, SH = range(len(MODES))

FAILURES = (
    "",
    "a layer is not a physical medium",
    "a shear wave cannot cross a fluid",
    "the ray is post-critical at an interface or turns away from it",
    "interfaces cross along the ray, or rise above the surface",
    "the moveout is reversed, so there is no NMO velocity",
    "the reflection point is below the reflector's layer",
    "the search found no ray between these points",
    "the ray is at a caustic or a shear singularity, where its moveout has no series",
    "a velocity gradient turns the ray back before it gets there",
    "a velocity gradient brings the velocity to zero along the ray",
)
(
    TRACED,
    UNPHYSICAL,
    SHEAR_IN_FLUID,
    POST_CRITICAL,
    CROSSING,
    REVERSE_MOVEOUT,
    OUTSIDE_LAYER,
    NOT_FOUND,
    SINGULAR,
    TURNED,
    ZERO_VELOCITY,
) = range(len(FAILURES))

DATUM = -1  # the index of the level surface at depth 0


def legs_of(mode: str) -> tuple[int, int]:
    """The codes of the way down and the way up, for a mode such as "P" or "P-SV"."""
    names = mode.split("-")
    return MODES.index(names[0]), MODES.index(names[-1])


class Route(NamedTuple):
    """What a reflection crosses, as indices of a model's layers."""

    first: int
    last: int
    reflector: int  # the last layer itself, or a reflector within it
    top: int = DATUM  # the recording surface, unless that is level at depth 0
