import os
import sys
from typing import NamedTuple

import hypothesis
import numba
import pytest

from svtbayes.cli.main import run

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
hypothesis.settings.load_profile("seeded")

if "PYTEST_XDIST_WORKER" in os.environ:
    # Each core has a worker of its own, which a thread that spins while it waits would slow.
    os.environ |= {"OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1"}
    numba.set_num_threads(1)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["svtbayes", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            run()
        return Outcome(stop.value.code, *capsys.readouterr())

    return call
