"""The keys of a base, a reflector or the recording surface: its plane and its curved shape."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.shapes import Shape, about, polynomial, spline
from svtbayes.errors import InputError
from svtbayes.parameters.defaults import BASE, Quantity
from svtbayes.parameters.parameter import ModelPart, Parameter, Setting, Tie
from svtbayes.parameters.priors import Normal
from svtbayes.study.layer_parameters import ParameterScope
from svtbayes.units import Dimension, Unit

_RELIEF = 0.2  # of the reach, unless the study says otherwise
_MOST_COVARIANCES = 10 * (40 * 40) ** 2  # between the nodes of all unknown splines; 8 bytes each
_FARTHEST, _CLOSEST = 1e6, 1e-12  # km; beyond these, powers of distances overflow
_PLANE = {"depth", "thickness", "dip", "azimuth"}
# For each shape, the key that makes it a known or an unknown one, and what may stand beside it.
_FORMS: dict[str, dict[str, set[str]]] = {
    "polynomial": {"coefficients": set(), "degree": _PLANE | {"relief"}},
    "spline": {
        "depths": {"eastings", "northings"},
        "nodes": _PLANE | {"relief"},
        "eastings": _PLANE | {"relief", "northings"},
        "northings": _PLANE | {"relief"},
    },
}


@dataclass(frozen=True)
class Site:
    """Where a surface lies, in km: its origin, and how far east and north of it the CMPs reach.

    Both are found on demand, since a known model needs no picks. `moved` is how far east and north
    the origin lies of the one about which the study describes its known surfaces.
    """

    origin: Callable[[], tuple[float, float]]
    reach: Callable[[], tuple[float, float]]
    moved: tuple[float, float] = (0.0, 0.0)


def read_surface(
    part: ModelPart,
    keys: dict[str, Any],
    owner: ParameterScope,
    site: Site,
    defaults: Mapping[str, Quantity],
) -> ModelPart:
    """The part with the parameters and shape that its surface's keys describe."""
    form = _check_form(keys, owner, part.prefix.rstrip("."))
    weights: list[Parameter] = []
    if form in ("coefficients", "depths"):
        known = _known_polynomial if form == "coefficients" else _known_spline
        part, weights, depth = known(part, keys, owner, site)
        keys = {"depth": depth, "dip": 0.0, "azimuth": 0.0}
    elif form != "plane":
        unknown = _unknown_polynomial if form == "degree" else _unknown_spline
        part, weights = unknown(part, keys, owner, site)

    def parameter(key: str, setting: Setting | None, field: str = "") -> Parameter:
        fields, period = (f"base_{field}",) if field else (), 360.0 if key == "azimuth" else None
        return owner.parameter(part.prefix + key, fields, defaults[key], setting, period)

    if keys.get("dip") in (90, -90):
        cause = "a vertical plane has no depth under the origin"
        raise owner.error(cause, "Use a dip below 90.", part.prefix + "dip")
    thickness = keys.get("thickness")
    if isinstance(thickness, float) and thickness <= 0:
        cure = "If the layer pinches out before the origin, give its base's depth instead."
        raise owner.error("the thickness must be above zero", cure, "base.thickness")
    plane = []
    if "thickness" in keys:
        plane.append(parameter("thickness", keys["thickness"]))
        keys = keys | {"depth": Tie((*filter(None, [part.above]), plane[0].name))}
    plane += [parameter(key, keys.get(key), key) for key in ("depth", "dip", "azimuth")]
    parameters = (*part.parameters, *plane, *weights)
    return replace(part, parameters=parameters, weights=tuple(item.key for item in weights))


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


def _check_form(keys: dict[str, Any], owner: ParameterScope, place: str) -> str:
    shape = keys.get("shape", "plane")
    if "depth" in keys and "thickness" in keys:
        raise owner.error("depth and thickness are both given", "Keep one of them.", place)
    form, allowed = "plane", _PLANE
    if shape != "plane":
        forms = _FORMS[shape]
        form = next((key for key in forms if key in keys), "")
        if not form:
            cure = f"Give one of: {', '.join(forms)}."
            raise owner.error(f"the {shape} is not described", cure, place)
        allowed = forms[form] | {form}
    for key in sorted(keys.keys() - allowed - {"shape"}):
        if shape == "plane":
            cure = 'Add shape = "polynomial" or shape = "spline", or remove it.'
            raise owner.error(f"a plane has no '{key}'", cure, place)
        raise owner.error(f"'{key}' does not go with '{form}' in a {shape}", "Remove one.", place)
    return form


def _coefficient(
    part: ModelPart, owner: ParameterScope, i: int, j: int, setting: Setting
) -> Parameter:
    length, power = owner.units.of(Dimension.LENGTH), 1 - i - j
    unit = Unit(f"{length.name}{power}" if power else "", length.size**power)
    return Parameter(part.name, f"{part.prefix}c{i}{j}", (), setting, unit, Dimension.NONE)


def _known_polynomial(
    part: ModelPart, keys: dict[str, Any], owner: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter], Setting]:
    rows = keys["coefficients"]
    terms = {(i, j): item for i, row in enumerate(rows) for j, item in enumerate(row)}
    if any(site.moved) and all(isinstance(item, float) for item in terms.values()):
        size = owner.units.of(Dimension.LENGTH).size
        terms = about(terms, site.moved[0] / size, site.moved[1] / size)
    depth = terms.pop((0, 0))
    terms = {power: item for power, item in terms.items() if item != 0}
    weights = [_coefficient(part, owner, *power, item) for power, item in terms.items()]
    return replace(part, shape=polynomial(list(terms)) if terms else None), weights, depth


def _relief(keys: dict[str, Any], owner: ParameterScope, site: Site) -> tuple[float, float]:
    """The reach and the prior's relief over it, in km. The reach is never under a kilometre."""
    reach = max(1.0, *site.reach())
    if reach > _FARTHEST:
        raise owner.error("the CMPs are too far from the origin", "Check the origin and its unit.")
    size = owner.units.of(Dimension.LENGTH).size
    if "relief" in keys:
        owner.check_plausible("relief", BASE["depth"], keys["relief"])
    return reach, keys["relief"] * size if "relief" in keys else _RELIEF * reach


def _unknown_polynomial(
    part: ModelPart, keys: dict[str, Any], owner: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter]]:
    degree = keys["degree"]
    east, north = degree if isinstance(degree, list) else (degree, degree)
    total = east + north if isinstance(degree, list) else degree
    powers = [(i, j) for i in range(east + 1) for j in range(north + 1) if 2 <= i + j <= total]
    reach, relief = _relief(keys, owner, site)
    weights = []
    for i, j in powers:
        item = _coefficient(part, owner, i, j, 0.0)
        prior = Normal(-math.inf, math.inf, 0.0, relief / reach ** (i + j) / item.unit.size)
        weights.append(replace(item, setting=prior, is_default="relief" not in keys))
    return replace(part, shape=polynomial(powers) if powers else None), weights


def _nodes(keys: dict[str, Any], owner: ParameterScope, site: Site) -> tuple[Floats, Floats]:
    """The nodes east and north of the origin, in km."""
    size = owner.units.of(Dimension.LENGTH).size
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
            raise owner.error("the nodes are too far from the origin", cure, key)
        if (np.diff(axes[-1]) <= _CLOSEST).any():
            raise owner.error(f"the {key} do not increase", "List them in order, each once.", key)
    return axes[0], axes[1]


def _known_spline(
    part: ModelPart, keys: dict[str, Any], owner: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter], Setting]:
    east, north = _nodes(keys, owner, site)
    rows = keys["depths"]
    if len(rows) == len(north) == 1:
        rows = [[depth] for depth in rows[0]]
    if len(rows) != len(east) or any(len(row) != len(north) for row in rows):
        cause = f"depths must be {len(east)} lists of {len(north)} numbers"
        raise owner.error(cause, "Give a list for each easting, with a depth for each northing.")
    for depth in (np.min(rows), np.max(rows)):
        owner.check_plausible(part.prefix + "depth", BASE["depth"], float(depth))
    size = owner.units.of(Dimension.LENGTH).size
    grid = np.array([rows]) * size
    depth = float(spline(east, north, grid).heights(0.0, 0.0)[0])
    return replace(part, shape=spline(east, north, grid - depth)), [], depth / size


def _unknown_spline(
    part: ModelPart, keys: dict[str, Any], owner: ParameterScope, site: Site
) -> tuple[ModelPart, list[Parameter]]:
    """Smooth bumps that leave the depth and dip at the origin to the plane.

    The nodes have a Matérn 5/2 covariance, given no height or slope at the origin. Its principal
    components, the broadest first, have independent standard normal weights.
    """
    east, north = _nodes(keys, owner, site)
    reach, relief = _relief(keys, owner, site)
    grid = np.stack(np.meshgrid(east, north, indexing="ij"), axis=-1).reshape(-1, 2)
    apart = math.sqrt(5) * np.linalg.norm(grid[:, None] - grid, axis=2) / reach
    covariance = relief**2 * (1 + apart + apart**2 / 3) * np.exp(-apart)
    each = spline(east, north, np.eye(len(grid)).reshape(-1, len(east), len(north)))
    pinned = np.array([each.heights(0.0, 0.0, order) for order in ((0, 0), (1, 0), (0, 1))])
    pinned = pinned[np.abs(pinned).max(axis=1) > 0]
    link = pinned @ covariance
    try:
        explained = link.T @ np.linalg.solve(link @ pinned.T, link)
    except np.linalg.LinAlgError:
        cause = "the relief, or the spacing of the nodes, is too small"
        raise owner.error(cause, "Check their unit.") from None
    variances, patterns = np.linalg.eigh(covariance - explained)
    count = len(grid) - len(pinned)
    if count < 1:
        raise owner.error("so few nodes make a plane", "Give three or more along one axis.")
    bumps = (patterns * np.sqrt(np.abs(variances))).T[::-1][:count]
    shape: Shape = spline(
        east, north, np.pad(bumps, ((1, 0), (0, 0))).reshape(-1, len(east), len(north))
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
