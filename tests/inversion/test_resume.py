"""An interrupted or killed run carries on where it stopped, and only if nothing has changed."""

import json
import subprocess
import sys
import time

import pytest

import svtbayes
from helpers import copy_case, edit, inverted
from svtbayes.sampling import sampler


@pytest.fixture
def runs(monkeypatch):
    """Counts the sampler's runs, and presses Ctrl-C once there have been `limit` of them."""
    counter, real = {"done": 0, "limit": None}, sampler.run

    def run(*arguments):
        if counter["done"] == counter["limit"]:
            raise KeyboardInterrupt
        counter["done"] += 1
        return real(*arguments)

    monkeypatch.setattr(sampler, "run", run)
    return counter


@pytest.fixture
def interrupted(cli, tmp_path, runs):
    study = copy_case("hti-two-answers", tmp_path)
    runs["limit"] = 3
    outcome = cli("invert", "--seed", 1)
    assert outcome.status == 130
    assert "run the same command" in outcome.err
    runs["limit"] = None
    return study


def saved(folder):
    return json.loads((folder / "results/summary.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_no_finished_run_is_done_twice(cli, tmp_path, runs, interrupted):
    edit(interrupted, "[[layer]]", "# a comment changes nothing\n[[layer]]")
    outcome = cli("invert")
    assert (outcome.status, outcome.err.count("with seed 1")) == (0, 1)
    total, runs["done"] = runs["done"], 0
    assert saved(tmp_path) == svtbayes.invert(interrupted, seed=1, progress=False).summary
    assert total == runs["done"]
    assert not list((tmp_path / "results").glob(".*"))


@pytest.mark.slow
def test_a_killed_run_with_a_ruined_step_gives_the_same_answer(cli, tmp_path):
    copy_case("hti-two-answers", tmp_path)
    command = [sys.executable, "-m", "svtbayes", "invert", "--seed", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as child:
        while len(steps := list(tmp_path.glob("results/.*/*.npz"))) < 4 and child.poll() is None:
            time.sleep(0.01)
        child.kill()
    steps[0].write_bytes(steps[0].read_bytes()[:200])
    (tmp_path / "results/posterior").mkdir()  # as a kill during the final save would leave it
    assert cli("invert", "--seed", 1).status == 0
    assert saved(tmp_path) == inverted("hti-two-answers").summary


@pytest.mark.parametrize(
    ("file", "old", "new", "seed", "cause"),
    [
        ("study.toml", "vs0 = 0.7", "vs0 = 0.6", 1, "have changed"),
        ("picks.csv", "1.0106", "1.0107", 1, "have changed"),
        ("study.toml", "", "", 2, "it has seed 1"),
        ("results/.svtbayes-checkpoint/run.json", "{", "", 1, "damaged"),
    ],
)
def test_a_changed_run_is_refused_and_its_work_kept(
    cli, tmp_path, interrupted, file, old, new, seed, cause
):
    edit(tmp_path / file, old, new)
    before = sorted(tmp_path.glob("results/**/*"))
    outcome = cli("invert", "--seed", seed)
    assert outcome.status == 2
    assert cause in outcome.err
    assert "--overwrite" in outcome.err
    assert sorted(tmp_path.glob("results/**/*")) == before


@pytest.mark.slow
def test_overwriting_starts_a_changed_study_afresh(cli, tmp_path, interrupted):
    edit(interrupted, "uniform = [0.5, 1.5]", "uniform = [0.6, 1.5]")
    assert cli("invert", "--seed", 1, "--overwrite").status == 0
    assert saved(tmp_path) == svtbayes.invert(interrupted, seed=1, progress=False).summary
