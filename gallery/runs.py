"""Running an experiment, or a variation on it, through the public API."""

import re
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

import svtbayes
from gallery.surveys import MODELS, SURVEYS, no_noise, write_picks

ROOT = MODELS.parent
RESULTS = ROOT / "build/gallery"
NAMES = [*SURVEYS, "thrust-sheet"]

# With a plan in the study, `design` skips its standard plans, which are not needed here.
_ANY_PLAN = '\n[[plan]]\nname = "any"\nazimuths = [0]\ncolumns = ["t0"]\n'
_EXPECTED = "Errors of .* are assumed|.* another answer|.* outside the prior"


def rerun(name: str) -> str:
    """Make the picks and invert them. Returns a line of progress."""
    began = time.perf_counter()
    if name in SURVEYS:
        write_picks(name)
    study, folder = MODELS / name / "study.toml", RESULTS / name
    result = svtbayes.invert(study, seed=1, output=folder, overwrite=True, progress=False)
    state = "converged" if result.converged else "DID NOT CONVERGE"
    return f"{name}: {state} in {time.perf_counter() - began:.0f} s"


@cache
def saved(name: str) -> svtbayes.Result:
    return svtbayes.load_result(RESULTS / name)


def hypotheses(result: svtbayes.Result) -> dict[str, dict]:
    """The summary of each hypothesis, the most probable first."""
    found = {summary["name"]: summary for summary in result.summary["hypotheses"]}
    return {name: found[name] for name in result.probabilities}


def best(name: str) -> dict:
    return next(iter(hypotheses(saved(name)).values()))


@contextmanager
def variant(name: str, ending: str = "", **truth: float) -> Iterator[tuple[Path, Path]]:
    """Copies of an experiment's study, with an ending, and of its truth, with some keys changed."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(shutil.copytree(MODELS / name, temporary, dirs_exist_ok=True))
        model, study = folder / "truth.toml", folder / "study.toml"
        for key, value in truth.items():
            model.write_text(re.sub(f"(?m)^{key} = .*", f"{key} = {value}", model.read_text()))
        study.write_text(study.read_text() + ending)
        yield study, model


def inverted_with(name: str, picks: pd.DataFrame) -> dict[str, dict]:
    """Invert an experiment's study with other picks. Returns each hypothesis's summary."""
    with variant(name, "\n[inference]\nsensitivity = false\n") as (study, _):
        result = svtbayes.invert(svtbayes.load_study(study, picks=picks), seed=1, progress=False)
    return hypotheses(result)


def posterior_for(name: str, picks: pd.DataFrame) -> dict[str, dict]:
    """The quantities of an experiment's one hypothesis, given other picks."""
    (only,) = inverted_with(name, picks).values()
    return only["parameters"]


def linear_errors(name: str, picks: pd.DataFrame | None = None, **truth: float) -> pd.DataFrame:
    """What `design` gives for an experiment's survey, or other picks, by parameter.

    `truth` changes keys of a one-layer truth.
    """
    with variant(name, _ANY_PLAN, **truth) as (study, model):
        picks = replace(SURVEYS[name], draw=no_noise).picks(model) if picks is None else picks
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _EXPECTED)
            table = svtbayes.design(svtbayes.load_study(study, picks=picks))
    return table[table["plan"] == "as picked"].set_index("parameter")
