"""The convergence checks. This is the only module that imports ArviZ."""

import warnings
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from svtbayes.arrays import Floats
from svtbayes.sampling.presets import SamplerPreset

# Each quantity's ESS and R-hat.
Diagnostics: TypeAlias = dict[str, tuple[float, float]]


@cache
def _arviz() -> Any:
    # Imported on first use because it takes seconds; 0.23 also announces 1.0 as it loads.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def ess_and_r_hat(draws: Floats) -> tuple[float, float]:
    """Bulk effective sample size and rank-normalised split R-hat of (chains, draws).

    Both follow Vehtari et al. (2021).
    """
    if np.ptp(draws, axis=1).min() == 0:
        return float(len(draws)), float("inf")
    return float(_arviz().ess(draws, method="bulk")), float(_arviz().rhat(draws, method="rank"))


def diagnose(quantities: dict[str, Floats]) -> Diagnostics:
    """The ESS and R-hat of each named array (chains, draws)."""
    return {name: ess_and_r_hat(draws) for name, draws in quantities.items()}


def failed_checks(
    error: float, diagnostics: Diagnostics, preset: SamplerPreset, *, mixed: bool, covered: bool
) -> tuple[str, ...]:
    """What missed its target, in words, given the error of ln Z."""
    slowest = min(diagnostics, key=lambda name: diagnostics[name][0])
    apart = max(diagnostics, key=lambda name: diagnostics[name][1])
    ess, r_hat = diagnostics[slowest][0], diagnostics[apart][1]
    most_error, least_ess = preset.largest_evidence_error, preset.least_ess
    most_r_hat = preset.largest_r_hat
    checks = {
        "the walkers did not forget where they began": mixed,
        "the posterior has ridges that the walkers may not have filled": covered,
        f"the error of ln Z is {error:.2f}, above {most_error}": error <= most_error,
        f"the ESS of {slowest} is {ess:.0f}, below {least_ess:.0f}": ess >= least_ess,
        f"the R-hat of {apart} is {r_hat:.3f}, above {most_r_hat}": r_hat <= most_r_hat,
    }
    return tuple(problem for problem, passed in checks.items() if not passed)
