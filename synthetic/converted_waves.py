"""Surveys of PP and PS traveltimes over known models, and noise for them."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

import svtbayes
from synthetic.studies import plane, write_study

SIGMAS = {"PP": 0.002, "PS": 0.004}

SHALE = {"name": "shale", "symmetry": "tti", "vp0": 2.4, "vs0": 1.2, "gamma": 0.1}
SHALE |= {"epsilon": 0.2, "delta": 0.1}
TTI = [SHALE | {"tilt": 25, "azimuth": 70, "base": plane(1.5, 15, 40)}]
DIP_LINE = [SHALE | {"tilt": 25, "azimuth": 40, "base": plane(1.5, 15, 40)}]
DOME = {"shape": "polynomial", "coefficients": [[1.5], [0.1], [0.04], [0.01]]}
CURVED = [SHALE | {"tilt": 25, "azimuth": 90, "base": DOME}]
ROCK = {"name": "rock", "symmetry": "orthorhombic", "vp0": 2.9, "vs0": 1.4, "azimuth": 60}
ROCK |= {"epsilon1": 0.25, "epsilon2": 0.15, "delta1": 0.15, "delta2": 0.05, "delta3": -0.05}
ROCK |= {"gamma1": 0.25, "gamma2": 0.05}
ORTHORHOMBIC = [ROCK | {"base": plane(1.5, 10, 0)}]
STEEP = [ROCK | {"gamma1": -0.2, "gamma2": -0.25, "base": plane(1.0, 30, 0)}]
COVER = ROCK | {"name": "cover", "vp0": 2.2, "vs0": 1.0, "azimuth": 50, "base": plane(0.7, 5, 90)}
TWO_LAYERS = [COVER, *ORTHORHOMBIC]


def line(azimuth, modes=("P", "P-SV"), horizon="shale", length=3.0):
    """Split spreads of 1.5 km, with a shot every 100 m and a receiver every 100 m."""
    spread = np.arange(-1.45, 1.5, 0.1)
    offsets, shots = np.meshgrid(spread, np.arange(0, length + 0.01, 0.1))
    along, angle = shots.ravel() - length / 2, np.radians(azimuth)
    places = {"source_easting": along * np.sin(angle), "source_northing": along * np.cos(angle)}
    rows = pd.DataFrame(places).assign(horizon=horizon, azimuth=azimuth, offset=offsets.ravel())
    return pd.concat([rows.assign(mode=mode) for mode in modes], ignore_index=True)


def area(modes=("P", "P-SV"), horizon="shale", count=2000, width=1.6):
    """Scattered CMPs, each with one trace of any azimuth and up to 1.5 km of offset."""
    east, north, turn, reach = np.random.default_rng(0).random((4, count))
    rows = pd.DataFrame({"easting": width * (east - 0.5), "northing": width * (north - 0.5)})
    rows = rows.assign(horizon=horizon, azimuth=360 * turn, offset=0.05 + 1.45 * reach**0.5)
    return pd.concat([rows.assign(mode=mode) for mode in modes], ignore_index=True)


def gathers(azimuths=(0, 60, 120), modes=("P", "P-SV")):
    """Nine CMP gathers 500 m apart, each with split spreads along a few azimuths."""
    places, offsets = (-0.5, 0, 0.5), np.arange(-1.45, 1.5, 0.1)
    rows = itertools.product(places, places, ["shale"], modes, azimuths, offsets)
    columns = ["easting", "northing", "horizon", "mode", "azimuth", "offset"]
    return pd.DataFrame(rows, columns=columns)


class Case(NamedTuple):
    layers: list
    survey: pd.DataFrame
    fault: str = ""


SPLIT = ("P", "P-S1", "P-S2")
CASES = {
    "tti-area": Case(TTI, area()),
    "orthorhombic-area": Case(ORTHORHOMBIC, area(SPLIT, "rock")),
    "steep-orthorhombic-area": Case(STEEP, area(SPLIT, "rock")),
    "two-layer-area": Case(TWO_LAYERS, area(SPLIT, "rock")),
    "tti-nine-gathers": Case(TTI, gathers()),
    "tti-dip-line": Case(DIP_LINE, line(40)),
    "near-offset-gap": Case(DIP_LINE, line(40).query("abs(offset) > 0.5")),
    "curved-dip-line": Case(CURVED, line(90)),
    "understated": Case(DIP_LINE, line(40), "understated"),
    "mis-picks": Case(DIP_LINE, line(40), "mis-picks"),
    "statics": Case(DIP_LINE, line(40), "statics"),
    "correlated": Case(DIP_LINE, line(40), "correlated"),
    "tti-oblique-line": Case(TTI, line(40)),
    "tti-strike-line": Case(DIP_LINE, line(130)),
}


def model_of(folder, layers):
    return svtbayes.load_study(write_study(folder, layers, name="model.toml", origin=[0, 0]))


def with_noise(exact, rng, fault=""):
    """Exact times with Gaussian noise, and with any fault that their `time_err` does not admit."""
    sigmas = np.where(exact["mode"] == "P", *SIGMAS.values())
    errors = rng.standard_normal(len(exact)) * (3 if fault == "understated" else 1)
    if fault == "mis-picks":
        errors += (rng.random(len(exact)) < 0.03) * rng.uniform(8, 20, len(exact))
    if fault == "statics":
        for sign in (-1, 1):
            east = exact["easting"] + sign * exact["offset"] / 2 * np.sin(np.radians(exact.azimuth))
            stations = pd.factorize(east.round(5))[0]
            errors += 0.5 * rng.standard_normal(stations.max() + 1)[stations]
    if fault == "correlated":
        # Along each shot's spread of 30 receivers, over 300 m.
        apart = 0.1 * np.abs(np.subtract.outer(*[np.arange(30)] * 2))
        errors = (errors.reshape(-1, 30) @ np.linalg.cholesky(np.exp(-apart / 0.3)).T).ravel()
    return exact.assign(time=exact["time"] + sigmas * errors, time_err=sigmas)
