"""Picks whose velocities contradict those of all the gathers around them."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from svtbayes.picking.gathers.picks import Pick

STRAY = 5.0  # sigmas from the neighbours' median
_NEIGHBOURS, _FEWEST = 8, 4
_ALIKE = 2.0  # sigmas, within which a neighbour bears a pick out, as at the edge of a patch
_SAME_LINE = 10.0  # degrees


def find_strays(picks: Mapping[int, Pick]) -> list[int]:
    """Their gathers' numbers. Only neighbours whose rays overlap, on the same line, are asked."""
    groups: dict[int | None, list[int]] = defaultdict(list)
    for number, pick in picks.items():
        if len(pick.names) > 1:
            groups[None if pick.azimuth is None else round(pick.azimuth / _SAME_LINE)].append(
                number
            )
    strays = []
    for line, numbers in groups.items():
        if len(numbers) <= _FEWEST:
            continue
        own, terms = [picks[k] for k in numbers], slice(1, 4 if line is None else 2)
        values = np.array([pick.values[terms] for pick in own])
        variances = np.array([pick.covariance.diagonal()[terms] for pick in own])
        places = np.array([[pick.place.real, pick.place.imag] for pick in own])
        ranks = np.arange(2, min(_NEIGHBOURS + 1, len(own)) + 1)
        distances, near = KDTree(places).query(places, ranks)
        is_close = distances[:, _FEWEST - 1] < [pick.spread[1] / 4 for pick in own]
        gaps = np.square(values - np.median(values[near], axis=1))
        is_far = gaps > STRAY**2 * (variances + np.median(variances[near], axis=1) / len(ranks))
        pairs = np.square(values[:, None] - values[near]) / (variances[:, None] + variances[near])
        is_alone = (pairs.max(axis=2) > _ALIKE**2).all(axis=1)
        strays += np.array(numbers)[is_close & is_far.any(axis=1) & is_alone].tolist()
    return strays
