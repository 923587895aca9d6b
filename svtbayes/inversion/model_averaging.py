"""Bayesian model averaging of the quantities that the hypotheses share."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from svtbayes.angles import unwrap
from svtbayes.arrays import Floats
from svtbayes.inversion.posterior_statistics import has_several_peaks, interval, nearest_equivalent
from svtbayes.parameters.defaults import HETEROGENEITY
from svtbayes.results.summary import AveragedSummary, HypothesisSummary

NOTABLE = 0.1  # probability from which the average inherits a hypothesis's warnings
_POOLED = 10_000  # draws, which the hypotheses share out by probability
# vp0 is not among these, since it follows the axis.
_UNIVERSAL = (
    *("base.", "thickness", "true_thickness", "vp_vertical", "vp_average", "density"),
    *("crack_density", "strike", "shear_splitting", "vnmo_anisotropy", *HETEROGENEITY),
)


def average(
    hypotheses: Sequence[HypothesisSummary],
    trees: Mapping[str, xr.DataTree],
    rocks: Mapping[str, str],
) -> dict[str, AveragedSummary]:
    """Each shared quantity's average. `rocks` maps layers to those whose rock they use."""
    sampled = [item for item in hypotheses if item.name in trees]
    if len(sampled) < 2:
        return {}
    # What a failed search holds back is shared out, since it has no draws to offer.
    total = math.fsum(item.probability for item in sampled)
    shares = [item.probability / total for item in sampled]
    averaged = {}
    for name, first in sampled[0].parameters.items():
        layer = layer_of(name, rocks)
        varies = layer is not None and len({item.symmetry[rocks[layer]] for item in sampled}) > 1
        if not all(name in item.parameters for item in sampled) or (
            varies and not is_universal(name.removeprefix(f"{layer}."))
        ):
            continue
        period = min((item.parameters[name].period or np.inf) for item in sampled)
        draws = [trees[item.name]["posterior"].to_dataset()[name].values for item in sampled]
        values = pool(draws, shares, period)
        inherited = sum(item.probability * item.parameters[name].multimodal for item in sampled)
        averaged[name] = AveragedSummary(
            **dict(interval(values)),
            unit=first.unit,
            multimodal=inherited > NOTABLE or has_several_peaks(values),
        )
        for truth in (item.parameters[name].truth for item in sampled):
            if truth is not None:
                averaged[name].truth = nearest_equivalent(truth, averaged[name].q50, period)
    return averaged


def layer_of(name: str, layers: Iterable[str]) -> str | None:
    """The layer that a quantity belongs to, if any."""
    return max((layer for layer in layers if name.startswith(f"{layer}.")), key=len, default=None)


def is_universal(key: str) -> bool:
    """Whether a layer's quantity means the same under every symmetry."""
    return key.startswith(_UNIVERSAL)


def pool(draws: Sequence[Floats], shares: Sequence[float], period: float) -> Floats:
    """Evenly spaced quantiles of each set of draws, in numbers proportional to the shares."""
    parts = []
    for member, share in zip(draws, shares, strict=True):
        ordered, count = np.sort(member, None), round(share * _POOLED)
        parts.append(ordered[((np.arange(count) + 0.5) * len(ordered) / max(count, 1)).astype(int)])
    values = np.concatenate(parts)
    return unwrap(values, period) if period < np.inf else values
