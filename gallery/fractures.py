"""The tables for the fracture thesis. Each function fills the place of its name on the page."""

import numpy as np
import pandas as pd
from scipy import optimize

import svtbayes
from gallery.cells import digits, estimate, table
from gallery.fracture_surveys import FRACTURE_SURVEYS, Rows, rows
from gallery.runs import best, hypotheses, inverted_with, posterior_for, saved, variant
from gallery.surveys import MODELS
from svtbayes.formulas import interval_ellipses

_SIX = range(0, 180, 30)


def _found(numbers: dict) -> str:
    return f"{numbers['truth']:.3g} / **{estimate(numbers)}**"


def _stored(name: str, *left_out: str) -> pd.DataFrame:
    picks = pd.read_csv(MODELS / name / "picks.csv")
    return picks[picks[list(left_out)].isna().all(axis=1)]


def kinds_of_data() -> str:
    name = "fractured-reservoir"
    moveout = _stored(name, "amplitude", "interval_time")

    def adding(extra: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([moveout, Rows([extra]).picks(MODELS / name / "truth.toml", 2)])

    shear = rows("reservoir", {"t0": 0.004, "vnmo": 0.03}, mode=["S1", "S2"], azimuth=_SIX)
    well = rows(
        "reservoir", {"direct_time": 0.001}, receiver_depth=[1.68], azimuth=_SIX, offset=[1.5]
    )
    others = {
        "P moveout": moveout,
        "and interval times": _stored(name, "amplitude"),
        "and amplitudes": _stored(name, "interval_time"),
        "and S1 and S2 moveout of the base": adding(shear),
        "and six shots to one receiver in the target": adding(well),
    }
    results = {label: inverted_with(name, picks) for label, picks in others.items()}
    results["and interval times and amplitudes: the example"] = hypotheses(saved(name))
    lines = []
    for label, found in results.items():
        shares = (
            found[f"vti+{symmetry}"]["probability"]
            for symmetry in ("isotropic", "dry_cracks", "fluid_cracks")
        )
        numbers = found["vti+fluid_cracks"]["parameters"]
        cells = (estimate(numbers[f"reservoir.{key}"]) for key in ("strike", "crack_density"))
        lines.append([label, *cells, " / ".join(f"{100 * share:.0f}" for share in shares)])
    return table(["Picks", "Strike", "Crack density", "Uncracked / dry / fluid, %"], lines)


def strikes() -> str:
    level, dipping = (
        best(name)["parameters"] for name in ("interval-moveout", "interval-moveout-dip")
    )
    lines = [
        ["`interval-moveout`", _found(level["target.fracture_strike"]), "0, given"],
        [
            "`interval-moveout-dip`",
            *(_found(dipping[f"target.{key}"]) for key in ("fracture_strike", "base.dip")),
        ],
    ]
    return table(["Example", "Strike", "Dip"], lines)


def _dix_strike(picks: pd.DataFrame) -> float:
    """The fast axis of the target's ellipse, by differencing those fitted to its top and base."""
    times, ellipses = [], []
    for _, event in picks.groupby("horizon", sort=False):
        cos, sin = np.cos(np.radians(event["azimuth"])), np.sin(np.radians(event["azimuth"]))
        nn, ne, ee = np.linalg.lstsq(np.c_[cos**2, 2 * sin * cos, sin**2], event["vnmo"] ** -2)[0]
        times.append(event["t0"].iloc[0])
        ellipses.append([[nn, ne], [ne, ee]])
    north, east = np.linalg.eigh(np.linalg.inv(interval_ellipses(times, ellipses)[1]))[1][:, 1]
    return np.degrees(np.arctan2(east, north))


def thin_target() -> str:
    name = "thin-target"
    moveout, whole = (
        Rows(FRACTURE_SURVEYS[name].parts[:2]),
        best(name)["parameters"]["target.strike"],
    )
    found = [_dix_strike(moveout.picks(MODELS / name / "truth.toml", seed)) for seed in range(200)]
    misses = (np.array(found) - whole["truth"] + 90) % 180 - 90
    alone = posterior_for(name, _stored(name, "interval_time"))["target.strike"]
    lines = [
        [
            "Dix differencing of the NMO ellipses: rms miss in 200 surveys",
            np.sqrt(np.mean(misses**2)),
        ],
        ["A guess at random", 180 / 12**0.5],
        ["Posterior sd from the same ellipses", alone["sd"]],
        [f"Posterior sd with interval times, about a mean of {whole['mean']:.0f}°", whole["sd"]],
    ]
    return table(
        ["Strike of 60°", "Error"], [[label, f"{digits(error)}°"] for label, error in lines]
    )


def splitting_from_avo() -> str:
    name = "azimuthal-avo"
    exact = svtbayes.predict(MODELS / name / "truth.toml", MODELS / name / "picks.csv")
    lines = exact.pivot_table("amplitude", "offset", "azimuth")
    sines = lines.index**2 / (lines.index**2 + 1)
    linear = np.mean((lines[0] - lines[90]) / (2 * (1.83 / 3.05) ** 2 * sines))
    numbers = best(name)["parameters"]["target.shear_splitting"]
    row = [f"{numbers['truth']:.3g}", 0.0938, digits(linear, 3), estimate(numbers)]
    return table(["True", "Thesis", "Its equation 6.52 on our exact amplitudes", "svtbayes"], [row])


def _slowness_ellipse(dip: float) -> str:
    """The half axes and centre of the ellipse through the slowness diagram, in s/km."""
    with variant("walkaway-vsp") as (_, truth):
        truth.write_text(truth.read_text().replace("dip = 5", f"dip = {dip}"))
        exact = svtbayes.predict(truth, truth.with_name("picks.csv"))
    times = exact.pivot_table("direct_time", "offset", "receiver_depth")
    across = np.gradient(times[3.075], times.index)[1:-1]
    down = np.polyfit(times.columns, times.T, 1)[0][1:-1]

    def misfit(ellipse: np.ndarray) -> np.ndarray:
        return np.hypot((across - ellipse[2]) / ellipse[0], down / ellipse[1]) - 1

    a, b, centre = optimize.least_squares(misfit, [0.3, 0.3, 0]).x
    return f"{a:.4f}, {b:.4f}, {abs(centre):.4f}"


def slowness_diagram() -> str:
    theirs = {0: "0.3176, 0.3182, about 0", 5: "0.3155, 0.3173, 0.014"}
    lines = [[f"{dip}°", published, _slowness_ellipse(dip)] for dip, published in theirs.items()]
    dip = _found(best("walkaway-vsp")["parameters"]["second.base.dip"])
    headings = ["Dip", "Thesis: half axes and shift", "Our rays", "Dip, inverted"]
    return table(headings, [[*lines[0], ""], [*lines[1], dip]])


def one_shot() -> str:
    keys, names = (
        ("base.dip", "epsilon", "delta", "vp0"),
        ("shot-gather-dip-10", "shot-gather-dip-20"),
    )
    lines = [
        [f"`{name}`", *(_found(best(name)["parameters"][f"rock.{key}"]) for key in keys)]
        for name in names
    ]
    return table(["Example", *(f"`{key}`" for key in keys)], lines)
