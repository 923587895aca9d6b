"""The commands, and the files that they write."""

import errno
import json
import re
import shutil
import warnings
from dataclasses import replace

import arviz
import numpy as np
import pandas as pd
import pytest

import svtbayes
import svtbayes.inversion.run
from folders import listing
from helpers import INVERSE, ROOT, by_name, copy_case, edit, inverted
from svtbayes.report.figures.catalogue import CATALOGUE
from svtbayes.sampling.mixture import Mixture
from svtbayes.sampling.presets import THOROUGH, RunSize
from synthetic.studies import uniform, write_study

STORED = ROOT / "tests/formats/results-1"
FILES = {"report.html", "summary.csv", "summary.json", "summary.xlsx", "posterior/isotropic.nc"}
FILES |= {"svtbayes-manifest.json"}
FIGURES = ("clouds", "error-bars", "section", "velocity", "ellipses", "residuals", "convergence")
QUICK_FILES = FILES | {f"figures/isotropic/{name}.svg" for name in FIGURES}


@pytest.fixture
def quick(tmp_path):
    """A study with two unknowns, whose names are awkward for HTML and for matplotlib."""
    name = "<b>$_{x$ [red]"
    layer = {"name": name, "symmetry": "isotropic", "vp0": uniform(1.5, 3), "base": {"dip": 0}}
    table = f"horizon,azimuth,vnmo,t0\n{name},0,2,1\n"
    noise = {"t0": "4 ms", "vnmo": "2%"}
    return write_study(tmp_path, [layer | {"vs0": 1}], table, title="<script>", noise=noise)


def test_invert_writes_the_promised_files(cli, tmp_path):
    outcome = cli("invert", INVERSE / "hti-two-answers/study.toml", "-o", "out", "--seed", 5)
    assert outcome.status == 0
    assert "very strongly favour hti (>99.9%)" in outcome.out
    assert "2 hypotheses will run" in outcome.err
    assert "[2/2] hti: done" in outcome.err
    out = tmp_path / "out"
    drawn = ["evidence", "layers", *(f"hti/{name}" for name in (*FIGURES, "directions"))]
    assert set(listing(out)) == FILES | {"posterior/hti.nc", *(f"figures/{n}.svg" for n in drawn)}

    summary = json.loads((out / "summary.json").read_text())
    assert (summary["format"], summary["seed"]) == (1, 5)
    hti = summary["hypotheses"][1]
    assert sum(mode["weight"] for mode in hti["modes"]) == pytest.approx(1)
    vp0 = hti["parameters"]["rock.vp0"]
    table = pd.read_csv(out / "summary.csv").set_index(["hypothesis", "parameter"])
    assert table.loc[("hti", "rock.vp0"), "q95"] == pytest.approx(vp0["q95"])
    saved = arviz.from_netcdf(out / "posterior/hti.nc")
    assert saved.posterior["rock.vp0"].mean() == pytest.approx(vp0["mean"])
    assert arviz.summary(saved).loc["rock.vp0", "ess_bulk"] == pytest.approx(vp0["ess"], abs=1)

    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == page.count("<figcaption>") == len(drawn)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    before = listing(out)
    for name in ("report.html", "summary.xlsx", "figures/hti/clouds.svg"):
        (out / name).unlink()
    assert cli("report", "out").status == 0
    assert listing(out) == before


@pytest.mark.slow
def test_arviz_can_summarise_and_compare_the_saved_posteriors(tmp_path):
    result = inverted("dipping-tti")
    result.save(tmp_path)
    saved = {name: arviz.from_netcdf(tmp_path / f"posterior/{name}.nc") for name in ("vti", "tti")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # twelve picks are too few for a reliable LOO
        assert set(arviz.compare(saved).index) == {"vti", "tti"}
        assert len(arviz.loo(saved["vti"], pointwise=True).pareto_k) == result.summary["pick_count"]

    tree = result.posterior("vti")
    picked, error = tree["observed_data"]["picks"], tree["constant_data"]["error"]
    pointwise = tree["log_likelihood"]["picks"]
    np.testing.assert_allclose(pointwise.sum("pick"), tree["sample_stats"]["log_likelihood_total"])
    exact, noisy = tree["predictions"]["picks"], tree["posterior_predictive"]["picks"]
    over = ("chain", "draw")
    np.testing.assert_allclose((noisy.mean(over) - exact.mean(over)) / error, 0, atol=0.2)
    np.testing.assert_allclose(noisy.var(over), exact.var(over) + error**2, rtol=0.15)
    assert (np.abs(noisy.mean(over) - picked) < 4 * error).all()


def test_earlier_results_are_replaced_only_when_asked(cli, tmp_path, quick):
    results = shutil.copytree(STORED, tmp_path / "results")
    (results / "notes.txt").write_text("mine")
    (results / "figures/hti").mkdir(parents=True)
    for name in ("mine.svg", "evidence.pdf", "hti/clouds.svg"):
        (results / "figures" / name).touch()
    before = listing(results)
    outcome = cli("invert")
    assert (outcome.status, listing(results)) == (2, before)
    assert "--overwrite" in outcome.err

    assert cli("invert", "--overwrite").status == 0
    assert set(listing(results)) == QUICK_FILES | {"notes.txt", "figures/mine.svg"}
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;b&gt;$_{x$ [red].vp0" in page


def test_a_failed_save_leaves_earlier_results_whole(cli, tmp_path, quick, monkeypatch):
    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    results = shutil.copytree(STORED, tmp_path / "results")
    monkeypatch.setattr(pd.DataFrame, "to_csv", disk_full)
    outcome = cli("invert", "--overwrite")
    shutil.rmtree(results / ".svtbayes-checkpoint")
    assert (outcome.status, listing(results)) == (2, listing(STORED))
    assert "No space left on device" in outcome.err


def test_an_unusable_destination_is_found_before_sampling(cli, quick):
    outcome = cli("invert", "-o", "picks.csv/out")
    assert outcome.status == 2
    assert "cannot be written" in outcome.err
    assert "done in" not in outcome.err


@pytest.mark.slow
def test_a_run_that_does_not_converge_exits_with_3_and_a_larger_budget_carries_on(
    cli, tmp_path, quick, monkeypatch
):
    monkeypatch.setattr(
        svtbayes.inversion.run, "THOROUGH", replace(THOROUGH, first_round=RunSize(60, 4))
    )
    edit(quick, "[[layer]]", "[inference]\nbudget = 1e-6\n[[layer]]")
    outcome = cli("invert", "--seed", 1)
    assert outcome.status == 3
    assert re.search(
        "did not converge: the ESS of .* is .*, below 1000", " ".join(outcome.out.split())
    )
    assert not svtbayes.load_result(tmp_path / "results").converged

    edit(quick, "1e-6", "1")
    outcome = cli("invert", "--overwrite")
    assert outcome.status == 0
    assert "Resuming" in outcome.err
    assert set(listing(tmp_path / "results")) == QUICK_FILES


def test_a_sampler_that_finds_no_rays_says_so(cli, quick, monkeypatch):
    monkeypatch.setattr(
        Mixture, "draw", lambda _, count, rng: (np.full((count, 2), -9.0), np.ones(count, bool))
    )
    outcome = cli("invert")
    assert outcome.status == 2
    assert "none of the models that the sampler tried" in outcome.err


@pytest.mark.parametrize(
    "name", ["study-1", "study-1-field", "study-1-fractures", "study-1-gathers"]
)
def test_a_study_and_picks_of_format_1_still_mean_the_same(name):
    folder = ROOT / "tests/formats" / name
    expected = json.loads((folder / "expected.json").read_text())
    for hypothesis in svtbayes.load_study(folder / "study.toml").hypotheses:
        centre = hypothesis.prior_transform([0.5] * len(hypothesis.parameter_names))
        stored = expected.pop(hypothesis.name)
        assert dict(zip(hypothesis.parameter_names, centre, strict=True)) == pytest.approx(
            stored["medians"]
        )
        assert hypothesis.log_likelihood(centre) == pytest.approx(stored["log_likelihood"])
    assert not expected


def test_results_of_format_1_still_open(cli, tmp_path):
    result = svtbayes.load_result(STORED)
    assert result.summary == json.loads((STORED / "summary.json").read_text(encoding="utf-8"))
    assert "rock.azimuth" in result.posterior("hti")["posterior"]
    assert cli("report", shutil.copytree(STORED, tmp_path / "old")).status == 0


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", '{"format": 99}', "Upgrade svtbayes"),
        ("summary.json", '{"format": 1, "se', "not a whole svtbayes summary"),
        ("summary.json", "[]", "not a whole svtbayes summary"),
        ("posterior/hti.nc", "junk", "hti.nc: the file is missing or damaged"),
    ],
)
def test_damaged_results_are_refused(cli, tmp_path, name, content, message):
    (shutil.copytree(STORED, tmp_path / "results") / name).write_text(content)
    outcome = cli("report")
    assert outcome.status == 2
    assert message in outcome.err


def test_the_docstring_names_every_figure():
    assert re.findall(r'"([\w-]+)"', svtbayes.Result.figure.__doc__) == list(CATALOGUE)


def test_a_librarys_full_disk_is_reported_without_a_traceback(cli, monkeypatch):
    def disk_full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device", "scratch/worker.lock")

    monkeypatch.setattr(svtbayes, "map_study", disk_full, raising=False)
    outcome = cli("map")
    assert (outcome.status, "scratch/worker.lock: cannot be written" in outcome.err) == (2, True)


def test_init_copies_an_example_once(cli, tmp_path):
    assert cli("init", "--example", "north-sea").status == 0
    assert listing(tmp_path) == listing(ROOT / "models/north-sea")
    assert "already exists" in cli("init", "--example", "north-sea").err
    assert "Did you mean 'north-sea'?" in cli("init", "--example", "northsea").err
    assert cli("init").status == 2


@pytest.mark.slow
def test_init_writes_a_study_that_runs(cli, tmp_path):
    (tmp_path / "line.csv").write_text("horizon,azimuth,vnmo [m/s],t0 [ms]\nsand,0,2000,1000\n")
    assert "ASSUMED" in cli("init", "line.csv", "-o", "work").out
    assert cli("invert", "work/study.toml", "--seed", 1).status == 0
    found = by_name(svtbayes.load_result("results"))["vti"]["parameters"]
    assert found["sand.vp0"]["unit"] == "m/s"
    assert {"sand.gradient", "sand.layering", "sand.lateral"} <= found.keys()
    # Dix's depth of 1 km, over √(1 + 2δ) for δ = 0.05 ± 0.1.
    assert found["sand.base.depth"]["q05"] < 1 / 1.3**0.5 < 1 < found["sand.base.depth"]["q95"]


def test_init_leaves_delta_unknown_in_the_overburden_of_every_hypothesis(tmp_path):
    (tmp_path / "p.csv").write_text("horizon,azimuth,vnmo,t0\nshale,0,2,1\nsand,0,2.2,1.4\n")
    study = svtbayes.load_study(svtbayes.init_study(tmp_path / "p.csv", output=tmp_path))
    assert [item.name for item in study.hypotheses] == ["vti+isotropic", "vti+vti", "vti+hti"]
    for hypothesis in study.hypotheses:
        priors = {item.name: item.prior for item in hypothesis.model_map.free}
        assert (priors["shale.delta"].mean, priors["shale.delta"].sigma) == (0.05, 0.1)
        assert {"shale.gradient", "sand.layering", "sand.lateral_length"} <= priors.keys()


def test_init_takes_a_first_layer_as_slow_as_the_sea_for_water(tmp_path):
    (tmp_path / "p.csv").write_text("horizon,azimuth,vnmo,t0\nseabed,0,1.485,0.4\nsand,0,2,1.4\n")
    path = svtbayes.init_study(tmp_path / "p.csv", output=tmp_path)
    assert "ASSUMED: water" in path.read_text()
    names = svtbayes.load_study(path).hypotheses[-1].parameter_names
    assert [name for name in names if "seabed" in name] == ["seabed.vp0", "seabed.base.depth"]


def test_init_says_which_units_it_assumes(tmp_path):
    (tmp_path / "p.txt").write_text("horizon x az twt vrms\ntop 431234 0 1250 2400\n")
    path = svtbayes.init_study(tmp_path / "p.txt", output=tmp_path)
    assert "ASSUMED: each velocity in the file is in m/s" in path.read_text()
    picks = svtbayes.load_study(path).picks
    assert picks[["easting", "value"]].to_numpy().tolist() == [[431.234, 1.25], [431.234, 2.4]]


def test_a_study_survives_a_byte_order_mark_and_windows_line_ends(quick):
    before = svtbayes.load_study(quick).fingerprint
    quick.write_bytes(quick.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert svtbayes.load_study(quick).fingerprint == before


def test_init_orders_layers_by_time_and_frees_dips_that_are_picked(tmp_path):
    (tmp_path / "p.csv").write_text('horizon,t0,slope_east\n"a ""deep"" one",2,0.1\nshallow,1,\n')
    study = svtbayes.load_study(svtbayes.init_study(tmp_path / "p.csv", output=tmp_path))
    assert study.horizons == ["shallow", 'a "deep" one']
    dips = [name for name in study.hypotheses[0].parameter_names if name.endswith(".dip")]
    assert dips == ['a "deep" one.base.dip']


def test_check_shows_what_was_read_and_what_is_resolved(cli, tmp_path):
    edit(copy_case("hti-two-answers", tmp_path), "gamma = 0.0\n", "")
    outcome = cli("check")
    text = " ".join(outcome.out.split())
    assert outcome.status == 0
    assert "rock P vnmo 3 1 0 1.4782 to 1.8036 0.0235 to 0.0293 km/s" in text
    assert "rock.gamma uniform -0.3 to 0.6 (default) hti" in text
    # One time and one ellipse are four numbers, of which isotropic rock can use two.
    assert "isotropic 2 2 2 1 of 1, at the best fit hti 6 4 4 3 of 5" in text
    assert "Unresolved: rock.gamma." in text

    edit(tmp_path / "study.toml", "[0.5, 1.5]", "[-2, -1]")
    assert cli("check").status == 2
