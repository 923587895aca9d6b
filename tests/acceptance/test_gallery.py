"""The examples: each one loads, has the picks that its survey gives, and is documented."""

import re

import pandas as pd
import pytest

import svtbayes
from gallery import papers
from gallery.pages import PAGES, TABLES
from gallery.surveys import MODELS, SURVEYS
from helpers import by_name
from svtbayes.jobs.init import example_names

PAGE = "".join(page.read_text(encoding="utf-8") for page in PAGES)


def test_every_example_but_the_measured_ones_has_a_survey():
    assert set(example_names()) - set(SURVEYS) == {"north-sea", "north-sea-well", "thrust-sheet"}


@pytest.mark.parametrize("name", SURVEYS)
def test_an_example_is_copied_whole_and_its_picks_are_its_surveys(tmp_path, name):
    study = svtbayes.load_study(svtbayes.init_study(example=name, output=tmp_path))
    assert study.hypotheses[0].parameter_names
    made = SURVEYS[name].picks(tmp_path / "truth.toml").reset_index(drop=True)
    stored = pd.read_csv(tmp_path / "picks.csv")
    pd.testing.assert_frame_equal(stored, made, check_dtype=False, rtol=1e-5, atol=1e-12)
    assert f"`{name}`" in (MODELS / "README.md").read_text(encoding="utf-8")


def test_each_place_on_the_page_has_its_table():
    places = re.findall(r"<!-- (\w+) -->\n\|", PAGE)
    assert set(places) <= TABLES.keys()
    assert len(places) == PAGE.count("<!-- end -->")
    assert papers.long_offsets() in PAGE


def test_the_effective_delta_is_that_of_appendix_h():
    result = svtbayes.invert(MODELS / "effective-delta/study.toml", seed=1, progress=False)
    delta = by_name(result)["vti"]["parameters"]["stack.delta"]
    assert delta["mean"] == pytest.approx(1 / 16 + 3 / 8 * (0.05 + 2 * 0.10), abs=3 * delta["sd"])
    assert delta["q05"] > 0.10
