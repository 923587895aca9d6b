"""What `check` and `design` estimate without sampling, as text."""

import math
from collections.abc import Iterator, Mapping, Sequence

from svtbayes.parameters.model_map import ModelMap
from svtbayes.planning.forecast import PICKED, PRIOR, Forecast, Outcome
from svtbayes.planning.plans import Plan
from svtbayes.planning.resolution import Combination, Resolution
from svtbayes.report.phrases import join, rounded
from svtbayes.report.tables import TextTable

_MOST_STEPS, _MOST_COMBINATIONS, _MOST_LISTED = 8, 12, 6
_STATES = ("Resolved less well than by the priors", "Unresolved")
_UNRESOLVED = 0.8  # of the prior's standard deviation
_CURVED = 1.5  # times the linear estimate


def resolution_table(found: Mapping[str, tuple[Resolution, str] | str], title: str) -> TextTable:
    """For each hypothesis, its resolution and the model that it holds at, or why there is none."""
    rows = []
    for name, own in found.items():
        if isinstance(own, str):
            rows.append([name, "", "", "", own])
            continue
        whole, rock = own[0].whole, own[0].rock
        numbers = (whole.unknowns, whole.resolved, whole.well_resolved)
        rows.append([name, *map(str, numbers), f"{rock.resolved} of {rock.unknowns}, at {own[1]}"])
    headings = ["hypothesis", "unknowns", "combinations resolved", "better than the priors"]
    return TextTable(title, [*headings, "resolved in the rock"], rows, range(1, 4))


def resolution_lines(resolution: Resolution, model_map: ModelMap) -> Iterator[str]:
    """The singular values, and each combination that is not resolved better than the priors."""
    yield f"Singular values: {', '.join(rounded(own, 3) for own in resolution.singular_values)}."
    units = {item.name: item.unit.name for item in model_map.free}
    for state in reversed(_STATES):
        own = [item for item in resolution.unresolved if _STATES[item.is_unresolved] == state]
        if alone := [name for item in own for name in item.steps if len(item.steps) == 1]:
            yield f"{state}: {join(alone)}."
        mixed = [item for item in own if len(item.steps) > 1]
        for item in mixed[:_MOST_COMBINATIONS]:
            yield f"{state}: {_changes(item, units)}."
        if rest := mixed[_MOST_COMBINATIONS:]:
            yield f"{state}: more combinations, led by {join(next(iter(i.steps)) for i in rest)}."


def _changes(item: Combination, units: Mapping[str, str]) -> str:
    """Scaled so that the chief step is a power of ten, and small enough to be nearly linear."""
    chief = next(iter(item.steps.values()))
    scale = 10 ** math.floor(math.log10(chief)) / chief
    first, *others = (
        f"{name} {'+' * (step > 0)}{rounded(step * scale, 2)} {units[name]}".strip()
        for name, step in item.steps.items()
    )
    if len(others) > _MOST_STEPS:
        others[_MOST_STEPS - 1 :] = [f"{len(others) - _MOST_STEPS + 1} smaller changes"]
    return f"{first} is offset by {join(others)}"


def plan_table(plans: Sequence[Plan], has_picks: bool) -> TextTable:
    """What each plan would record."""

    def listed(plan: Plan, key: str) -> str:
        cells = plan.picks[key].dropna().unique()
        words = [own if isinstance(own, str) else f"{own:g}" for own in cells]
        return ", ".join(words) if len(words) <= _MOST_LISTED else f"{len(words)} of them"

    rows = [
        [
            *(plan.name, str(len(plan.picks))),
            *(listed(plan, key) for key in ("mode", "azimuth", "column")),
            ("instead of the study's picks" if plan.alone else "added to the picks") * has_picks,
        ]
        for plan in plans
    ]
    headings = ["plan", "measurements", "modes", "azimuths", "columns", "use" * has_picks]
    return TextTable("Plans", headings, rows, range(1, 2))


def forecast_table(hypothesis: str, forecast: Forecast) -> TextTable:
    """The expected standard deviation of each quantity, with a column for each plan."""
    outcomes, rows = [own for name, own in forecast.outcomes.items() if name != PRIOR], []
    for row, (name, unit) in enumerate(forecast.units.items()):
        widest, value = forecast.outcomes[PRIOR].sd[row], forecast.values[row]
        cells = [rounded(own.sd[row], 2) + _mark(own, row, widest) for own in outcomes]
        shown = "" if math.isnan(value) else rounded(value, 4)
        rows.append([name, unit, shown, rounded(widest, 2), *cells])
    rows.append(["information", "bits", "", "", *(f"{own.bits:.1f} " for own in outcomes)])
    headings = ["quantity", "unit", "value", *forecast.outcomes]
    title = f"Expected error bars (one sigma) under {hypothesis}, at {forecast.source}"
    return TextTable(title, headings, rows, range(2, len(headings)))


def _mark(outcome: Outcome, row: int, widest: float) -> str:
    if outcome.sd[row] > _UNRESOLVED * widest:
        return "*"
    return "?" if outcome.sd[row] > _CURVED * outcome.linear_sd[row] else " "


def forecast_lines(forecasts: Mapping[str, Forecast]) -> Iterator[str]:
    """Which plan tells most under each hypothesis, and which lose picks."""
    for hypothesis, forecast in forecasts.items():
        plans = {k: own for k, own in forecast.outcomes.items() if k not in (PRIOR, PICKED)}
        most = max(own.bits for own in plans.values())
        best = [f"'{name}'" for name, own in plans.items() if own.bits > most - 0.01]
        if len(best) < len(plans):
            yield f"Under {hypothesis}, the most is learnt from {join(best)}."
        for name, own in plans.items():
            if own.lost >= 0.005:
                yield (
                    f"Under {hypothesis}, {own.lost:.0%} of the picks of '{name}' have no ray, "
                    "and count for nothing."
                )
