"""Interval times, amplitudes and direct times, from the picks table to the report."""

import numpy as np
import pandas as pd
import pytest

import svtbayes
from helpers import ROOT, by_name
from svtbayes.jobs.design import Comparison
from svtbayes.study.checks.notes import study_notes
from synthetic.studies import plane, uniform, write_study


def rock(name, vp0, density, depth):
    keys = {"symmetry": "isotropic", "vp0": vp0, "vs0": vp0 / 2, "density": density}
    return {"name": name, **keys, "base": plane(depth)}


LAYERS = [rock("top", 2.0, 2.1, 1.0), rock("sand", 2.0, 2.4, 1.2), rock("floor", 2.0, 2.2, 1.5)]


def load(folder, table, layers=LAYERS, **top):
    noise = dict.fromkeys(
        ["interval_time", "direct_time", "time", "amplitude", "avo_gradient"], 0.001
    )
    top["noise"] = noise | top.get("noise", {})
    return svtbayes.load_study(write_study(folder, layers, table, **top))


def predicted(study, theta=()):
    likelihood, model_map = study.likelihood, study.hypotheses[0].model_map
    residuals = likelihood.residuals(model_map.models(np.array([theta], float)))[:, 0]
    return likelihood.observed + likelihood.sigma * residuals


def test_interval_times_run_from_the_layers_top_or_a_named_one(tmp_path):
    table = "horizon,top_horizon,source_easting,azimuth,offset [m],interval_time [ms]\n"
    table += "floor,,0,90,1000,250\nfloor,Top,0,90,1000,250\nsand,,0,90,0,200\n"
    times = np.hypot(1, [2.0, 2.4, 3.0]) / 2
    expected = [times[2] - times[1], times[2] - times[0], 0.2]
    assert predicted(load(tmp_path, table)) == pytest.approx(expected)


def test_a_walkaway_needs_no_horizon_and_may_be_deviated(tmp_path):
    table = (
        "sx,sy,gx,gy,receiver_depth [m],first_break [ms]\n1,2,0.1,0.2,1100,1150\n0,0,0,0,400,200\n"
    )
    study = load(tmp_path, table)
    assert predicted(study) == pytest.approx([np.linalg.norm([0.9, 1.8, 1.1]) / 2, 0.2])
    # What `predict` writes is read back as the same traces.
    again = svtbayes.predict(study, tmp_path / "picks.csv")
    assert svtbayes.predict(study, again)["direct_time"].tolist() == pytest.approx(predicted(study))


def test_each_horizon_mode_and_line_has_its_own_gain(tmp_path):
    rows = ["top,P,a,0,9", "top,P,b,0,9", "sand,P,a,0,-9", "top,SH,a,0,9"]
    table = "\n".join(["horizon,mode,line,offset,amplitude", *rows])
    top = {"picks": {"file": "picks.csv", "azimuth": 0}}
    noise = {"gain": {"sand": 10}, "polarity": {"SH": "reversed"}}
    study = load(tmp_path, table, noise=noise, **top)
    names = ["noise.gain_top_a", "noise.gain_top_b", "noise.gain_top_SH_a"]
    assert study.hypotheses[0].parameter_names == names
    first, second = 0.3 / 4.5, -0.2 / 4.6
    assert predicted(study, [2, 3, 4]) == pytest.approx(
        [2 * first, 3 * first, 10 * second, 4 * first]
    )
    assert "the polarity of SH is reversed" in " ".join(svtbayes.check_study(study).split())


@pytest.mark.slow
def test_the_unit_of_amplitude_changes_no_answer(tmp_path):
    layers = [LAYERS[0], LAYERS[1] | {"vs0": uniform(0.7, 1.3), "density": uniform(2.2, 2.6)}]
    truth = write_study(tmp_path, LAYERS[:2], name="truth.toml")
    survey = pd.DataFrame({"horizon": "top", "azimuth": 0, "offset": [0, 0.7, 1.4], "amplitude": 0})
    exact, found = svtbayes.predict(truth, survey).drop(columns="time"), []
    for gain in (1, 1e4):
        table = exact.assign(amplitude=gain * exact["amplitude"], amplitude_err=gain * 0.002)
        study = load(tmp_path, table.to_csv(index=False), layers, truth="truth.toml")
        result = svtbayes.invert(study, seed=1, progress=False)
        hypothesis = by_name(result)["isotropic+isotropic"]
        found.append(
            [
                hypothesis["log_evidence"] + 3 * np.log(gain),
                hypothesis["parameters"]["sand.vs0"]["sd"],
            ]
        )
        scale = hypothesis["parameters"]["noise.gain_top"]
        assert scale["q05"] < gain < scale["q95"]
    assert found[0] == pytest.approx(found[1], rel=0.03)


def test_design_does_not_count_on_a_gain_that_is_unknown(tmp_path):
    layers = [LAYERS[0], LAYERS[1] | {"density": uniform(2.2, 2.6)}]
    plan = {"name": "near", "azimuths": [0], "offsets": [0], "columns": ["amplitude"]}
    write_study(tmp_path, LAYERS[:2], name="truth.toml")

    def error(**noise):
        study = load(tmp_path, None, layers, plan=[plan], truth="truth.toml", noise=noise)
        return Comparison(study).table().query("plan == 'near'")["linear_sd"].iloc[0]

    assert error() == pytest.approx(0.4 / 12**0.5, rel=0.01)
    assert error(gain=2) == pytest.approx(0.001 / 2 * 4.5**2 / (2 * 2.1), rel=0.01)


def test_a_doubtful_polarity_is_noted(tmp_path):
    table = "horizon,azimuth,offset,amplitude\ntop,0,0.2,-0.07\n"
    assumed, opposed = study_notes(load(tmp_path, table))[-2:]
    assert "'top' over 'sand'" in assumed
    assert "opposite sign to that which 100%" in opposed
    study = load(tmp_path, table, noise={"polarity": "reversed", "gain": 3})
    assert not any("amplitudes" in note for note in study_notes(study))
    assert svtbayes.predict(study, tmp_path / "picks.csv")["amplitude"][0] == predicted(study)[0]


def test_a_time_that_counts_twice_is_noted(tmp_path):
    table = "horizon,azimuth,offset,time,interval_time\ntop,0,1,1.1,\nsand,0,1,{},0.2\n"
    for base, noted in (("1.3", True), ("", False)):
        assert (
            any("counts twice" in note for note in study_notes(load(tmp_path, table.format(base))))
            == noted
        )


def test_planned_amplitudes_must_be_in_the_unit_of_the_picked_ones(tmp_path):
    plan = {"name": "more", "azimuths": [0], "offsets": [1], "columns": ["amplitude"]}
    study = load(
        tmp_path, "horizon,azimuth,offset,amplitude,amplitude_err\ntop,0,0,500,20", plan=[plan]
    )
    with pytest.raises(svtbayes.InputError, match=r"errors of 0\.001, and the picked ones 20"):
        svtbayes.design(study)


def test_amplitudes_wait_for_the_layer_beneath_when_layers_are_stripped(tmp_path):
    layers = [layer | {"symmetry": ["isotropic", "vti"]} for layer in LAYERS[:2]]
    table = "horizon,azimuth,offset,t0,amplitude\ntop,,,1,\ntop,0,1,,0.1\n"
    study = load(tmp_path, table, layers, noise={"t0": 0.01}, inference={"strip": True})
    assert study.stripping_plan == [("top", ["top"]), ("sand", ["sand"])]
    upper = study.likelihood.down_to(study.structure.routes["top"])
    assert upper.picks["column"].tolist() == ["t0"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("horizon,azimuth,offset,interval_time\ntop,0,1,0.1", "line 2.*no reflection above"),
        (
            "horizon,top_horizon,azimuth,offset,interval_time\nsand,floor,0,1,0.1",
            "not a horizon above",
        ),
        ("horizon,azimuth,interval_time\nsand,0,0.1", "interval_time has no offset"),
        (
            "horizon,azimuth,offset,amplitude\nfloor,0,1,0.1",
            "needs the rock beneath horizon 'floor'",
        ),
        ("horizon,azimuth,avo_gradient\ntop,0,0.1", "avo_gradient has no max_offset"),
        ("horizon,mode,azimuth,max_offset,avo_gradient\ntop,P-SV,0,1,0.1", "converted wave has no"),
        ("horizon,azimuth,offset,direct_time\ntop,0,1,0.6", "has no receiver_depth"),
        ("receiver_depth,direct_time\n1,0.6", "has no source"),
        ("receiver_depth,azimuth,offset,time\n1,0,1,0.6", "goes under 'direct_time'"),
        ("receiver_depth,mode,azimuth,offset,direct_time\n1,P-SV,0,1,0.6", "has one mode"),
        ("receiver_depth,azimuth,offset,direct_time\n-1,0,1,0.6", "not below the surface"),
    ],
)
def test_what_a_measurement_lacks_is_explained(tmp_path, table, message):
    with pytest.raises(svtbayes.InputError, match=message):
        load(tmp_path, table)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ({"gain": -1}, 'noise.gain.*polarity = "reversed"'),
        ({"gain": {"sand": 1}}, "horizon 'sand' has no amplitudes"),
        ({"polarity": {"Q": "reversed"}}, "noise.polarity.*not a mode"),
    ],
)
def test_bad_gains_are_explained(tmp_path, noise, message):
    with pytest.raises(svtbayes.InputError, match=message):
        load(tmp_path, "horizon,azimuth,offset,amplitude\ntop,0,1,0.1", noise=noise)


@pytest.mark.parametrize("index", [0, 1])
def test_amplitudes_need_the_density_on_both_sides(tmp_path, index):
    layers = [dict(layer) for layer in LAYERS]
    del layers[index]["density"]
    message = f"layer '{layers[index]['name']}': it has no density.*g/cm3"
    with pytest.raises(svtbayes.InputError, match=message):
        load(tmp_path, "horizon,azimuth,offset,amplitude\ntop,0,1,0.1", layers)
    with pytest.raises(svtbayes.InputError, match=message):
        svtbayes.predict(tmp_path / "study.toml", tmp_path / "picks.csv")


@pytest.mark.parametrize(
    ("table", "layers"),
    [
        ("horizon,azimuth,offset,amplitude\ncap,0,1,300", ["cap", "below cap"]),
        ("horizon,azimuth,offset,interval_time\nsand,0,1,0.1", ["above sand", "sand"]),
        ("horizon,top_horizon,azimuth,offset,interval_time\nsand,cap,0,1,0.1", ["cap", "sand"]),
        ("receiver_depth,azimuth,offset,direct_time\n1,0,1,0.6", ["rock"]),
    ],
)
def test_init_adds_the_layers_that_the_picks_need(tmp_path, table, layers):
    (tmp_path / "picks.csv").write_text(table)
    study = svtbayes.load_study(svtbayes.init_study(tmp_path / "picks.csv", output=tmp_path))
    assert study.horizons == layers


@pytest.mark.slow
def test_every_measurement_on_traces_is_fitted_and_drawn(tmp_path):
    truth = write_study(tmp_path, LAYERS[:2], name="truth.toml")
    shots = pd.DataFrame({"azimuth": 30, "offset": [-1, -0.3, 0.4, 1]})
    parts = [shots.assign(horizon=name) for name in ("top", "sand")]
    parts += [shots.assign(receiver_depth=depth) for depth in (0.7, 0.8)]
    parts += [pd.DataFrame({"horizon": "top", "azimuth": [0, 90], "max_offset": 1})]
    columns = ["interval_time", "amplitude", "avo_gradient"]
    picks = svtbayes.predict(truth, pd.concat(parts).assign(**dict.fromkeys(columns, 0)))
    assert picks[[*columns, "direct_time"]].count().tolist() == [4, 4, 2, 8]
    picks = picks.drop(columns=["t0", "slope_east", "slope_north", "vnmo", "a4", "time"])
    layers = [LAYERS[0] | {"vp0": uniform(1.9, 2.1)}, LAYERS[1]]
    study = load(tmp_path, picks.to_csv(index=False), layers, noise={"gain": 1})
    result = svtbayes.invert(study, seed=1, output=tmp_path / "out", progress=False)
    assert result.table().query("parameter == 'top.vp0'")["q50"].item() == pytest.approx(
        2, abs=1e-3
    )
    drawn = {path.stem for path in (tmp_path / "out/figures").rglob("*.svg")}
    assert {"interval-times", "amplitudes", "avo", "vsp"} <= drawn


@pytest.mark.slow
def test_the_fractured_reservoir_has_one_answer_that_holds_the_truth():
    folder = ROOT / "models/fractured-reservoir"
    study = svtbayes.load_study(folder / "study.toml")
    study.hypotheses = study.hypotheses[-1:]
    (found,) = by_name(svtbayes.invert(study, seed=1, progress=False)).values()
    assert found["converged"]
    assert found["modes"][0]["weight"] > 0.95
    for key in ("strike", "crack_density"):
        estimate = found["parameters"][f"reservoir.{key}"]
        assert estimate["q05"] < estimate["truth"] < estimate["q95"]
        assert estimate["prior_share"] < 0.4
