"""The demo, which is the one field case with a well to check it against."""

import tomllib

import pytest

import svtbayes
from helpers import ROOT
from svtbayes.inversion.evaluate import evaluate_hypothesis
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.presets import LEAN

FOLDER = ROOT / "models/north-sea-well"


def test_the_two_studies_differ_only_by_the_well(tmp_path):
    path = svtbayes.init_study(example="north-sea-well", output=tmp_path)
    paths = path, path.with_name("without-well.toml")
    tied, blind = (tomllib.loads(path.read_text(encoding="utf-8")) for path in paths)
    del tied["well"], tied["noise"]["top"]
    for keys in (tied, blind):
        del keys["title"], keys["layer"][-1]["vp0"]
    assert tied == blind
    assert [len(svtbayes.load_study(path).picks) for path in paths] == [11, 10]


def test_the_picks_are_those_of_north_sea():
    studies = FOLDER / "without-well.toml", ROOT / "models/north-sea/study.toml"
    new, old = (svtbayes.load_study(path).picks["value"].to_numpy() for path in studies)
    assert new == pytest.approx(old)


@pytest.mark.slow
def test_without_the_well_a_vti_overburden_holds_its_depth():
    hypothesis = svtbayes.load_study(FOLDER / "without-well.toml").hypothesis({"overburden": "vti"})
    summary, _ = evaluate_hypothesis(hypothesis, Journal(1), 0.0, LEAN)
    depth = summary.parameters["target.base.depth"]
    assert depth.q10 < 2800 < depth.q90
