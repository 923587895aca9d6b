"""Saved files that are damaged, or from another run, are refused by name."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import svtbayes
from folders import FORMATS, listing, small_result, small_study
from helpers import edit, inverted
from svtbayes.maps.folder import load_maps
from svtbayes.results import folder as results_folder
from svtbayes.results.manifest import MANIFEST
from svtbayes.results.posterior_checks import disagreement

POSTERIOR = "posterior/isotropic.nc"


def flip(path, place, mask=1):
    content = bytearray(path.read_bytes())
    content[place] ^= mask
    path.write_bytes(content)


@pytest.fixture
def results(tmp_path):
    small_result(1).save(tmp_path / "results")
    return tmp_path / "results"


@pytest.mark.parametrize(
    ("stored", "name", "load"),
    [
        ("results-1-manifest", "summary.json", svtbayes.load_result),
        ("results-1-manifest", POSTERIOR, svtbayes.load_result),
        ("results-1-manifest", MANIFEST, svtbayes.load_result),
        ("maps-1-manifest", "maps.nc", load_maps),
    ],
)
def test_any_change_is_noticed(tmp_path, stored, name, load):
    folder, rng = shutil.copytree(FORMATS / stored, tmp_path / "copy"), np.random.default_rng(1)
    load(folder)
    whole = (folder / name).read_bytes()
    for place in [0, *rng.integers(len(whole) - 2, size=30)]:
        changed = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for content in (changed, whole[:place]):
            (folder / name).write_bytes(content)
            with pytest.raises(svtbayes.InputError) as caught:
                load(folder)
            assert str(caught.value).startswith(f"{folder / name}: ")


@pytest.mark.slow
def test_a_summary_may_be_reformatted_but_not_edited(results):
    path = results / "summary.json"
    summary = json.loads(path.read_bytes())
    text = json.dumps(summary, sort_keys=True, separators=(",", ":"))
    assert ":1.0," in text
    path.write_text(text.replace(":1.0,", ":1,"), encoding="utf-8-sig")
    assert svtbayes.load_result(results).summary == summary

    path.write_text(json.dumps(summary | {"title": "mine"}))
    with pytest.raises(svtbayes.InputError, match=f"If you edited it, .* delete {MANIFEST}"):
        svtbayes.load_result(results)
    (results / MANIFEST).unlink()
    assert svtbayes.load_result(results).summary["title"] == "mine"


def test_a_missing_file_is_named(cli, tmp_path):
    for stored, name in (("results", "summary.json"), ("results", POSTERIOR), ("maps", "maps.nc")):
        folder = shutil.copytree(FORMATS / f"{stored}-1-manifest", tmp_path / name[:3])
        (folder / name).unlink()
        outcome = cli("report", folder)
        assert (outcome.status, f"{folder / name}: the file is missing" in outcome.err) == (2, True)


@pytest.mark.slow
def test_a_moved_folder_with_its_report_spoilt_loads_and_is_redrawn(cli, tmp_path, results):
    before, folder = listing(results), results.rename(tmp_path / "elsewhere")
    shutil.rmtree(folder / "figures")
    (folder / "summary.csv").unlink()
    (folder / "report.html").write_text("my notes")
    (folder / "summary.json").write_bytes(before["summary.json"].replace(b"\n", b"\r\n"))
    loaded = svtbayes.load_result(folder)
    assert loaded.summary == small_result(1).summary
    xr.testing.assert_identical(loaded.posterior(), small_result(1).posterior())
    assert cli("report", folder).status == 0
    after = listing(folder)
    assert after["kept-1/report.html"] == b"my notes"
    assert all(after[name] == before[name] for name in before if not name.startswith("summary."))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("remove", "message"),
    [
        ((), "its checksum is not"),
        (("manifest",), "its seed does not match"),
        (("manifest", "attributes"), "the posterior of rock.base.depth does not match"),
    ],
)
def test_another_seeds_posterior_is_refused(results, remove, message):
    stranger = small_result(2).posterior().copy()
    if "attributes" in remove:
        stranger.attrs = {"format": 1}
    stranger.to_netcdf(results / POSTERIOR, engine="h5netcdf")
    if "manifest" in remove:
        (results / MANIFEST).unlink()
    with pytest.raises(svtbayes.InputError, match=rf"isotropic\.nc: .*{message}"):
        svtbayes.load_result(results)


@pytest.mark.slow
def test_azimuths_pass_the_cross_check_and_swapped_hypotheses_do_not(tmp_path):
    inverted("hti-two-answers").save(tmp_path)
    (tmp_path / MANIFEST).unlink()
    assert svtbayes.load_result(tmp_path).summary == inverted("hti-two-answers").summary
    shutil.copy(tmp_path / "posterior/hti.nc", tmp_path / POSTERIOR)
    with pytest.raises(svtbayes.InputError, match="its hypothesis does not match"):
        svtbayes.load_result(tmp_path)


@pytest.mark.parametrize(
    ("group", "name", "value", "what"),
    [("sample_stats", "mode", 10**18, "list of modes"), ("predictions", "picks", 1e200, "group")],
)
def test_wild_values_are_noticed_before_they_are_drawn(group, name, value, what):
    inversion = results_folder.load_folder(FORMATS / "results-1-manifest")
    tree, summary = inversion.trees["isotropic"], inversion.summary
    assert disagreement(tree, summary, summary.hypotheses[0]) is None
    tree[group][name].values[0, 0] = value
    assert what in disagreement(tree, summary, summary.hypotheses[0])


def test_a_changed_evidence_is_noticed_without_a_checksum(tmp_path):
    folder = shutil.copytree(FORMATS / "results-1", tmp_path / "copy")
    summary = json.loads((folder / "summary.json").read_bytes())
    summary["hypotheses"][0]["log_evidence"] = summary["hypotheses"][1]["log_evidence"]
    (folder / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(svtbayes.InputError, match=r"summary\.json: .* do not match its ln Z"):
        svtbayes.load_result(folder)


@pytest.mark.slow
def test_a_file_on_which_hdf5_loops_is_refused_without_a_checksum(cli, tmp_path):
    path = shutil.copytree(FORMATS / "maps-1", tmp_path / "maps") / "maps.nc"
    content = bytearray(path.read_bytes())
    # HDF5 steps through a global heap by its objects' sizes, so zeros there stop it for ever.
    heap = content.index(b"GCOL") + 16
    content[heap : heap + 64] = bytes(64)
    path.write_bytes(content)
    outcome = cli("report", "maps")
    assert (outcome.status, "maps.nc: the file is missing or damaged" in outcome.err) == (2, True)


@pytest.mark.slow
def test_damage_that_shows_only_in_drawing_gives_no_traceback(cli, tmp_path):
    folder = shutil.copytree(FORMATS / "results-1", tmp_path / "results")
    edit(folder / "summary.json", '"length"', '"lenfth"')
    before, outcome = listing(folder), cli("report")
    assert (outcome.status, "summary.json: this file or posterior/" in outcome.err) == (2, True)
    assert listing(folder) == before


@pytest.mark.slow
def test_a_reader_that_meets_a_save_gets_the_new_results(results, monkeypatch):
    real, saves = results_folder.read_netcdf, [small_result(2)]

    def read_netcdf(*arguments):
        if saves:
            saves.pop().save(results, overwrite=True)
        return real(*arguments)

    monkeypatch.setattr(results_folder, "read_netcdf", read_netcdf)
    assert svtbayes.load_result(results).summary == small_result(2).summary


@pytest.mark.slow
def test_damaged_results_can_be_overwritten(results):
    for name in (MANIFEST, POSTERIOR):
        flip(results / name, 100)
    svtbayes.invert(small_study(), seed=1, output=results, overwrite=True, progress=False)
    assert svtbayes.load_result(results).summary == small_result(1).summary
