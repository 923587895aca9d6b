"""The wheel, as users install it."""

import zipfile

from helpers import ROOT, python


def test_the_wheel_runs_the_example_outside_the_checkout(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, cwd=ROOT)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    shipped = {path.name.partition("-")[0] for path in (tmp_path / "site").iterdir()}
    assert shipped == {"svtbayes"}
    assert not list((tmp_path / "site").rglob("conftest.py"))
    where = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path / "site")}
    found = python("-c", "import svtbayes; print(svtbayes.__file__)", **where).stdout
    assert found.startswith(str(tmp_path))
    python("-m", "svtbayes", "init", "--example", "north-sea", **where)
    outcome = python("-m", "svtbayes", "invert", NUMBA_CACHE_DIR=str(tmp_path / "cache"), **where)
    assert outcome.stderr.count("Compiling") == 1
    assert "Undecided" in (tmp_path / "results/report.html").read_text(encoding="utf-8")
    again = python("-m", "svtbayes", "check", NUMBA_CACHE_DIR=str(tmp_path / "cache"), **where)
    assert "Compiling" not in again.stderr
