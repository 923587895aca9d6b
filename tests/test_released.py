"""What each release promised still holds. See tests/released/README.md."""

import inspect
import tomllib
from typing import Annotated

import pytest
import typer

import interface
from compatibility import api_breaks, command_breaks, output_breaks
from helpers import ROOT

RELEASES = {
    path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.glob("tests/released/*.toml"))
}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def test_the_first_release_is_recorded():
    assert "47a180f" in RELEASES


@each_release
def test_the_python_api(release, tmp_path):
    assert list(api_breaks(release["python_api"], interface.python_api(tmp_path))) == []


@each_release
def test_the_commands_and_their_options(release):
    assert list(command_breaks(release["commands"], interface.command_line())) == []


@pytest.mark.slow
@each_release
def test_the_exit_statuses(release, tmp_path):
    assert release["exit_statuses"].items() <= interface.exit_statuses(tmp_path).items()


@pytest.mark.slow
@each_release
def test_the_keys_and_columns_that_scripts_read(release, tmp_path):
    assert list(output_breaks(release["outputs"], interface.outputs(tmp_path))) == []


@pytest.mark.parametrize(
    ("commit", "name"),
    [(commit, name) for commit in RELEASES for name in RELEASES[commit]["examples"]],
)
def test_an_example_keeps_its_unknowns_and_likelihood(commit, name, tmp_path):
    released, current = RELEASES[commit]["examples"][name], interface.example(name, tmp_path)
    assert list(current) == list(released)
    for hypothesis, was in released.items():
        now = current[hypothesis]
        assert now["unknowns"] == was["unknowns"]
        assert now["log_likelihood"] == pytest.approx(was["log_likelihood"], rel=1e-6)


@pytest.mark.parametrize(
    ("changed", "faults"),
    [
        (lambda a, b=1, *, c=None: 0, []),
        (lambda a, b=1, extra=0, *, more=0, c=None, **rest: 0, []),
        (lambda a=0, b=1, c=None: 0, []),
        (lambda x, b=1, *, c=None: 0, ["f: a is gone", "f: x is new and required"]),
        (lambda a, b=1, *, x=None: 0, ["f: c is gone"]),
        (lambda a, *, c=None: 0, ["f: b is gone"]),
        (lambda a, b=1, *, c: 0, ["f: c is now required"]),
        (lambda a, b=1, *, c=None, x: 0, ["f: x is new and required"]),
        (lambda a, b=2, *, c=None: 0, ["f: b has another default"]),
        (lambda a, x=0, b=1, *, c=None: 0, ["f: b has moved"]),
        (lambda a, *, b=1, c=None: 0, ["f: b is now keyword-only"]),
        (lambda a, /, b=1, *, c=None: 0, ["f: a is now positional-only"]),
        (3, ["f was (a, b=1, *, c=None), and is now value"]),
    ],
)
def test_a_changed_function_is_judged(changed, faults):
    released = {"f": "(a, b=1, *, c=None)"}
    assert list(api_breaks(released, {"f": interface.describe(changed), "new": "class"})) == faults


def test_a_lost_name_base_class_command_or_column_is_noticed():
    released, current = {"f": "()", "Error": "ValueError"}, {"Error": interface.describe(OSError)}
    assert list(api_breaks(released, current)) == [
        "f is gone",
        "Error was ValueError, and is now class",
    ]
    assert list(command_breaks({"old": {}}, {"new": {}})) == ["old is gone"]
    assert list(output_breaks({"csv": "mean sd"}, {"csv": "mean q50"})) == ["csv: sd is gone"]


def option(kind, *flags):
    return Annotated[kind, typer.Option(*flags)]


REQUIRED = inspect.Parameter.empty
PARAMETERS = {
    "study": (Annotated[str, typer.Argument()], "study.toml"),
    "output": (option(str, "--output", "-o"), "results"),
    "seed": (option(int | None), None),
    "header": (option(list[str] | None), None),
}


def usage_of(parameters):
    """The description of a real typer command with these annotations and defaults."""

    def command(**_):
        pass

    kept = {name: pair for name, pair in parameters.items() if pair}
    command.__signature__ = inspect.Signature(
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for name, (kind, default) in kept.items()
    )
    command.__annotations__ = {name: kind for name, (kind, _) in kept.items()}
    application = typer.Typer(add_completion=False, callback=lambda: None)
    application.command("go")(command)
    return interface.command_line(application)


@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        ({}, []),
        ({"fast": (option(bool, "--fast"), False)}, []),
        ({"seed": (option(int | None, "--random-seed", "--seed", "-s"), None)}, []),
        ({"seed": None}, ["--seed is gone"]),
        ({"seed": (option(int | None, "--state"), None)}, ["--seed is gone"]),
        ({"seed": (option(int), REQUIRED)}, ["--seed is now required"]),
        ({"seed": (option(int), 1)}, ["--seed has another default"]),
        ({"seed": (option(bool, "--seed"), False)}, ["--seed now takes nothing"]),
        ({"output": (option(str, "--output"), "results")}, ["-o is gone"]),
        ({"header": (option(str | None), None)}, ["--header no longer repeats"]),
        ({"cell": (option(str), REQUIRED)}, ["--cell is new and required"]),
        ({"study": (option(str), "study.toml")}, ["argument 1 is gone"]),
        ({"study": (Annotated[str, typer.Argument()], REQUIRED)}, ["argument 1 is now required"]),
    ],
)
def test_a_changed_command_is_judged(changes, faults):
    found = command_breaks(usage_of(PARAMETERS), usage_of(PARAMETERS | changes))
    assert list(found) == [f"svtbayes go: {fault}" for fault in faults]
