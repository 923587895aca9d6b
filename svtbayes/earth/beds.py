"""Unresolved beds as an effective medium.

Let every velocity vary from bed to bed by a common factor with the variance s². At the same
vertical time, the stack's RMS velocity (Dix, 1955) squared is higher by the factor 1 + s², and its
quartic moveout is that of η + s²/2. To first order, δ, η and γ each grow by s²/2.
"""

from typing import TypeAlias

from svtbayes.compiled.jit import shared
from svtbayes.compiled.simd import Real, sqrt, where

_AlongBeds: TypeAlias = tuple[Real, Real, Real, Real, Real, Real]


@shared
def _faster_nmo(coupling: Real, normal: Real, shear: Real, variance: Real) -> Real:
    """c13 + c55 or its like, once 1 + 2δ has grown by the factor 1 + s²."""
    square = coupling * coupling
    return sqrt(square + variance * (square + shear * (normal - shear)))


@shared
def with_beds(across: tuple[Real, Real, Real], along: _AlongBeds, variance: Real) -> _AlongBeds:
    """The stiffnesses `along` beds that are normal to x3, with the variance s².

    `across` is c33, c55 and c44, which do not change. `along` is c11, c22, c66, and the `Rock`'s
    k12, k13 and k23. They come back exactly as they were if the variance is zero.
    """
    (c33, c55, c44), (c11, c22, c66, k12, k13, k23) = across, along
    factor = 1 + variance
    new11, new22, new66 = c11 * (factor * factor), c22 * (factor * factor), c66 * factor
    # This keeps the bedding plane's anellipticity, whichever of its axes is called x1.
    ratio = (new11 - new66) * (new22 - new66) / ((c11 - c66) * (c22 - c66))
    k12 = where(variance > 0, k12 * sqrt(ratio), k12)
    k13, k23 = _faster_nmo(k13, c33, c55, variance), _faster_nmo(k23, c33, c44, variance)
    return new11, new22, new66, k12, k13, k23
