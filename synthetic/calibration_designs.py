"""The priors and surveys on which the inference is calibrated."""

import itertools
from typing import NamedTuple

from synthetic.picks import AZIMUTHS
from synthetic.studies import uniform

SYMMETRIES = ["vti", "hti", "tti", "orthorhombic"]
NOISE = {"t0": 0.008, "slope": 0.01, "vnmo": 0.05}
THOMSEN = {"epsilon": uniform(-0.05, 0.3), "delta": uniform(-0.1, 0.2)}
ROCK = {"name": "rock", "vp0": uniform(2.2, 3.4), "vs0": uniform(1.0, 1.5), **THOMSEN} | {
    "gamma": uniform(-0.05, 0.2),
    "orthorhombic": {"delta3": uniform(-0.1, 0.1)},
    "base": {"depth": uniform(0.8, 1.6), "dip": uniform(0, 30)},
}
CURVED = [
    {"name": name, "symmetry": "vti", "vp0": uniform(*speeds), "vs0": 0.9, "gamma": 0, **THOMSEN}
    | {"base": {"shape": "polynomial", "degree": 2, "relief": 0.04, "dip": uniform(0, 15)} | base}
    for name, speeds, base in [
        ("upper", (1.8, 2.4), {"depth": uniform(0.7, 1.0)}),
        ("lower", (2.2, 3.0), {"depth": uniform(1.7, 2.2)}),
    ]
]
COVER = {"name": "cover", "symmetry": "isotropic", "vp0": 2.6, "vs0": 1.3, "density": 2.3} | {
    "base": {"depth": 1.0, "dip": 5, "azimuth": 40}
}
CRACKED = {"name": "target", "vp0": uniform(2.9, 3.3), "vs0": uniform(1.6, 1.9), "density": 2.4} | {
    "crack_density": uniform(0, 0.1),
    "aspect_ratio": 0.001,
    "base": {"depth": 1.3, "dip": 5, "azimuth": 40},
}
GAIN = {"gain": {"log_uniform": [300, 3000]}}
LINE = [0.2 * (number - 5.5) for number in range(12)]  # eastings in km
# Lateral variation for which first-order theory should hold.
MODERATE = {"lateral": {"log_uniform": [0.002, 0.03]}, "lateral_length": {"log_uniform": [0.5, 8]}}


class Design(NamedTuple):
    layers: list[dict]
    table: list[str]  # the lines of a picks file, with {} for each value
    noise: dict = NOISE
    heterogeneity: bool = False
    spreads: tuple[float, ...] = ()  # each horizon's, if rays are bent through lateral variation


def moveout(layers: list[dict], cmps: list[tuple[float, float]], modes: list[str]) -> Design:
    """Each event's t0 and slopes, and its NMO velocity on three azimuths."""
    lines = ["easting,northing,horizon,mode,azimuth,t0,slope_east,slope_north,vnmo"]
    for (east, north), layer, mode, azimuth in itertools.product(cmps, layers, modes, AZIMUTHS):
        once = ",," if azimuth else "{},{},{}"
        lines.append(f"{east},{north},{layer['name']},{mode},{azimuth},{once},{{}}")
    return Design(layers, lines)


def over_cracks(symmetry: str, header: str, rows: list[str], **noise: object) -> Design:
    """Each row on three azimuths, over a cracked target under a known overburden."""
    lines = [f"{azimuth},{row}" for azimuth in AZIMUTHS for row in rows]
    return Design([COVER, CRACKED | {"symmetry": symmetry}], [f"azimuth,{header}", *lines], noise)


def level(name: str, speeds: tuple[float, float], depths: tuple[float, float], **keys) -> dict:
    """An isotropic layer with a level base."""
    rock = {"name": name, "symmetry": "isotropic", "vp0": uniform(*speeds), "vs0": 0.9}
    return rock | {"base": {"depth": uniform(*depths), "dip": 0}} | keys


def over_variation(count: int, **priors: object) -> Design:
    """Stacking velocities along `LINE`, over one or two layers with `heterogeneity = true`."""
    # Within this range no ray turns before its reflector, which bending would not notice.
    priors["gradient"] = uniform(-0.3, 1.3)
    layers = [
        level("upper", (1.8, 2.4), (0.7, 1.0), **priors),
        level("lower", (2.4, 3.2), (1.5, 1.9), **priors),
    ][:count]
    spreads = (0.9, 1.7)[:count]
    rows = [
        f"{layer['name']},{east:.3f},0,90,{spread},{{}},{{}}"
        for layer, spread in zip(layers, spreads, strict=True)
        for east in LINE
    ]
    header = "horizon,easting,northing,azimuth,max_offset,t0,vnmo"
    return Design(layers, [header, *rows], {"t0": 0.004, "vnmo": 0.02}, True, spreads)


DESIGNS = {
    name: moveout([ROCK | {"symmetry": name}], [(0, 0)], ["P", "S1", "S2"]) for name in SYMMETRIES
}
DESIGNS["two-curved"] = moveout(CURVED, [(-0.6, -0.4), (0.6, -0.4), (0, 0.6)], ["P"])
# P waves alone leave the symmetry in doubt, so that middling probabilities are tested too.
DESIGNS["symmetry"] = moveout(
    [ROCK | {"symmetry": SYMMETRIES, "vs0": 1.2, "gamma": 0}], [(0, 0)], ["P"]
)
DESIGNS |= {
    "interval-times": over_cracks(
        "dry_cracks", "horizon,offset,interval_time", ["target,1.5,{}"], interval_time=0.001
    ),
    "amplitudes": over_cracks(
        "fluid_cracks",
        "horizon,offset,amplitude",
        ["cover,0.3,{}", "cover,1.1,{}"],
        amplitude=2,
        **GAIN,
    ),
    "avo-gradients": over_cracks(
        "fluid_cracks",
        "horizon,max_offset,avo_intercept,avo_gradient",
        ["cover,1.1,{},{}"],
        avo_intercept=2,
        avo_gradient=10,
        **GAIN,
    ),
    "walkaway": over_cracks(
        "dry_cracks",
        "receiver_depth,offset,direct_time",
        ["1.25,0.4,{}", "1.25,1.2,{}"],
        direct_time=0.001,
    ),
}
DESIGNS |= {
    # Depths that are nearly known, and long offsets, make the picks inform gradients and layering.
    "graded": Design(
        [
            level("upper", (1.7, 2.3), (0.995, 1.005), lateral=0),
            level("lower", (2.6, 3.4), (1.9, 2.1), lateral=0),
        ],
        [
            "horizon,azimuth,max_offset,offset,t0,vnmo,time",
            *("upper,90,1,,{},{},", "upper,90,,1.8,,,{}", "lower,90,2,,{},{},", "lower,90,,3,,,{}"),
        ],
        {"t0": 0.002, "vnmo": 0.01, "time": 0.002},
        heterogeneity=True,
    ),
    "lateral-one-layer": over_variation(1, **MODERATE),
    "lateral": over_variation(2, **MODERATE),
    "lateral-defaults": over_variation(2),
    "correlated": Design(
        [level("rock", (2.0, 3.0), (0.8, 1.6))],
        [
            "horizon,easting,northing,azimuth,t0,vnmo",
            *(f"rock,{number / 10},0,90,{{}},{{}}" for number in range(-12, 13)),
        ],
        {"t0": 0.004, "vnmo": 0.04, "correlation_length": {"log_uniform": [0.05, 2]}},
    ),
}
