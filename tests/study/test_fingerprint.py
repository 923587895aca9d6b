"""The hash by which a checkpoint is matched to its study."""

import dataclasses

import pytest

import svtbayes
from helpers import ROOT
from svtbayes.study.fingerprint import fingerprint
from synthetic.studies import uniform, write_study

LAYER = {"name": "rock", "symmetry": "isotropic"}
PICKS = "horizon,t0,t0_err\nrock,1,0.01\n"


@pytest.mark.parametrize(
    ("folder", "released"),
    [
        ("tests/formats/study-1", "7afcdafd423134531b76"),
        ("tests/formats/study-1-field", "884b1f65fe3207d9b7a1"),
        ("tests/formats/study-1-fractures", "3439bacccf43a04bba57"),
        ("tests/formats/study-1-gathers", "80e5c60c8d517036fc82"),
    ],
)
def test_a_study_keeps_its_released_fingerprint(folder, released):
    assert svtbayes.load_study(ROOT / folder / "study.toml").fingerprint.startswith(released)


def test_later_keys_count_where_they_are_used(tmp_path):
    def of(layer, **top):
        return svtbayes.load_study(write_study(tmp_path, [LAYER | layer], PICKS, **top)).fingerprint

    assert of({}, heterogeneity=False) == of({})
    layers = [{}, {"gradient": 0.5}, {"gradient": uniform(0, 1)}, {"gradient_east": 0.5}]
    found = [*map(of, layers), of({}, heterogeneity=True), of({"gradient": 0}, heterogeneity=True)]
    assert len(set(found)) == len(found)


def test_later_columns_count_where_they_are_filled(tmp_path):
    study = svtbayes.load_study(write_study(tmp_path, [LAYER], PICKS))

    def of(cell):
        data = dataclasses.replace(study.data, measured=study.data.measured.assign(later=cell))
        return fingerprint(study.specification.tables, study.origin, data)

    assert of(float("nan")) == of("") == study.fingerprint
    assert len({study.fingerprint, of(0.0), of("dmo")}) == 3
