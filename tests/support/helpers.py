"""Building studies and models for the tests."""

import io
import itertools
import json
import shutil
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numba
import numpy as np
import openpyxl
import pandas as pd

import brute_force
import svtbayes
from svtbayes.earth.models import FIELDS, row_of
from svtbayes.earth.shapes import Curved, polynomial
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.rays.codes import Route
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Request

ROOT = Path(__file__).parents[2]
FORWARD = ROOT / "tests/reference/forward"
INVERSE = ROOT / "tests/reference/inverse"
CLASSES = tuple(name for name, own in SYMMETRIES.items() if own.is_linear)
MOVEOUT = ("t0", "slope_north", "slope_east", "w_nn", "w_ne", "w_ee")


@cache
def inverted(case):
    folder = ROOT / "models" if case == "north-sea" else INVERSE
    return svtbayes.invert(folder / case / "study.toml", seed=1, progress=False)


@contextmanager
def on_threads(count=numba.config.NUMBA_NUM_THREADS):
    usual = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        yield
    finally:
        numba.set_num_threads(usual)


def by_name(result):
    return {item["name"]: item for item in result.summary["hypotheses"]}


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{k}" = {toml_value(v)}' for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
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


def grid_picks(columns, rows, vnmo=lambda east, azimuth: 2.0):
    """Three lines at each CMP of a grid of 100 m, over a horizon 'rock' at one second."""
    cells = itertools.product(range(columns), range(rows), (0, 60, 120))
    table = pd.DataFrame(cells, columns=["easting", "northing", "azimuth"]) * [0.1, 0.1, 1]
    return table.assign(horizon="rock", t0=1.0, vnmo=vnmo(table["easting"], table["azimuth"]))


def workbook(**sheets):
    """The bytes of an xlsx file."""
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def values_of(study, column, key="value"):
    return study.picks.loc[study.picks["column"] == column, key].tolist()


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


def as_models(layers):
    """A matrix with one model, and the shapes of its curved bases, for a list of dicts."""
    column, curved = [0.0] * FIELDS * len(layers), {}
    for index, layer in enumerate(layers):
        symmetry, base = SYMMETRIES[layer["symmetry"]], layer["base"]
        values = {f: layer.get(key, 0.0) for key, fields in symmetry.fields.items() for f in fields}
        values |= {f"base_{key}": base[key] for key in ("depth", "dip", "azimuth")}
        values["density"] = layer.get("density", 0.0)
        for field, value in (values | dict(symmetry.constants)).items():
            column[row_of(index, field)] = value
        if bends := base.get("bends"):
            rows = range(len(column), len(column) + len(bends))
            curved[index] = Curved(polynomial(list(bends)), rows)
            column += bends.values()
    return np.array(column)[:, None], curved


def route(layers):
    return Route(0, len(layers) - 1, len(layers) - 1)


def ask(layers, requests):
    """The values of requests for one model, and the highest failure code."""
    models, curved = as_models(layers)
    values, failures = ForwardOperator(requests, curved).trace(models)
    return values[:, 0], failures.max()


def trace(layers, mode="P", north=0.0, east=0.0, measures=MOVEOUT, azimuth=0.0, **extra):
    """The measures of the last base, and the failure code."""
    where = route(layers), mode, north, east
    return ask(layers, [Request(*where, name, azimuth, **extra) for name in measures])


def times(layers, mode, offsets, azimuth=0.0, north=0.0, east=0.0):
    where = route(layers), mode, north, east
    return ask(layers, [Request(*where, "time", azimuth, float(x)) for x in offsets])


def bent(rng, layers, size=0.04):
    """The layers with gently curved bases. A bend's key is its powers of easting and northing."""
    powers = [(i, j) for i in range(5) for j in range(5) if 2 <= i + j <= 4]
    return [
        layer
        | {
            "base": layer["base"]
            | {"bends": {p: size * 0.3 ** (sum(p) - 2) * rng.uniform(-1, 1) for p in powers}}
        }
        for layer in layers
    ]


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


def random_stack(rng, count, symmetries=CLASSES, **options):
    return [
        random_layer(rng, str(rng.choice(symmetries)), 1.0 + k, **options) for k in range(count)
    ]
