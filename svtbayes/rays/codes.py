"""The integers by which kernels name wave modes and the reasons why a ray fails."""

MODES = ("P", "S1", "S2", "SV", "SH")
P, S1, S2, SV, SH = range(len(MODES))

FAILURES = (
    "",
    "a layer is not a physical medium",
    "a shear wave cannot cross a fluid",
    "the ray is post-critical at an interface or turns away from it",
    "interfaces cross along the ray, or rise above the surface",
    "the moveout is reversed, so there is no NMO velocity",
)
TRACED, UNPHYSICAL, SHEAR_IN_FLUID, POST_CRITICAL, CROSSING, REVERSE_MOVEOUT = range(len(FAILURES))
