"""The report's first screen: each layer's numbers in plain words, and what is not known."""

from collections.abc import Iterator
from typing import NamedTuple

from svtbayes.earth.symmetries import BOTH_PLANES
from svtbayes.report.fit_wording import any_fits
from svtbayes.report.phrases import join, rounded
from svtbayes.report.tables import show
from svtbayes.report.wording import layer_strength, layer_verdict
from svtbayes.results.summary import HypothesisSummary, Summary

PERCENTILES = (
    "P10 is the low end: there is a 10% chance that the true value is smaller, and 10% that it is "
    "larger than P90. For a depth, P10 is the shallow case."
)

_SYMMETRIES = {
    "isotropic": "the same velocity in every direction",
    "vti": "level layering",
    "hti": "one set of vertical fractures",
    "tti": "tilted layering or fractures",
    "orthorhombic": "layering with vertical fractures",
}
# In the order in which they are shown.
_LABELS = {
    "base.depth": "depth of base",
    "depth": "depth",
    "base.thickness": "thickness",
    "base.dip": "dip of base",
    "base.azimuth": "dip direction",
    "dip": "dip",
    "vp0": "P velocity vp0",
    "vs0": "S velocity vs0",
    **{key: key for name, planes in BOTH_PLANES.items() for key in (name, *planes)},
    "delta3": "delta3",
    "tilt": "tilt of axis",
    "azimuth": "azimuth",
    "fracture_strike": "fracture strike",
}
_ALWAYS = ("base.depth", "depth", "fracture_strike")  # shown even where they are derived
_MOST_NAMED, _MOST_TRADE_OFFS = 6, 3


class Row(NamedTuple):
    """One quantity. `values` are its P10, P50 and P90, or the one value that was given."""

    label: str
    unit: str
    values: list[str]
    flag: str = ""


class Card(NamedTuple):
    """One layer or reflector."""

    name: str
    verdict: str
    rows: list[Row]
    fixed: str


def alarm(summary: Summary) -> str:
    """Why no number of the report should be quoted, if there is such a reason."""
    if not any_fits(summary):
        return "Do not quote these numbers: no hypothesis fits the picks."
    if not all(item.converged for item in summary.hypotheses):
        return "Do not quote these numbers yet: the computation did not converge."
    return ""


def glossary(summary: Summary) -> str:
    """What the symmetries that were tried stand for."""
    tried = {own for options in summary.layer_probabilities.values() for own in options}
    return "; ".join(f"{name}: {words}" for name, words in _SYMMETRIES.items() if name in tried)


def cards(summary: Summary) -> Iterator[Card]:
    """Each horizon's numbers: averaged over the hypotheses if all share it, or else the best's."""
    best = summary.ranked[0]
    for name in summary.horizons:
        rock, rows, fixed = summary.rocks.get(name), [], []
        for key, label in _LABELS.items():
            whole = f"{name}.{key}"
            label = "dip direction" if key == "azimuth" and rock is None else label
            if row := _row(summary, best, whole, key in _ALWAYS):
                rows.append(Row(label, *row))
            elif given := best.fixed.get(whole):
                if key in _ALWAYS:
                    rows.append(Row(label, given.unit, [rounded(given.value, 6)]))
                elif rock in (name, None) or key.startswith("base."):
                    fixed.append(f"{key} {rounded(given.value, 6)} {given.unit}".strip())
        yield Card(name, _card_verdict(summary, name), rows, ", ".join(fixed))


def _card_verdict(summary: Summary, name: str) -> str:
    rock, best = summary.rocks.get(name), summary.ranked[0]
    if rock != name:
        return f"the same rock as {rock}" if rock else "a reflector within a layer"
    options = summary.layer_probabilities[name]
    if len(options) > 1 and not any_fits(summary):
        return f"rock shown as {best.symmetry[name]}"
    leads = max(options, key=options.__getitem__) == best.symmetry[name]
    is_plain = len(options) == 1 or (leads and layer_strength(summary, name))
    return layer_verdict(summary, name) + f"; rock shown as {best.symmetry[name]}" * (not is_plain)


def _row(
    summary: Summary, best: HypothesisSummary, name: str, always: bool
) -> tuple[str, list[str], str] | None:
    own = best.parameters.get(name)
    if own is None or (own.derived and not always):
        return None
    numbers = summary.averaged.get(name, own)
    flags = {
        "several answers": numbers.multimodal,
        "unresolved": own.is_unresolved,
        "set by the prior": own.at_bound,
    }
    values = [show(value, numbers) for value in (numbers.q10, numbers.q50, numbers.q90)]
    return own.unit, values, next((words for words, holds in flags.items() if holds), "")


def limits(summary: Summary) -> list[str]:
    """What these picks cannot tell."""
    lines, layers = [], summary.layer_probabilities
    compared = (name for name, options in layers.items() if len(options) > 1)
    if open_layers := [name for name in compared if not layer_strength(summary, name)]:
        lines.append(f"The symmetry of {_some(open_layers)}.")
    for item in summary.leading:
        vague = [k for k, own in item.parameters.items() if own.is_unresolved and not own.derived]
        if vague:
            lines.append(
                f"Under {item.name}, the picks say next to nothing about {_some(vague)}: the "
                "interval is about as wide as the prior."
            )
    best = summary.ranked[0]
    if len(best.modes) > 1:
        lines.append(f"Which of {len(best.modes)} separate answers under {best.name} is right.")
    for group in sorted(best.trade_offs, key=len, reverse=True)[:_MOST_TRADE_OFFS]:
        lines.append(f"How to separate {_some(group)}, which trade off against each other.")
    return [*lines, "Whether an untried symmetry fits better, or rock varies within a layer."]


def _some(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return join([*names[:_MOST_NAMED], f"{rest} more"] if rest > 1 else names)
