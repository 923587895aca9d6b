"""Prior distributions of one parameter, in whatever unit their numbers are given."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from svtbayes.arrays import Floats


@dataclass(frozen=True)
class Prior(ABC):
    """A normalised distribution on [low, high].

    Each has a sampling coordinate: an affine or logarithmic rescaling of the parameter, in which
    the prior has about the spread of a uniform distribution on [0, 1].
    """

    low: float
    high: float

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """The inverse of the cumulative distribution."""

    @abstractmethod
    def log_density(self, value: Floats) -> Floats:
        """The log density, for values between the bounds."""

    @abstractmethod
    def __str__(self) -> str: ...

    def to_coordinate(self, value: Floats) -> Floats:
        """From the parameter to its sampling coordinate."""
        return (value - self.low) / (self.high - self.low)

    def from_coordinate(self, coordinate: Floats) -> Floats:
        """From the sampling coordinate to the parameter."""
        return self.low + coordinate * (self.high - self.low)

    def log_stretch(self, value: Floats) -> Floats | float:
        """The log Jacobian, ln d(parameter)/d(coordinate)."""
        return math.log(self.high - self.low)

    def scaled(self, factor: float) -> Self:
        """The same prior for the parameter multiplied by a factor."""
        return replace(self, low=self.low * factor, high=self.high * factor)

    def widened(self, factor: float) -> Self:
        """The prior `factor` times as wide, about zero if it spans zero, or else its middle."""
        holds_zero = self.low <= 0 <= self.high
        pivot = float(self.to_coordinate(np.zeros(1))[0]) if holds_zero else 0.5
        low, high = self.from_coordinate(pivot + factor * (np.array([0.0, 1.0]) - pivot))
        return replace(self, low=float(low), high=float(high))

    def at(self, probability: float) -> float:
        """The quantile at one probability."""
        return float(self.quantile(np.array([probability]))[0])

    @property
    def spread(self) -> float:
        """Half the width of the central 68%: the standard deviation, for a normal."""
        return 0.5 * (self.at(0.84) - self.at(0.16))

    @cached_property
    def sd(self) -> float:
        """The standard deviation, by quadrature."""
        return float(self.quantile((np.arange(2000) + 0.5) / 2000).std())


class Uniform(Prior):
    """The uniform distribution."""

    def quantile(self, probability: Floats) -> Floats:
        return self.from_coordinate(probability)

    def log_density(self, value: Floats) -> Floats:
        return np.full_like(value, -math.log(self.high - self.low))

    def __str__(self) -> str:
        return f"uniform {self.low:g} to {self.high:g}"


class LogUniform(Prior):
    """Uniform in the logarithm, between two positive bounds."""

    def quantile(self, probability: Floats) -> Floats:
        return self.from_coordinate(probability)

    def log_density(self, value: Floats) -> Floats:
        return -self.log_stretch(value)

    def to_coordinate(self, value: Floats) -> Floats:
        return np.log(value / self.low) / math.log(self.high / self.low)

    def from_coordinate(self, coordinate: Floats) -> Floats:
        return self.low * np.exp(coordinate * math.log(self.high / self.low))

    def log_stretch(self, value: Floats) -> Floats:
        return np.log(value * math.log(self.high / self.low))

    def __str__(self) -> str:
        return f"log-uniform {self.low:g} to {self.high:g}"


class Sine(Prior):
    """The polar angle, in degrees, of a direction that is uniform on the sphere."""

    def _cosines(self) -> tuple[float, float]:
        return math.cos(math.radians(self.low)), math.cos(math.radians(self.high))

    def quantile(self, probability: Floats) -> Floats:
        top, bottom = self._cosines()
        return np.degrees(np.arccos(top - probability * (top - bottom)))

    def log_density(self, value: Floats) -> Floats:
        top, bottom = self._cosines()
        return np.log(np.sin(np.radians(value)) * math.radians(1) / (top - bottom))

    def __str__(self) -> str:
        return f"uniform on the sphere, {self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Normal(Prior):
    """A normal distribution, truncated at bounds that may be infinite."""

    mean: float
    sigma: float

    @cached_property
    def _tails(self) -> tuple[float, float, float]:
        """A sign that puts the bounds in the lower tail, where Φ is accurate, and Φ at each."""
        sign = -1.0 if self.low > self.mean else 1.0
        with np.errstate(over="ignore"):  # infinity serves, for a tiny sigma
            bounds = sign * (np.array([self.low, self.high]) - self.mean) / self.sigma
        start, end = special.ndtr(bounds)
        return sign, start, end

    @property
    def mass(self) -> float:
        """The share of the untruncated distribution that lies between the bounds."""
        return abs(self._tails[2] - self._tails[1])

    def quantile(self, probability: Floats) -> Floats:
        sign, start, end = self._tails
        value = self.mean + sign * self.sigma * special.ndtri(start + probability * (end - start))
        return np.clip(value, self.low, self.high)

    def log_density(self, value: Floats) -> Floats:
        constant = math.log(self.sigma * math.sqrt(2 * math.pi) * self.mass)
        return -0.5 * ((value - self.mean) / self.sigma) ** 2 - constant

    @cached_property
    def _centre_and_width(self) -> tuple[float, float]:
        return self.at(0.5), self.spread * math.sqrt(12)

    def to_coordinate(self, value: Floats) -> Floats:
        centre, width = self._centre_and_width
        return 0.5 + (value - centre) / width

    def from_coordinate(self, coordinate: Floats) -> Floats:
        centre, width = self._centre_and_width
        return centre + (coordinate - 0.5) * width

    def log_stretch(self, value: Floats) -> float:
        return math.log(self._centre_and_width[1])

    def scaled(self, factor: float) -> Self:
        return replace(super().scaled(factor), mean=self.mean * factor, sigma=self.sigma * factor)

    def widened(self, factor: float) -> Self:
        """About its mean, or the bound nearest to it, with any bounds moved in proportion."""
        pivot = min(max(self.mean, self.low), self.high)
        low, high, mean = (pivot + factor * (x - pivot) for x in (self.low, self.high, self.mean))
        return replace(self, low=low, high=high, mean=mean, sigma=self.sigma * factor)

    def __str__(self) -> str:
        cut = math.isfinite(self.low) or math.isfinite(self.high)
        bounds = f", from {self.low:g} to {self.high:g}" if cut else ""
        return f"normal {self.mean:g} ± {self.sigma:g}{bounds}"
