"""The cache of compiled kernels."""

import shutil

import pytest

from helpers import ROOT, edit, python

pytestmark = pytest.mark.slow


def test_an_edited_callee_is_not_loaded_from_a_stale_cache(tmp_path):
    """numba alone would notice neither edit, since neither is to the entry point's own file."""
    package = shutil.copytree(ROOT / "svtbayes", tmp_path / "svtbayes")
    (package / "likelihood/constant.py").write_text("FACTOR = 2.0\n")
    (package / "rays/callee.py").write_text(
        "from svtbayes.compiled.jit import kernel\n"
        "from svtbayes.likelihood.constant import FACTOR\n"
        "@kernel\ndef scaled(x): return FACTOR * x\n"
    )
    (package / "sampling/entry.py").write_text(
        "from svtbayes.compiled.jit import parallel_kernel\n"
        "from svtbayes.rays.callee import scaled\n"
        "@parallel_kernel\ndef entry(x): return scaled(x)\n"
    )

    def answer():
        script = "from svtbayes.sampling.entry import entry; print(entry(10.0))"
        cache = str(tmp_path / "cache")
        variables = {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": "1"}
        return float(python("-c", script, cwd=tmp_path, **variables).stdout)

    assert answer() == 20
    assert list((tmp_path / "cache").rglob("*.nbc"))
    edit(package / "rays/callee.py", "FACTOR * x", "FACTOR + x")
    assert answer() == 12
    edit(package / "likelihood/constant.py", "2.0", "3.0")
    assert answer() == 13


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    script = (
        "from svtbayes.sampling.mixture import Mixture, np;"
        "print(Mixture.around(np.eye(2), np.zeros(2, bool)).draw(1, np.random.default_rng(1))[1])"
    )
    outcome = python("-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "file/cache"))
    assert outcome.stdout == "[ True]\n"
