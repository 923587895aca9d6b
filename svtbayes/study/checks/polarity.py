"""Doubts about the sign and the horizon of amplitudes. A wrong one can fit as well as the right."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from svtbayes.arrays import Bools, Floats
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.noise.gains import amplitude_groups
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.physical_prior import draw_prior

_DRAWS, _PICKS = 200, 24
_UNLIKELY = 0.1  # share of the prior that has the picked sign


def doubt_polarity(
    likelihood: Likelihood,
    model_maps: Sequence[ModelMap],
    beneath: Mapping[str, str],
    is_stated: bool,
) -> Iterator[str]:
    """Notes on an assumed polarity, and on amplitudes whose sign the prior makes unlikely.

    `beneath` names the layer under each horizon. `is_stated` is whether the study gives a polarity.
    """
    groups = dict(amplitude_groups(likelihood.picks))
    contrasts = {horizon: f"'{horizon}' over '{beneath[horizon]}'" for horizon, _, _ in groups}
    if groups and not is_stated:
        yield (
            f"The amplitudes are taken as those of {', and of '.join(contrasts.values())}, and as "
            "positive where impedance rises. A wrong horizon or polarity can turn a strike by 90° "
            'and still fit. Check them at a well, then set polarity = "normal" or "reversed" under '
            "[noise]."
        )
    drawn = [
        model_map.models(draw_prior(model_map, _DRAWS, np.random.default_rng(0)))
        for model_map in model_maps
    ]
    for (horizon, mode, line), members in groups.items():
        few = np.isin(np.arange(len(likelihood.picks)), members[:: 1 + len(members) // _PICKS])
        subset = likelihood.subset(few)
        agrees = np.concatenate([_agreement(subset, models) for models in drawn])
        if len(agrees) and agrees.mean() < _UNLIKELY:
            on_line = f" on line {line}" if line else ""
            yield (
                f"The {mode} amplitudes of {contrasts[horizon]}{on_line} "
                f"have the opposite sign to that which {1 - agrees.mean():.0%} of the prior gives. "
                "Check their horizon, and the polarity under [noise]."
            )


def _agreement(likelihood: Likelihood, models: Floats) -> Bools:
    """For the models that have rays, whether a positive gain would fit best."""
    scores = likelihood.observed / likelihood.sigma
    overlap = scores @ (likelihood.residuals(models) + scores[:, None])
    return overlap[np.isfinite(overlap)] > 0
