"""Models from the prior in which every pick has a ray, found layer by layer.

In a deep stack such models are too rare to be drawn whole: each layer multiplies the odds.
"""

from collections.abc import Callable

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.earth.layers import is_physical
from svtbayes.rays.codes import FAILURES, UNPHYSICAL
from svtbayes.study.hypothesis import Hypothesis

NO_RAYS_CURE = "Check the order of the layers, and widen the priors on depth, dip and velocity."

_MOST_TRIES = 200_000  # for each layer
_BATCH = 4000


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
    ends = np.cumsum([sum(item.is_free for item in layer.parameters) for layer in stack.layers])
    kept = np.empty((1, 0))
    for reflector in sorted({*likelihood.survey.reflectors.tolist(), len(stack.layers) - 1}):
        found = np.empty((0, len(stack.free)))
        for _ in range(_MOST_TRIES // _BATCH):
            theta = stack.prior_transform(rng.random((_BATCH, len(stack.free))))
            theta[:, : kept.shape[1]] = rng.choice(kept, _BATCH)
            theta = adjust(theta)
            models = stack.models(theta)
            codes, picks = likelihood.first_failures(models, reflector)
            codes[~is_physical(models[:, : reflector + 1]).all(axis=1)] = UNPHYSICAL
            found = np.concatenate([found, theta[codes == 0]])
            if len(found) >= count:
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
        kept = found[:count, : ends[reflector]]
    return kept[np.arange(count) % len(kept)]
