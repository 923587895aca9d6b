"""Moveout at long offsets, and its parts layer by layer.

Arguments may be arrays, in any consistent units. Times are two-way, and angles are in degrees.
"""

import numpy as np
from numpy.typing import ArrayLike

from svtbayes.arrays import Floats
from svtbayes.compiled.simd import sqrt
from svtbayes.errors import InputError


def _floats(*values: ArrayLike) -> list[Floats]:
    return [np.asarray(value, dtype=np.float64) for value in values]


def long_spread_time(
    offset: ArrayLike, t0: ArrayLike, vnmo: ArrayLike, a4: ArrayLike, vhorizontal: ArrayLike
) -> Floats:
    """Reflection time at long offsets (Tsvankin and Thomsen, 1994, equations 30 and 31).

    It has the given series at short offsets, and the slope of the horizontal velocity at long ones.
    If a4 and 1/vhorizontal² − 1/vnmo² differ in sign it has a pole, and is NaN from there on.
    """
    x, t0, vnmo, a4, vhorizontal = _floats(offset, t0, vnmo, a4, vhorizontal)
    excess = vhorizontal**-2 - vnmo**-2
    denominator = excess + a4 * x**2
    quartic = excess * a4 * x**4 / np.where(denominator == 0, 1.0, denominator)
    return np.where(excess * denominator < 0, np.nan, sqrt(t0**2 + (x / vnmo) ** 2 + quartic))


def _interval_times(t0: Floats, **others: tuple[Floats, tuple[int, ...]]) -> Floats:
    """Each layer's time, once the other arguments are seen to have an entry for each horizon."""
    if t0.ndim != 1 or (np.diff(t0, prepend=0.0) <= 0).any():
        raise InputError("t0 is not a list of times that increase", "List them from the top down.")
    for name, (values, each) in others.items():
        if values.shape != (len(t0), *each):
            cure = f"Give one for each t0, in an array of shape {(len(t0), *each)}."
            raise InputError(f"{name} has the shape {values.shape}", cure)
    return np.diff(t0, prepend=0.0)


def interval_ellipses(t0: ArrayLike, w: ArrayLike) -> Floats:
    """Each level layer's own W, from the t0 (n,) and W (n, 2, 2) of the horizons, top down.

    This is the generalised Dix equation: t0·W⁻¹ adds up over the layers (Grechka et al., 1999).
    """
    t0, w = _floats(t0, w)
    times = _interval_times(t0, w=(w, (2, 2)))
    sums = np.diff(t0[:, None, None] * np.linalg.inv(w), axis=0, prepend=0.0)
    return times[:, None, None] * np.linalg.inv(sums)


def interval_a4(t0: ArrayLike, vnmo: ArrayLike, a4: ArrayLike) -> Floats:
    """Each level layer's own A4, from the t0, vnmo and A4 of the horizons, top down.

    This inverts equation 29 of Tsvankin and Thomsen (1994). It is exact in VTI layers, and along
    a vertical symmetry plane that all the layers share. It is NaN where the interval NMO
    velocity is not real.
    """
    t0, vnmo, a4 = _floats(t0, vnmo, a4)
    times = _interval_times(t0, vnmo=(vnmo, ()), a4=(a4, ()))
    squares = np.diff(t0 * vnmo**2, prepend=0.0) / times
    fourths = np.diff(t0 * vnmo**4 * (1 - 4 * a4 * t0**2 * vnmo**4), prepend=0.0) / times
    return (squares**2 - fourths) / (4 * times**2 * np.where(squares > 0, squares, np.nan) ** 4)


def weak_a4(
    azimuth: ArrayLike,
    t0: float,
    vp0: float,
    eta: float | tuple[float, float, float],
    *,
    dip: float = 0.0,
    dip_azimuth: float = 0.0,
    tilt: float = 0.0,
    rock_azimuth: float = 0.0,
) -> Floats:
    """The P-wave A4 of one weakly anisotropic layer over a plane, along lines at `azimuth`.

    `eta` is ε − δ of TI rock, or (ε1 − δ1, ε2 − δ2, ε1 − ε2 − δ3) of orthorhombic rock. The angles
    are those of a study, with a tilt of 90 for HTI. Where a symmetry plane is the dip plane, this
    is equation J.1.14 or L.1.6 of Pech's thesis. It comes from adding the anelliptic change of
    slowness along the isotropic ray.
    """
    if np.shape(eta) not in ((), (3,)):
        raise InputError("eta is neither one number nor three", "Give η, or (η1, η2, η3).")
    eta1, eta2, eta3 = (eta, eta, 0.0) if np.ndim(eta) == 0 else eta  # type: ignore[misc]
    angle = np.radians(np.asarray(azimuth, dtype=np.float64))
    normal, frame = _frame(dip, dip_azimuth)[2], _frame(tilt, rock_azimuth)
    line = np.stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)], axis=-1)
    lean = line @ normal
    n, d = frame @ normal, np.moveaxis((line - lean[..., None] * normal) @ frame.T, -1, 0)
    # The relative change of velocity is a quartic form. These are its terms along n + s·d.
    terms = np.zeros((5, *angle.shape))
    for strength, i, j in ((eta1, 1, 2), (eta2, 0, 2), (eta3, 0, 1)):
        a, b, c = np.broadcast_arrays(n[i] * n[j], n[i] * d[j] + n[j] * d[i], d[i] * d[j])
        terms -= strength * np.array([a * a, 2 * a * b, b * b + 2 * a * c, 2 * b * c, c * c])
    flat = 1 - lean**2
    form = terms[4] + lean * terms[3] - flat * (terms[2] + lean * terms[1]) + flat**2 * terms[0]
    return -2 * form / (t0**2 * vp0**4)


def _frame(dip: float, azimuth: float) -> Floats:
    """Rows are the down-dip direction, the strike and the normal of a plane."""
    (sd, sa), (cd, ca) = np.sin(np.radians([dip, azimuth])), np.cos(np.radians([dip, azimuth]))
    return np.array([[cd * ca, cd * sa, sd], [-sa, ca, 0.0], [-sd * ca, -sd * sa, cd]])
