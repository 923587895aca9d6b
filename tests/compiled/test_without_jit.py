"""Kernels also run as plain Python, which is how they are debugged."""

import pytest

import svtbayes
from helpers import FORWARD, python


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
