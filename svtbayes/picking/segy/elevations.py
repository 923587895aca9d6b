"""Elevations that some trace headers lack, interpolated from the stations that have them."""

import numpy as np
from scipy import interpolate

from svtbayes.arrays import Bools, Complexes, Floats
from svtbayes.picking.segy.headers import Headers

DEEPEST_TOW = 0.06  # km; deeper receivers are on the seabed
LEVEL, LEVEL_TOW = 0.001, 0.003  # km rms, within which ground and a towing depth are constant
_WILD, _MOST_WILD = 2.0, 0.25  # km from the median, and the share of such values that are outliers
_NEAR_ZERO = 0.01  # km; where the neighbours are this near sea level, a zero is believed
_NEIGHBOURS = 12


class Ground:
    """The surface through the elevations that a sample of a file's headers states."""

    def __init__(self, sample: Headers) -> None:
        sources, receivers = (_Stations(*end) for end in _ends(sample))
        # Zero is the sea's surface for a source that has a depth, or that is far above the seabed.
        lowest = 0.0 if sample.source_depths.any() else -DEEPEST_TOW
        self._guides = [
            other if not end.count and other.is_hilly_above(lowest) else end
            for end, other in ((sources, receivers), (receivers, sources))
        ]
        self._are_absent = [not end.count for end in (sources, receivers)]

    def filled(self, headers: Headers) -> Headers:
        """The headers with their missing elevations interpolated, and marked as such."""
        ends, is_interpolated = [], np.zeros(len(headers.cdps), bool)
        for (places, stated), guide, is_absent in zip(
            _ends(headers), self._guides, self._are_absent, strict=True
        ):
            elevations, is_missing = stated.copy(), guide.are_missing(stated)
            if guide.count and is_missing.any():
                elevations[is_missing] = guide.at(places[is_missing])
            is_missing &= is_absent or np.abs(elevations - stated) > _NEAR_ZERO
            ends.append(np.where(is_missing, elevations, stated))
            is_interpolated |= ends[-1] != stated
        return headers._replace(
            source_elevations=ends[0], receiver_elevations=ends[1], is_interpolated=is_interpolated
        )


class _Stations:
    """The distinct sources, or receivers, whose elevations are neither zero nor outliers."""

    def __init__(self, places: Complexes, elevations: Floats) -> None:
        stated = elevations[elevations != 0]
        self._median = float(np.median(stated)) if len(stated) else 0.0
        is_rare = (np.abs(stated - self._median) > _WILD).sum() <= _MOST_WILD * len(stated)
        self._reach = _WILD if is_rare else np.inf
        is_kept = ~self.are_missing(elevations)
        places, firsts = np.unique(places[is_kept].round(3), return_index=True)
        self._elevations, self.count = elevations[is_kept][firsts], len(places)
        if self.count:
            self._surface = interpolate.RBFInterpolator(
                _points(places), self._elevations, _NEIGHBOURS, kernel="linear"
            )

    def are_missing(self, elevations: Floats) -> Bools:
        return (elevations == 0) | (np.abs(elevations - self._median) > self._reach)

    def is_hilly_above(self, lowest: float) -> bool:
        level = LEVEL / 2 if self._median > 0 else LEVEL_TOW
        return bool(self.count and self._median > lowest and self._elevations.std() > level)

    def at(self, places: Complexes) -> Floats:
        return np.asarray(self._surface(_points(places)))


def _ends(headers: Headers) -> list[tuple[Complexes, Floats]]:
    """The places and elevations of the sources, and those of the receivers."""
    return [
        (headers.midpoints - headers.offsets / 2, headers.source_elevations),
        (headers.midpoints + headers.offsets / 2, headers.receiver_elevations),
    ]


def _points(places: Complexes) -> Floats:
    return np.column_stack([places.real, places.imag])
