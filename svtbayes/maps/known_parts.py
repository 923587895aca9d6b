"""What a study knows about its origin, restated about a block's centre so that it stays put."""

import math
from collections.abc import Mapping

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.parameters.model_map import ModelMap
from svtbayes.rays.grading import GRADIENTS
from svtbayes.units import Dimension


def known_values(model_map: ModelMap) -> dict[str, float]:
    """The parameters that no unknown affects, in km, s and degrees."""
    return {name: value.constant for name, value in model_map.values.items() if not value.factors}


def known_planes(model_map: ModelMap, place: Floats) -> dict[str, float]:
    """The depths of wholly known planes, in the study's unit, under `place`.

    That is in km east and north of the origin. A known curved surface is moved by its `Site`.
    """
    depths, size = {}, model_map.units.of(Dimension.LENGTH).size
    for part in model_map.parts:
        names = [f"{part.name}.{part.prefix}{key}" for key in ("depth", "dip", "azimuth")]
        depth, dip, azimuth = (model_map.values[name] for name in names)
        bends = (model_map.values[f"{part.name}.{key}"].factors for key in part.weights)
        is_plane = part.shape is None or any(bends)
        if is_plane and not (depth.factors or dip.factors or azimuth.factors):
            bearing = math.radians(azimuth.constant)
            run = float(place @ [math.sin(bearing), math.cos(bearing)])
            depths[names[0]] = (depth.constant + run * math.tan(math.radians(dip.constant))) / size
    return depths


def known_velocities(
    model_map: ModelMap, place: tuple[float, float], at_origin: Mapping[str, float]
) -> dict[str, float]:
    """The known velocities, in the study's unit, carried by known gradients to a layer's new top.

    The surfaces of `model_map` are already under `place`, in km east and north of the origin.
    `at_origin` are the `known_values` before they were moved. The result is empty if none changes.
    """
    known, size = known_values(model_map), model_map.units.of(Dimension.VELOCITY).size
    velocities, changed = dict[str, float](), False
    for part in model_map.parts:
        if vp0 := known.get(f"{part.name}.vp0"):
            top = part.above or ""
            steps = known.get(top, 0.0) - at_origin.get(top, 0.0), *place
            gradients = [known.get(f"{part.name}.{key}", 0.0) for key in GRADIENTS]
            factor = 1 + float(np.dot(gradients, steps)) / vp0
            names = known.keys() & {f"{part.name}.vp0", f"{part.name}.vs0"}
            velocities |= {name: known[name] * factor / size for name in names}
            changed |= factor != 1
    return velocities if changed else {}
