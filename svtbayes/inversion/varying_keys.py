"""How a study lets its layers depart from homogeneous rock, as results and maps record it."""

from svtbayes.parameters.defaults import HETEROGENEITY
from svtbayes.parameters.model_map import ModelMap


def varying_keys(model_map: ModelMap) -> dict[str, list[str]]:
    """For each solid layer, its keys of heterogeneity that are not fixed at zero.

    They are the same under every hypothesis.
    """
    return {
        part.name: [
            item.key
            for item in part.parameters
            if item.key in HETEROGENEITY and not model_map.values[item.name].is_zero
        ]
        for index, part in enumerate(model_map.parts)
        if part.symmetry and not model_map.is_fluid(index)
    }
