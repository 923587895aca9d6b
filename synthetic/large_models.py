"""Studies at the sizes of sections 3.3 and 6.3 of Pech's thesis.

The models and priors are those of three examples, whose study.toml says what is the thesis's and
what is assumed. The picks are made afresh, with errors on slopes that are absolute.
"""

import itertools
import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from synthetic.picks import write_picks
from synthetic.studies import write_study

MODELS = Path(__file__).parents[1] / "models"
NO_SLOPES = {"t0": "1%", "vnmo": "2%"}
NOISE = NO_SLOPES | {"slope": 0.005}


class Case(NamedTuple):
    example: str
    cmps: list[tuple[float, float]]
    modes: tuple[str, ...] = ("P",)
    noise: dict = NOISE
    degree: int | list[int] = 2  # of the unknown bases


def two_lines(count: int, spacing: float) -> list[tuple[float, float]]:
    """CMPs on two lines that cross at the origin."""
    along = spacing * (np.arange(count // 2) - (count // 2 - 1) / 2)
    return [(x, 0.0) for x in along] + [(0.0, x) for x in along]


NINE = list(itertools.product([-0.6, 0.0, 0.6], repeat=2))
CASES = {
    "two-vti": Case("thesis-table-3-1", two_lines(240, 0.025)),
    "two-vti-no-slopes": Case("thesis-table-3-1", two_lines(240, 0.025), noise=NO_SLOPES),
    "three-vti": Case("thesis-table-3-2", two_lines(600, 0.015)),
    "three-orthorhombic": Case("thesis-figure-6-7", NINE, ("P", "S1", "S2"), degree=[2, 2]),
}


def layers_of(example: str, file: str = "study.toml") -> list[dict]:
    return tomllib.loads((MODELS / example / file).read_text(encoding="utf-8"))["layer"]


def write_case(name: str, folder: Path) -> dict[str, float]:
    """Write the study and its picks. Returns the true rock parameters and depths, by name."""
    case = CASES[name]
    truth, layers = layers_of(case.example, "truth.toml"), layers_of(case.example)
    for layer in layers:
        layer["base"]["degree"] = case.degree
    write_picks(folder, truth, case.cmps, case.modes, case.noise, seed=1)
    write_study(folder, layers, picks="picks.csv", origin=[0, 0])
    values = {}
    for layer in truth:
        numbers = {key: layer[key] for key in layer.keys() - {"name", "symmetry", "base"}}
        numbers["base.depth"] = layer["base"]["coefficients"][0][0]
        values |= {f"{layer['name']}.{key}": value for key, value in numbers.items()}
    return values
