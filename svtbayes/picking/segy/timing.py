"""The time of each trace's first sample: its delay, plus a static correction."""

from typing import NamedTuple

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.picking.segy.headers import Headers


class Timing(NamedTuple):
    """One reading of the headers that set the traces' times.

    Attributes
    ----------
    uses_scalar : bool
        Whether byte 215 scales the times in the headers, as it does from SEG-Y revision 1.
    statics, applied, lags : int
        The signs with which a trace's source and group statics, its total static applied, and its
        lag times are added to its times. Zero leaves them out.
    slowness, slowness_error : float
        One over the replacement velocity of elevation statics, and its one-sigma error, in s/km.
    statics_error : float
        The one-sigma error of the factor `statics`, where it is unknown whether they are needed.
    datum : float or None
        The elevation in km to which elevation statics refer, or None for the datums in the headers.
    """

    uses_scalar: bool
    statics: int = 0
    applied: int = 0
    lags: int = 0
    slowness: float = 0.0
    slowness_error: float = 0.0
    statics_error: float = 0.0
    datum: float | None = None

    def starts(self, headers: Headers) -> Floats:
        """The time in s of each trace's first sample, after its static correction."""
        return headers.delays * self._scales(headers) + self.shifts(headers)

    def shifts(self, headers: Headers) -> Floats:
        """The static correction in s that is added to each trace's times."""
        stated = self.statics * headers.statics + self.applied * headers.applied
        stated = (stated + self.lags * headers.lags) * self._scales(headers)
        return stated - self.slowness * self.heights(headers)

    def errors(self, headers: Headers) -> Floats:
        """The shifts (traces, 2) in s for one-sigma errors in `statics` and in `slowness`."""
        statics = self.statics_error * headers.statics * self._scales(headers)
        return np.column_stack([statics, self.slowness_error * self.heights(headers)])

    def heights(self, headers: Headers) -> Floats:
        """The source's height above the datum plus the receiver's, in km."""
        datums = np.nan_to_num(headers.datums) if self.datum is None else self.datum
        return np.asarray(headers.end_elevations.sum(axis=0) - 2 * datums)

    def _scales(self, headers: Headers) -> Floats | float:
        return headers.time_scales if self.uses_scalar else 1.0
