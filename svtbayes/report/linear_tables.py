"""The linearised resolution of `check` and the forecasts of `design`, as text."""

import math
from collections.abc import Iterator, Mapping, Sequence

from svtbayes.parameters.defaults import LATERAL
from svtbayes.parameters.model_map import ModelMap
from svtbayes.planning.forecast import PICKED, PRIOR, Forecast, Outcome
from svtbayes.planning.plans import Plan
from svtbayes.planning.resolution import Combination, Resolution
from svtbayes.report.phrases import join, rounded
from svtbayes.report.tables import TextTable

_MOST_STEPS, _MOST_COMBINATIONS, _MOST_LISTED = 8, 12, 6
_STATES = ("Resolved less well than by the priors", "Unresolved")
_UNRESOLVED = 0.8  # of the prior's standard deviation
_NONLINEAR = 1.5  # times the linear estimate


def lateral_lines(model_map: ModelMap) -> Iterator[str]:
    """What a linear estimate assumes of any lateral variation."""
    if lateral := model_map.heterogeneity(LATERAL):
        unknown = (
            " Where lateral and lateral_length are unknown, they are held at that model's values, "
            "and are left out of the tables."
        )
        yield (
            "Lateral variation moves no prediction, and counts as a correlated error of the picks "
            "at the model that is named."
        ) + (unknown if any(item.is_free for item in lateral) else "")


def resolution_table(found: Mapping[str, tuple[Resolution, str] | str], title: str) -> TextTable:
    """For each hypothesis, its resolution and the model that it holds at, or why there is none."""
    rows = []
    for name, outcome in found.items():
        if isinstance(outcome, str):
            rows.append([name, "", "", "", outcome])
            continue
        resolution, model = outcome
        whole, rock = resolution.whole, resolution.rock
        numbers = (whole.unknowns, whole.resolved, whole.well_resolved)
        rows.append([name, *map(str, numbers), f"{rock.resolved} of {rock.unknowns}, at {model}"])
    headings = ["hypothesis", "unknowns", "combinations resolved", "better than the priors"]
    return TextTable(title, [*headings, "resolved in the rock"], rows, range(1, 4))


def resolution_lines(resolution: Resolution, model_map: ModelMap) -> Iterator[str]:
    """The singular values, and each combination that is not resolved better than the priors."""
    values = ", ".join(rounded(value, 3) for value in resolution.singular_values)
    yield f"Singular values: {values}."
    units = {parameter.name: parameter.unit.name for parameter in model_map.free}
    for state in reversed(_STATES):
        combinations = [c for c in resolution.unresolved if _STATES[c.is_unresolved] == state]
        if alone := [name for c in combinations for name in c.steps if len(c.steps) == 1]:
            yield f"{state}: {join(alone)}."
        mixed = [combination for combination in combinations if len(combination.steps) > 1]
        for combination in mixed[:_MOST_COMBINATIONS]:
            yield f"{state}: {_changes(combination, units)}."
        if rest := mixed[_MOST_COMBINATIONS:]:
            leaders = (next(iter(combination.steps)) for combination in rest)
            yield f"{state}: more combinations, led by {join(leaders)}."


def _changes(combination: Combination, units: Mapping[str, str]) -> str:
    """Scaled so that the largest step is a power of ten, and small enough to be nearly linear."""
    largest = next(iter(combination.steps.values()))
    scale = 10 ** math.floor(math.log10(largest)) / largest
    first, *others = (
        f"{name} {'+' if step > 0 else ''}{rounded(step * scale, 2)} {units[name]}".strip()
        for name, step in combination.steps.items()
    )
    if len(others) > _MOST_STEPS:
        others[_MOST_STEPS - 1 :] = [f"{len(others) - _MOST_STEPS + 1} smaller changes"]
    return f"{first} is offset by {join(others)}"


def plan_table(plans: Sequence[Plan], has_picks: bool) -> TextTable:
    """What each plan would record."""

    def listed(plan: Plan, key: str) -> str:
        cells = plan.picks[key].dropna().unique()
        words = [cell if isinstance(cell, str) else f"{cell:g}" for cell in cells]
        return ", ".join(words) if len(words) <= _MOST_LISTED else f"{len(words)} of them"

    def use(plan: Plan) -> str:
        return "instead of the study's picks" if plan.alone else "added to the picks"

    rows = [
        [
            *(plan.name, str(len(plan.picks))),
            *(listed(plan, key) for key in ("mode", "azimuth", "column")),
            use(plan) if has_picks else "",
        ]
        for plan in plans
    ]
    headings = ["plan", "measurements", "modes", "azimuths", "columns", "use" if has_picks else ""]
    return TextTable("Plans", headings, rows, range(1, 2))


def forecast_table(hypothesis: str, forecast: Forecast) -> TextTable:
    """The expected standard deviation of each quantity, with a column for each plan."""
    outcomes, rows = [outcome for name, outcome in forecast.outcomes.items() if name != PRIOR], []
    for row, (name, unit) in enumerate(forecast.units.items()):
        prior_sd, value = forecast.outcomes[PRIOR].sd[row], forecast.values[row]
        cells = [
            rounded(outcome.sd[row], 2) + _mark(outcome, row, prior_sd) for outcome in outcomes
        ]
        shown = "" if math.isnan(value) else rounded(value, 4)
        rows.append([name, unit, shown, rounded(prior_sd, 2), *cells])
    rows.append(["information", "bits", "", "", *(f"{outcome.bits:.1f} " for outcome in outcomes)])
    headings = ["quantity", "unit", "value", *forecast.outcomes]
    title = f"Expected error bars (one sigma) under {hypothesis}, at {forecast.source}"
    return TextTable(title, headings, rows, range(2, len(headings)))


def _mark(outcome: Outcome, row: int, prior_sd: float) -> str:
    """The mark on an error bar: * if it is unresolved, ? if the linear one is too narrow."""
    if outcome.sd[row] > _UNRESOLVED * prior_sd:
        return "*"
    return "?" if outcome.sd[row] > _NONLINEAR * outcome.linear_sd[row] else " "


def forecast_lines(forecasts: Mapping[str, Forecast]) -> Iterator[str]:
    """Which plan is most informative under each hypothesis, and which have picks without rays."""
    for hypothesis, forecast in forecasts.items():
        plans = {k: outcome for k, outcome in forecast.outcomes.items() if k not in (PRIOR, PICKED)}
        most = max(outcome.bits for outcome in plans.values())
        best = [f"'{name}'" for name, outcome in plans.items() if outcome.bits > most - 0.01]
        if len(best) < len(plans):
            yield f"Under {hypothesis}, the most is learnt from {join(best)}."
        for name, outcome in plans.items():
            if outcome.lost >= 0.005:
                yield (
                    f"Under {hypothesis}, {outcome.lost:.0%} of the picks of '{name}' have no ray, "
                    "and count for nothing."
                )
