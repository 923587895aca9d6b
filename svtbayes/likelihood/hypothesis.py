"""One symmetry for each layer, with its prior and likelihood."""

import numpy as np
from numpy.typing import ArrayLike

from svtbayes.arrays import Floats
from svtbayes.errors import InputError
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.physical_prior import log_physical_fraction
from svtbayes.rays.codes import FAILURES


class Hypothesis:
    """One symmetry for each layer. `load_study` makes these.

    Attributes:
        name: The symmetries from the top down, such as "isotropic+hti".
        symmetry: Each layer's symmetry, by the layer's name.
        parameter_names: The unknowns, in the order of the columns of `theta`.
    """

    def __init__(self, model_map: ModelMap, likelihood: Likelihood | None, weight: float) -> None:
        self.name, self.symmetry = model_map.name, model_map.symmetry
        self.parameter_names = [item.name for item in model_map.free]
        self.model_map = model_map
        self.weight = weight
        self._likelihood = likelihood

    def __repr__(self) -> str:
        return f"<Hypothesis {self.name}: {len(self.parameter_names)} unknowns>"

    @property
    def likelihood(self) -> Likelihood:
        """The study's picks and their errors, which every hypothesis shares."""
        if self._likelihood is None:
            raise InputError("the study has no picks", 'Add picks = "picks.csv" at its top.')
        return self._likelihood

    @property
    def log_physical_fraction(self) -> float:
        """The log of the share of the stated prior that is physical.

        Subtract it from another sampler's ln Z to get the evidence that `invert` reports.
        """
        return log_physical_fraction(self.model_map)[0]

    def prior_transform(self, u: ArrayLike) -> Floats:
        """Map points of the unit cube, (n, d), to the stated prior, in the study's units."""
        cube = self._as_rows(u)
        if not ((cube >= 0) & (cube <= 1)).all():
            raise ValueError("prior_transform takes numbers from 0 to 1")
        return self.model_map.prior_transform(cube).reshape(np.shape(u))

    def log_likelihood(self, theta: ArrayLike) -> Floats:
        """The log likelihood (n,) of parameters (n, d); −inf if unphysical or without a ray."""
        rows, recipe = self._as_rows(theta), self.model_map.recipe
        values = self.likelihood.log_density(
            rows.T if recipe else self.model_map.models(rows), recipe
        )
        return values if np.ndim(theta) == 2 else values[0]

    def ray_failures(self, theta: ArrayLike) -> dict[str, int]:
        """Why models (n, d) have no ray: the number of them that first fail for each reason."""
        codes = self.likelihood.first_failures(self.model_map.models(self._as_rows(theta)))[0]
        return {FAILURES[code]: int(n) for code, n in enumerate(np.bincount(codes)) if code and n}

    def _as_rows(self, points: ArrayLike) -> Floats:
        rows = np.atleast_2d(np.asarray(points, dtype=np.float64))
        if rows.ndim != 2 or rows.shape[1] != len(self.parameter_names):
            wanted = f"(n, {len(self.parameter_names)})"
            raise ValueError(
                f"{self.name} needs an array of shape {wanted}, not {np.shape(points)}"
            )
        return rows
