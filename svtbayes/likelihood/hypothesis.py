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
    """One symmetry for each layer, with its prior and its likelihood.

    `Study.hypotheses` lists these. Each can be handed to another sampler: `prior_transform` and
    `log_likelihood` are what nested samplers take, and they work on whole ensembles.

    Attributes
    ----------
    name : str
        The symmetries from the top down, such as ``"isotropic+hti"``.
    symmetry : dict of str to str
        Each layer's symmetry, by the layer's name.
    parameter_names : list of str
        The d unknowns, in the order of the columns of ``theta``.

    Examples
    --------
    >>> import pandas as pd
    >>> import svtbayes
    >>> layer = {"name": "shale", "symmetry": "isotropic", "vs0": 1, "vp0": {"uniform": [2, 3]}}
    >>> layer["base"] = {"depth": {"uniform": [1, 1.5]}, "dip": 0}
    >>> picks = pd.DataFrame({"horizon": ["shale"], "t0": 1.0, "t0_err": 0.004})
    >>> hypothesis = svtbayes.load_study({"layer": [layer]}, picks=picks).hypotheses[0]
    >>> hypothesis.parameter_names
    ['shale.vp0', 'shale.base.depth']
    >>> theta = hypothesis.prior_transform([[0.5, 0.5], [0.52, 0.5]])
    >>> theta.round(2).tolist()
    [[2.5, 1.25], [2.52, 1.25]]
    >>> hypothesis.log_likelihood(theta).round(1).tolist()
    [4.6, 2.6]
    >>> list(hypothesis.ray_failures([[2.5, 1.25], [0.9, 1.25]]).values())  # vp0 < vs0
    [1]
    >>> hypothesis.log_physical_fraction
    0.0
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
        """The natural log of the share of the stated prior that is physical, as a float.

        `prior_transform` gives the stated prior, while `invert` restricts it to physical media and
        renormalises. So subtract this from another sampler's ln Z to compare with ``log_evidence``.
        It is estimated from scrambled Sobol points, and is the same at every call.
        """
        return log_physical_fraction(self.model_map)[0]

    def prior_transform(self, u: ArrayLike) -> Floats:
        """Map points of the unit cube to the stated prior, by its inverse distribution functions.

        Parameters
        ----------
        u : array_like, shape (n, d) or (d,)
            Numbers from 0 to 1.

        Returns
        -------
        numpy.ndarray, shape (n, d) or (d,)
            The unknowns in the order of `parameter_names`, in the study's units and degrees. Some
            points may be unphysical; see `log_physical_fraction`.

        Raises
        ------
        ValueError
            If the shape is wrong, or a number is not from 0 to 1.
        """
        cube = self._as_rows(u)
        if not ((cube >= 0) & (cube <= 1)).all():
            raise ValueError("prior_transform takes numbers from 0 to 1")
        return self.model_map.prior_transform(cube).reshape(np.shape(u))

    def log_likelihood(self, theta: ArrayLike) -> Floats:
        """The natural log of the likelihood of each model, computed on all cores.

        It is a normalised density of the picks in km, s and degrees, whatever the study's units.

        Parameters
        ----------
        theta : array_like, shape (n, d) or (d,)
            The unknowns in the order of `parameter_names`, in the study's units and degrees.

        Returns
        -------
        numpy.ndarray of shape (n,), or float
            It is −inf where a medium is unphysical or a pick has no ray.

        Raises
        ------
        ValueError
            If the shape is wrong.
        InputError
            If the study has no picks.
        """
        rows, recipe = self._as_rows(theta), self.model_map.recipe
        values = self.likelihood.log_density(
            rows.T if recipe else self.model_map.models(rows), recipe
        )
        return values if np.ndim(theta) == 2 else values[0]

    def ray_failures(self, theta: ArrayLike) -> dict[str, int]:
        """Count the reasons why models have no ray for some pick.

        Parameters
        ----------
        theta : array_like, shape (n, d) or (d,)
            The unknowns in the order of `parameter_names`, in the study's units and degrees.

        Returns
        -------
        dict of str to int
            For each reason that occurs, how many models first fail for it, from the top horizon
            down. The reasons' wording may change between versions.

        Raises
        ------
        ValueError
            If the shape is wrong.
        InputError
            If the study has no picks.
        """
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
