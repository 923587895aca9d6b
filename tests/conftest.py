import sys
from typing import NamedTuple

import hypothesis
import pytest

from svtbayes.cli.main import run

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
hypothesis.settings.load_profile("seeded")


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
