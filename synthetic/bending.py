"""Two-point P reflections through smoothly varying layers, by bending (Fermat's principle).

It uses nothing from svtbayes, and makes no assumption that the variation is small. A ray is a
polyline whose nodes slide at fixed shares of each layer's local thickness, so that it keeps to the
surfaces. Lengths are in km and times in s, and a position is (north, east).
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.linalg import solve_banded

_STEP = 1e-4  # km, of the finite differences
_TOLERANCE, _MOST_STEPS = 1e-11, 300  # s, and Newton steps
_SHIFTS = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)]  # of one node, in steps


class VaryingLayer(NamedTuple):
    """A factorised VTI layer, of velocity (vp0 + gradient·(depth − top))·(1 + anomaly).

    `top` is the `depth` of the layer above. The callables take arrays of one shape.
    """

    vp0: float
    depth: float  # of the base, without its relief
    gradient: float = 0.0
    anomaly: Callable | None = None  # δv/v at (north, east, depth)
    relief: Callable | None = None  # added to the base's depth at (north, east); it may be a dip
    epsilon: float = 0.0
    delta: float = 0.0
    shear_ratio: float = 0.5  # vs0/vp0

    def base(self, north: np.ndarray, east: np.ndarray) -> np.ndarray:
        return self.depth + (self.relief(north, east) if self.relief else np.zeros_like(north))


def reflection_times(
    layers: Sequence[VaryingLayer], sources: np.ndarray, receivers: np.ndarray, segments: int = 12
) -> np.ndarray:
    """Times of the reflection from the last base, between points on the surface.

    Parameters
    ----------
    sources, receivers : array_like, shape (n, 2)
    segments : int
        Of each leg through a layer. The error falls as its square.

    Returns
    -------
    numpy.ndarray, shape (n,)
        The least time near the ray of level layers, or NaN if it was not found.
    """
    path = _Path(layers, segments)
    sources, receivers = np.asarray(sources, float), np.asarray(receivers, float)
    nodes = sources[:, None] + path.progress[:, None] * (receivers - sources)[:, None]
    times, damping = path.times(nodes), np.zeros(len(nodes))
    active = np.flatnonzero(np.isfinite(times))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        gradient, hessian = path.derivatives(nodes[active])
        step = _newton_step(gradient, hessian, damping[active])
        trial = path.times(nodes[active] + step)
        better = trial < times[active]
        nodes[active[better]] += step[better]
        times[active[better]] = trial[better]
        damping[active] = np.where(better, damping[active] / 4, 8 * damping[active] + 1e-3)
        ends = np.concatenate([step[:, :-1], step[:, 1:]], axis=-1)
        active = active[np.abs((ends * gradient).sum(axis=(1, 2))) > _TOLERANCE]
    times[active] = np.nan
    return times


def stacking_picks(
    layers: Sequence[VaryingLayer],
    cmps: np.ndarray,
    azimuth: float,
    max_offset: float,
    traces: int = 10,
    segments: int = 12,
) -> tuple[np.ndarray, np.ndarray]:
    """t0 and the stacking velocity at each of `cmps` (n, 2), by a fit of t² on x².

    The offsets are Gauss-Legendre nodes, whose weights stand for an evenly covered spread.
    """
    points, weights = np.polynomial.legendre.leggauss(traces)
    offsets, bearing = max_offset * (points + 1) / 2, np.radians(azimuth)
    half = np.outer(offsets / 2, [np.cos(bearing), np.sin(bearing)])
    middle = np.asarray(cmps, float)[:, None]
    ends = ((middle + sign * half).reshape(-1, 2) for sign in (-1, 1))
    times = reflection_times(layers, *ends, segments).reshape(-1, traces)
    roots = np.sqrt(weights)[:, None]
    slope, intercept = np.linalg.pinv(roots * np.vander(offsets**2, 2)) @ (roots * times.T**2)
    with np.errstate(invalid="ignore"):
        return np.sqrt(intercept), 1 / np.sqrt(slope)


def _group_slowness(layer: VaryingLayer) -> Chebyshev:
    """Its ratio to the vertical slowness, by sin² of the ray's angle (Tsvankin, 1996)."""
    if not (layer.epsilon or layer.delta):
        return Chebyshev([1.0])
    angle = np.linspace(0, np.pi / 2, 200) + 1e-20j  # a complex step gives the derivative
    sine2, f = np.sin(angle) ** 2, 1 - layer.shear_ratio**2
    anellipticity = 2 * (layer.epsilon - layer.delta) * np.sin(2 * angle) ** 2 / f
    root = np.sqrt((1 + 2 * layer.epsilon * sine2 / f) ** 2 - anellipticity)
    phase = np.sqrt(1 + layer.epsilon * sine2 - f / 2 + f / 2 * root)
    speed, turn = phase.real, phase.imag / 1e-20
    ray_angle = angle.real + np.arctan2(turn, speed)
    return Chebyshev.fit(np.sin(ray_angle) ** 2, 1 / np.hypot(speed, turn), 14)


class _Path:
    """The time along polylines, given the horizontal places (rays, nodes, 2) of their nodes."""

    def __init__(self, layers: Sequence[VaryingLayer], segments: int) -> None:
        self.layers, self.segments = layers, segments
        self.tops = [0.0, *(layer.depth for layer in layers)]
        self.legs = [*range(len(layers)), *reversed(range(len(layers)))]
        self.anisotropy = [_group_slowness(layer) for layer in layers]
        # At small angles, a leg's share of the offset goes as its thickness times its velocity.
        runs = (np.diff(self.tops) * [layer.vp0 for layer in layers])[self.legs]
        self.progress = np.cumsum([0, *np.repeat(runs, segments)]) / (segments * runs.sum())

    def times(self, nodes: np.ndarray) -> np.ndarray:
        points = self._points(nodes)
        return self._segment_times(points, points).sum(axis=1)

    def derivatives(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of each segment's time by the four coordinates of its ends: first and second."""
        points = {shift: self._points(nodes + _STEP * np.array(shift)) for shift in _SHIFTS}

        def at(shift: np.ndarray) -> np.ndarray:
            return self._segment_times(points[tuple(shift[:2])], points[tuple(shift[2:])])

        axes = np.eye(4, dtype=int)
        centre = at(0 * axes[0])
        ahead, behind = (np.stack([at(sign * axis) for axis in axes], -1) for sign in (1, -1))
        bends = ahead + behind - 2 * centre[..., None]
        hessian = bends[..., None] * axes
        for i, j in itertools.combinations(range(4), 2):
            both = at(axes[i] + axes[j]) + at(-axes[i] - axes[j]) - 2 * centre
            hessian[..., i, j] = hessian[..., j, i] = (both - bends[..., i] - bends[..., j]) / 2
        return (ahead - behind) / (2 * _STEP), hessian / _STEP**2

    def _points(self, nodes: np.ndarray) -> list[np.ndarray]:
        """For each leg, its nodes' north, east, depth and vertical slowness: (4, rays, nodes)."""
        legs, down = [], np.linspace(0, 1, self.segments + 1)
        for leg, index in enumerate(self.legs):
            layer, first = self.layers[index], leg * self.segments
            north, east = np.moveaxis(nodes[:, first : first + self.segments + 1], -1, 0)
            top = self.layers[index - 1].base(north, east) if index else 0.0
            share = down if leg < len(self.layers) else down[::-1]
            depth = top + share * (layer.base(north, east) - top)
            velocity = layer.vp0 + layer.gradient * (depth - self.tops[index])
            if layer.anomaly:
                velocity = velocity * (1 + layer.anomaly(north, east, depth))
            legs.append(
                np.array([north, east, depth, 1 / np.where(velocity > 0, velocity, np.nan)])
            )
        return legs

    def _segment_times(self, starts: list[np.ndarray], ends: list[np.ndarray]) -> np.ndarray:
        """By the trapezoid rule, from each node of `starts` to the next of `ends`."""
        times = []
        for index, start, end in zip(self.legs, starts, ends, strict=True):
            squares = (end[:3, :, 1:] - start[:3, :, :-1]) ** 2
            length2, slowness = squares.sum(axis=0), (start[3, :, :-1] + end[3, :, 1:]) / 2
            ratio = self.anisotropy[index](1 - squares[2] / length2)
            times.append(np.sqrt(length2) * slowness * ratio)
        return np.concatenate(times, axis=1)


def _newton_step(gradient: np.ndarray, hessian: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """The damped step of every node. All the rays are solved as one banded system."""
    rays, segments = gradient.shape[:2]
    slopes, bands = np.zeros((rays, 2 * segments + 2)), np.zeros((7, rays, 2 * segments + 2))
    free = np.ones(2 * segments + 2)
    free[:2] = free[-2:] = 0  # the source and the receiver
    for i in range(4):
        rows = np.s_[i : i + 2 * segments : 2]
        slopes[:, rows] += gradient[..., i] * free[rows]
        for j in range(4):
            columns = np.s_[j : j + 2 * segments : 2]
            bands[3 + i - j, :, columns] += hessian[..., i, j] * free[rows] * free[columns]
    bands[3] += damping[:, None] * np.abs(bands[3]) + 1 - free
    step = solve_banded((3, 3), bands.reshape(7, -1), -slopes.ravel())
    return step.reshape(rays, -1, 2)
