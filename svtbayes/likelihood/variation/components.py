"""Variance components: a covariance Σ weight·F·Fᵀ, whose weights alone depend on the unknowns."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from svtbayes.arrays import Floats, Ints


class Features(NamedTuple):
    """F for some picks: each pick's response (picks, keys) to independent unit Gaussians.

    `keys` name those Gaussians, in increasing order. Picks that share one are correlated.
    """

    keys: Ints
    values: Floats


class Components(Protocol):
    """One cause of error, as several variance components. Picks are in their stated sigmas."""

    def weights(self, models: Floats) -> Floats:
        """The variance of each component, (components, models)."""

    def features(self, rows: Ints) -> Iterator[Features]:
        """Each component's features, for the picks at some positions."""
