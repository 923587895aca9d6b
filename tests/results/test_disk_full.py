"""A write that the system really refuses is bad input, and a rerun finishes."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import svtbayes
from folders import FORMATS, listing, map_here, small_result, small_study
from svtbayes.inversion.checkpoint import Checkpoint

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.slow


@contextmanager
def files_limited_to(size):
    """Python ignores the signal for a file that is too large, so the write fails."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def refusal(size, work):
    with pytest.raises(svtbayes.InputError) as caught, files_limited_to(size):
        work()
    assert "cannot be written" in str(caught.value)
    return str(caught.value)


def forbid_new_steps(monkeypatch):
    monkeypatch.setattr(Checkpoint, "keep", lambda *_: pytest.fail("a step was done again"))


def test_save_keeps_the_old_results_whichever_file_does_not_fit(tmp_path):
    small_result(1).save(tmp_path / "old")
    small_result(2).save(tmp_path / "new")
    before = listing(tmp_path / "old")
    for size in {len(content) - 1 for content in listing(tmp_path / "new").values()}:
        refusal(size, lambda: small_result(2).save(tmp_path / "old", overwrite=True))
        assert listing(tmp_path / "old") == before
    refusal(0, lambda: small_result(2).save(tmp_path / "a/b"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new", "old"]


def test_invert_keeps_its_steps_and_finishes_on_a_rerun(tmp_path, monkeypatch):
    small_result(1).save(tmp_path / "whole")
    size = (tmp_path / "whole/posterior/isotropic.nc").stat().st_size

    def run():
        return svtbayes.invert(small_study(), seed=1, output=tmp_path / "out", progress=False)

    refusal(10, run)
    assert not (tmp_path / "out").exists()
    message = refusal(size // 2, run)
    assert ("isotropic.nc" in message, "Finished work is kept" in message) == (True, True)
    forbid_new_steps(monkeypatch)
    run()
    assert listing(tmp_path / "out") == listing(tmp_path / "whole")


def test_map_keeps_its_blocks_and_finishes_on_a_rerun(tmp_path, monkeypatch):
    def run(name):
        return map_here(monkeypatch, small_study(places=2), tmp_path / name)

    run("whole")
    size = (tmp_path / "whole/maps.nc").stat().st_size
    assert "Finished work is kept" in refusal(size - 1, lambda: run("out"))
    forbid_new_steps(monkeypatch)
    run("out")
    assert listing(tmp_path / "out") == listing(tmp_path / "whole")


def test_report_exits_with_2_and_changes_nothing(cli, tmp_path):
    folder = shutil.copytree(FORMATS / "maps-1-manifest", tmp_path / "maps")
    before = listing(folder)
    with files_limited_to(5000):
        outcome = cli("report", "maps")
    assert (outcome.status, "report.html: cannot be written" in outcome.err) == (2, True)
    assert listing(folder) == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_a_log_on_a_full_disk_gives_exit_status_2():
    with Path("/dev/full").open("wb") as log:
        command = [sys.executable, "-m", "svtbayes", "--version"]
        assert subprocess.run(command, stdout=log, stderr=log).returncode == 2
