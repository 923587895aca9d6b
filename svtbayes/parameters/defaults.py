"""The parameters that a study can set: dimension, plausible range and default prior."""

from dataclasses import dataclass

from svtbayes.earth.symmetries.base import BOTH_PLANES
from svtbayes.parameters.priors import LogUniform, Normal, Prior, Sine, Uniform
from svtbayes.units import Dimension, Unit


@dataclass(frozen=True)
class Quantity:
    """A kind of parameter, in km, s and degrees.

    Its `limits` only catch wrong units. Whether a rock is physical is tested in `physical_prior`.
    """

    dimension: Dimension
    limits: tuple[float, float]
    default: Prior | float


def default_prior(quantity: Quantity, unit: Unit, period: float | None) -> Prior | float:
    """A quantity's default prior or value in a study's unit. An azimuth's covers one period."""
    if not isinstance(quantity.default, Prior):
        return quantity.default / unit.size
    return Uniform(0.0, period) if period else quantity.default.scaled(1 / unit.size)


def _coefficient(low: float, high: float) -> Quantity:
    return Quantity(Dimension.NONE, (-2.0, 5.0), Uniform(low, high))


_THOMSEN = {
    "epsilon": _coefficient(-0.2, 0.6),
    "delta": _coefficient(-0.3, 0.5),
    "gamma": _coefficient(-0.3, 0.6),
}
_AZIMUTH = Quantity(Dimension.ANGLE, (-720.0, 720.0), Uniform(0.0, 360.0))

ROCK = {
    "vp0": Quantity(Dimension.VELOCITY, (0.0, 30.0), LogUniform(0.5, 8.0)),
    "vs0": Quantity(Dimension.VELOCITY, (0.0, 30.0), LogUniform(0.1, 5.0)),
    **_THOMSEN,
    **{plane: _THOMSEN[name] for name, planes in BOTH_PLANES.items() for plane in planes},
    "delta3": _coefficient(-0.3, 0.3),
    "tilt": Quantity(Dimension.ANGLE, (-180.0, 180.0), Sine(0.0, 90.0)),
    "azimuth": _AZIMUTH,
    "crack_density": Quantity(Dimension.NONE, (0.0, 0.5), Uniform(0.0, 0.15)),
    "strike": _AZIMUTH,
    "aspect_ratio": Quantity(Dimension.NONE, (1e-9, 0.5), LogUniform(1e-4, 0.1)),
    "fluid_modulus": Quantity(Dimension.MODULUS, (0.0, 50.0), 2.25),  # water's
    # A rock has a density only if its study gives one.
    "density": Quantity(Dimension.DENSITY, (0.5, 8.0), Uniform(1.8, 2.9)),
}
ANISOTROPY = {key for key, quantity in ROCK.items() if quantity.dimension is Dimension.NONE} - {
    "aspect_ratio"
}
# How a layer departs from one homogeneous rock. A layer has only the keys that its study turns on.
# The priors are from real wells, by benchmarks/heterogeneity_priors.py, and somewhat wider.
HETEROGENEITY = {
    "gradient": Quantity(Dimension.GRADIENT, (-50.0, 50.0), Normal(-4.8, 6.4, 0.8, 1.4)),
    "gradient_east": Quantity(Dimension.GRADIENT, (-50.0, 50.0), 0.0),
    "gradient_north": Quantity(Dimension.GRADIENT, (-50.0, 50.0), 0.0),
    "layering": Quantity(Dimension.NONE, (0.0, 0.5), Normal(0.0, 0.4, 0.04, 0.1)),
    "lateral": Quantity(Dimension.NONE, (0.0, 0.5), LogUniform(0.002, 0.1)),
    "lateral_length": Quantity(Dimension.LENGTH, (0.01, 100.0), LogUniform(0.25, 8.0)),
}
LATERAL = ("lateral", "lateral_length")  # these widen the picks' errors, and move no ray
BASE = {
    "depth": Quantity(Dimension.LENGTH, (-100.0, 100.0), LogUniform(0.01, 20.0)),
    "thickness": Quantity(Dimension.LENGTH, (-100.0, 100.0), LogUniform(0.01, 20.0)),
    "dip": Quantity(Dimension.ANGLE, (-90.0, 90.0), Uniform(0.0, 60.0)),
    "azimuth": _AZIMUTH,
}
# A fault may be steep, and its plane may pass above the origin.
REFLECTOR = BASE | {
    "depth": Quantity(Dimension.LENGTH, (-1000.0, 1000.0), Uniform(-10.0, 20.0)),
    "dip": Quantity(Dimension.ANGLE, (-90.0, 90.0), Uniform(0.0, 85.0)),
}
