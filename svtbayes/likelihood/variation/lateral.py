"""Unresolved lateral variation of velocity and relief, seen through the rays: J·K·Jᵀ.

Each layer has two independent Gaussian fields with the same size and length: its relative velocity,
which also varies with depth, and its relative thickness. Their values under the origin are taken
away, so a layer's velocity and depth there are the true ones, variation included.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.likelihood.variation.components import Features
from svtbayes.likelihood.variation.matern import gaussian_features, ladder, length_range, shares
from svtbayes.likelihood.variation.reference import ReferenceEarth
from svtbayes.parameters.model_map import ModelMap
from svtbayes.rays.codes import DATUM
from svtbayes.rays.frechet import frechet
from svtbayes.rays.paths import RayPaths
from svtbayes.rays.requests import Request

SMOOTHNESS = 2.5  # Matérn's ν: the roughest field whose curvature, which moveout feels, is finite
VERTICAL_LENGTH = 0.3  # km
_SHORTEST = 0.0625  # km. A wave averages over less than this.
_KEPT_VARIANCE = 0.99  # of the variation with depth, by its principal components
_LEVELS = (np.arange(64) + 0.5) / 64  # from a layer's top to its base
_MOST_STEPS = 8  # between two of a leg's samples


class _Points(NamedTuple):
    """Where a layer's fields are sampled, and how much of each goes into which pick."""

    rows: Ints
    places: Floats  # (n, 2), km north and east
    amounts: Floats  # (n, fields): thickness, and then the principal components of velocity


def varying_layers(model_map: ModelMap) -> dict[int, str]:
    """The name of each layer that has lateral variation, by its index."""
    names = {item.part for item in model_map.heterogeneity(["lateral"])}
    return {index: part.name for index, part in enumerate(model_map.parts) if part.name in names}


class LateralVariation:
    """The components of the layers that some requests cross: one for each rung of each ladder.

    `sigma` are the picks' errors, and `by_ellipse` is as for `frechet`.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        sigma: Floats,
        by_ellipse: Mapping[int, Floats],
        reference: ReferenceEarth,
    ) -> None:
        self._requests, self._sigma, self._by_ellipse = requests, sigma, by_ellipse
        self._reference, model_map = reference, reference.model_map
        routes = {request.route for request in requests}
        self._layers = []
        for index, name in varying_layers(model_map).items():
            if any(route.first <= index <= route.last for route in routes):
                shortest, longest = length_range(model_map, f"{name}.lateral_length")
                rungs = ladder(max(shortest / 2, _SHORTEST), 2 * longest)
                size, length = (
                    model_map.rows[f"{name}.lateral{end}"][0] for end in ("", "_length")
                )
                self._layers.append((index, rungs, size, length))

    def weights(self, models: Floats) -> Floats:
        """The variance of each component, (components, models)."""
        blocks = [
            models[size] ** 2 * shares(rungs, models[length], SMOOTHNESS)
            for _, rungs, size, length in self._layers
        ]
        return np.vstack([models[:0], *blocks])

    def features(self, rows: Ints) -> Iterator[Features]:
        """Each component's features, for the picks at some positions."""
        if not self._layers:
            return
        requests, earth = [self._requests[row] for row in rows], self._reference
        by_ellipse = {k: self._by_ellipse[r] for k, r in enumerate(rows) if r in self._by_ellipse}
        paths, weights = frechet(requests, earth.curved, earth.model, earth.nonzero, by_ellipse)
        by_leg = weights.tocsc()[:, paths.ray]
        for layer, rungs, _, _ in self._layers:
            thickness = earth.thickness(layer)
            modes = _depth_modes(thickness)
            velocity = _velocity_points(paths, by_leg, layer, thickness, modes, rungs[0])
            relief = _relief_points(paths, by_leg, layer, requests)
            points = _pinned(velocity, relief, thickness, modes, len(rows))
            amounts = points.amounts / self._sigma[rows][points.rows, None]
            for length in rungs:
                yield gaussian_features(length, points.places, points.rows, amounts, len(rows))


def _depth_modes(thickness: float) -> Floats:
    """The principal components (levels, modes) of a unit field from a layer's top to its base."""
    depths = _LEVELS * thickness / VERTICAL_LENGTH
    variances, shapes = np.linalg.eigh(np.exp(-0.5 * np.subtract.outer(depths, depths) ** 2))
    kept = np.cumsum(variances) > (1 - _KEPT_VARIANCE) * variances.sum()
    return shapes[:, kept] * np.sqrt(variances[kept])


def _velocity_points(
    paths: RayPaths, by_leg: Any, layer: int, thickness: float, modes: Floats, shortest: float
) -> _Points:
    """δt = −∫(δv/v)dt along each leg in a layer, by the midpoint rule."""
    legs = np.flatnonzero(paths.layer == layer)
    samples = np.dstack([paths.points[legs], paths.times[legs]])
    gaps = np.diff(samples, axis=1)
    lengths = np.abs(gaps[..., :3]) / [shortest, shortest, 0.5 * VERTICAL_LENGTH]
    steps = int(np.clip(np.ceil(lengths.max(initial=0.0)), 1, _MOST_STEPS))
    fractions = (np.arange(steps)[:, None] + 0.5) / steps
    count = gaps.shape[1] * steps
    middles = (samples[:, :-1, None] + fractions * gaps[:, :, None]).reshape(len(legs), count, 4)
    durations = np.repeat(gaps[..., 3] / steps, steps, axis=1)

    top, bottom = np.sort(samples[:, [0, -1], 2], axis=1).T[..., None]
    levels = (middles[..., 2] - top) / np.maximum(bottom - top, thickness)
    shapes = np.dstack([np.interp(levels, _LEVELS, mode) for mode in modes.T])
    pairs = by_leg[:, legs].tocoo()
    amounts = -pairs.data[:, None, None] * (durations[..., None] * shapes)[pairs.col]
    places = middles[pairs.col, :, :2].reshape(-1, 2)
    return _Points(np.repeat(pairs.row, count), places, amounts.reshape(-1, modes.shape[1]))


def _relief_points(
    paths: RayPaths, by_leg: Any, layer: int, requests: Sequence[Request]
) -> _Points:
    """The change of each pick for each km that a layer thickens, which lowers all beneath it."""
    deepest_moved = np.minimum(paths.surface, paths.layer)
    in_block = np.isin(paths.ray, paths.ray[paths.layer == layer])
    legs = np.flatnonzero((paths.surface != DATUM) & (deepest_moved >= layer) & in_block)
    jumps = paths.slownesses[legs, 1, 2] - paths.slownesses[legs + 1, 0, 2]
    pairs = by_leg[:, legs].tocoo()
    tops = [
        (row, request.north, request.east)
        for row, request in enumerate(requests)
        if request.measure == "top" and request.route.first <= layer <= request.route.last
    ]
    wells = np.reshape(tops, (-1, 3))
    return _Points(
        np.concatenate([pairs.row, wells[:, 0].astype(int)]),
        np.concatenate([paths.points[legs[pairs.col], -1, :2], wells[:, 1:]]),
        np.concatenate([pairs.data * jumps[pairs.col], np.ones(len(wells))])[:, None],
    )


def _pinned(
    velocity: _Points, relief: _Points, thickness: float, modes: Floats, count: int
) -> _Points:
    """Both fields' points in the order of their picks, with the origin's values taken away."""
    of_velocity = np.pad(velocity.amounts, ((0, 0), (1, 0)))
    of_relief = np.pad(thickness * relief.amounts, ((0, 0), (0, modes.shape[1])))
    # A uniform change of velocity, as a combination of the modes.
    uniform = np.linalg.lstsq(modes, np.ones(len(modes)))[0]
    average = modes.mean(axis=0) / (modes.mean(axis=0) @ uniform)
    at_origin = np.column_stack(
        [
            np.bincount(relief.rows, of_relief[:, 0], count),
            np.bincount(velocity.rows, velocity.amounts @ uniform, count)[:, None] * average,
        ]
    )
    rows = np.concatenate([velocity.rows, relief.rows, np.arange(count)])
    places = np.concatenate([velocity.places, relief.places, np.zeros((count, 2))])
    order = np.argsort(rows, kind="stable")
    return _Points(
        rows[order], places[order], np.vstack([of_velocity, of_relief, -at_origin])[order]
    )
