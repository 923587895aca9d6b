"""Quantities that follow from a layer's parameters and that users quote."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.cracks import implied_crack_density
from svtbayes.earth.layers import Layer, make_rock
from svtbayes.earth.models import FIELDS, layer_rows
from svtbayes.parameters.defaults import ROCK
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.parameter import ModelPart, Tie
from svtbayes.rays.codes import Route
from svtbayes.rays.forward_operator import ForwardOperator
from svtbayes.rays.requests import Request
from svtbayes.rays.wells import Depths
from svtbayes.units import Dimension

_FLAT_LAYER = ForwardOperator(
    [Request(Route(0, 0, 0), "P", 0, 0, name) for name in ("t0", "vfast", "vslow", "fast_azimuth")]
)


class Derived(NamedTuple):
    """Values for each model, in km, s and degrees."""

    name: str
    values: Floats
    dimension: Dimension = Dimension.NONE
    period: float | None = None


def derive(model_map: ModelMap, models: Floats) -> Iterator[Derived]:
    """Every derived quantity of the models, named "part.quantity"."""
    for index, part in enumerate(model_map.parts):
        layer = layer_rows(models, index)
        found = [*_tied(model_map, index, models), *_landmarks(model_map, index, models)]
        if part.symmetry:
            top = models[model_map.rows[part.above][0]] if part.above else 0.0
            found.append(Derived("thickness", layer.base_depth - top, Dimension.LENGTH))
            if layer.base_dip.any() and _is_slab(model_map, index, models):
                across = found[-1].values * np.cos(np.radians(layer.base_dip))
                found.append(Derived("true_thickness", across, Dimension.LENGTH))
        if part.symmetry and not part.borrows_rock:
            found += _velocities(part.symmetry, layer)
            found += () if part.is_cracked else _shape(part.symmetry, layer)
            # From a γ that is given, crack density would get a tiny error bar that no pick earned.
            gammas = (own.name for own in part.parameters if own.key.startswith("gamma"))
            if part.is_cracked or any(model_map.values[name].factors for name in gammas):
                found += _splitting(part, layer)
        yield from (item._replace(name=f"{part.name}.{item.name}") for item in found)


def _is_slab(model_map: ModelMap, index: int, models: Floats) -> bool:
    """Whether a layer lies between two parallel planes."""
    above = model_map.parts[index].above
    if above is None:
        return False
    top = model_map.rows[above][0] // FIELDS
    upper, lower = (layer_rows(models, part)[-2:] for part in (top, index))
    return {top, index}.isdisjoint(model_map.curved) and np.array_equal(upper, lower)


def _tied(model_map: ModelMap, index: int, models: Floats) -> Iterator[Derived]:
    """The parameters that follow others, except where they only repeat a borrowed rock's."""
    part = model_map.parts[index]
    for item in part.parameters:
        repeats = part.borrows_rock and not item.key.startswith("base.")
        if isinstance(item.setting, Tie) and (item.fields or item.key in ROCK) and not repeats:
            yield Derived(
                item.key, models[model_map.rows[item.name][0]], item.dimension, item.period
            )


def _landmarks(model_map: ModelMap, index: int, models: Floats) -> Iterator[Derived]:
    """The depth of a spline at each of its nodes."""
    for name, *point in model_map.parts[index].landmarks:
        depths = Depths(index, model_map.curved[index], np.array([point]))(models)
        yield Derived(name, depths[0], Dimension.LENGTH)


def _velocities(symmetry: str, rock: Layer) -> Iterator[Derived]:
    """The P-wave velocities that the rock would show above a level reflector."""
    flat = rock._replace(base_depth=np.ones_like(rock.vp0), base_dip=np.zeros_like(rock.vp0))
    t0, fast, slow, azimuth = _FLAT_LAYER.trace(np.array(flat)).values
    yield Derived("vp_vertical", 2 / t0, Dimension.VELOCITY)
    if symmetry in ("isotropic", "vti"):
        yield Derived("vnmo", fast, Dimension.VELOCITY)
    else:
        yield Derived("vnmo_fast", fast, Dimension.VELOCITY)
        yield Derived("vnmo_slow", slow, Dimension.VELOCITY)
        yield Derived("vnmo_anisotropy", 2 * (fast - slow) / (fast + slow))
        yield Derived("fast_azimuth", azimuth, Dimension.ANGLE, 180.0)
    if symmetry == "hti":
        # One axis of the ellipse is the vertical velocity, and the other is that times √(1 + 2δ).
        yield Derived("delta_v", (fast**2 + slow**2) * t0**2 / 8 - 1)


def _shape(symmetry: str, rock: Layer) -> Iterator[Derived]:
    """η and σ (Pech's thesis, 4.2.4 and 6.2.10), and the strike of fractures."""
    if symmetry == "isotropic":
        return
    shear_squared = {
        "1": rock.vs0**2 * (1 + 2 * rock.gamma1) / (1 + 2 * rock.gamma2),
        "2": rock.vs0**2,
    }
    labels = {"1": "1", "2": "2"} if symmetry == "orthorhombic" else {"2": ""}
    for plane, label in labels.items():
        epsilon, delta = getattr(rock, "epsilon" + plane), getattr(rock, "delta" + plane)
        yield Derived("eta" + label, (epsilon - delta) / (1 + 2 * delta))
        with np.errstate(invalid="ignore", divide="ignore"):
            sigma = rock.vp0**2 / shear_squared[plane] * (epsilon - delta)
        yield Derived("sigma" + label, sigma)
    if symmetry != "vti":
        # Fractures lie in a TI medium's isotropy plane, or along an orthorhombic one's faster axis.
        across = rock.epsilon1 >= rock.epsilon2
        yield Derived("fracture_strike", rock.azimuth + 90.0 * across, Dimension.ANGLE, 180.0)


def _splitting(part: ModelPart, layer: Layer) -> Iterator[Derived]:
    """How far vertical shear waves split, as (fast² − slow²)/(2·slow²), and the cracks implied.

    In HTI this is γ, and is negative where no vertical cracks could be the cause.
    """
    if part.symmetry not in ("hti", "orthorhombic") and not part.is_cracked:
        return
    with np.errstate(all="ignore"):
        rock = make_rock(layer)
        if layer.tilt.any():
            vertical, fast, slow = rock.c11, rock.c66, rock.c55
        else:
            vertical, fast, slow = (
                rock.c33,
                np.fmax(rock.c44, rock.c55),
                np.fmin(rock.c44, rock.c55),
            )
        splitting = (fast - slow) / (2 * slow)
        yield Derived("shear_splitting", splitting)
        if not part.is_cracked:
            yield Derived("crack_density", implied_crack_density(splitting, fast / vertical))
    if part.symmetry == "orthorhombic":
        azimuth = np.where(fast > slow, layer.azimuth + 90.0 * (rock.c44 > rock.c55), np.nan)
        yield Derived("fast_shear_azimuth", azimuth, Dimension.ANGLE, 180.0)
