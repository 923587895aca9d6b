"""Where zero-offset rays meet each surface, found from their times alone.

By Fermat's principle, a small change of a surface changes a ray's time only through the change of
depth where the ray meets it. So tilting the surface, compared with lowering it, gives that place.
This serves both tracers, neither of which keeps its rays.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.models import layer_rows
from svtbayes.earth.shapes import Curved
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Request
from svtbayes.rays.wells import Depths

_STEP = 1e-5  # of the central differences: km, and km per km
_NO_CONTRAST = 1e-4  # s/km; a ray crosses such a surface without bending


def ray_paths(
    requests: Sequence[Request], curved: Mapping[int, Curved], model: Floats
) -> list[Floats]:
    """For each request of `t0`, its ray's corners (n, 3): km north, east and down, from the top.

    `model` is one column of models. A ray that does not exist has no corners.
    """
    routes = [request.route for request in requests]
    crossed = [[*range(route.first, route.last), route.reflector] for route in routes]
    parts = sorted({part for surfaces in crossed for part in surfaces})
    models = np.hstack([model, *(_perturbed(model, part) for part in parts)])
    times = ForwardOperator(requests, curved).trace(models).values
    ahead, behind = times[:, 1:].reshape(len(requests), len(parts), 2, 3).transpose(2, 0, 1, 3)
    changes, paths = ahead - behind, []
    for request, surfaces, time, rates in zip(requests, crossed, times, changes, strict=True):
        places = {request.route.top: np.array([request.north, request.east])}
        for part in surfaces:
            lowered, *tilted = rates[parts.index(part)]
            if abs(lowered) > 2 * _STEP * _NO_CONTRAST:
                places[part] = np.array(tilted) / lowered
        corners = np.array(
            [
                (*place, Depths(part, curved.get(part), place[None])(model)[0, 0])
                for part, place in places.items()
            ]
        )
        exists = np.isfinite(time).all() and np.isfinite(corners).all()
        paths.append(corners if exists else corners[:0])
    return paths


def _perturbed(model: Floats, part: int) -> Floats:
    """Six models, with a surface deeper and steeper to the north and east, and then the reverse."""
    models = np.repeat(model, 6, axis=1)
    layer, steps = layer_rows(models, part), _STEP * np.hstack([np.eye(3), -np.eye(3)])
    line, fall = np.radians(layer.base_azimuth), np.tan(np.radians(layer.base_dip))
    north, east = fall * np.cos(line) + steps[1], fall * np.sin(line) + steps[2]
    layer.base_depth[:] += steps[0]
    layer.base_dip[:] = np.degrees(np.arctan(np.hypot(north, east)))
    layer.base_azimuth[:] = np.degrees(np.arctan2(east, north))
    return models
