"""Models from the prior in which every pick has a ray, found horizon by horizon.

In a deep stack such models are too rare to be drawn whole: each layer multiplies the odds.
"""

from collections.abc import Callable

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.models import is_physical
from svtbayes.rays.codes import FAILURES, UNPHYSICAL
from svtbayes.rays.survey import surfaces_of
from svtbayes.study.hypothesis import Hypothesis

NO_RAYS_CURE = "Check the order of the layers, and widen the priors on depth, dip and velocity."

_FEWEST = 200  # survivors of each horizon; a handful could all be dead ends for the next
_BATCHES = (*(250 << k for k in range(6)), *[16_000] * 12)  # tries for each horizon


class NoRaysError(Exception):
    """No model was found in which every pick has a ray. The message gives the usual reason."""


def draw_traceable(
    hypothesis: Hypothesis,
    count: int,
    rng: np.random.Generator,
    adjust: Callable[[Floats], Floats] = lambda theta: theta,
) -> Floats:
    """`count` rows of unknowns with a likelihood above zero, each passed through `adjust`."""
    stack, likelihood = hypothesis.stack, hypothesis.likelihood
    parts: set[int] = set()
    kept = np.empty((1, len(stack.free)))
    for route in likelihood.routes:
        settled = sorted(stack.unknowns_of(parts))
        parts |= (
            surfaces_of(route) if route != likelihood.routes[-1] else set(range(len(stack.parts)))
        )
        found = np.empty((0, len(stack.free)))
        for tries in _BATCHES if stack.free else [1]:
            theta = stack.prior_transform(rng.random((tries, len(stack.free))))
            theta[:, settled] = rng.choice(kept[:, settled], tries)
            theta = adjust(theta)
            models = stack.models(theta)
            codes, picks = likelihood.first_failures(models, route)
            codes[~is_physical(models, parts.intersection(stack.layers))] = UNPHYSICAL
            found = np.concatenate([found, theta[codes == 0]])
            if len(found) >= max(count, _FEWEST):
                break
        if not len(found):
            # Unphysical draws are to be expected, so they are the reason only if nothing else is.
            code = np.bincount(codes, 1 - 0.999 * (codes == UNPHYSICAL)).argmax()
            row = likelihood.picks[picks[codes == code][0]].row
            raise NoRaysError(
                f"no model within the priors has a ray for every pick: for {row.event.mode} from "
                f"horizon '{row.event.horizon}' ({row.file.name}, line {row.line}), "
                f"{FAILURES[code]}"
            )
        kept = found
    return kept[np.arange(count) % len(kept)]
