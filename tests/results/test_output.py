"""A save changes a folder wholly or not at all, and loses nothing of the user's."""

import errno
import itertools
import json
import os
import shutil

import pytest

import svtbayes
from folders import FORMATS, listing
from svtbayes.results.manifest import MANIFEST, Manifest, SavedFiles
from svtbayes.results.output import Layout, is_not_figure_of, open_output

LAYOUT = Layout("invert", ("summary.json", "summary.xlsx"), ("figures",))
OLD = {"summary.xlsx": b"1", "figures/a/x.svg": b"2", "figures/y.svg": b"3", "summary.json": b"4"}
NEW = {"summary.xlsx": b"5", "figures/b/x.svg": b"6", "figures/y.svg": b"7", "summary.json": b"8"}
OPERATIONS = ("replace", "unlink", "link", "mkdir", "fsync")


def publish(folder, files, **options):
    with open_output(folder, LAYOUT) as output:
        output.publish(files.items(), lambda: dict.fromkeys(OLD), **options)


def visible(folder):
    files = listing(folder).items()
    return {name: content for name, content in files if name[0] != "." and name != MANIFEST}


def as_read(folder):
    """What a reader is given, after its checks."""
    saved = SavedFiles.of(folder, "invert")
    files = {name: saved.read(name) for name in OLD | NEW if saved.path(name).exists()}
    for name, content in files.items():
        saved.verify(name, content)
    return files


def before_each_operation(patch, action):
    """Call `action` before everything that changes the disk, except from within itself."""
    busy = []

    def watched(real):
        def call(*arguments, **options):
            if not busy:
                busy.append(True)
                try:
                    action()
                finally:
                    busy.clear()
            return real(*arguments, **options)

        return call

    for name in OPERATIONS:
        patch.setattr(os, name, watched(getattr(os, name)))


@pytest.fixture(params=["with a manifest", "without a manifest"])
def folder(request, tmp_path):
    publish(tmp_path / "out", OLD)
    if request.param == "without a manifest":
        (tmp_path / "out" / MANIFEST).unlink()
    return tmp_path / "out"


def snapshots(monkeypatch, folder, work):
    """The folder as a kill would leave it at each moment of some work."""
    copies = []

    def copy():
        copies.append(shutil.copytree(folder, f"{folder}-{len(copies)}"))

    with monkeypatch.context() as patch:
        before_each_operation(patch, copy)
        work()
    return [folder.parent / path for path in copies]


def recover(folder):
    with open_output(folder, LAYOUT):
        pass


def test_a_kill_at_any_moment_leaves_the_old_files_or_the_new(folder, monkeypatch):
    killed = snapshots(monkeypatch, folder, lambda: publish(folder, NEW))
    states = [as_read(copy) for copy in killed]
    assert [state for state, _ in itertools.groupby(states)] == [OLD, NEW]

    # A kill during the recovery from the worst of those does no harm either.
    worst = killed[states.index(NEW) - 1]
    assert visible(worst) == NEW
    killed += snapshots(monkeypatch, worst, lambda: recover(worst))
    for copy, state in itertools.zip_longest(killed, states, fillvalue=OLD):
        assert as_read(copy) == state
        recover(copy)
        assert (visible(copy), list(copy.glob(".*"))) == (state, [])


@pytest.mark.parametrize("lasting", [False, True])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")])
def test_a_failure_of_any_step_leaves_the_old_files(folder, monkeypatch, error, lasting):
    failures = 0
    for doomed in itertools.count():
        trial, steps = shutil.copytree(folder, f"{folder}-{doomed}"), itertools.count()
        trial = folder.parent / trial

        def fail(steps=steps, doomed=doomed):
            step = next(steps)
            if step == doomed or (lasting and step > doomed):
                raise error

        with monkeypatch.context() as patch:
            before_each_operation(patch, fail)
            try:
                publish(trial, NEW)
                allowed = [NEW]
            except svtbayes.InputError:
                allowed = [OLD]
            except KeyboardInterrupt:
                allowed = [OLD, NEW]
        assert as_read(trial) in allowed
        failures += as_read(trial) == OLD
        if not lasting:
            assert visible(trial) == as_read(trial)
        publish(trial, NEW)
        assert visible(trial) == NEW
        if next(steps) <= doomed:
            break
    assert failures > 2 * len(NEW)


@pytest.mark.parametrize("name", OLD)
def test_a_file_that_is_held_open_is_named_and_nothing_changes(folder, monkeypatch, name):
    def refusing(real):
        def call(*paths, **options):
            if str(folder / name) in map(str, paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*paths, **options)

        return call

    before = listing(folder)
    for operation in ("replace", "unlink", "link"):
        monkeypatch.setattr(os, operation, refusing(getattr(os, operation)))
    with pytest.raises(svtbayes.InputError, match="Close it if another program") as caught:
        publish(folder, NEW)
    assert str(caught.value).startswith(str(folder / name))
    assert listing(folder) == before


def test_a_folder_in_a_files_place_stops_the_save_and_is_kept(folder):
    (folder / "summary.xlsx").unlink()
    (folder / "summary.xlsx").mkdir()
    (folder / "summary.xlsx/notes").write_text("mine")
    before = listing(folder)
    with pytest.raises(svtbayes.InputError, match="a folder stands where a file is needed"):
        publish(folder, NEW)
    assert listing(folder) == before


def test_a_subfolder_may_be_on_another_disk(folder, monkeypatch):
    real = os.replace

    def replace(source, target):
        if ("figures" in source.parts) != ("figures" in target.parts):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    publish(folder, NEW)
    assert visible(folder) == NEW


def test_a_users_figure_at_a_name_that_is_needed_stays_there(folder):
    mine = {"figures/b/x.svg": b"mine", "figures/b/x.svtbayes.svg": b"too", "figures/z.svg": b""}
    (folder / "figures/b").mkdir()
    for name, content in mine.items():
        (folder / name).write_bytes(content)
    for _ in range(2):
        with pytest.warns(UserWarning, match="no record of writing figures/b/x.svg"):
            publish(folder, NEW)
        assert visible(folder) == NEW | mine | {"figures/b/x.2.svtbayes.svg": b"6"}
    publish(folder, OLD)
    assert visible(folder) == OLD | mine


def test_edits_to_svtbayess_files_are_never_lost(tmp_path):
    publish(tmp_path, OLD)
    for name in ("summary.xlsx", "figures/a/x.svg"):
        (tmp_path / name).write_bytes(b"edited")
    with pytest.warns(UserWarning, match="summary.xlsx, figures/a/x.svg was not what svtbayes had"):
        publish(tmp_path, NEW)
    kept = {"kept-1/summary.xlsx": b"edited", "kept-1/figures/a/x.svg": b"edited"}
    assert visible(tmp_path) == NEW | kept
    publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW | kept


@pytest.mark.filterwarnings("error")
def test_changed_line_ends_are_no_edit_in_text(tmp_path):
    texts = [f"figures/x.{suffix}" for suffix in ("csv", "html", "json", "svg", "xyz")]
    publish(tmp_path, dict.fromkeys([*texts, "summary.xlsx"], b"a\nb\n"))
    for name in [*texts, "summary.xlsx"]:
        (tmp_path / name).write_bytes(b"a\r\nb\r\n")
    with pytest.warns(UserWarning, match="content of summary.xlsx was not"):
        publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {"kept-1/summary.xlsx": b"a\r\nb\r\n"}


def test_figures_of_other_formats_go_only_with_their_results(tmp_path):
    publish(tmp_path, OLD)
    publish(tmp_path, {"figures/y.pdf": b"9"}, retain=is_not_figure_of("pdf"))
    assert visible(tmp_path) == OLD | {"figures/y.pdf": b"9"}
    publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW
    assert not (tmp_path / "figures/a").exists()


def test_a_manifest_cannot_name_a_file_outside_its_folder(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    publish(tmp_path / "out", OLD)
    manifest = Manifest.model_construct(command="invert", files={"../thesis.tex": None})
    (tmp_path / "out" / MANIFEST).write_bytes(manifest.as_bytes())
    publish(tmp_path / "out", NEW)
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_an_interrupted_save_of_format_1_is_still_undone(tmp_path):
    folder = shutil.copytree(FORMATS / "saving-1", tmp_path / "out")
    assert json.loads(next(folder.glob(".*/plan.json")).read_bytes())["format"] == 1
    assert visible(folder) != OLD == as_read(folder)
    recover(folder)
    assert visible(folder) == OLD
