"""The surface t²(offset) that is fitted to an event, and the picks that follow from it.

t² = t0² + x²·W(α) + x⁴·A(α)/D(u) + ..., with u = x²·W/t0², is linear in its coefficients. D is the
denominator of Fomel and Stovas (2010) for a typical shale, and further powers of u/D correct it.
The terms beyond the hyperbola have Gaussian priors, so one that the traces cannot fix widens the
errors instead of spoiling the fit.
"""

from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Complexes, Floats
from svtbayes.rays.spreads import ALL_ROUND, moveout_weights, quadrature

_TYPICAL_ETA = 0.15
_FREE = 1e3
# One sigma of each term. A row has the mean over azimuth, then the cosine and sine of 2α and of 4α.
_QUARTIC = [0.4, 0.15, 0.15, 0.05, 0.05]  # in units of −2η
_SEXTIC = [0.2, 0.08, 0.08, 0.03, 0.03]
_REST = [0.15, 0.3, 0.3]  # the eighth power, and the slopes in s/km that act on midpoint scatter
_ELLIPTICITY = 0.15  # of W, within a narrow sector
_BENDING = slice(4, 14)
_FINE = slice(5, 15)  # all bending but the mean quartic term
_STIFFNESS = 10.0


class Surface(NamedTuple):
    """The basis functions of t², scaled by a first estimate of the moveout.

    Attributes
    ----------
    t0, ellipse
        That estimate, in s and as W's mean and its cos 2α and sin 2α terms in s²/km².
    azimuth
        That of the line in degrees, or None if a whole ellipse is measured.
    is_stiff
        Whether the priors of all nonhyperbolic terms but the mean quartic one are tightened.
    """

    t0: float
    ellipse: Floats
    azimuth: float | None
    is_stiff: bool = False

    def terms(self, offsets: Complexes, drifts: Complexes | float = 0.0) -> Floats:
        """The basis (traces, terms), for offsets and midpoint scatter as north + i·east in km."""
        squares, patterns = np.abs(offsets) ** 2, self._patterns(np.angle(offsets))
        u = squares * np.maximum(patterns[:, :3] @ self.ellipse, 0) / self.t0**2
        ratio = squares * self._w / self.t0**2 / _denominator(u)
        quartic, scatter = squares * self._w * ratio, 2 * self.t0 * (drifts + 0 * offsets)
        return np.column_stack(
            [
                np.ones(len(offsets)),
                squares[:, None] * patterns[:, :3],
                quartic[:, None] * patterns,
                (quartic * ratio)[:, None] * patterns,
                *(quartic * ratio**2, scatter.real, scatter.imag),
            ]
        )

    def priors(self, *, for_quartic: bool = False) -> Floats:
        """The sigma of each coefficient's Gaussian prior.

        A prior's pull is the same at every CMP, and would not average out. It barely moves a
        stacking velocity, but would move a4, for which the next term is therefore left free.
        """
        ellipticity = _FREE if self.azimuth is None else _ELLIPTICITY * self._w + 1e-9
        sigmas = np.array([_FREE, _FREE, ellipticity, ellipticity, *_QUARTIC, *_SEXTIC, *_REST])
        if self.is_stiff:
            sigmas[_FINE] /= _STIFFNESS
        if for_quartic:
            sigmas[_BENDING] *= 50 * np.tile([1, *[1 if self.azimuth is None else 0.02] * 4], 2)
            sigmas[_BENDING][-2:] = _SEXTIC[-2:]
        return sigmas

    def stacking(self, spread: tuple[float, float]) -> Floats:
        """The matrix from coefficients to t0² and W, as fits over the offsets of `spread` in km.

        W has the rows w_nn, w_ne and w_ee, or one row along a line.
        """
        lines = ALL_ROUND if self.azimuth is None else (self.azimuth,)
        directions = np.exp(1j * np.radians(lines))
        offsets = np.outer(directions, quadrature(*spread)[0]).ravel().astype(complex)
        rows = moveout_weights(spread, lines) @ self.terms(offsets)
        return rows if self.azimuth is None else rows[:2]

    def quartic(self, azimuths: Floats) -> Floats:
        """The matrix from coefficients to zero-offset a4 in s²/km⁴, at azimuths in degrees."""
        rows = np.zeros((len(azimuths), len(self.priors())))
        rows[:, 4:9] = self._patterns(np.radians(azimuths)) * (self._w / self.t0) ** 2
        return rows

    @property
    def _w(self) -> float:
        return max(float(self.ellipse[0]), 0.0)

    def _patterns(self, angles: Floats) -> Floats:
        """Harmonics of azimuth. In a sector, all but the first vanish along its line."""
        turns = 2 * (angles - np.radians(self.azimuth or 0.0))
        on_line = 0.0 if self.azimuth is None else 1.0
        harmonics = [(np.cos(k * turns) - on_line, np.sin(k * turns)) for k in (1, 2)]
        return np.column_stack([np.ones(len(angles)), *harmonics[0], *harmonics[1]])


def _denominator(u: Floats, eta: float = _TYPICAL_ETA) -> Floats:
    """The denominator of Fomel and Stovas (2010) for a VTI layer, scaled to 1 at zero offset."""
    b, c = (1 + 8 * eta + 8 * eta**2) / (1 + 2 * eta), (1 + 2 * eta) ** -2
    return (1 + b * u + np.sqrt(1 + 2 * b * u + c * u**2)) / 2
