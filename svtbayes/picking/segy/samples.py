"""Trace samples as numbers, and a test of the format that the file's header gives them."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from svtbayes.arrays import Floats
from svtbayes.extras import require
from svtbayes.picking.segy.layout import IBM, IEEE, INT32

FORMAT_NAMES = {IBM: "IBM floats", INT32: "4-byte integers", IEEE: "IEEE floats"}
_FEWEST_WORDS = 60  # distinct ones; IEEE floats then pass for IBM's less than once in 3,000 files
_UNNORMALISED = 0.02  # share of the words that tell; IEEE floats give 1/8 or more, and IBM's none
_DYNAMIC_RANGE = 6  # powers of 16 below the typical peak, beyond which samples may have underflowed
_NO_WHITER, _FAR_LESS_WHITE = 1.1, 0.3  # ratios of spectral flatness


def decode_samples(stored: NDArray[Any], code: int) -> Floats:
    """The values (traces, samples) of stored samples, read in the format with this SEG-Y code."""
    with np.errstate(all="ignore"):
        if code not in FORMAT_NAMES:
            return stored.astype(float)
        words = _words(stored)
        if code == IBM:
            segyio = require("segyio", "gathers")
            # segyio loads its compiled part only on opening a file, but `native` needs it too.
            import_module("segyio._segyio")
            return np.array(segyio.tools.native(words.astype(">u4")), float)
        return words.view("f4" if code == IEEE else "i4").astype(float)


def find_format(stored: NDArray[Any], stated: int) -> int:
    """The format code that some traces bear out, which is the stated one unless they refute it.

    The leading hexadecimal digit of an IBM float's fraction is never zero, as that of IEEE bits
    often is. And the wrong format distorts the wavelet, which whitens its spectrum.
    """
    if stated not in FORMAT_NAMES:
        return stated
    words = _words(stored)
    words = words[(words != words[:, :1]).any(axis=1)]
    if not len(words):
        return stated
    leading = words >> 24
    if np.isin(leading, (0, 0xFF)).all() and (leading == 0xFF).any():
        return INT32
    exponents = (leading & 0x7F).astype(int)
    large = np.unique(words[exponents > np.median(exponents.max(axis=1)) - _DYNAMIC_RANGE])
    telling = large[(large >> 23 & 1) == 0]
    # Values of one sign, as under a bias, can lie in too narrow a range to tell anything.
    if len(telling) < _FEWEST_WORDS or not 0.1 < np.mean(large >> 31) < 0.9:
        return stated
    share = np.mean((telling >> 20 & 0xF) == 0)
    likely = IBM if share == 0 else IEEE if share > _UNNORMALISED else stated
    if likely == stated:
        return stated
    whiteness, stated_whiteness = (_spectral_flatness(words, code) for code in (likely, stated))
    limit = _FAR_LESS_WHITE if stated == INT32 else _NO_WHITER
    return likely if whiteness < limit * stated_whiteness else stated


def _words(stored: NDArray[Any]) -> NDArray[np.uint32]:
    """The bits of four-byte samples, in this machine's byte order."""
    return stored.view(stored.dtype.byteorder + "u4").astype(np.uint32)


def _spectral_flatness(words: NDArray[np.uint32], code: int) -> float:
    """The median trace's geometric over arithmetic mean power. Traces with NaN count as white."""
    values = decode_samples(words, code)
    with np.errstate(all="ignore"):
        values -= values.mean(axis=1, keepdims=True)
        power = np.abs(np.fft.rfft(values * np.hanning(values.shape[1]))) ** 2
        logs = np.log(power / power.mean(axis=1, keepdims=True) + 1e-12)
        return float(np.median(np.nan_to_num(np.exp(logs.mean(axis=1)), nan=1.0)))
