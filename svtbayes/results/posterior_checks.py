"""Whether a posterior file belongs with a summary, for when no checksum can tell."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from svtbayes.arrays import Floats
from svtbayes.files import checksum
from svtbayes.results.summary import HypothesisSummary, ParameterSummary, Summary, probabilities

_GROUPS = ("posterior", "prior", "sample_stats", "observed_data", "constant_data", "predictions")
_QUANTILES = {"q05": 0.05, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q95": 0.95}
_LOG_DENSITIES = ("sample_stats", "log_likelihood")
_WILD = 1e100  # no quantity is this large, but a third of random floats are
_ROUNDING = 1e-10
_STANDARD_ERRORS = 6  # by which the mean of thinned draws may differ from that of them all


def run_attributes(summary: Summary, hypothesis: str) -> dict[str, str]:
    """The netCDF attributes that tie a posterior to its study, seed and hypothesis."""
    inputs = json.dumps([summary.study, *(file.sha256 for file in summary.inputs)])
    tie = {"hypothesis": hypothesis, "seed": str(summary.seed)}
    return tie | {"study_sha256": checksum(inputs.encode())}


def has_consistent_probabilities(summary: Summary) -> bool:
    """Whether some hypothesis has draws, and the odds between those follow from their ln Z."""
    sampled = [item for item in summary.hypotheses if item.log_evidence is not None]
    if not sampled or not all(item.prior_weight > 0 for item in sampled):
        return False
    stated = np.array([item.probability for item in sampled])
    expected = np.array(probabilities([item.log_odds for item in sampled]))
    return bool(np.allclose(stated, expected * stated.sum(), rtol=0, atol=1e-6))


def disagreement(tree: xr.DataTree, summary: Summary, item: HypothesisSummary) -> str | None:
    """What in a hypothesis's groups contradicts the summary, if anything does."""
    for key, expected in run_attributes(summary, item.name).items():
        if str(tree.attrs.get(key, expected)) != expected:
            return f"its {key.removesuffix('_sha256')}"
    if not set(_GROUPS) <= tree.children.keys():
        return "its list of groups"
    if tree["observed_data"].sizes.get("pick") != summary.pick_count:
        return "its number of picks"
    draws = tree["posterior"].dataset
    for name, statistics in item.parameters.items():
        if name not in draws or not _agree(draws[name].values.ravel(), statistics):
            return f"the posterior of {name}"
    labels = tree["sample_stats"].variables.get("mode")
    if labels is None or not np.isin(labels.values, range(len(item.modes))).all():
        return "its list of modes"
    for name, group in tree.children.items():
        arrays = (variable.values for variable in group.variables.values())
        if name not in _LOG_DENSITIES and any(map(_is_wild, arrays)):
            return f"its group {name}"
    return None


def _is_wild(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "f" and bool((np.abs(values[np.isfinite(values)]) > _WILD).any())


def _agree(draws: Floats, statistics: ParameterSummary) -> bool:
    count, period = len(draws), statistics.period
    if draws.dtype.kind != "f" or not count or not np.isfinite(draws).all():
        return False
    tolerance = _ROUNDING * (abs(statistics.mean) + statistics.sd + (period or 0.0))
    with np.errstate(all="ignore"):
        shift, spread = float(draws.mean()) - statistics.mean, float(draws.std())
    if not math.isfinite(shift):
        return False
    # An estimate of the effective sample size is at most n·log10(n), so these were thinned.
    if count * math.log10(count) < statistics.ess * (1 - _ROUNDING):
        error = statistics.sd / math.sqrt(count)
        return period is not None or abs(shift) <= _STANDARD_ERRORS * error + tolerance
    if period:
        # The summary may have moved each azimuth by whole periods.
        return abs(math.remainder(shift, period / count)) <= tolerance
    quantiles = np.quantile(draws, list(_QUANTILES.values()))
    gaps = quantiles - [getattr(statistics, key) for key in _QUANTILES]
    return bool(np.abs([shift, spread - statistics.sd, *gaps]).max() <= tolerance)
