"""The tables for the other papers. Each function fills the place of its name on the page."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd

import svtbayes
from gallery import surveys
from gallery.cells import digits, estimate, table
from gallery.runs import best, linear_errors, posterior_for
from gallery.surveys import MODELS, SURVEYS

# Al-Dajani and Alkhalifah's standard deviations of vertical velocity, δ(V) and azimuth, by set.
_HTI_SCATTER = {
    1: {
        **{1: "0.87, 0.11, 29.5", 2: "0.14, 0.03, 9.1", 3: "0.03, 0.02, 3.1"},
        **{4: "0.05, 0.02, 6.1", 5: "0.03, 0.01, 4.8", 6: "0.03, 0.02, 3.2"},
        **{7: "0.03, 0.02, 2.8", 8: "0.08, 0.03, 2.9", 9: "0.04, 0.02, 2.8"},
        **{10: "0.03, 0.01, 3.5", 11: "0.04, 0.02, 3.0", 12: "0.04, 0.02, 3.4"},
    },
    2: {5: "0.03, 0.02, 10.1", 7: "0.03, 0.03, 8.2", 9: "0.03, 0.02, 7.2", 10: "0.03, 0.02, 7.5"},
}
_HTI_KEYS = ["rock.vp_vertical", "rock.delta_v", "rock.azimuth"]


def _hti_table(number: int) -> str:
    name, rows = f"hti-table-{number}", []
    study, truth = MODELS / name / "study.toml", MODELS / name / "truth.toml"
    linear = svtbayes.design(study).set_index(["plan", "parameter"])["linear_sd"]
    plans = tomllib.loads(study.read_text())["plan"]
    for plan, theirs in zip(plans, _HTI_SCATTER[number].values(), strict=True):
        picks = replace(SURVEYS[name], azimuths=plan["azimuths"]).picks(truth)
        found = posterior_for(name, picks)
        errors = linear[plan["name"]][_HTI_KEYS], [found[key]["sd"] for key in _HTI_KEYS]
        cells = (", ".join(map(digits, sds)) for sds in errors)
        rows.append([plan["name"], ", ".join(map(str, plan["azimuths"])), theirs, *cells])
    return table(["Set", "Azimuths", "Paper's scatter", "Linear estimate", "Posterior sd"], rows)


def hti_table_1() -> str:
    return _hti_table(1)


def hti_table_2() -> str:
    return _hti_table(2)


def _hyperbola(name: str, mode: str, spread: float) -> tuple[float, float, float]:
    """Of the best hyperbola: its velocity over the short-spread one, its worst misfit, and t0."""
    truth, event = MODELS / name / "truth.toml", {"horizon": "rock", "mode": mode, "azimuth": 0}
    limit = svtbayes.predict(truth, pd.DataFrame([event])).iloc[0]
    offsets = np.linspace(0, spread, 121)
    times = svtbayes.predict(truth, pd.DataFrame({**event, "offset": offsets}))["time"]
    line = np.polynomial.Polynomial.fit(offsets**2, times**2, 1).convert()
    misfit = np.abs(times - np.sqrt(line(offsets**2))).max()
    return line.coef[1] ** -0.5 / limit["vnmo"], misfit, limit["t0"]


def long_offsets() -> str:
    sand, shale = "taylor-sandstone", "dog-creek-shale"
    excess, short_p, _ = _hyperbola(sand, "P", 3.0)
    short_sv, (_, long_sv, t0) = _hyperbola(sand, "SV", 3.0)[1], _hyperbola(shale, "SV", 6.0)
    shares = [np.divide(*_hyperbola(name, "P", 6.0)[1:]) for name in (sand, shale)]
    rows = [
        ["Sandstone, P velocity above its short-spread limit", 1, "2.6%", f"{excess - 1:.2%}"],
        [
            *("Sandstone, worst misfit of P and of SV", 1, "under 2 ms"),
            f"{1000 * short_p:.1f} and {1000 * short_sv:.1f} ms",
        ],
        [
            *("Shale, worst misfit of SV", 2, "almost 200 ms, 2.75% of t0"),
            f"{1000 * long_sv:.0f} ms, {long_sv / t0:.2%} of t0",
        ],
        [
            *("Worst misfit of P over t0, in sandstone and in shale", 2, "larger in sandstone"),
            "{:.2%} and {:.2%}".format(*shares),
        ],
    ]
    return table(["Best hyperbola", "Spread over depth", "Paper", "svtbayes"], rows)


def long_offsets_inverted() -> str:
    keys, rows = ("vp0", "vs0", "epsilon", "delta", "base.depth"), []
    for name in ("taylor-sandstone", "dog-creek-shale"):
        found = (best(name)["parameters"][f"rock.{key}"] for key in keys)
        rows.append(
            [f"`{name}`", *(f"{stats['truth']:g} / **{estimate(stats)}**" for stats in found)]
        )
    return table(["Example", *(f"`{key}`" for key in keys)], rows)


def le_stunff() -> str:
    whole = surveys.le_stunff(1, 1).picks(MODELS / "le-stunff/truth.toml")
    linear, found = linear_errors("le-stunff", whole)["linear_sd"], best("le-stunff")["parameters"]
    names = ("top.vp0", "top.epsilon", "top.delta", "bottom.vp0", "bottom.base.depth")
    rows = [
        [f"`{k}`", f"{found[k]['truth']:g}", estimate(found[k]), digits(linear[k])] for k in names
    ]
    headings = ["Quantity", "True, and the paper's result", "svtbayes"]
    return table([*headings, f"Linear estimate for all {len(whole):,} times"], rows)
