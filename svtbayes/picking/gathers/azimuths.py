"""Whether a gather's azimuths fix an ellipse, or only the velocity along a line or two."""

from collections.abc import Iterator

import numpy as np

from svtbayes.arrays import Bools, Complexes
from svtbayes.picking.segy.sorting import FEWEST_TRACES

FEWEST_FOR_ELLIPSE = 8
_LEAST_COVERAGE = 0.01  # that of azimuths spread evenly over 55°; all round gives 0.5
_SECTOR = np.radians(30)  # to either side


def is_wide(offsets: Complexes) -> bool:
    """Whether the offsets fix all three terms of an ellipse."""
    terms = np.array([np.abs(offsets) ** 2, (offsets**2).real, (offsets**2).imag])
    gram = terms @ terms.T
    return bool(np.linalg.eigvalsh(gram)[0] > _LEAST_COVERAGE * gram[0, 0])


def wide_reach(offsets: Complexes) -> float:
    """How far out, in km, the azimuths stay wide. A long narrow patch loses them early."""
    lengths = np.abs(offsets)
    for far in lengths.max() * np.linspace(1, 0.3, 15):
        ring = (lengths <= far) & (lengths > 0.7 * far)
        if ring.sum() < FEWEST_TRACES or is_wide(offsets[ring]):
            return float(far)
    return float(lengths.max())


def mean_azimuth(offsets: Complexes) -> float:
    """In degrees from 0 to 180, with the weight that each trace has in a velocity."""
    doubled = np.angle((offsets**2 * np.abs(offsets) ** 2).sum(), deg=True)
    return round(float(doubled) / 2, 2) % 180


def sectors(offsets: Complexes) -> Iterator[Bools]:
    """The traces of the two best-covered directions, with none in both."""
    lengths, left = np.abs(offsets), np.ones(len(offsets), bool)
    # A short trace has almost no moveout, so its azimuth does not matter.
    slack = np.maximum(lengths * np.sin(_SECTOR), 0.05 * lengths.max())
    directions = np.exp(1j * np.radians(np.arange(0, 180, 5)))[:, None]
    across = np.abs((offsets / directions).imag)
    for _ in range(2):
        members = (across <= slack) & left
        coverage = members @ (lengths**2 + 1e-9) - 1e-3 * (members * across**2).sum(1)
        sector = members[coverage.argmax()]
        if sector.sum() >= FEWEST_TRACES:
            yield sector
        left &= ~sector
