"""One run at a time writes in a folder, and a run that has died holds nothing."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import svtbayes
from folders import listing, map_here, small_result, small_study
from svtbayes.inversion.checkpoint import Checkpoint
from svtbayes.results.lock import LOCK, locked

IN_USE = "another svtbayes run is using this folder"
# It holds the lock, with a forked child that lives until its standard input is closed.
HOLDER = """
import os, pathlib, sys
from svtbayes.results.lock import locked
with locked(pathlib.Path(sys.argv[1])):
    if os.fork() == 0:
        print("ready", flush=True)
    sys.stdin.read()
    os._exit(0)
"""
posix = pytest.mark.skipif(os.name != "posix", reason="it needs fork or flock")


@contextmanager
def held_elsewhere(folder):
    command = [sys.executable, "-c", HOLDER, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n"
        yield holder


@posix
@pytest.mark.slow
def test_every_writer_is_refused_until_the_holder_is_killed(cli, tmp_path):
    folder = tmp_path / "out"
    small_result(1).save(folder)
    with held_elsewhere(folder) as holder:
        before = listing(folder)
        for command in (["invert", "--overwrite", "-o"], ["map", "--overwrite", "-o"], ["report"]):
            outcome = cli(*command, "out")
            assert (outcome.status, IN_USE in outcome.err) == (2, True)
        with pytest.raises(svtbayes.InputError, match=IN_USE):
            small_result(2).save(folder, overwrite=True)
        assert listing(folder) == before
        assert svtbayes.load_result(folder).summary["seed"] == 1

        holder.send_signal(signal.SIGKILL)
        holder.wait()
        small_result(2).save(folder, overwrite=True)  # while the holder's child lives on
    assert svtbayes.load_result(folder).summary["seed"] == 2
    assert not list(folder.glob(".*"))


@pytest.mark.slow
@pytest.mark.parametrize("job", ["invert", "map"])
def test_a_second_thread_cannot_disturb_a_run(tmp_path, monkeypatch, job):
    real, refusals = Checkpoint.keep, []

    def run(seed):
        if job == "map":
            return map_here(monkeypatch, small_study(), tmp_path, seed=seed, overwrite=True)
        return svtbayes.invert(small_study(), seed=seed, output=tmp_path, overwrite=True)

    def keep(*arguments):
        real(*arguments)
        if not refusals:
            with ThreadPoolExecutor(1) as pool:
                refusals.append(pool.submit(run, 2).exception())

    monkeypatch.setattr(Checkpoint, "keep", keep)
    outcome = run(1)
    assert IN_USE in str(refusals[0])
    if job == "map":
        assert outcome.attrs["seed"] == "1"
    else:
        assert svtbayes.load_result(tmp_path).summary == small_result(1).summary


@posix
def test_any_user_can_take_the_lock_that_a_killed_run_leaves(tmp_path):
    with locked(tmp_path):
        assert (tmp_path / LOCK).stat().st_mode & 0o777 == 0o666


def test_a_lock_that_cannot_be_opened_is_named(tmp_path, monkeypatch):
    def acquire(_):
        raise PermissionError(errno.EACCES, "Permission denied")

    (tmp_path / LOCK).touch()
    monkeypatch.setattr("filelock.FileLock.acquire", acquire)
    with pytest.raises(svtbayes.InputError, match=f"{LOCK}: .*Delete it"), locked(tmp_path):
        pass


def test_another_spelling_of_the_folder_is_locked_too(tmp_path):
    (tmp_path / "a").mkdir()
    with locked(tmp_path / "out"):
        for _ in range(2):  # a refusal must not free the lock
            with pytest.raises(svtbayes.InputError, match=IN_USE), locked(tmp_path / "a/../out"):
                pass


@pytest.mark.parametrize("command", [["invert", "-o"], ["map", "-o"], ["report"]])
def test_a_refusal_leaves_no_folder(cli, tmp_path, command):
    assert cli(*command, "new/deeper/out").status == 2
    assert not list(tmp_path.iterdir())


@posix
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_used_with_a_warning(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.warns(UserWarning, match="without locks"), locked(tmp_path):
        (tmp_path / "file").touch()
    assert list(listing(tmp_path)) == ["file"]
