"""Quantities that follow from a layer's parameters and that users quote."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats, Records
from svtbayes.rays.survey import Request, Survey
from svtbayes.study.stack import Stack
from svtbayes.units import Dimension

_FLAT_LAYER = Survey(
    [Request(0, "P", 0.0, 0.0, measure) for measure in ("t0", "vfast", "vslow", "fast_azimuth")]
)


class Derived(NamedTuple):
    """Values for each model, in km, s and degrees."""

    name: str
    values: Floats
    dimension: Dimension = Dimension.NONE
    period: float | None = None


def derive(stack: Stack, models: Records) -> Iterator[Derived]:
    """Every derived quantity of LAYER records of shape (n, layers), named "layer.quantity"."""
    top = np.zeros(len(models))
    for layer, rock in zip(stack.layers, models.T, strict=True):
        thickness = Derived("thickness", rock["base_depth"] - top, Dimension.LENGTH)
        for item in (thickness, *_velocities(layer.symmetry, rock), *_shape(layer.symmetry, rock)):
            yield item._replace(name=f"{layer.name}.{item.name}")
        top = rock["base_depth"]


def _velocities(symmetry: str, rock: Records) -> Iterator[Derived]:
    """The P-wave velocities that the rock would show above a level reflector."""
    flat = rock.copy()
    flat["base_depth"], flat["base_dip"] = 1.0, 0.0
    t0, fast, slow, azimuth = _FLAT_LAYER.trace(flat[:, None]).values.T
    yield Derived("vp_vertical", 2 / t0, Dimension.VELOCITY)
    if symmetry in ("isotropic", "vti"):
        yield Derived("vnmo", fast, Dimension.VELOCITY)
    else:
        yield Derived("vnmo_fast", fast, Dimension.VELOCITY)
        yield Derived("vnmo_slow", slow, Dimension.VELOCITY)
        yield Derived("fast_azimuth", azimuth, Dimension.ANGLE, 180.0)


def _shape(symmetry: str, rock: Records) -> Iterator[Derived]:
    """η and σ (Pech's thesis, 4.2.4 and 6.2.10), and the strike of fractures."""
    if symmetry == "isotropic":
        return
    shear_squared = {
        "1": rock["vs0"] ** 2 * (1 + 2 * rock["gamma1"]) / (1 + 2 * rock["gamma2"]),
        "2": rock["vs0"] ** 2,
    }
    labels = {"1": "1", "2": "2"} if symmetry == "orthorhombic" else {"2": ""}
    for plane, label in labels.items():
        epsilon, delta = rock["epsilon" + plane], rock["delta" + plane]
        yield Derived("eta" + label, (epsilon - delta) / (1 + 2 * delta))
        with np.errstate(invalid="ignore", divide="ignore"):
            sigma = rock["vp0"] ** 2 / shear_squared[plane] * (epsilon - delta)
        yield Derived("sigma" + label, sigma)
    if symmetry != "vti":
        # Fractures lie in a TI medium's isotropy plane, or along an orthorhombic one's faster axis.
        across = rock["epsilon1"] >= rock["epsilon2"]
        yield Derived("fracture_strike", rock["azimuth"] + 90.0 * across, Dimension.ANGLE, 180.0)
