"""Parameters, and the layers and surfaces to which they belong."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from svtbayes.earth.shapes import Shape
from svtbayes.earth.symmetries.base import Symmetry
from svtbayes.parameters.priors import Prior, Uniform
from svtbayes.units import Dimension, Unit


@dataclass(frozen=True)
class Tie:
    """factor × (the sum of other parameters) + offset, with the offset in the study's unit."""

    sources: tuple[str, ...]
    factor: float = 1.0
    offset: float = 0.0

    def __str__(self) -> str:
        factor = "" if self.factor == 1 else f"{self.factor:g} × "
        offset = f" {'+' if self.offset > 0 else '-'} {abs(self.offset):g}" if self.offset else ""
        return f"tied to {factor}{' + '.join(self.sources)}{offset}"


Setting: TypeAlias = Prior | Tie | float


@dataclass(frozen=True)
class Parameter:
    """One parameter, with its prior, tie or fixed value in the study's unit."""

    part: str
    key: str  # such as "vp0" or "base.dip"
    fields: tuple[str, ...]  # of earth.layers.Layer; none for a thickness, a weight or cracked rock
    setting: Setting
    unit: Unit
    dimension: Dimension
    is_default: bool = False
    period: float | None = None

    @cached_property
    def name(self) -> str:
        """The full name, such as "shale.base.dip"."""
        return f"{self.part}.{self.key}"

    @property
    def prior(self) -> Prior:
        """The prior of a parameter that is free."""
        assert isinstance(self.setting, Prior)
        return self.setting

    @property
    def is_free(self) -> bool:
        """Whether it is an unknown, rather than fixed or tied."""
        return isinstance(self.setting, Prior)

    @property
    def wraps(self) -> bool:
        """Whether it is an azimuth with a uniform prior over a whole number of periods."""
        if self.period is None or not isinstance(self.setting, Uniform):
            return False
        turns = (self.setting.high - self.setting.low) / self.period
        return turns > 0.5 and math.isclose(turns, round(turns))


@dataclass(frozen=True)
class ModelPart:
    """A layer under one symmetry, or a bare surface: a reflector or the recording surface."""

    name: str
    parameters: tuple[Parameter, ...]
    is_layer: bool = False
    symmetry: Symmetry | None = None  # a layer's, once a hypothesis has chosen it
    borrows_rock: bool = False
    above: str | None = None  # the name of the depth from which its thickness is measured
    shape: Shape | None = None
    weights: tuple[str, ...] = ()  # the keys of the parameters that multiply the shape's terms
    landmarks: tuple[tuple[str, float, float], ...] = ()  # spline nodes: name, km north, km east

    @property
    def prefix(self) -> str:
        """What the keys of its surface begin with: "base." for a layer, and otherwise nothing."""
        return "base." if self.is_layer else ""

    def find(self, key: str) -> Parameter | None:
        """The parameter with this key, if there is one."""
        return next((item for item in self.parameters if item.key == key), None)
