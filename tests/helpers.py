"""Building studies and models for the tests."""

import json
import shutil
from pathlib import Path

import numpy as np

import brute_force
from svtbayes.earth.layers import LAYER
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.rays.survey import Request, Survey

ROOT = Path(__file__).parents[1]
FORWARD = ROOT / "tests/reference/forward"
INVERSE = ROOT / "tests/reference/inverse"
MOVEOUT = ("t0", "slope_north", "slope_east", "w_nn", "w_ne", "w_ee")


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{k}" = {toml_value(v)}' for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def write_study(folder, layers, table=None, name="study.toml", **top):
    """A study file from dicts, with its picks beside it if a table is given."""
    if table is not None:
        (folder / "picks.csv").write_text(table, encoding="utf-8")
        top.setdefault("picks", "picks.csv")
    lines = [f"{key} = {toml_value(value)}" for key, value in top.items()]
    for layer in layers:
        lines += ["[[layer]]", *(f"{key} = {toml_value(value)}" for key, value in layer.items())]
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


def copy_case(name, folder):
    shutil.copytree(INVERSE / name, folder, dirs_exist_ok=True)
    return folder / "study.toml"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def uniform(low, high):
    return {"uniform": [low, high]}


def plane(depth, dip=0.0, azimuth=0.0):
    return {"depth": depth, "dip": dip, "azimuth": azimuth}


def records(layers):
    """LAYER records of shape (1, layers) for a list of dicts."""
    model = np.zeros((1, len(layers)), LAYER)
    for record, layer in zip(model[0], layers, strict=True):
        symmetry = SYMMETRIES[layer["symmetry"]]
        for field, value in symmetry.constants.items():
            record[field] = value
        for key, fields in symmetry.fields.items():
            for field in fields:
                record[field] = layer.get(key, 0.0)
        for key, value in layer["base"].items():
            record[f"base_{key}"] = value
    return model


def trace(layers, mode="P", north=0.0, east=0.0, measures=MOVEOUT, azimuth=0.0):
    """The measures of the last base, and the failure code."""
    requests = [Request(len(layers) - 1, mode, north, east, name, azimuth) for name in measures]
    values, failures = Survey(requests).trace(records(layers))
    return values[0], failures.max()


def random_layer(rng, symmetry, depth, strength=1.0, dip=30.0):
    """A physical layer with anisotropy up to `strength` times that of strong shales."""
    while True:
        vp0 = rng.uniform(1.5, 4.0)
        layer = {"symmetry": symmetry, "vp0": vp0, "vs0": vp0 * rng.uniform(0.35, 0.65)}
        for key in SYMMETRIES[symmetry].fields:
            high = {"tilt": 90.0, "azimuth": 360.0}.get(key)
            drawn = rng.uniform(0, high) if high else strength * rng.uniform(-0.15, 0.35)
            layer.setdefault(key, drawn)
        if brute_force.is_physical(layer):
            return layer | {"base": plane(depth, rng.uniform(0, dip), rng.uniform(0, 360))}


def random_stack(rng, count, symmetries=tuple(SYMMETRIES), **options):
    return [
        random_layer(rng, str(rng.choice(symmetries)), 1.0 + k, **options) for k in range(count)
    ]
