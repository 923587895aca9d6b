"""The tables of a summary as rows of text, which the terminal and the page share."""

import math
from dataclasses import dataclass

from svtbayes.report.wording import percent
from svtbayes.results.summary import HypothesisSummary, Interval, ParameterSummary, Summary

_MOST_MODES = 4
_DIFFERENT = 2.0  # gap between modes' medians, in their joint sigma, that is worth showing


@dataclass(frozen=True)
class TextTable:
    """A title, headings and rows. The columns in `numeric` are aligned to the right."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    numeric: range = range(0)


def evidence_table(summary: Summary) -> TextTable:
    """Each hypothesis with its probability and evidence, the best first."""
    rows = []
    for item in summary.ranked:
        if item.log_evidence is None or item.best_chi_squared is None:
            rows.append([item.name, "0", "", "", "", "no rays"])
            continue
        rows.append(
            [
                item.name,
                percent(item.probability) if len(summary.hypotheses) > 1 else "assumed",
                f"{item.log_evidence:.2f} ± {max(item.log_evidence_error, 0.01):.2f}",
                f"{math.sqrt(max(item.best_chi_squared, 0) / summary.pick_count):.2f}",
                str(len(item.modes)),
                "yes" if item.converged else "NO",
            ]
        )
    headings = ["hypothesis", "probability", "ln Z", "best rms misfit", "modes", "converged"]
    return TextTable("Evidence", headings, rows, range(1, 5))


def parameter_table(item: HypothesisSummary, *, diagnostics: bool = False) -> TextTable:
    """Each quantity with its 90% interval, layer by layer."""
    rows = []
    for name, numbers in _by_layer(item):
        digits = _decimals(numbers)
        values = (numbers.q50, numbers.q05, numbers.q95, numbers.mean, numbers.sd)
        row = [name, numbers.unit, *(f"{value:z.{digits}f}" for value in values)]
        if diagnostics:
            row += [f"{numbers.ess:.0f}", f"{numbers.r_hat or math.inf:.3f}"]
        remarks = {
            "derived": numbers.derived,
            "differs by mode": _differs_by_mode(item, name),
            "unresolved": numbers.is_unresolved,
            "at a bound": numbers.at_bound,
        }
        rows.append([*row, ", ".join(word for word, applies in remarks.items() if applies)])
    numeric = ["median", "5%", "95%", "mean", "sd", *(["ESS", "R-hat"] if diagnostics else [])]
    headings = ["quantity", "unit", *numeric, "remarks"]
    return TextTable(f"Parameters under {item.name}", headings, rows, range(2, 2 + len(numeric)))


def mode_table(item: HypothesisSummary) -> TextTable | None:
    """The quantities that tell the modes apart, as median (5% to 95%); None for a single mode."""
    modes = item.modes[:_MOST_MODES]
    if len(modes) < 2:
        return None
    names = [name for name, _ in _by_layer(item)]
    rows = []
    for name in [name for name in names if _differs_by_mode(item, name)] or names:
        cells = [
            "{0.q50:z.{1}f} ({0.q05:z.{1}f} to {0.q95:z.{1}f})".format(own, _decimals(own))
            for own in (mode.parameters[name] for mode in modes)
        ]
        rows.append([name, item.parameters[name].unit, *cells])
    labels = [f"mode {index + 1}, {percent(mode.weight)}" for index, mode in enumerate(modes)]
    title = f"The separate answers under {item.name}: median (5% to 95%)"
    return TextTable(title, ["quantity", "unit", *labels], rows, range(2, 2 + len(modes)))


def _by_layer(item: HypothesisSummary) -> list[tuple[str, ParameterSummary]]:
    layers = list(dict.fromkeys([*item.symmetry, *map(layer_of, item.parameters)]))
    return sorted(item.parameters.items(), key=lambda entry: layers.index(layer_of(entry[0])))


def layer_of(name: str) -> str:
    """The layer in a name such as "shale.vp0" or "shale.base.dip"."""
    return name.rpartition(".")[0].removesuffix(".base")


def _differs_by_mode(item: HypothesisSummary, name: str) -> bool:
    main, *others = (mode.parameters[name] for mode in item.modes)
    period = item.parameters[name].period or math.inf
    return any(
        abs(math.remainder(other.q50 - main.q50, period))
        > _DIFFERENT * math.hypot(main.sd, other.sd)
        for other in others
    )


def _decimals(numbers: Interval) -> int:
    """Enough to show two digits of the standard deviation."""
    return min(10, max(0, 1 - math.floor(math.log10(numbers.sd)))) if numbers.sd > 0 else 4
