"""A study from a mapping, in another process, and after its files or the folder have changed."""

import hashlib
import multiprocessing
import pickle
import shutil
import tomllib
from concurrent.futures import ProcessPoolExecutor
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest

import svtbayes
from helpers import ROOT
from svtbayes import InputError
from synthetic.studies import plane, uniform, write_study

PICKS = "horizon,azimuth,t0,vnmo\nrock,0,1.0,2.0\n"
LAYER = {"name": "rock", "symmetry": "isotropic", "vp0": uniform(1.5, 3), "base": {"dip": 0}}
KNOWN = {"name": "rock", "symmetry": "isotropic", "vp0": 2.0, "vs0": 1.0, "base": plane(1.0)}
NOISE = {"t0": "4 ms", "vnmo": "1%"}
FORMATS = sorted((ROOT / "tests/formats").glob("study-*/study.toml"))


def log_likelihoods(study):
    if study.picks.empty:
        return study.hypotheses[-1].parameter_names
    hypothesis = study.hypotheses[-1]
    cube = np.random.default_rng(1).random((200, len(hypothesis.parameter_names)))
    return hypothesis.log_likelihood(hypothesis.prior_transform(cube))


@pytest.mark.parametrize("path", FORMATS, ids=lambda path: path.parent.name)
def test_a_mapping_and_a_pickle_are_the_same_study_as_the_file(path, monkeypatch):
    from_file = svtbayes.load_study(path)
    unused = pickle.dumps(from_file)
    monkeypatch.chdir(path.parent)
    from_mapping = svtbayes.load_study(tomllib.loads(path.read_text(encoding="utf-8")))
    expected = log_likelihoods(from_file)
    for study in (from_mapping, pickle.loads(unused), pickle.loads(pickle.dumps(from_file))):
        np.testing.assert_array_equal(log_likelihoods(study), expected)


def test_a_mapping_may_hold_what_python_programs_have(tmp_path):
    plain = svtbayes.load_study(write_study(tmp_path, [LAYER], PICKS, noise=NOISE, origin=[0, 1]))
    layer = LAYER | {"vp0": {"uniform": np.array([1.5, 3])}, "base": {"dip": np.int64(0)}}
    mapping = {"layer": (MappingProxyType(layer),), "noise": NOISE, "origin": (0, np.float32(1))}
    study = svtbayes.load_study(mapping | {"picks": tmp_path / "picks.csv", "truth": None})
    layer["vp0"] = 2.0
    assert study.fingerprint == plain.fingerprint


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({}, "the study: 'layer' is missing"),
        ({"layer": [LAYER | {"vp": 2}]}, "the study, layer 'rock': unknown key 'vp'. Did you mean"),
        ({"layer": [LAYER | {"vs0": {1, 2}}]}, "the study, layer.1.vs0: a set cannot be used"),
        ({"layer": [LAYER], "weights": {1: 2}}, "the study, weights: the key 1 is not text"),
        ({"layer": [LAYER], "picks": pd.DataFrame()}, r"load_study\(study, picks=frame\)"),
        ([LAYER], "a list cannot be read as a study"),
    ],
)
def test_a_bad_mapping_is_explained(mapping, message):
    with pytest.raises(InputError, match=message):
        svtbayes.load_study(mapping)


def test_a_mapping_that_holds_itself_is_refused():
    mapping = {"layer": [LAYER]}
    mapping["block"] = [mapping]
    with pytest.raises(InputError, match="nested too deeply"):
        svtbayes.load_study(mapping)


@pytest.mark.slow
def test_the_run_of_a_mapping_can_be_repeated_from_its_summary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "picks.csv").write_text(PICKS)
    mapping = {"layer": [LAYER], "noise": NOISE, "picks": "picks.csv"}
    first = svtbayes.invert(mapping, seed=1, progress=False).summary
    (tmp_path / first["study_file"]).write_text(first["study"])
    again = svtbayes.invert(first["study_file"], seed=1, progress=False).summary
    assert again["hypotheses"] == first["hypotheses"]


def test_inputs_are_recorded_as_they_were_read(tmp_path, monkeypatch):
    for name, picks in (("loaded", PICKS), ("other", PICKS.replace("2.0", "2.5"))):
        (tmp_path / name).mkdir()
        write_study(tmp_path / name, [KNOWN | {"vp0": float(picks[-4:])}], name="truth.toml")
        write_study(tmp_path / name, [LAYER], picks, noise=NOISE, truth="truth.toml")
    names = ("picks.csv", "truth.toml")
    contents = {name: (tmp_path / "loaded" / name).read_bytes() for name in names}
    monkeypatch.chdir(tmp_path / "loaded")
    study = svtbayes.load_study("study.toml")
    monkeypatch.chdir(tmp_path / "other")
    shutil.rmtree(tmp_path / "loaded")

    summary = svtbayes.invert(study, seed=1, progress=False).summary
    assert summary["inputs"] == [
        {"name": name, "sha256": hashlib.sha256(raw).hexdigest(), "text": raw.decode()}
        for name, raw in contents.items()
    ]
    assert summary["hypotheses"][0]["parameters"]["rock.vp0"]["truth"] == 2.0


def test_a_plans_file_is_found_after_a_change_of_folder(tmp_path, monkeypatch):
    (tmp_path / "lines.csv").write_text("horizon,azimuth\nrock,0\n")
    write_study(tmp_path, [LAYER], PICKS, noise=NOISE, plan=[{"name": "new", "file": "lines.csv"}])
    monkeypatch.chdir(tmp_path)
    study = svtbayes.load_study("study.toml")
    monkeypatch.chdir(tmp_path.parent)
    assert "new" in set(svtbayes.design(study)["plan"])


@pytest.mark.slow
def test_a_study_and_its_hypotheses_go_to_a_process_pool(tmp_path):
    study = svtbayes.load_study(write_study(tmp_path, [LAYER], PICKS, noise=NOISE))
    (hypothesis,) = study.hypotheses
    theta = hypothesis.prior_transform(np.full((2, 3), 0.5))
    expected = svtbayes.check_study(study)
    (tmp_path / "picks.csv").unlink()
    (tmp_path / "study.toml").unlink()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(svtbayes.check_study, study).result() == expected
        found = pool.submit(hypothesis.log_likelihood, theta).result()
    np.testing.assert_array_equal(found, hypothesis.log_likelihood(theta))
