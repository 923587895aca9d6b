"""The tables for Pech's thesis. Each function fills the place of its name on the page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gallery.cells import digits, estimate, table
from gallery.runs import best, hypotheses, linear_errors, posterior_for, saved
from gallery.surveys import MODELS, SURVEYS

_TWO, _THREE = ("top", "bottom"), ("top", "middle", "bottom")
_ROCK = ("vp0", "epsilon", "delta")
_TSVANKIN = ("epsilon1", "epsilon2", "delta1", "delta2", "delta3", "gamma1", "gamma2")
_SCATTERS = [
    "Figure",
    "Quantity",
    "Thesis's scatter",
    "Linear estimate",
    "Posterior sd",
    "Truth, in sd",
]


def _beside(name: str, layers: Sequence[str], keys: Sequence[str], published: str) -> str:
    """A row for each layer. `published` lists the thesis's values in the same order."""
    summary, theirs, rows = best(name), iter(published.split()), []
    for layer in layers:
        cells = []
        for key in keys:
            stats, value = summary["parameters"].get(f"{layer}.{key}"), next(theirs, "")
            if stats is None:
                cells.append(f"{summary['fixed'][f'{layer}.{key}']['value']:g}, given")
            else:
                quoted = "" if value in ("", "-") else f"{value} / "
                cells.append(f"{stats['truth']:.3g} / {quoted}**{estimate(stats)}**")
        rows.append([layer, *cells])
    return table(["Layer", *(f"`{key}`" for key in keys)], rows)


def table_2_1() -> str:
    published = "0.99 0.09 - 1.00 29.8  2.02 0.18 0.09 1.98 29.9  2.96 0.18 0.07 3.98 10.3"
    return _beside("thesis-table-2-1", _THREE, (*_ROCK, "base.depth", "base.dip"), published)


def table_2_2() -> str:
    return _beside("thesis-table-2-2", _THREE, _ROCK[1:], "0.08 0.04  0.19 0.10  0.08 0.05")


def table_2_3() -> str:
    return _beside("thesis-table-2-3", _TWO, _ROCK[:2], "0.98 0.18  1.98 0.17")


def fault() -> str:
    return _beside("thesis-fault", _TWO, (*_ROCK, "vnmo", "eta"), "")


def table_3_1() -> str:
    published = "1.02 0.17 0.07 - -  2.05 0.11 0.03 - -"
    return _beside("thesis-table-3-1", _TWO, (*_ROCK, "vnmo", "eta"), published)


def table_3_2() -> str:
    published = "1.77 0.23 0.12 - -  1.97 0.17 0.07 - -  2.26 0.12 0.05 - -"
    return _beside("thesis-table-3-2", _THREE, (*_ROCK, "vnmo", "eta"), published)


def _scatters(figure: str, published: dict[tuple[str, ...], str]) -> Iterator[list[str]]:
    """For each group of keys, the largest error among them in any layer."""
    name = f"thesis-figure-{figure.replace('.', '-')}"
    found, linear = best(name)["parameters"], linear_errors(name)["linear_sd"]
    for row, (keys, theirs) in enumerate(published.items()):
        names = [k for k in found if k in keys or k.partition(".")[2] in keys]
        unit = theirs[-1] if theirs.endswith(("%", "°")) else ""
        scales = {k: 100 / found[k]["truth"] if unit == "%" else 1.0 for k in names}
        expected = max(scales[k] * linear[k] for k in names)
        sampled = max(scales[k] * found[k]["sd"] for k in names)
        miss = max(abs(found[k]["truth"] - found[k]["mean"]) / found[k]["sd"] for k in names)
        label = "ε, δ and γ" if len(keys) > 5 else ", ".join(f"`{key}`" for key in keys)
        errors = (digits(value) + unit for value in (expected, sampled))
        yield [figure if row == 0 else "", label, theirs, *errors, f"{miss:.1f}"]


def figures_4() -> str:
    speeds, shape = ("vp0", "vs0"), ("epsilon", "delta")
    published = {
        "4.1": {speeds: "2%", ("epsilon",): "0.03", ("delta",): "0.02"},
        "4.2": {shape: "small", ("azimuth",): "0.6°"},
        "4.3": {shape: "under 4.1's", ("azimuth",): "0.8°"},
        "4.4": {shape: "over 0.03"},
        "4.5": {speeds: "4%", ("epsilon",): "0.05", ("delta",): "0.04"}
        | {("azimuth",): "1.5°", ("tilt",): "0.8°"},
        "4.7": {speeds: "under 1%", shape: "about 0.01"},
    }
    return table(_SCATTERS, (row for entry in published.items() for row in _scatters(*entry)))


def more_lines() -> str:
    counts, rows = (3, 12, 48, 192), []
    for figure, key, theirs in (
        ("1", "epsilon", 0.03),
        ("2", "azimuth", 0.6),
        ("3", "azimuth", 0.8),
    ):
        name, errors = f"thesis-figure-4-{figure}", []
        for count in counts:
            survey = replace(SURVEYS[name], azimuths=np.arange(count) * 180 / count)
            picks = survey.picks(MODELS / name / "truth.toml")
            errors.append(digits(linear_errors(name, picks)["linear_sd"][f"rock.{key}"]))
        rows.append([f"4.{figure}", f"`{key}`", theirs, *errors])
    return table(["Figure", "Quantity", "Thesis", *(f"{count} lines" for count in counts)], rows)


def _other_noise(name: str, keys: Sequence[str]) -> str:
    """The same survey under twenty other draws of its noise."""
    surveys = (SURVEYS[name].picks(MODELS / name / "truth.toml", seed) for seed in range(2, 22))
    runs, rows = [posterior_for(name, picks) for picks in surveys], []
    for key in keys:
        found = pd.DataFrame(run[f"rock.{key}"] for run in runs)
        held = found["truth"].between(found["q05"], found["q95"]).sum()
        miss = np.sqrt(np.mean(np.square(found["q50"] - found["truth"])))
        rows.append(
            [f"`{key}`", digits(miss), digits(found["sd"].mean()), f"{held} of {len(runs)}"]
        )
    return table(["Quantity", "rms error of P50", "Mean sd", "Truth within P5 to P95"], rows)


def figure_4_5_again() -> str:
    return _other_noise("thesis-figure-4-5", ("vs0", "epsilon", "tilt", "base.depth"))


def figure_6_3_again() -> str:
    return _other_noise("thesis-figure-6-3", ("vp0", "delta1", "azimuth", "base.dip"))


def table_4_2() -> str:
    published = {
        "vti+vti+hti": "2.00 0.15 0.05  3.50 0.20 0.05",
        "vti+vti+vti": "1.98 0.16 0.06  3.00 0.35 0.34",
        "hti+vti+hti": "2.23 0.01 0.03  3.55 0.24 -0.09",
    }
    names = [f"{layer}.{key}" for layer in _TWO for key in _ROCK]
    found, rows = hypotheses(saved("thesis-table-4-2")), []
    highest = max(summary["log_evidence"] for summary in found.values())
    for name, summary in found.items():
        theirs = [f"{value} / " for value in published.get(name, "").split()] or [""] * len(names)
        ours = (f"**{estimate(summary['parameters'][key])}**" for key in names)
        evidence = f"{summary['log_evidence'] - highest:z.1f}"
        rows.append([name, evidence, *(a + b for a, b in zip(theirs, ours, strict=True))])
    return table(["Hypothesis", "ln Z less the best", *(f"`{name}`" for name in names)], rows)


def effective_delta() -> str:
    ratio, upper, lower = 2.0, 0.05, 0.10
    formula = (1 - ratio) ** 2 / (8 * ratio) + (1 + ratio) / (4 * ratio) * (upper + ratio * lower)
    found = estimate(best("effective-delta")["parameters"]["stack.delta"])
    headings = ["Interval δ", "Equation H.1.20", "svtbayes"]
    return table(headings, [[f"{upper:.2f} and {lower:.2f}", f"{formula:.3f}", found]])


def thrust_sheet() -> str:
    published = {
        "plexiglass.vp0": ("2740", "2742 ± 30"),
        "phenolic.vp0": ("2925", "2963 ± 157"),
        "phenolic.epsilon": ("0.16", "0.16 ± 0.06"),
        "phenolic.delta": ("0.08", "0.09 ± 0.06"),
        "sheet.true_thickness": ("", "594 ± 105"),
    }
    found = best("thrust-sheet")["parameters"]
    rows = [
        [f"`{k}` {found[k]['unit']}".strip(), *values, estimate(found[k])]
        for k, values in published.items()
    ]
    return table(["Quantity", "Laboratory", "Thesis", "svtbayes"], rows)


def figures_6() -> str:
    angles, resolved = ("azimuth", "base.dip", "base.azimuth"), (*_TSVANKIN[:4], *_TSVANKIN[5:])
    strikes = zip(_THREE, ("1.0°", "1.6°", "4.6°"), strict=True)
    published = {
        "6.3": {_TSVANKIN: "0.025", ("vp0",): "1.2%", ("vs0",): "0.6%", angles: "under 1°"},
        "6.4": {_TSVANKIN: "over 6.3's", ("vp0",): "1.3%", ("vs0",): "0.7%", angles: "under 1.5°"},
        "6.5": {_TSVANKIN: "under 6.3's"},
        "6.6": {resolved: "small", ("delta3",): "unconstrained", ("azimuth",): "under 1°"}
        | {("thickness",): "under 1%"},
        "6.7": {_TSVANKIN: "0.1"} | {(f"{layer}.azimuth",): error for layer, error in strikes},
    }
    return table(_SCATTERS, (row for entry in published.items() for row in _scatters(*entry)))
