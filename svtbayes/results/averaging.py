"""The posterior of what hypotheses share, averaged over them by their probabilities."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from svtbayes.angles import unwrap
from svtbayes.arrays import Floats
from svtbayes.results.statistics import has_several_peaks, interval, nearest_equivalent
from svtbayes.results.summary import AveragedSummary, HypothesisSummary

_POOLED = 40_000  # draws, which the hypotheses share out by probability
# These mean the same under every symmetry. vp0 does not, since it follows the axis.
_UNIVERSAL = (
    *("base.", "thickness", "true_thickness", "vp_vertical", "density"),
    *("crack_density", "strike", "shear_splitting"),
)


def average(
    hypotheses: Sequence[HypothesisSummary],
    trees: Mapping[str, xr.DataTree],
    rocks: Mapping[str, str],
) -> dict[str, AveragedSummary]:
    """`rocks` gives, for each layer, the layer whose symmetry it has."""
    sampled = [item for item in hypotheses if item.name in trees]
    if len(sampled) < 2:
        return {}
    averaged = {}
    for name, first in sampled[0].parameters.items():
        layer = next((own for own in rocks if name.startswith(f"{own}.")), None)
        varies = layer is not None and len({item.symmetry[rocks[layer]] for item in sampled}) > 1
        if not all(name in item.parameters for item in sampled) or (
            varies and not name.removeprefix(f"{layer}.").startswith(_UNIVERSAL)
        ):
            continue
        period = min((item.parameters[name].period or np.inf) for item in sampled)
        values = np.concatenate([_share(item, trees[item.name], name) for item in sampled])
        values = unwrap(values, period) if period < np.inf else values
        inherited = sum(item.probability * item.parameters[name].multimodal for item in sampled)
        averaged[name] = AveragedSummary(
            **dict(interval(values)),
            unit=first.unit,
            multimodal=inherited > 0.1 or has_several_peaks(values),
        )
        for truth in (item.parameters[name].truth for item in sampled):
            if truth is not None:
                averaged[name].truth = nearest_equivalent(truth, averaged[name].q50, period)
    return averaged


def _share(item: HypothesisSummary, tree: xr.DataTree, name: str) -> Floats:
    """Evenly spaced quantiles, as many as the hypothesis has earned."""
    ordered, count = (
        np.sort(tree["posterior"].to_dataset()[name].values, None),
        round(item.probability * _POOLED),
    )
    return ordered[((np.arange(count) + 0.5) * len(ordered) / max(count, 1)).astype(int)]
