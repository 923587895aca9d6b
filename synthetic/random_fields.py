"""Layers with random lateral variation, drawn as `lateral` and `lateral_length` describe it."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft, ndimage

from synthetic.bending import VaryingLayer

VERTICAL_LENGTH = 0.3  # km
_PADDING = 8  # correlation lengths, across which a periodic grid's far edge is forgotten


def gaussian_field(
    rng: np.random.Generator, length: float, extent: Sequence[float]
) -> Callable[..., np.ndarray]:
    """A smooth field of unit variance, by circulant embedding and cubic splines.

    It is a function of north and east, with Matérn-5/2 correlation. If `extent` has a third size
    it is one of depth too, with Gaussian correlation. It repeats beyond those sizes, in km.
    """
    across = np.clip(0.05, length / 24, length / 8)
    steps = [across, across, VERTICAL_LENGTH / 2][: len(extent)]
    lags = []
    for size, step, scale in zip(extent, steps, [length, length, VERTICAL_LENGTH], strict=False):
        count = fft.next_fast_len(int((size + _PADDING * scale) / step) + 1)
        lags.append(np.abs(fft.fftfreq(count)) * count * step / scale)
    r = np.sqrt(5) * np.hypot(lags[0][:, None], lags[1])
    correlation = (1 + r + r**2 / 3) * np.exp(-r)
    if len(lags) == 3:
        correlation = correlation[..., None] * np.exp(-(lags[2] ** 2) / 2)
    amplitudes = np.sqrt(np.maximum(fft.rfftn(correlation).real, 0))
    noise = fft.rfftn(rng.standard_normal(correlation.shape))
    spline = ndimage.spline_filter(
        fft.irfftn(amplitudes * noise, correlation.shape), mode="grid-wrap"
    )

    def field(*place: np.ndarray) -> np.ndarray:
        cells = np.array(
            [x / step for x, step in zip(np.broadcast_arrays(*place), steps, strict=True)]
        )
        flat = cells.reshape(len(cells), -1)
        values = ndimage.map_coordinates(spline, flat, mode="grid-wrap", prefilter=False)
        return values.reshape(cells.shape[1:])

    return field


def with_variation(
    layers: Sequence[VaryingLayer],
    sizes: Sequence[tuple[float, float]],
    extent: tuple[float, float],
    rng: np.random.Generator,
) -> list[VaryingLayer]:
    """Level layers, each given a field of relative velocity and another of relative thickness.

    `sizes` has each layer's standard deviation and length, and `extent` the rays' reach in km,
    north to south and east to west. The fields are pinned at the origin: there the thickness is
    the layer's own, and the anomaly averages to zero over the vertical time.
    """
    varied, top, relief = [], 0.0, None
    for layer, (sd, length) in zip(layers, sizes, strict=True):
        thickness = layer.depth - top
        velocity = gaussian_field(rng, length, (*extent, thickness))
        below_top = (np.arange(100) + 0.5) / 100 * thickness
        slowness = 1 / (layer.vp0 + layer.gradient * below_top)
        mean = np.average(velocity(0.0, 0.0, top + below_top), weights=slowness)
        swell = gaussian_field(rng, length, extent)
        relief = _pinned(swell, swell(0.0, 0.0), sd * thickness, relief)
        varied.append(layer._replace(anomaly=_pinned(velocity, mean, sd), relief=relief))
        top = layer.depth
    return varied


def _pinned(field: Callable, zero: float, scale: float, added: Callable | None = None) -> Callable:
    return lambda *place: scale * (field(*place) - zero) + (added(*place) if added else 0)
