"""The report: its first screen, its figures, its workbook, and the truth that it marks."""

import base64
import hashlib
import html
import re
from functools import cache
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import svtbayes
from helpers import ROOT, by_name, edit, inverted
from svtbayes.report.figures.directions import project_axis
from svtbayes.results.folder import file_stem
from svtbayes.study.truth import load_truth
from synthetic.studies import plane, uniform, write_study

AWKWARD = '=HYPERLINK("x") <i>$a_{$ 頁岩'


@cache
def example(name):
    return svtbayes.invert(ROOT / "models" / name / "study.toml", seed=1, progress=False)


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def figures_of(page):
    """The text within each figure, by its title."""
    found = re.findall(r'<figure><img src="data:[^,]*,([^"]*)" alt="([^"]*)"', page)
    return {
        title: " ".join(ElementTree.fromstring(base64.b64decode(content)).itertext())
        for content, title in reversed(found)
    }


@pytest.mark.slow
def test_the_first_screen_answers_in_percentiles_and_names_what_is_not_known(tmp_path):
    result = inverted("north-sea")
    result.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    first = words(page.partition("<header>")[2].partition("</header>")[0])
    draws = {name: result.posterior(name)["posterior"] for name in result.probabilities}
    shown = re.search(r"target : undecided .*? base depth km (\S+) (\S+) (\S+)", first).groups()
    for depth, level in zip(map(float, shown), (0.1, 0.5, 0.9), strict=True):
        below = {k: (samples["target.base.depth"] < depth).mean() for k, samples in draws.items()}
        share = sum(result.probabilities[name] * chance for name, chance in below.items())
        assert share == pytest.approx(level, abs=0.01)
    assert "P10 is the low end" in first
    assert "cannot tell The symmetry of target." in first
    assert "next to nothing about target.epsilon, target.delta and target.azimuth" in first
    assert len(figures_of(page)) == 10
    assert re.search(r"vertical velocity km/s( \S+){3} if it is isotropic P velocity", first)

    picks = (ROOT / "models/north-sea/picks.csv").read_bytes()
    for needed in ("invert study.toml --seed 1", hashlib.sha256(picks).hexdigest(), "numba "):
        assert needed in page
    assert picks.decode() in page


def test_users_text_stays_text_everywhere(tmp_path):
    layer = {"name": AWKWARD, "symmetry": ["isotropic", "vti"], "vs0": 1, "base": {"dip": 0}}
    picks = pd.DataFrame({"horizon": [AWKWARD], "azimuth": 0, "vnmo": 2.0, "t0": 1.0})
    top = {"title": "=1+1 </title><script>", "noise": {"t0": "4 ms", "vnmo": "2%"}}
    path = write_study(
        tmp_path, [layer], picks.to_csv(index=False), **top, inference={"sensitivity": False}
    )
    result = svtbayes.invert(path, seed=1, output=tmp_path / "out", progress=False)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<i>" not in page
    assert AWKWARD in words(page)
    assert AWKWARD in figures_of(page)["Depth section"]
    result.figure("layers").savefig(tmp_path / "own.svg")
    assert AWKWARD in "".join(ElementTree.parse(tmp_path / "own.svg").getroot().itertext())

    book = openpyxl.load_workbook(tmp_path / "out/summary.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}
    assert {top["title"], AWKWARD, f"{AWKWARD}.vp0"} <= {cell.value for cell in cells}
    assert pd.read_csv(tmp_path / "out/summary.csv")["parameter"][0] == f"'{AWKWARD}.vp0"


def test_the_workbook_holds_the_summarys_numbers(tmp_path):
    result = inverted("hti-two-answers")
    result.write_tables(tmp_path / "t.xlsx")
    sheets = pd.read_excel(tmp_path / "t.xlsx", sheet_name=None, engine="openpyxl")
    names = ["Answer", "Quantities", "Evidence", "Layers", "Modes", "Picks", "Depth uncertainty"]
    assert list(sheets) == names
    row = sheets["Quantities"].set_index(["hypothesis", "parameter"]).loc["hti", "rock.vp0"]
    draws = result.posterior("hti")["posterior"]["rock.vp0"]
    np.testing.assert_allclose(
        row[["P10", "P50", "P90"]].tolist(), np.quantile(draws, [0.1, 0.5, 0.9])
    )
    assert len(sheets["Picks"]) == result.summary["pick_count"]
    with pytest.raises(svtbayes.InputError, match="already exists"):
        result.write_tables(tmp_path / "t.xlsx")


@pytest.mark.slow
def test_figures_are_saved_and_asked_for_by_name(tmp_path):
    result = example("thesis-figure-7-3")
    result.write_figures(tmp_path, format="pdf")
    saved = {path.stem: path.read_bytes() for path in tmp_path.glob("tti/*.pdf")}
    assert {"clouds", "error-bars", "section", "directions", "ellipses", "a4"} < saved.keys()
    assert all(content.startswith(b"%PDF") for content in saved.values())
    for call, message in [
        (lambda: result.figure("cloud"), "Did you mean 'clouds'"),
        (lambda: result.figure("clouds", "hti"), "no draws for 'hti'"),
        (lambda: inverted("north-sea").figure("a4"), "needs picks of a4 or eta"),
        (lambda: result.write_figures(tmp_path, format="bmp"), "cannot be saved as 'bmp'"),
    ]:
        with pytest.raises(svtbayes.InputError, match=message):
            call()


def test_clouds_mark_the_truth_and_its_line_of_constant_eta():
    panel = example("thesis-figure-7-3").figure("clouds").axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("epsilon", "delta")
    cross, *_, line = (np.array(drawn.get_data()) for drawn in panel.lines)
    np.testing.assert_allclose(cross.ravel(), [0.1, 0.025])
    np.testing.assert_allclose((line[0] - line[1]) / (1 + 2 * line[1]), 0.075 / 1.05)


def test_the_section_has_the_posteriors_depths_and_rays_that_reach_them():
    tree = example("thesis-figure-7-3").posterior()
    section, draws = tree["section"].to_dataset().isel(surface=0, ray=0), tree["posterior"]
    distance = section["distance"].values
    line = np.cos(np.radians(draws["rock.base.azimuth"] - section["azimuth"].item()))
    edge = draws["rock.base.depth"] + distance[-1] * line * np.tan(
        np.radians(draws["rock.base.dip"])
    )
    shares = [(edge < depth).mean() for depth in section["depth"].values[:, -1]]
    np.testing.assert_allclose(shares, section["quantile"], atol=0.06)
    np.testing.assert_allclose(section["true_depth"], 1 + distance * np.tan(np.radians(15)), 1e-3)
    reached = np.interp(section["ray_distance"][-1], distance, section["depth"].sel(quantile=0.5))
    assert section["ray_depth"][-1] == pytest.approx(reached, abs=0.01)


def test_an_axis_is_plotted_where_its_lower_end_points():
    bearing, radius = project_axis(np.array([0.0, 90, 30, -30, 150]), np.full(5, 40.0))
    np.testing.assert_allclose(radius**2, 1 - np.cos(np.radians([0, 90, 30, 30, 30])), atol=1e-12)
    np.testing.assert_allclose(np.degrees(bearing[2:]) % 360, [220, 40, 40])


def true_values(tmp_path, truth, layer, **top):
    write_study(tmp_path, [truth], name="truth.toml")
    study = svtbayes.load_study(write_study(tmp_path, [layer], truth="truth.toml", **top))
    found = {}
    for item in study.hypotheses:
        theta, settled = load_truth(study, []).unknowns(item.model_map)
        names = [name.removeprefix("rock.") for name in item.parameter_names]
        found[item.name] = dict(zip(np.compress(settled, names), theta[settled], strict=True))
    return found


def test_the_truth_is_given_only_where_a_symmetry_can_describe_it(tmp_path):
    rock = {"vp0": 2.0, "vs0": 1.0, "epsilon": 0.2, "delta": 0.1}
    truth = {"name": "rock", "symmetry": "vti", **rock, "base": plane(1.5)}
    found = true_values(tmp_path, truth, {"name": "rock", "symmetry": ["isotropic", "hti", "tti"]})
    level = {"base.depth": 1.5, "base.dip": 0.0}
    assert found == {"isotropic": level, "hti": level, "tti": rock | {"tilt": 0.0} | level}


def test_a_true_surface_is_described_from_the_studys_origin_in_its_units(tmp_path):
    base = {"shape": "polynomial", "coefficients": [[1.0], [0.0], [-0.05]]}
    truth = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": base}
    unknown = {"shape": "polynomial", "degree": [2, 0], "dip": uniform(-30, 30), "azimuth": 90}
    top = {"origin": [2000, 0], "units": {"length": "m"}}
    found = true_values(tmp_path, truth, truth | {"base": unknown}, **top)["isotropic"]
    dip = np.degrees(np.arctan(-0.2))
    assert found == pytest.approx({"base.depth": 800, "base.dip": dip, "base.c20": -5e-5})


@pytest.mark.slow
def test_an_orthorhombic_truth_takes_the_label_of_the_draws(tmp_path):
    study = svtbayes.init_study(example="thesis-figure-6-3", output=tmp_path)
    edit(study, "delta3 =", "azimuth = { uniform = [120, 180] }\ndelta3 =")
    found = by_name(svtbayes.invert(study, seed=1, progress=False))["orthorhombic"]["parameters"]
    for name in ("gamma1", "gamma2", "azimuth", "fracture_strike"):
        assert (
            abs(found[f"rock.{name}"]["truth"] - found[f"rock.{name}"]["mean"])
            < 3 * found[f"rock.{name}"]["sd"]
        )


def test_a_deep_stacks_name_fits_in_a_files():
    names = {file_stem("+".join(["isotropic"] * 199 + [last])) for last in ("vti", "hti")}
    assert len(names) == 2
    assert max(map(len, names)) < 100


def test_a_block_with_its_own_origin_says_where_its_depths_are(tmp_path):
    layer = {"name": "a", "symmetry": "isotropic", "vp0": 2, "vs0": 1, "base": plane(1.0)}
    block = {"name": "east", "origin": [5, 0], "layer": [layer | {"name": "b"}]}
    path = write_study(tmp_path, [layer], "horizon,t0,t0_err\na,1,0.01\n", block=[block])
    for text in (svtbayes.check_study(path), str(svtbayes.invert(path, progress=False))):
        assert "northing 0 km; for b, at easting 5 and northing 0 km." in " ".join(text.split())
