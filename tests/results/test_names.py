"""Any layer name that a study takes can be saved, and comes back as it was."""

import ntpath
import re
import unicodedata
from pathlib import PureWindowsPath

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import svtbayes
from folders import FORMATS, listing, map_here, small_study
from svtbayes.maps.folder import load_maps
from svtbayes.results.names import file_stems, variable_names

AWKWARD = ("(upper) sand", "_(upper) sand", "é" * 300, "CON", "a:b.", "A?B.")
# The grammar of names in the netCDF User's Guide.
NETCDF_NAME = re.compile(r"[A-Za-z0-9_\x80-\U0010ffff]([^/\x00-\x1f\x7f]*[^/\x00-\x20\x7f])?")
PIECES = [*"aAß._ (:?/\\砂\u0301é", "con", "LPT1", "x" * 120, "砂" * 50]
NAMES = st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join))


def assert_portable(files):
    for name in files:
        assert len(name.encode()) <= 255
        assert not re.search(r'^\.|[<>:"/\\|?*]', name)
        if hasattr(ntpath, "isreserved"):
            assert not ntpath.isreserved(name)
        else:
            assert not PureWindowsPath(name).is_reserved()
    assert len({unicodedata.normalize("NFC", name).lower() for name in files}) == len(files)


def assert_legal(variables):
    for name in variables:
        assert NETCDF_NAME.fullmatch(name)
        assert len(name.encode()) <= 255
        assert unicodedata.is_normalized("NFC", name)


def stored_names(path):
    names = []
    with h5py.File(path) as file:
        file.visit(lambda name: names.append(name.rpartition("/")[2]))
    return names


@given(NAMES)
def test_any_names_become_distinct_and_safe_in_any_order(names):
    stems, variables = file_stems(names), variable_names(names)
    assert_portable([f"{stem}.xyz" for stem in stems.values()])
    assert_legal(variables.values())
    assert len(stems) == len(set(variables.values())) == len(set(names))
    assert (stems, variables) == (file_stems(names[::-1]), variable_names(names[::-1]))


def test_names_that_were_safe_are_unchanged():
    names = ["upper sand.vp0", "Åsgard 2.base.depth", "砂.vp0", "1st.vp0", "console.vp0", "x" * 251]
    assert file_stems(names) == variable_names(names) == {name: name for name in names}
    assert file_stems(["a:b.vp0", "(a).vp0"]) == {"a:b.vp0": "a_b.vp0", "(a).vp0": "(a).vp0"}
    assert file_stems(["a:b", "a_b"])["a_b"] == "a_b"


@pytest.mark.slow
def test_invert_saves_awkward_names(cli, tmp_path):
    result = svtbayes.invert(small_study(*AWKWARD), seed=1, output=tmp_path, progress=False)
    assert_legal(stored_names(tmp_path / "posterior" / f"{'+'.join(['isotropic'] * 6)}.nc"))
    loaded = svtbayes.load_result(tmp_path)
    xr.testing.assert_identical(loaded.posterior(), result.posterior())
    assert list(loaded.posterior()["posterior"]) == list(result.posterior()["posterior"])
    depths = [loaded.posterior()["posterior"][f"{name}.base.depth"].mean() for name in AWKWARD]
    np.testing.assert_allclose(depths, range(1, 7), atol=0.01)


@pytest.mark.slow
def test_map_gives_each_awkward_name_files_of_its_own(tmp_path, monkeypatch):
    maps = map_here(monkeypatch, small_study(*AWKWARD), tmp_path)
    assert_legal(stored_names(tmp_path / "maps.nc"))
    xr.testing.assert_identical(load_maps(tmp_path)[0], maps)
    assert all(f"{name}.base.depth" in maps for name in AWKWARD)
    files = [name.partition("/")[2] for name in listing(tmp_path) if name[:2] in ("fi", "gr")]
    assert_portable(files)
    assert sum(name.endswith(".svg") for name in files) == len(AWKWARD) + 1
    grids = [name for name in files if re.search(r"base\.depth(~\w+)?\.xyz", name)]
    depths = sorted(np.loadtxt(tmp_path / "grids" / name)[2] for name in grids)
    np.testing.assert_allclose(depths, range(1, 7), atol=0.01)


def test_renamed_variables_of_format_1_still_come_back():
    assert "_(upper) sand.base.depth" in stored_names(FORMATS / "maps-1-manifest/maps.nc")
    assert "(upper) sand.base.depth" in load_maps(FORMATS / "maps-1-manifest")[0]
    result = svtbayes.load_result(FORMATS / "results-1-manifest")
    assert "(upper) sand.base.depth" in result.posterior()["posterior"]
