"""One hypothesis's draws, picks and predictions as a tree of ArviZ groups."""

import numpy as np
import xarray as xr

from svtbayes.arrays import Floats, Ints
from svtbayes.inversion.depth_section import depth_section
from svtbayes.inversion.moveout_curves import curves_by_azimuth
from svtbayes.inversion.named_draws import Series
from svtbayes.inversion.sample import Solution
from svtbayes.inversion.velocity_profile import velocity_profiles
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.pick_columns import describe_picks, pick_sizes
from svtbayes.results.summary import RESULT_FORMAT
from svtbayes.study.study import Study
from svtbayes.study.truth import Truth

_DRAWS = ("chain", "draw")
_PREDICTED_DRAWS = 400
# Limits on the groups that hold every pick for each draw: values, nominal microseconds and draws.
_POINTWISE_VALUES, _POINTWISE_WORK, _FEWEST_POINTWISE = 12e6, 4e6, 100


def build_groups(
    solution: Solution,
    draws: dict[str, Series],
    prior: dict[str, Series],
    hypothesis: Hypothesis,
    study: Study,
    truth: Truth | None,
    rng: np.random.Generator,
) -> xr.DataTree:
    """The tree that is saved as netCDF. Those of all hypotheses must fit in memory together."""
    likelihood, units = hypothesis.likelihood, hypothesis.model_map.units
    details, sizes = describe_picks(likelihood, units), pick_sizes(likelihood, units)
    posterior, model_map = solution.posterior, hypothesis.model_map
    statistics = {"log_likelihood_total": posterior.log_likelihood, "mode": solution.modes}
    chosen = _affordable_draws(likelihood, solution.modes.shape, study.stage_sizes[-1])
    theta = solution.folded[:, chosen]
    few = rng.permutation(theta.shape[0] * theta.shape[1])[:_PREDICTED_DRAWS]
    models = model_map.models(np.concatenate(theta))
    predicted, replicated, log_densities = _pointwise(models, likelihood, sizes, few, rng)
    scales = likelihood.errors.scales(models[:, few])
    errors = details["error"] * np.median(scales, axis=1)
    if likelihood.earth is not None:
        # Unresolved variation scatters the picks too, so that 19 in 20 lie within twice this.
        errors = np.fmax(errors, np.quantile(np.abs(replicated[few] - predicted), 0.95, axis=0) / 2)

    def by_pick(values: Floats) -> xr.Dataset:
        shaped = values.reshape(*theta.shape[:2], -1)
        return xr.Dataset({"picks": ((*_DRAWS, "pick"), shaped)}, coords={"draw": chosen})

    groups = {
        "posterior": _draws_dataset(draws),
        "prior": _draws_dataset(prior),
        "sample_stats": xr.Dataset({name: (_DRAWS, value) for name, value in statistics.items()}),
        "log_likelihood": by_pick(log_densities),
        "posterior_predictive": by_pick(replicated),
        "observed_data": xr.Dataset({"picks": ("pick", details.pop("value"))}),
        "constant_data": xr.Dataset({name: ("pick", value) for name, value in details.items()}),
        "predictions": xr.Dataset().assign(
            picks=((*_DRAWS, "pick"), predicted[None]),
            error=("pick", errors),
        ),
        "section": depth_section(study, model_map, models[:, few], truth),
        "velocity_profile": velocity_profiles(study, model_map, models[:, few]),
        **curves_by_azimuth(hypothesis, models[:, few]),
    }
    if likelihood.assumed.gains:
        gains = np.ones_like(scales)
        likelihood.errors.amplify(gains, models[:, few])
        groups["predictions"]["gain"] = "pick", np.median(gains, axis=1)
    numbered = {name: _number(group) for name, group in groups.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs={"format": RESULT_FORMAT}), **numbered})


def _draws_dataset(draws: dict[str, Series]) -> xr.Dataset:
    return xr.Dataset({name: (_DRAWS, s.values, {"units": s.unit}) for name, s in draws.items()})


def _number(group: xr.Dataset) -> xr.Dataset:
    unnumbered = [name for name in group.dims if name not in group.coords]
    return group.assign_coords({name: np.arange(group.sizes[name]) for name in unnumbered})


def _affordable_draws(likelihood: Likelihood, shape: tuple[int, ...], rivals: int) -> Ints:
    """The draws of each chain for which every pick is predicted: all, unless picks are many."""
    chains, draws = shape
    values = _POINTWISE_VALUES / max(1, rivals / 3)
    most = min(values / len(likelihood.picks), _POINTWISE_WORK / likelihood.cost)
    count = int(min(draws, max(most, _FEWEST_POINTWISE) / chains))
    return np.arange(count) * draws // count


def _pointwise(
    models: Floats, likelihood: Likelihood, sizes: Floats, few: Ints, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Arrays of (models, picks): predictions for a few, and with noise and log density for all.

    A direction is given as the one nearest to its pick.
    """
    residuals = likelihood.residuals(models)
    log_densities = likelihood.errors.pointwise(residuals, models).T
    predicted = (likelihood.observed + likelihood.sigma * residuals.T[few]) / sizes
    residuals += likelihood.errors.draw(models, rng)
    residuals *= (likelihood.sigma / sizes)[:, None]
    residuals += (likelihood.observed / sizes)[:, None]
    return predicted, residuals.T, log_densities
