"""The keys of a base, a reflector or the recording surface, as parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from svtbayes.parameters.defaults import Quantity
from svtbayes.parameters.parameter import ModelPart, Parameter, Setting, Tie
from svtbayes.study.layer_parameters import ParameterScope
from svtbayes.study.surfaces import (
    Site,
    known_polynomial,
    known_spline,
    unknown_polynomial,
    unknown_spline,
)

_PLANE = {"depth", "thickness", "dip", "azimuth"}
# For each shape, the key that makes it known or unknown, and the keys that may go with that.
_FORMS: dict[str, dict[str, set[str]]] = {
    "polynomial": {"coefficients": set(), "degree": _PLANE | {"relief"}},
    "spline": {
        "depths": {"eastings", "northings"},
        "nodes": _PLANE | {"relief"},
        "eastings": _PLANE | {"relief", "northings"},
        "northings": _PLANE | {"relief"},
    },
}


def read_surface(
    part: ModelPart,
    keys: dict[str, Any],
    scope: ParameterScope,
    site: Site,
    defaults: Mapping[str, Quantity],
) -> ModelPart:
    """The part with the parameters and shape that its surface's keys describe."""
    form = _check_form(keys, scope, part.prefix.rstrip("."))
    weights: list[Parameter] = []
    if form in ("coefficients", "depths"):
        known = known_polynomial if form == "coefficients" else known_spline
        part, weights, depth = known(part, keys, scope, site)
        keys = {"depth": depth, "dip": 0.0, "azimuth": 0.0}
    elif form != "plane":
        unknown = unknown_polynomial if form == "degree" else unknown_spline
        part, weights = unknown(part, keys, scope, site)

    def parameter(key: str, setting: Setting | None, field: str = "") -> Parameter:
        fields, period = (f"base_{field}",) if field else (), 360.0 if key == "azimuth" else None
        return scope.parameter(part.prefix + key, fields, defaults[key], setting, period)

    if keys.get("dip") in (90, -90):
        cause = "a vertical plane has no depth under the origin"
        raise scope.error(cause, "Use a dip below 90.", part.prefix + "dip")
    thickness = keys.get("thickness")
    if isinstance(thickness, float) and thickness <= 0:
        cure = "If the layer pinches out before the origin, give its base's depth instead."
        raise scope.error("the thickness must be above zero", cure, "base.thickness")
    plane = []
    if "thickness" in keys:
        plane.append(parameter("thickness", keys["thickness"]))
        keys = keys | {"depth": Tie((*filter(None, [part.above]), plane[0].name))}
    plane += [parameter(key, keys.get(key), key) for key in ("depth", "dip", "azimuth")]
    parameters = (*part.parameters, *plane, *weights)
    return replace(part, parameters=parameters, weights=tuple(item.key for item in weights))


def _check_form(keys: dict[str, Any], scope: ParameterScope, place: str) -> str:
    shape = keys.get("shape", "plane")
    if "depth" in keys and "thickness" in keys:
        raise scope.error("depth and thickness are both given", "Keep one of them.", place)
    form, allowed = "plane", _PLANE
    if shape != "plane":
        forms = _FORMS[shape]
        form = next((key for key in forms if key in keys), "")
        if not form:
            cure = f"Give one of: {', '.join(forms)}."
            raise scope.error(f"the {shape} is not described", cure, place)
        allowed = forms[form] | {form}
    if misplaced := keys.keys() - allowed - {"shape"}:
        key = min(misplaced)
        if shape == "plane":
            cure = 'Add shape = "polynomial" or shape = "spline", or remove it.'
            raise scope.error(f"a plane has no '{key}'", cure, place)
        raise scope.error(f"'{key}' does not go with '{form}' in a {shape}", "Remove one.", place)
    return form
