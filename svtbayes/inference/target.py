"""What the sampler needs to know about a problem."""

from typing import Protocol

import numpy as np

from svtbayes.arrays import Bools, Floats


class Target(Protocol):
    """A posterior over d coordinates, each scaled so that its prior spans about one unit.

    Points are arrays of shape (n, d). A periodic coordinate has a period of one.
    """

    periodic: Bools
    lower: Floats
    upper: Floats

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The normalised log prior and the log likelihood. Either may be −inf, but never NaN."""

    def residuals(self, points: Floats) -> Floats:
        """Rows whose half sum of squares is roughly −log posterior; NaN where that is infinite."""

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Points spread roughly like the prior, where the likelihood is above zero."""

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Varied starting points for the search for modes."""


def wrap(points: Floats, periodic: Bools) -> Floats:
    """Bring the periodic coordinates into [0, 1), in place."""
    points[..., periodic] %= 1.0
    return points


def displacement(points: Floats, centre: Floats, periodic: Bools) -> Floats:
    """points − centre, the short way round in the periodic coordinates."""
    difference = points - centre
    difference[..., periodic] -= np.round(difference[..., periodic])
    return difference
