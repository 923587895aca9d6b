"""Reflection coefficients at a small contrast, in a vertical symmetry plane."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svtbayes.arrays import Floats
from svtbayes.compiled.simd import sqrt
from svtbayes.earth.layers import Layer, make_rock
from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.earth.symmetries.base import SHARED_KEY
from svtbayes.errors import InputError, suggest

_MODES = ("PP", "PS", "SP", "SS")
# Symmetries that keep one axis vertical, and whose keys are fields of a layer.
_UPRIGHT = [
    name for name, symmetry in SYMMETRIES.items() if symmetry.is_linear and not symmetry.axis_keys
]
_KEYS = sorted({key for symmetry in SYMMETRIES.values() for key in symmetry.fields})
_KEYS += ["density", "symmetry", "name", "base"]


class _Section(NamedTuple):
    """A rock in the plane of incidence: x1 is along the line, and stiffness is not over density."""

    density: float
    c11: float
    c13: float
    c33: float
    c55: float


class _Wave(NamedTuple):
    """A downgoing wave's vertical slowness and unit polarisation."""

    q: Floats
    u1: Floats
    u3: Floats


def linear_reflection(
    mode: str,
    angle: ArrayLike,
    upper: Mapping[str, Any],
    lower: Mapping[str, Any],
    *,
    azimuth: float = 0.0,
) -> Floats:
    """A level interface's displacement reflection coefficient, to first order in the contrast.

    It is derived as single scattering in the mean of the two rocks. So only the contrast need be
    small, and not the anisotropy that the rocks share.

    Parameters
    ----------
    mode : {"PP", "PS", "SP", "SS"}
        The incident wave, and then the reflected one. S is the shear wave that is polarised in the
        plane of incidence.
    angle : array_like
        The incident wave's phase angle from the vertical, in degrees.
    upper, lower : mapping
        The rocks, as a study's keys with "symmetry", "vp0", "vs0" and "density", in any units that
        they share. Each is an isotropic, VTI, HTI or orthorhombic solid. Anisotropy that is left
        out is zero.
    azimuth : float, optional
        The line's azimuth, in degrees. It must lie in a symmetry plane of both rocks.

    Returns
    -------
    numpy.ndarray
        The coefficients, in the shape of `angle`, with the signs of Aki and Richards (1980). They
        are NaN past a critical angle of either leg's wave.

    Raises
    ------
    InputError
        If the mode is unknown, an angle is 90° or more, a rock lacks a key or is not a physical
        solid of those symmetries, or the azimuth is not in a symmetry plane.

    Notes
    -----
    Up to 30° for incident P and 15° for S, the error is under 0.007 in the models of tables 6.1 and
    6.3 of the fracture thesis, and 0.025 over the dry cracks of its table 6.2.

    References
    ----------
    This function takes the place of equations 6.4 to 6.7 of the fracture thesis.

    Examples
    --------
    >>> from svtbayes.formulas import linear_reflection
    >>> shale = dict(symmetry="vti", vp0=3.05, vs0=1.83, density=2.2, delta=0.1)
    >>> sand = dict(symmetry="hti", vp0=3.15, vs0=1.8, density=2.3, gamma=0.1, azimuth=30)
    >>> linear_reflection("PP", [0, 15, 30], shale, sand, azimuth=120).round(3)
    array([ 0.038,  0.026, -0.005])
    """
    if mode not in _MODES:
        raise InputError(f"{mode!r} is not a mode", f"Use one of: {', '.join(_MODES)}.")
    radians = np.radians(np.asarray(angle, dtype=np.float64))
    if (np.abs(radians) >= np.pi / 2).any():
        raise InputError("an angle is 90 degrees or more", "Measure it from the vertical.")
    above, below = _section(upper, azimuth, "upper"), _section(lower, azimuth, "lower")
    mean = _Section(*np.add(above, below) / 2)
    change = _Section(*np.subtract(below, above))

    p = np.sin(radians) / _phase_velocity(above, mode[0], radians)
    down, up = (_wave(mean, leg, p) for leg in mode)
    # The rising wave is the mirror image of `up`, which turns the sign of its u3 and shear strain.
    (d11, d33, d13), (u11, u33, u13) = _strain(down, p), _strain(up, p)
    stiffness = change.c11 * d11 * u11 + change.c33 * d33 * u33 - change.c55 * d13 * u13
    stiffness += change.c13 * (d11 * u33 + d33 * u11)
    inertia = change.density * (down.u1 * up.u1 - down.u3 * up.u3)
    flux = mean.c55 * u13 * up.u1 + (mean.c13 * u11 + mean.c33 * u33) * up.u3
    critical = np.isnan([_wave(rock, leg, p).q for rock in (above, below) for leg in mode])
    # Where the shear sheet bulges, a wavefront that faces down can carry its energy up.
    rising = ~np.isclose(_wave(above, mode[0], p).q * np.tan(radians), p, rtol=1e-4, atol=0)
    linear = (stiffness - inertia) / (2 * flux * (down.q + up.q))
    return np.where(critical.any(axis=0) | rising, np.nan, linear)


def _strain(wave: _Wave, p: Floats) -> tuple[Floats, Floats, Floats]:
    """e11, e33 and 2·e13, over iω."""
    return p * wave.u1, wave.q * wave.u3, wave.q * wave.u1 + p * wave.u3


def _phase_velocity(rock: _Section, leg: str, radians: Floats) -> Floats:
    density, c11, c13, c33, c55 = rock
    sin, cos = np.sin(radians), np.cos(radians)
    g11, g33 = c11 * sin**2 + c55 * cos**2, c55 * sin**2 + c33 * cos**2
    gap = np.hypot(g11 - g33, 2 * (c13 + c55) * sin * cos)
    return np.sqrt((g11 + g33 + (gap if leg == "P" else -gap)) / (2 * density))


def _wave(rock: _Section, leg: str, p: Floats) -> _Wave:
    """From the Christoffel equation at the horizontal slowness p; NaN if the wave is evanescent."""
    density, c11, c13, c33, c55 = rock
    first, third, coupling = c11 * p**2 - density, c55 * p**2 - density, (c13 + c55) * p
    middle = coupling**2 - c33 * first - c55 * third
    gap = sqrt(middle**2 - 4 * c33 * c55 * first * third)
    square = (middle + (-gap if leg == "P" else gap)) / (2 * c33 * c55)
    # Beyond the P sheet, a real inner root belongs to the shear sheet.
    q = np.sqrt(np.where((square > 0) & ((first < 0) | (leg == "S")), square, np.nan))
    polarisation = np.arctan2(2 * coupling * q, third - first + (c33 - c55) * q**2) / 2
    sin, cos = np.sin(polarisation), np.cos(polarisation)
    return _Wave(q, sin, cos) if leg == "P" else _Wave(q, cos, -sin)


def _section(given: Mapping[str, Any], azimuth: float, place: str) -> _Section:
    layer, density = _read(given, place)
    rock = make_rock(layer)
    if not rock.physical or rock.fluid or density <= 0:
        cure = "Give a positive density and vs0, and a stiffness that is positive definite."
        raise InputError("this is not a physical solid", cure, place=place)

    uniform = rock.transversely_isotropic and not layer.tilt
    quarters = 0.0 if uniform else (azimuth - layer.azimuth) / 90
    if not math.isfinite(quarters) or abs(quarters - round(quarters)) > 1e-9:
        cure = f"Set azimuth to {layer.azimuth:g} or {layer.azimuth + 90:g}."
        raise InputError(f"the azimuth {azimuth:g} is not in a symmetry plane", cure, place=place)
    if layer.tilt:  # HTI, whose x1 is vertical
        planes = [(rock.c33, rock.k13, rock.c55), (rock.c22, rock.k12, rock.c66)]
    else:
        planes = [(rock.c11, rock.k13, rock.c55), (rock.c22, rock.k23, rock.c44)]
    along, coupling, shear = planes[round(quarters) % 2]
    vertical = rock.c11 if layer.tilt else rock.c33
    return _Section(*density * np.array([1.0, along, coupling - shear, vertical, shear]))


def _read(given: Mapping[str, Any], place: str) -> tuple[Layer, float]:
    """The layer and its density. As in a study, a symmetry ignores keys that it has no use for."""
    for key in given:
        if key not in _KEYS:
            raise InputError(f"unknown key {key!r}", suggest(str(key), _KEYS), place=place)
    for key in ("symmetry", "vp0", "vs0", "density"):
        if key not in given:
            raise InputError(f"{key} is missing", "Add it to the rock.", place=place)
    if given["symmetry"] not in _UPRIGHT:
        cause = f"the symmetry {given['symmetry']!r} is not one that this formula covers"
        raise InputError(cause, f"Use one of: {', '.join(_UPRIGHT)}.", place=place)

    def number(key: str) -> float:
        value = given.get(key, 0.0)
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{key} is {value!r}", "Give one finite number.", place=place)
        return float(value)

    symmetry = SYMMETRIES[given["symmetry"]]
    values = dict.fromkeys(Layer._fields, 0.0) | dict(symmetry.constants)
    for key, fields in symmetry.fields.items():
        values |= dict.fromkeys(fields, number(key if key in given else SHARED_KEY.get(key, key)))
    return Layer(**values), number("density")
