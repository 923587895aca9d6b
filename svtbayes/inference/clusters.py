"""Sorting posterior draws into modes: groups with next to no probability between them."""

import numpy as np

from svtbayes.arrays import Floats, Ints
from svtbayes.inference.mixture import Mixture

# Two equal normal clouds have this contact when their centres are about 5 sigma apart.
_CONTACT = 0.005
_LIGHTEST = 0.005  # share of the draws below which a group joins its nearest neighbour


def label_modes(points: Floats, mixture: Mixture) -> Ints:
    """The mode of each point, with mode 0 the heaviest, given a mixture fitted to the points.

    Components that share points are merged, the pair in closest contact first.
    """
    shares = mixture.evaluate(points)[1]
    while shares.shape[1] > 1:
        sizes = shares.sum(axis=0)
        contact = shares.T @ shares / np.minimum.outer(sizes, sizes).clip(1e-300)
        np.fill_diagonal(contact, -1.0)
        first, second = np.unravel_index(contact.argmax(), contact.shape)
        if contact[first, second] < _CONTACT:
            if sizes.min() >= _LIGHTEST * len(points):
                break
            first = sizes.argmin()
            second = contact[first].argmax()
        shares[:, first] += shares[:, second]
        shares = np.delete(shares, second, axis=1)
    labels = shares.argmax(axis=1)
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
