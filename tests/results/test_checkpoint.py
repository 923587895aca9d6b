"""A checkpoint gives back only what the same run kept under the same name."""

import shutil

import pytest
import xarray as xr

import svtbayes
from folders import FORMATS, map_here, small_result, small_study
from svtbayes.inversion import checkpoint as module
from svtbayes.inversion.checkpoint import Checkpoint
from svtbayes.jobs import invert
from svtbayes.maps.folder import recall_block
from svtbayes.results.summary import CHECKPOINT

CONTENT = b"two\nlines\n"
DONE_AGAIN = "It is done again"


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
    maps = map_here(monkeypatch, small_study(), tmp_path / "a")
    map_here(monkeypatch, small_study(vnmo=2.1), tmp_path / "b")
    mix(tmp_path / "b", tmp_path / "a", "block-*")
    with pytest.warns(UserWarning, match=DONE_AGAIN):
        xr.testing.assert_identical(map_here(monkeypatch, small_study(), tmp_path / "a"), maps)


def test_a_checkpoint_of_format_2_is_still_read(monkeypatch):
    monkeypatch.setattr(module, "version", lambda _: "0.1.0")
    checkpoint = Checkpoint.resume(FORMATS / "checkpoint-2", "a fingerprint", None, overwrite=False)
    depth = recall_block(checkpoint, 0, 1.0).estimates["rock.base.depth"]
    assert (checkpoint.seed, depth.q50) == (1, pytest.approx(1.0, abs=0.01))
