"""A round of independent runs: its pooled estimates, and the checks that compare the runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy.special import ndtr

from svtbayes.arrays import Floats
from svtbayes.sampling import tuning
from svtbayes.sampling.diagnostics import Diagnostics, diagnose, failed_checks
from svtbayes.sampling.presets import SamplerPreset
from svtbayes.sampling.runs import Run

# From points (chains, draws, d) to named arrays (chains, draws), whose ESS and R-hat are checked.
Quantities: TypeAlias = Callable[[Floats], dict[str, Floats]]


@dataclass(frozen=True)
class Round:
    """The draws of some runs, with one chain for each, and what the checks made of them."""

    points: Floats  # (chains, draws, d)
    log_likelihood: Floats  # (chains, draws)
    log_evidence: float
    log_evidence_error: float
    diagnostics: Diagnostics
    covered: bool  # whether the walkers' start is thought to have covered the posterior
    problems: tuple[str, ...]  # the checks that failed, in words
    work: float  # nominal seconds

    @classmethod
    def checked(
        cls, runs: list[Run], quantities: Quantities, preset: SamplerPreset, *, from_prior: bool
    ) -> Self:
        """Pool the runs, and apply every convergence check."""
        points = np.stack([run.points for run in runs])
        log_evidence, error = _mean_log_evidence(runs)
        diagnostics = diagnose(quantities(points))
        log_weights = np.concatenate([run.log_weight for run in runs])
        covered = from_prior or _proposal_covers(log_weights, unknowns=points.shape[2])
        mixed = all(run.mixed for run in runs)
        return cls(
            points=points,
            log_likelihood=np.stack([run.log_likelihood for run in runs]),
            log_evidence=log_evidence,
            log_evidence_error=error,
            diagnostics=diagnostics,
            covered=covered,
            problems=failed_checks(error, diagnostics, preset, mixed=mixed, covered=covered),
            work=sum(run.work for run in runs),
        )


def _mean_log_evidence(runs: list[Run]) -> tuple[float, float]:
    """ln Z and its standard error."""
    estimates = np.array([run.log_evidence for run in runs])
    # The scatter of a few runs can be small by luck, so the bridge's own errors set a floor.
    scatter = max(estimates.std(ddof=1), np.mean([run.log_evidence_error for run in runs]))
    return float(estimates.mean()), float(scatter) / math.sqrt(len(runs))


def _proposal_covers(log_weights: Floats, unknowns: int) -> bool:
    """Whether ln(posterior/proposal) at posterior draws shows no sign of a missing ridge.

    A proposal that is a little off everywhere gives normal log weights, with a variance of twice
    their mean. Walkers that diffuse into a region that it lacks make a longer tail than that. They
    do not fill the region, so runs could agree with each other and still be wrong.
    """
    outliers = np.mean(log_weights > tuning.OUTLIER_LOG_WEIGHT)
    if unknowns > tuning.MAX_UNKNOWNS_FROM_PRIOR:
        return bool(outliers <= tuning.HIGH_DIMENSION_MAX_OUTLIER_SHARE)
    mean = min(max(float(np.median(log_weights)), 1e-6), tuning.POOR_DIVERGENCE)
    expected = ndtr((mean - tuning.OUTLIER_LOG_WEIGHT) / math.sqrt(2 * mean))
    return bool(outliers <= tuning.MAX_OUTLIER_SHARE + expected)
