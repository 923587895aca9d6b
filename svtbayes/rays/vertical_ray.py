"""The P ray that runs straight down, as a checkshot's does.

In tilted rock the ray is not normal to its wavefront. P's slowness sheet is convex, so the ray's
time per km is the largest vertical slowness on that sheet, which Newton's method finds.
"""

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.layers import Layer, Rock, intrinsic_rock, to_rock

_NEWTON_STEPS = 6
_DIFFERENCE, _MAX_STEP = 1e-4, 0.3  # radians
_MIN_CURVATURE = 0.05


def vertical_slowness(layer: Layer) -> Floats:
    """The time per km of a vertical P ray, in s/km, for each model. Beds do not change it."""
    if not layer.tilt.any():
        return 1 / layer.vp0
    rock = intrinsic_rock(layer)
    if (rock.transversely_isotropic | ~rock.physical).all():
        return _in_plane_of_axis(rock, layer.tilt)
    return _in_any_direction(rock)


def _in_plane_of_axis(rock: Rock, tilt: Floats) -> Floats:
    """For transverse isotropy, with phase velocities as in Thomsen (1986)."""
    radians = np.radians(tilt)

    def log_slowness(angle: Floats) -> Floats:
        across = np.sin(angle + radians) ** 2
        one = rock.c11 * across + rock.c55 * (1 - across)
        other = rock.c55 * across + rock.c33 * (1 - across)
        root = np.sqrt((one - other) ** 2 + 4 * rock.k13**2 * across * (1 - across))
        return np.log(np.cos(angle) / np.sqrt(0.5 * (one + other + root)))

    angle = np.zeros_like(radians)  # of the wavefront's normal from the vertical
    for _ in range(_NEWTON_STEPS if np.mod(tilt, 90).any() else 0):
        behind, here, ahead = log_slowness(angle + np.array([[-_DIFFERENCE], [0], [_DIFFERENCE]]))
        curvature = np.maximum((2 * here - ahead - behind) / _DIFFERENCE**2, _MIN_CURVATURE)
        step = (ahead - behind) / (2 * _DIFFERENCE * curvature)
        angle += np.clip(step, -_MAX_STEP, _MAX_STEP)
    return np.exp(log_slowness(angle))


def _in_any_direction(rock: Rock) -> Floats:
    """For any symmetry: minimise P's eigenvalue G over the wavefront normals (north, east, 1)."""
    north, east = np.zeros((2, len(rock.c33)))
    stencil = _DIFFERENCE * np.array([-1.0, 0.0, 1.0])
    for _ in range(2 * _NEWTON_STEPS):
        g = _p_eigenvalue(rock, north + stencil[:, None, None], east + stencil[:, None])
        g_n, g_e = (g[2, 1] - g[0, 1]) / 2, (g[1, 2] - g[1, 0]) / 2
        g_nn, g_ee = g[2, 1] - 2 * g[1, 1] + g[0, 1], g[1, 2] - 2 * g[1, 1] + g[1, 0]
        g_ne = (g[2, 2] - g[2, 0] - g[0, 2] + g[0, 0]) / 4
        step = np.array([g_ee * g_n - g_ne * g_e, g_nn * g_e - g_ne * g_n])
        step *= _DIFFERENCE / (g_nn * g_ee - g_ne**2)
        step *= _MAX_STEP / np.maximum(np.hypot(*step), _MAX_STEP)
        north, east = north - step[0], east - step[1]
    return 1 / np.sqrt(_p_eigenvalue(rock, north, east))


def _p_eigenvalue(rock: Rock, north: Floats, east: Floats) -> Floats:
    """The largest eigenvalue of the Christoffel matrix for the vector (north, east, 1)."""
    x, y, z = np.broadcast_arrays(*to_rock(rock, (north, east, 1.0)))
    g11 = rock.c11 * x * x + rock.c66 * y * y + rock.c55 * z * z
    g22 = rock.c66 * x * x + rock.c22 * y * y + rock.c44 * z * z
    g33 = rock.c55 * x * x + rock.c44 * y * y + rock.c33 * z * z
    g12, g13, g23 = rock.k12 * x * y, rock.k13 * x * z, rock.k23 * y * z
    rows = [[g11, g12, g13], [g12, g22, g23], [g13, g23, g33]]
    matrices = np.moveaxis(np.array(rows), (0, 1), (-2, -1))
    largest = np.linalg.eigvalsh(np.nan_to_num(matrices))[..., -1]
    return np.where(np.isfinite(matrices).all(axis=(-2, -1)), largest, np.nan)
