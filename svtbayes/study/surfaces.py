"""Curved surfaces from their keys: polynomials and splines, known or with a prior."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.shapes import Shape, about, polynomial, spline
from svtbayes.errors import InputError
from svtbayes.parameters.defaults import BASE
from svtbayes.parameters.parameter import ModelPart, Parameter, Setting
from svtbayes.parameters.priors import Normal
from svtbayes.study.layer_parameters import ParameterScope
from svtbayes.units import Dimension, Unit

_RELIEF = 0.2  # of the reach, unless the study says otherwise
_MOST_COVARIANCES = 10 * (40 * 40) ** 2  # between the nodes of all unknown splines; 8 bytes each
_FARTHEST, _CLOSEST = 1e6, 1e-12  # km; beyond these, powers of distances overflow


@dataclass(frozen=True)
class Site:
    """Where a surface lies, in km: its origin, and how far east and north of it the CMPs reach.

    Both are found on demand, since a known model needs no picks. `moved` is how far east and north
    the origin lies of the one about which the study describes its known surfaces.
    """

    origin: Callable[[], tuple[float, float]]
    reach: Callable[[], tuple[float, float]]
    moved: tuple[float, float] = (0.0, 0.0)


def refuse_large_splines(surfaces: Iterable[dict[str, Any]], path: Path) -> None:
    """Raise if the covariance matrices of all the unknown splines would not fit in memory."""
    counts = [
        len(keys.get("eastings", [0])) * len(keys.get("northings", [0]))
        for keys in surfaces
        if "depths" not in keys
    ]
    if sum(count**2 for count in counts) > _MOST_COVARIANCES:
        cause = f"the unknown splines have {sum(counts):,} nodes, which is too many"
        cure = "Use fewer nodes. The limit is ten splines of 40 by 40, or 160 of 20 by 20."
        raise InputError(cause, cure, file=path)


def _coefficient(
    part: ModelPart, scope: ParameterScope, i: int, j: int, setting: Setting
) -> Parameter:
    length, power = scope.units.of(Dimension.LENGTH), 1 - i - j
    unit = Unit(f"{length.name}{power}" if power else "", length.size**power)
    return Parameter(part.name, f"{part.prefix}c{i}{j}", (), setting, unit, Dimension.NONE)


def known_polynomial(
    part: ModelPart, keys: dict[str, Any], scope: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter], Setting]:
    """The part with its shape, the coefficients' parameters, and the depth at the origin."""
    rows = keys["coefficients"]
    terms = {(i, j): item for i, row in enumerate(rows) for j, item in enumerate(row)}
    if any(site.moved) and all(isinstance(item, float) for item in terms.values()):
        size = scope.units.of(Dimension.LENGTH).size
        terms = about(terms, site.moved[0] / size, site.moved[1] / size)
    depth = terms.pop((0, 0))
    terms = {power: item for power, item in terms.items() if item != 0}
    weights = [_coefficient(part, scope, *power, item) for power, item in terms.items()]
    return replace(part, shape=polynomial(list(terms)) if terms else None), weights, depth


def _relief(keys: dict[str, Any], scope: ParameterScope, site: Site) -> tuple[float, float]:
    """The CMPs' reach from the origin (at least 1) and the prior's sigma over it, both in km."""
    reach = max(1.0, *site.reach())
    if reach > _FARTHEST:
        raise scope.error("the CMPs are too far from the origin", "Check the origin and its unit.")
    size = scope.units.of(Dimension.LENGTH).size
    if "relief" in keys:
        scope.check_plausible("relief", BASE["depth"], keys["relief"])
    return reach, keys["relief"] * size if "relief" in keys else _RELIEF * reach


def unknown_polynomial(
    part: ModelPart, keys: dict[str, Any], scope: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter]]:
    """The part with its shape, and a normal prior on each coefficient of degree 2 or more."""
    degree = keys["degree"]
    east, north = degree if isinstance(degree, list) else (degree, degree)
    total = east + north if isinstance(degree, list) else degree
    powers = [(i, j) for i in range(east + 1) for j in range(north + 1) if 2 <= i + j <= total]
    reach, relief = _relief(keys, scope, site)
    weights = []
    for i, j in powers:
        item = _coefficient(part, scope, i, j, 0.0)
        prior = Normal(-math.inf, math.inf, 0.0, relief / reach ** (i + j) / item.unit.size)
        weights.append(replace(item, setting=prior, is_default="relief" not in keys))
    return replace(part, shape=polynomial(powers) if powers else None), weights


def _nodes(keys: dict[str, Any], scope: ParameterScope, site: Site) -> tuple[Floats, Floats]:
    """The nodes east and north of the origin, in km."""
    size = scope.units.of(Dimension.LENGTH).size
    axes = []
    for axis, key in enumerate(("eastings", "northings")):
        if "nodes" in keys:
            count, half = keys["nodes"][axis], max(1.0, 1.25 * site.reach()[axis])
            axes.append(np.linspace(-half, half, count) if count > 1 else np.zeros(1))
        else:
            axes.append(
                np.array(keys[key]) * size - site.origin()[axis] if key in keys else np.zeros(1)
            )
        if not (np.abs(axes[-1]) <= _FARTHEST).all():
            cure = "Check the origin, the coordinates and their unit."
            raise scope.error("the nodes are too far from the origin", cure, key)
        if (np.diff(axes[-1]) <= _CLOSEST).any():
            raise scope.error(f"the {key} do not increase", "List them in order, each once.", key)
    return axes[0], axes[1]


def known_spline(
    part: ModelPart, keys: dict[str, Any], scope: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter], Setting]:
    """The part with its shape, no parameters, and the depth at the origin in the study's unit."""
    east, north = _nodes(keys, scope, site)
    rows = keys["depths"]
    if len(rows) == len(north) == 1:
        rows = [[depth] for depth in rows[0]]
    if len(rows) != len(east) or any(len(row) != len(north) for row in rows):
        cause = f"depths must be {len(east)} lists of {len(north)} numbers"
        raise scope.error(cause, "Give a list for each easting, with a depth for each northing.")
    for depth in (np.min(rows), np.max(rows)):
        scope.check_plausible(part.prefix + "depth", BASE["depth"], float(depth))
    size = scope.units.of(Dimension.LENGTH).size
    grid = np.array([rows]) * size
    depth = float(spline(east, north, grid).heights(0.0, 0.0)[0])
    return replace(part, shape=spline(east, north, grid - depth)), [], depth / size


def unknown_spline(
    part: ModelPart, keys: dict[str, Any], scope: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter]]:
    """A Gaussian-process prior on the nodes' depths, which leaves the plane at the origin as it is.

    The nodes have a Matérn 5/2 covariance, conditioned on zero height and slope at the origin. Its
    principal components, the broadest first, have independent standard normal weights.
    """
    east, north = _nodes(keys, scope, site)
    reach, relief = _relief(keys, scope, site)
    grid = np.stack(np.meshgrid(east, north, indexing="ij"), axis=-1).reshape(-1, 2)
    distance = math.sqrt(5) * np.linalg.norm(grid[:, None] - grid, axis=2) / reach
    covariance = relief**2 * (1 + distance + distance**2 / 3) * np.exp(-distance)
    cardinal = spline(east, north, np.eye(len(grid)).reshape(-1, len(east), len(north)))
    constraints = np.array(
        [cardinal.heights(0.0, 0.0, order) for order in ((0, 0), (1, 0), (0, 1))]
    )
    constraints = constraints[np.abs(constraints).max(axis=1) > 0]
    cross_covariance = constraints @ covariance
    try:
        explained = cross_covariance.T @ np.linalg.solve(
            cross_covariance @ constraints.T, cross_covariance
        )
    except np.linalg.LinAlgError:
        cause = "the relief, or the spacing of the nodes, is too small"
        raise scope.error(cause, "Check their unit.") from None
    variances, patterns = np.linalg.eigh(covariance - explained)
    count = len(grid) - len(constraints)
    if count < 1:
        raise scope.error("so few nodes make a plane", "Give three or more along one axis.")
    components = (patterns * np.sqrt(np.abs(variances))).T[::-1][:count]
    shape: Shape = spline(
        east, north, np.pad(components, ((1, 0), (0, 0))).reshape(-1, len(east), len(north))
    )
    prior, unit = Normal(-math.inf, math.inf, 0.0, 1.0), Unit("", 1.0)
    weights = [
        Parameter(part.name, f"{part.prefix}bend{index + 1}", (), prior, unit, Dimension.NONE, True)
        for index in range(count)
    ]
    landmarks = tuple(
        (f"{part.prefix}node_{i + 1}_{j + 1}", float(north[j]), float(east[i]))
        for i, j in np.ndindex(len(east), len(north))
    )
    return replace(part, shape=shape, landmarks=landmarks), weights
