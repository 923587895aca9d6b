"""The package as users get it: the wheel, the compile cache, the imports and the notebooks."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile

import nbclient
import nbformat
import pytest

import svtbayes
from helpers import FORWARD, ROOT, edit

LAYERS = [
    "compiled",
    "earth",
    "rays",
    "formulas",
    "picks",
    "picking",
    "parameters",
    "schema",
    "likelihood",
    "study",
    "sampling",
    "results",
    "posterior",
    "planning",
    "inversion",
    "maps",
    "report",
    "jobs",
    "cli",
]


def python(*arguments, cwd, **variables):
    command, env = [sys.executable, *map(str, arguments)], os.environ | variables
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_the_wheel_runs_the_example_outside_the_checkout(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, cwd=ROOT)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    where = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path / "site")}
    found = python("-c", "import svtbayes; print(svtbayes.__file__)", **where).stdout
    assert found.startswith(str(tmp_path))
    python("-m", "svtbayes", "init", "--example", "north-sea", **where)
    outcome = python("-m", "svtbayes", "invert", NUMBA_CACHE_DIR=str(tmp_path / "cache"), **where)
    assert outcome.stderr.count("Compiling") == 1
    assert "Undecided" in (tmp_path / "results/report.html").read_text(encoding="utf-8")
    again = python("-m", "svtbayes", "check", NUMBA_CACHE_DIR=str(tmp_path / "cache"), **where)
    assert "Compiling" not in again.stderr


@pytest.mark.slow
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


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    script = (
        "from svtbayes.sampling.mixture import Mixture, np;"
        "print(Mixture.around(np.eye(2), np.zeros(2, bool)).draw(1, np.random.default_rng(1))[1])"
    )
    outcome = python("-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "file/cache"))
    assert outcome.stdout == "[ True]\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "survey", "column"),
    [("dipping-orthorhombic", "moveout.csv", "a4"), ("curved-tti-vti-hti", "times.csv", "time")],
)
def test_kernels_agree_with_the_jit_off(tmp_path, case, survey, column):
    files = [FORWARD / case / name for name in ("model.toml", survey)]
    script = f"import svtbayes, sys; print(*svtbayes.predict(*sys.argv[1:]).{column})"
    printed = python("-c", script, *files, cwd=tmp_path, NUMBA_DISABLE_JIT="1").stdout
    assert list(map(float, printed.split())) == pytest.approx(
        list(svtbayes.predict(*files)[column])
    )


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    allowed = ["compiled", layer] if layer == "sampling" else LAYERS[: LAYERS.index(layer) + 1]
    for source in (ROOT / "svtbayes" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("svtbayes."):
                used = node.module.split(".")[1]
                assert used in allowed or used not in LAYERS, f"{source} imports {used}"


def test_the_reference_lists_the_whole_public_api():
    reference = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in svtbayes.__all__:
        assert getattr(svtbayes, name).__doc__
        assert f"`{name}" in reference


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert notebook.cells[-1].outputs
