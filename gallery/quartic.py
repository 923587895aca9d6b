"""Figures 7.2 to 7.6 of Pech's thesis: A4 by azimuth, exactly and for weak anisotropy."""

import tomllib

import numpy as np
import pandas as pd

import svtbayes
from gallery.cells import estimate, table
from gallery.runs import best
from gallery.surveys import MODELS

AZIMUTHS = np.linspace(0, 180, 721)
PUBLISHED_ZEROS = {2: "not stated", 3: "38°, 142°", 4: "0°", 5: "45°, 135°", 6: "none"}


def curves(number: int) -> tuple[np.ndarray, np.ndarray]:
    """The exact A4 of a figure's model, and the thesis's approximation."""
    truth = MODELS / f"thesis-figure-7-{number}/truth.toml"
    exact = svtbayes.predict(truth, pd.DataFrame({"horizon": "rock", "azimuth": AZIMUTHS}))
    rock = tomllib.loads(truth.read_text())["layer"][0]
    angles = {"dip": rock["base"]["dip"], "tilt": rock.get("tilt", 0)}
    eta = (rock["epsilon"] - rock["delta"]) / (1 + 2 * rock["delta"])
    weak = svtbayes.formulas.weak_a4(AZIMUTHS, exact["t0"][0], rock["vp0"], eta, **angles)
    return exact["a4"].to_numpy(), weak


def _zeros(a4: np.ndarray) -> str:
    signs = np.sign(np.round(a4 / np.abs(a4).max(), 9))
    found = AZIMUTHS[:-1][(signs[:-1] * signs[1:] < 0) | (signs[:-1] == 0)] + 0.125
    return ", ".join(dict.fromkeys(f"{azimuth:.0f}°" for azimuth in found)) or "none"


def figures_7() -> str:
    rows = []
    for number, published in PUBLISHED_ZEROS.items():
        exact, weak = curves(number)
        gap = np.abs(weak - exact).max() / np.abs(exact).max()
        eta = estimate(best(f"thesis-figure-7-{number}")["parameters"]["rock.eta"])
        rows.append([f"7.{number}", published, _zeros(weak), _zeros(exact), f"{gap:.0%}", eta])
    zeros = ["Zeros in the thesis", "Zeros of `weak_a4`", "Exact zeros"]
    return table(["Figure", *zeros, "Largest gap", "Inverted η (true: 0.071)"], rows)
