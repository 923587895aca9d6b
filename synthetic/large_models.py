"""Studies at the sizes of sections 3.3 and 6.3 of Pech's thesis.

The velocities, the VTI coefficients, the azimuths, the CMP counts and the noise on times and
ellipses are the thesis's. It gives the interfaces and the orthorhombic coefficients only in
figures, so those, the error of a slope and the priors are chosen here.
"""

import itertools
from pathlib import Path

import numpy as np

from synthetic.picks import write_picks
from synthetic.studies import uniform, write_study

NOISE = {"t0": "1%", "vnmo": "2%", "slope": 0.005}
# depth = Σ c[i][j] · eastingⁱ · northingʲ
BASES = (
    [[0.8, 0.12, 0.05], [-0.08, 0.03, 0.0], [-0.04, 0.0, 0.0]],
    [[1.9, -0.08, -0.02], [0.20, -0.03, 0.0], [0.03, 0.0, 0.0]],
    [[3.0, 0.20, 0.03], [0.10, 0.02, 0.0], [-0.05, 0.0, 0.0]],
)
VTI_PRIORS = {"epsilon": uniform(-0.1, 0.5), "delta": uniform(-0.2, 0.3)}
ORTHORHOMBIC_PRIORS = VTI_PRIORS | {"delta3": uniform(-0.2, 0.2), "gamma": uniform(-0.2, 0.3)}


def vti(vp0: float, epsilon: float, delta: float) -> tuple[dict, dict]:
    """A rock, and its priors."""
    rock = {"symmetry": "vti", "vp0": vp0, "vs0": vp0 / 2.5, "gamma": 0}
    rock |= {"epsilon": epsilon, "delta": delta}
    return rock, rock | VTI_PRIORS | {"vp0": uniform(0.6 * vp0, 1.6 * vp0)}


def orthorhombic(vp0: float, vs0: float, azimuth: float, *values: float) -> tuple[dict, dict]:
    """A rock, and its priors. The vertical velocities are known, as in the thesis."""
    keys = ("epsilon1", "epsilon2", "delta1", "delta2", "delta3", "gamma1", "gamma2")
    rock = {"symmetry": "orthorhombic", "vp0": vp0, "vs0": vs0, "azimuth": azimuth}
    priors = {"symmetry": "orthorhombic", "vp0": vp0, "vs0": vs0} | ORTHORHOMBIC_PRIORS
    return rock | dict(zip(keys, values, strict=True)), priors


def two_lines(count: int, spacing: float) -> list[tuple[float, float]]:
    along = spacing * (np.arange(count // 2) - (count // 2 - 1) / 2)
    return [(x, 0.0) for x in along] + [(0.0, x) for x in along]


TWO_VTI = [vti(1.0, 0.2, 0.1), vti(2.0, 0.15, 0.05)]
THREE_VTI = [vti(1.8, 0.2, 0.1), vti(2.0, 0.15, 0.05), vti(2.3, 0.1, 0.03)]
THREE_ORTHORHOMBIC = [
    orthorhombic(1.0, 0.6, 40, 0.15, 0.08, 0.10, 0.04, -0.05, 0.14, 0.04),
    orthorhombic(1.5, 0.8, 50, 0.20, 0.10, 0.14, 0.05, 0.05, 0.16, 0.05),
    orthorhombic(1.8, 1.0, 10, 0.25, 0.15, 0.18, 0.08, -0.08, 0.18, 0.06),
]
NINE = list(itertools.product([-0.6, 0.0, 0.6], repeat=2))
NO_SLOPES = {key: NOISE[key] for key in ("t0", "vnmo")}
CASES = {
    "two-vti": (TWO_VTI, two_lines(240, 0.025), ["P"], NOISE),
    "two-vti-no-slopes": (TWO_VTI, two_lines(240, 0.025), ["P"], NO_SLOPES),
    "three-vti": (THREE_VTI, two_lines(600, 0.015), ["P"], NOISE),
    "three-orthorhombic": (THREE_ORTHORHOMBIC, NINE, ["P", "S1", "S2"], NOISE),
}


def write_case(name: str, folder: Path) -> dict[str, float]:
    """Write the study and its picks. Returns the true values of what has one label only."""
    rocks, cmps, modes, noise = CASES[name]
    degree = [2, 2] if cmps is NINE else 2
    truth, layers, values = [], [], {}
    for index, ((rock, priors), base) in enumerate(zip(rocks, BASES, strict=False)):
        label, curved, depth = {"name": f"layer{index + 1}"}, {"shape": "polynomial"}, base[0][0]
        truth.append(label | rock | {"base": curved | {"coefficients": base}})
        plane = {"depth": uniform(0.5 * depth, 1.6 * depth), "dip": uniform(0, 40)}
        layers.append(label | priors | {"base": curved | plane | {"degree": degree}})
        numbers = {key: value for key, value in rock.items() if key != "symmetry"}
        values |= {f"{label['name']}.{k}": v for k, v in (numbers | {"base.depth": depth}).items()}
    write_picks(folder, truth, cmps, modes, noise, seed=1)
    write_study(folder, layers, picks="picks.csv", origin=[0, 0])
    return values
