"""The package's rays through one model that is given as a list of dicts, with no study file."""

import numpy as np

from svtbayes.earth.models import FIELDS, row_of
from svtbayes.earth.shapes import Curved, polynomial
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.rays.codes import Route
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.grading import GRADIENTS
from svtbayes.rays.requests import Request

MOVEOUT = ("t0", "slope_north", "slope_east", "w_nn", "w_ne", "w_ee")


def as_models(layers):
    """A matrix with one model, and the shapes of its curved bases, for a list of dicts."""
    column, curved = [0.0] * FIELDS * len(layers), {}
    for index, layer in enumerate(layers):
        symmetry, base = SYMMETRIES[layer["symmetry"]], layer["base"]
        values = {f: layer.get(key, 0.0) for key, fields in symmetry.fields.items() for f in fields}
        values |= {f"base_{key}": base[key] for key in ("depth", "dip", "azimuth")}
        values |= {key: layer.get(key, 0.0) for key in ("density", *GRADIENTS)}
        for field, value in (values | dict(symmetry.constants)).items():
            column[row_of(index, field)] = value
        if bends := base.get("bends"):
            rows = range(len(column), len(column) + len(bends))
            curved[index] = Curved(polynomial(list(bends)), rows)
            column += bends.values()
    return np.array(column)[:, None], curved


def told(layers):
    """The operator's `nonzero`: every dip, and the gradients that the layers have keys for."""
    return [
        row_of(index, field)
        for index, layer in enumerate(layers)
        for field in ("base_dip", *(key for key in GRADIENTS if key in layer))
    ]


def route(layers):
    """The route of a reflection from the last base."""
    return Route(0, len(layers) - 1, len(layers) - 1)


def ask(layers, requests):
    """The values of requests for one model, and the highest failure code."""
    models, curved = as_models(layers)
    values, failures = ForwardOperator(requests, curved, nonzero=told(layers)).trace(models)
    return values[:, 0], failures.max()


def trace(layers, mode="P", north=0.0, east=0.0, measures=MOVEOUT, azimuth=0.0, **extra):
    """The measures of the last base, and the failure code."""
    where = route(layers), mode, north, east
    return ask(layers, [Request(*where, name, azimuth, **extra) for name in measures])


def times(layers, mode, offsets, azimuth=0.0, north=0.0, east=0.0):
    """Two-point traveltimes to the last base, and the failure code."""
    where = route(layers), mode, north, east
    return ask(layers, [Request(*where, "time", azimuth, float(x)) for x in offsets])
