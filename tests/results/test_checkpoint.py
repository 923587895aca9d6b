"""A checkpoint gives back only what the same run kept under the same name."""

import shutil

import pytest
import xarray as xr

import folders
import svtbayes
from folders import FORMATS, map_here, small_result, small_study
from svtbayes.inversion import checkpoint as module
from svtbayes.inversion.checkpoint import Checkpoint
from svtbayes.jobs import invert, maps
from svtbayes.maps.folder import recall_block
from svtbayes.results.summary import CHECKPOINT
from svtbayes.sampling import sampler

CONTENT = b"two\nlines\n"
DONE_AGAIN = "It is done again"
UNMARKED = "they carry no mark of their study and seed"


def test_any_damage_to_a_step_is_noticed(tmp_path):
    checkpoint, path = Checkpoint(tmp_path, "study", 1), tmp_path / CHECKPOINT / "step"
    checkpoint.keep("step", CONTENT)
    assert checkpoint.recall("step") == CONTENT
    whole = path.read_bytes()
    with pytest.warns(UserWarning, match=DONE_AGAIN) as warned:
        for place in range(len(whole)):
            changed = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
            for content in (changed, whole[:place]):
                path.write_bytes(content)
                assert checkpoint.recall("step") is None
    assert len(warned) == 1


@pytest.mark.parametrize(("study", "seed", "name"), [("b", 1, "x"), ("a", 2, "x"), ("a", 1, "y")])
def test_a_step_of_another_study_seed_or_name_is_not_used(tmp_path, study, seed, name):
    Checkpoint(tmp_path, "a", 1).keep("x", CONTENT)
    (tmp_path / CHECKPOINT / "x").rename(tmp_path / CHECKPOINT / name)
    with pytest.warns(UserWarning, match=DONE_AGAIN):
        assert Checkpoint(tmp_path, study, seed).recall(name) is None


def test_changed_line_ends_do_not_spoil_a_block(tmp_path):
    checkpoint, path = Checkpoint(tmp_path, "study", 1), tmp_path / CHECKPOINT / "block.json"
    checkpoint.keep(path.name, CONTENT)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert checkpoint.recall(path.name) == CONTENT


def mix(source, target, pattern):
    strangers = list((source / CHECKPOINT).glob(pattern))
    assert any((target / CHECKPOINT / path.name).exists() for path in strangers)
    for path in strangers:
        shutil.copy(path, target / CHECKPOINT)


@pytest.mark.slow
def test_another_seeds_steps_do_not_change_an_inversion(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(invert, "publish_result", interrupt)
        for seed in (1, 2):
            with pytest.raises(KeyboardInterrupt):
                svtbayes.invert(small_study(), seed=seed, output=tmp_path / str(seed))
    mix(tmp_path / "2", tmp_path / "1", "*.npz")
    with pytest.warns(UserWarning, match=DONE_AGAIN):
        result = svtbayes.invert(small_study(), output=tmp_path / "1")
    assert result.summary == small_result(1).summary


@pytest.mark.slow
def test_another_studys_blocks_do_not_change_a_map(tmp_path, monkeypatch):
    first = map_here(monkeypatch, small_study(), tmp_path / "a")
    map_here(monkeypatch, small_study(vnmo=2.1), tmp_path / "b")
    mix(tmp_path / "b", tmp_path / "a", "block-*")
    with pytest.warns(UserWarning, match=DONE_AGAIN):
        xr.testing.assert_identical(map_here(monkeypatch, small_study(), tmp_path / "a"), first)


def test_a_checkpoint_of_format_2_is_still_read(monkeypatch):
    monkeypatch.setattr(module, "version", lambda _: "0.1.0")
    checkpoint = Checkpoint.resume(FORMATS / "checkpoint-2", "a fingerprint", None, overwrite=False)
    depth = recall_block(checkpoint, 0, 1.0).estimates["rock.base.depth"]
    assert (checkpoint.seed, depth.q50) == (1, pytest.approx(1.0, abs=0.01))


@pytest.fixture
def released(tmp_path):
    """A study, with the first two steps of its inversion and both its blocks, in format 1."""
    return shutil.copytree(FORMATS / "checkpoint-1", tmp_path / "released")


@pytest.mark.slow
@pytest.mark.parametrize("is_damaged", [False, True])
def test_an_inversion_of_format_1_resumes_to_the_unbroken_answer(released, monkeypatch, is_damaged):
    """If the sampler's coordinates ever change, this fails, and such steps must be dropped."""
    real, runs = sampler.run, []
    monkeypatch.setattr(sampler, "run", lambda *arguments: runs.append(1) or real(*arguments))
    unbroken = svtbayes.invert(released / "study.toml", seed=1, progress=False).table()
    needed = len(runs)
    if is_damaged:
        for path in (released / "results" / CHECKPOINT).glob("*.npz"):
            path.write_bytes(path.read_bytes()[:-40])
    runs.clear()
    monkeypatch.setattr(invert, "publish_result", lambda *_: None)
    with pytest.warns(UserWarning, match=UNMARKED) as warned:
        result = svtbayes.invert(released / "study.toml", output=released / "results")
    assert (len(warned), len(runs)) == (1, needed if is_damaged else needed - 1)
    # Another machine made the steps, and rounding can send a chain another way.
    table = result.table()
    assert (abs(table["mean"] - unbroken["mean"]) < 0.15 * unbroken["sd"]).all()
    assert table["log_evidence"][0] == pytest.approx(unbroken["log_evidence"][0], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [None, "truncated", "wrong cell"])
def test_blocks_of_format_1_are_taken_up_once(released, monkeypatch, recwarn, fault):
    real, inverted = folders.invert_block, []
    monkeypatch.setattr(folders, "invert_block", lambda b: inverted.append(b.cell) or real(b))
    monkeypatch.setattr(maps, "_publish", lambda *_: None)
    first, second = sorted((released / "maps" / CHECKPOINT).glob("block-*"))
    unmarked = second.read_bytes()
    if fault:
        second.write_bytes(unmarked[:-9] if fault == "truncated" else first.read_bytes())
    for _ in range(2):
        found = map_here(monkeypatch, released / "study.toml", released / "maps")
        assert (inverted, (found["status"] == 1).sum()) == ([1] if fault else [], 2)
    assert [UNMARKED in str(warning.message) for warning in recwarn] == [True]

    inverted.clear()
    second.write_bytes(unmarked)
    with pytest.warns(UserWarning, match=DONE_AGAIN):
        map_here(monkeypatch, released / "study.toml", released / "maps")
    assert inverted == [1]


@pytest.mark.parametrize("other", [{"seed": 2}, {"block_size": "50 m"}])
def test_blocks_of_format_1_from_another_run_are_refused(released, monkeypatch, other):
    with pytest.raises(svtbayes.InputError, match="cannot be resumed"):
        map_here(monkeypatch, released / "study.toml", released / "maps", **other)
