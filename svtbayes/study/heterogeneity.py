"""The parameters by which a layer departs from homogeneous rock, the same under every symmetry."""

from typing import Any

from svtbayes.earth.layers import Layer
from svtbayes.parameters.defaults import HETEROGENEITY
from svtbayes.parameters.parameter import Parameter
from svtbayes.study.layer_parameters import ParameterScope

_BY_DEFAULT = ("gradient", "layering", "lateral")


def heterogeneity_parameters(
    scope: ParameterScope, section: Any, *, by_default: bool
) -> list[Parameter]:
    """Those that a [[layer]] section states and, `by_default`, those of `heterogeneity = true`."""
    settings = dict.fromkeys(_BY_DEFAULT if by_default else ()) | section.given()
    if settings.get("lateral", 0) != 0:
        settings.setdefault("lateral_length", None)
    return [
        scope.parameter(key, (key,) if key in Layer._fields else (), quantity, settings[key])
        for key, quantity in HETEROGENEITY.items()
        if key in settings
    ]
