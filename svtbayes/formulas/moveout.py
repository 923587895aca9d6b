"""Nonhyperbolic moveout, and Dix-type layer stripping of NMO ellipses and quartic coefficients."""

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
    """Reflection time at long offsets, by the nonhyperbolic equation of Tsvankin and Thomsen.

    It is t² = t0² + x²/vnmo² + a4·x⁴/(1 + A·x²), with A = a4/(1/vhorizontal² − 1/vnmo²). That has
    the given Taylor series at short offsets, and the slope of the horizontal velocity at long ones.
    The arguments broadcast against each other, and may be in any consistent units.

    Parameters
    ----------
    offset : array_like
        The source-receiver distance x, such as in km.
    t0 : array_like
        The two-way zero-offset time, such as in s.
    vnmo : array_like
        The NMO velocity, such as in km/s.
    a4 : array_like
        The quartic moveout coefficient, such as in s²/km⁴.
    vhorizontal : array_like
        The horizontal velocity, in the units of `vnmo`.

    Returns
    -------
    numpy.ndarray
        Two-way times, in the broadcast shape. If `a4` and 1/vhorizontal² − 1/vnmo² differ in sign,
        the equation has a pole, and the time is NaN beyond it.

    References
    ----------
    Tsvankin, I., and Thomsen, L. (1994). Nonhyperbolic reflection moveout in anisotropic media.
    Geophysics, 59, 1290-1304. Equations 30 and 31.

    Examples
    --------
    At 3 km, the time is 0.08 s earlier than the hyperbola's 1.803 s.

    >>> from svtbayes.formulas import long_spread_time
    >>> long_spread_time([0, 1, 3], t0=1.0, vnmo=2.0, a4=-0.0125, vhorizontal=2.2).round(3)
    array([1.   , 1.114, 1.723])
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
    for name, (values, entry_shape) in others.items():
        if values.shape != (len(t0), *entry_shape):
            cure = f"Give one for each t0, in an array of shape {(len(t0), *entry_shape)}."
            raise InputError(f"{name} has the shape {values.shape}", cure)
    return np.diff(t0, prepend=0.0)


def interval_ellipses(t0: ArrayLike, w: ArrayLike) -> Floats:
    """Interval NMO ellipses of level layers, by the generalised Dix equation.

    An NMO ellipse is the symmetric matrix W for which 1/vnmo² = nᵀWn along a horizontal unit vector
    n. Over level layers of any symmetry, t0·W⁻¹ is the sum of that of each layer.

    Parameters
    ----------
    t0 : array_like, shape (n,)
        The horizons' two-way zero-offset times, from the top down, such as in s.
    w : array_like, shape (n, 2, 2)
        The horizons' effective ellipses, such as in s²/km², all in the same horizontal axes.

    Returns
    -------
    numpy.ndarray, shape (n, 2, 2)
        The ellipse of the layer above each horizon, in the units and axes of `w`.

    Raises
    ------
    InputError
        If `t0` is not a list of positive times that increase, or `w` has another shape.

    References
    ----------
    Grechka, V., Tsvankin, I., and Cohen, J. K. (1999). Generalized Dix equation and analytic
    treatment of normal-moveout velocity for anisotropic media. Geophysical Prospecting, 47,
    117-148.

    Examples
    --------
    Under an isotropic layer of 2 km/s lies one with NMO velocities of 3 and 4 km/s along the axes.

    >>> import numpy as np
    >>> from svtbayes.formulas import interval_ellipses
    >>> w = [np.eye(2) / 4, np.diag([1 / 6.5, 1 / 10])]
    >>> np.diag(interval_ellipses([1.0, 2.0], w)[1]) ** -0.5
    array([3., 4.])
    """
    t0, w = _floats(t0, w)
    times = _interval_times(t0, w=(w, (2, 2)))
    sums = np.diff(t0[:, None, None] * np.linalg.inv(w), axis=0, prepend=0.0)
    return times[:, None, None] * np.linalg.inv(sums)


def interval_a4(t0: ArrayLike, vnmo: ArrayLike, a4: ArrayLike) -> Floats:
    """Interval quartic moveout coefficients of level layers.

    This is exact in VTI layers, and along a vertical symmetry plane that all the layers share. The
    arguments may be in any consistent units.

    Parameters
    ----------
    t0 : array_like, shape (n,)
        The horizons' two-way zero-offset times, from the top down, such as in s.
    vnmo : array_like, shape (n,)
        The horizons' effective NMO velocities, such as in km/s.
    a4 : array_like, shape (n,)
        The horizons' effective quartic coefficients, such as in s²/km⁴.

    Returns
    -------
    numpy.ndarray, shape (n,)
        The A4 of the layer above each horizon, as if it were alone. It is NaN where the interval
        NMO velocity is not real.

    Raises
    ------
    InputError
        If `t0` is not a list of positive times that increase, or another argument's shape differs.

    References
    ----------
    Tsvankin, I., and Thomsen, L. (1994). Nonhyperbolic reflection moveout in anisotropic media.
    Geophysics, 59, 1290-1304. This inverts equation 29.

    Examples
    --------
    Two isotropic layers, of 2 and 4 km/s, have nonhyperbolic moveout together but none alone.

    >>> import numpy as np
    >>> from svtbayes.formulas import interval_a4
    >>> np.allclose(interval_a4([1.0, 2.0], [2.0, 10**0.5], [0.0, -0.000225]), 0)
    True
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
    """The P-wave quartic moveout coefficient of one weakly anisotropic layer over a plane.

    It comes from adding the anelliptic change of slowness along the isotropic ray, and holds for
    any orientation of the rock and the reflector. Angles are in degrees, and azimuths are clockwise
    from north. Times and velocities may be in any consistent units.

    Parameters
    ----------
    azimuth : array_like
        The azimuths of the CMP lines.
    t0 : float
        The two-way zero-offset time, such as in s.
    vp0 : float
        The P velocity along the rock's x3 axis, such as in km/s.
    eta : float or tuple of three floats
        ε − δ of TI rock, or (η1, η2, η3) = (ε1 − δ1, ε2 − δ2, ε1 − ε2 − δ3) of orthorhombic rock.
    dip, dip_azimuth : float, optional
        The reflector's dip, and the azimuth towards which it deepens.
    tilt, rock_azimuth : float, optional
        The rock's `tilt` and `azimuth`, as in a study. The tilt is 0 for VTI and 90 for HTI.

    Returns
    -------
    numpy.ndarray
        A4, such as in s²/km⁴, in the shape of `azimuth`.

    Raises
    ------
    InputError
        If `eta` is neither one number nor three.

    References
    ----------
    Pech, A. Velocity analysis for laterally heterogeneous anisotropic media. PhD thesis, Colorado
    School of Mines. Where a symmetry plane is the dip plane, this is its equation J.1.14 or L.1.6.

    Examples
    --------
    Level VTI rock has A4 = −2η/(t0²·vp0⁴) on every line. A dip of 30° removes it on the dip line.

    >>> from svtbayes.formulas import weak_a4
    >>> weak_a4([0, 90], t0=1.0, vp0=2.0, eta=0.1)
    array([-0.0125, -0.0125])
    >>> abs(weak_a4([0, 90], t0=1.0, vp0=2.0, eta=0.1, dip=30)).round(4)
    array([0.   , 0.007])
    """
    if np.shape(eta) not in ((), (3,)):
        raise InputError("eta is neither one number nor three", "Give η, or (η1, η2, η3).")
    eta1, eta2, eta3 = (eta, eta, 0.0) if np.ndim(eta) == 0 else eta  # type: ignore[misc]
    angle = np.radians(np.asarray(azimuth, dtype=np.float64))
    normal, frame = _frame(dip, dip_azimuth)[2], _frame(tilt, rock_azimuth)
    line = np.stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)], axis=-1)
    along_normal = line @ normal
    n, d = frame @ normal, np.moveaxis((line - along_normal[..., None] * normal) @ frame.T, -1, 0)
    # The relative change of velocity is a quartic form. These are its terms along n + s·d.
    terms = np.zeros((5, *angle.shape))
    for strength, i, j in ((eta1, 1, 2), (eta2, 0, 2), (eta3, 0, 1)):
        a, b, c = np.broadcast_arrays(n[i] * n[j], n[i] * d[j] + n[j] * d[i], d[i] * d[j])
        terms -= strength * np.array([a * a, 2 * a * b, b * b + 2 * a * c, 2 * b * c, c * c])
    in_plane = 1 - along_normal**2
    form = (
        terms[4]
        + along_normal * terms[3]
        - in_plane * (terms[2] + along_normal * terms[1])
        + in_plane**2 * terms[0]
    )
    return -2 * form / (t0**2 * vp0**4)


def _frame(dip: float, azimuth: float) -> Floats:
    """Rows are the down-dip direction, the strike and the normal of a plane."""
    (sd, sa), (cd, ca) = np.sin(np.radians([dip, azimuth])), np.cos(np.radians([dip, azimuth]))
    return np.array([[cd * ca, cd * sa, sd], [-sa, ca, 0.0], [-sd * ca, -sd * sa, cd]])
