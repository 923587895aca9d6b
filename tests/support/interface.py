"""Describe the public interface of whichever svtbayes is imported, as plain data.

Run as a script, this prints the record of a release. See tests/released/README.md.
"""

import inspect
import io
import json
import re
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import typer
import xarray as xr

import svtbayes
from svtbayes.cli.main import app, run
from svtbayes.jobs.init import example_names
from svtbayes.pymc import ForwardOp
from synthetic.studies import toml_value, uniform, write_study

# What docs/python.md lists. The other members of these objects are internal.
MEMBERS = {
    "Result": "probabilities converged summary table posterior figure save write_report "
    "write_tables write_figures",
    "Study": "title hypotheses",
    "Hypothesis": "name symmetry parameter_names prior_transform log_likelihood ray_failures "
    "log_physical_fraction",
    "pymc.ForwardOp": "__init__ parameter_names picks log_likelihood",
    "formulas": "long_spread_time interval_ellipses interval_a4 weak_a4 linear_reflection",
}
# The objects of summary.json whose keys are names of quantities, kinds of pick and so on.
KEYED_BY_NAME = {"parameters", "averaged", "fixed", "kinds", "probabilities", "libraries"}
# The maps of the whole block, the probabilities, and every statistic of one quantity.
_SOME_MAPS = re.compile(r"[^.]+|.*probability|a\.base\.depth.*")
SAVED_RESULT = Path(__file__).parents[1] / "formats/results-1"


def describe(value):
    """A function's signature without annotations, or else the kind of thing that it is."""
    if inspect.isclass(value):
        return "ValueError" if issubclass(value, ValueError) else "class"
    if not callable(value):
        return "value"
    parameters = inspect.signature(value).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def python_api(folder):
    study = svtbayes.load_study(svtbayes.init_study(example="north-sea", output=folder))
    owners = {
        "Result": svtbayes.load_result(SAVED_RESULT),
        "Study": study,
        "Hypothesis": study.hypotheses[0],
        "pymc.ForwardOp": ForwardOp(study.hypotheses[0]),
        "formulas": svtbayes.formulas,
    }
    api = {name: describe(getattr(svtbayes, name)) for name in svtbayes.__all__}
    for label, owner in owners.items():
        for name in MEMBERS[label].split():
            if hasattr(owner, name):
                api[f"{label}.{name}"] = describe(getattr(owner, name))
    return api


def command_line(application=app):
    """Each command's arguments, by position, and options, by flag."""
    group = typer.main.get_command(application)
    commands = {"svtbayes": group} | {f"svtbayes {k}": v for k, v in group.commands.items()}
    described = {}
    for name, command in commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        described[name] = {f"argument {k}": _usage(p) for k, p in enumerate(arguments, 1)}
        for option in (p for p in command.params if p.param_type_name == "option"):
            flag, *aliases = sorted(option.opts, key=len, reverse=True)
            described[name][flag] = _usage(option, aliases + option.secondary_opts)
    return described


def _usage(parameter, aliases=()):
    usage = {"takes": "nothing" if getattr(parameter, "is_flag", False) else "a value"}
    if aliases:
        usage["aliases"] = aliases
    if parameter.multiple or parameter.nargs == -1:
        usage["repeats"] = True
    if parameter.required:
        usage["required"] = True
    elif parameter.default is not None:
        usage["default"] = str(getattr(parameter.default, "value", parameter.default))
    return usage


def example(name, folder):
    """Each hypothesis's unknowns, and its log likelihood at a few numbered points of its prior."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        study = svtbayes.load_study(svtbayes.init_study(example=name, output=folder))
    described = {}
    for hypothesis in study.hypotheses:
        # A Weyl sequence, since NumPy does not promise to keep its random streams. It stays in the
        # middle of the prior, where rays are well behaved.
        steps = np.sqrt(np.arange(len(hypothesis.parameter_names)) + np.pi)
        cube = 0.3 + 0.4 * (np.outer(np.arange(1, 17), steps) % 1)
        values = hypothesis.log_likelihood(hypothesis.prior_transform(cube))
        finite = np.flatnonzero(np.isfinite(values))[:3]
        described[hypothesis.name] = {
            "log_likelihood": {str(k): float(f"{values[k]:.10g}") for k in finite},
            "unknowns": " ".join(hypothesis.parameter_names),
        }
    return described


def _small_study(folder, **top):
    """Two level layers with rival symmetries, and one wild pick."""
    rock = {"symmetry": ["isotropic", "vti"], "vp0": uniform(1.5, 3), "vs0": 1}
    rock |= {"epsilon": 0.1, "delta": 0.02, "gamma": 0, "base": {"dip": 0}}
    rows = [f"{name},{line},{t0},2\n" for name, t0 in (("a", 1), ("b", 2)) for line in range(6)]
    table = "horizon,azimuth,t0,vnmo\n" + "".join(rows) + "b,90,2,2.3\n"
    layers = [rock | {"name": name} for name in "ab"]
    return write_study(folder, layers, table, noise={"t0": "4 ms", "vnmo": "2%"}, **top)


def _keys(value, path, found):
    """Add to `found` the keys of each object in a JSON document, by the path to the object."""
    if isinstance(value, list):
        for element in value:
            _keys(element, path, found)
    elif isinstance(value, dict) and path.rpartition(" ")[2] in KEYED_BY_NAME:
        _keys(list(value.values()), f"{path} *", found)
    elif isinstance(value, dict):
        for key, element in value.items():
            found.setdefault(path, set()).add(key)
            _keys(element, f"{path} {key}", found)


def outputs(folder):
    """The names of the files, keys, columns and variables that users' scripts read."""
    study, results = _small_study(folder, inference={"strip": True}), folder / "results"
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = svtbayes.invert(study, seed=1, output=results, progress=False)
        plans = svtbayes.design(study)
        options = {"block_size": "1 km", "seed": 1, "workers": 1, "progress": False}
        maps = svtbayes.map_study(study, output=folder / "maps", **options)
    names = {
        "results": [path.name for path in results.iterdir() if not path.name.startswith(".")],
        "summary.csv": pd.read_csv(results / "summary.csv").columns,
        "Result.table": result.table().columns,
        "design": plans.columns,
        "maps.nc": [name for name in maps.variables if _SOME_MAPS.fullmatch(name)],
    }
    _keys(json.loads((results / "summary.json").read_text("utf-8")), "summary.json", names)
    with xr.open_datatree(results / f"posterior/{next(iter(result.probabilities))}.nc") as tree:
        names |= {f"posterior {name}": list(group.variables) for name, group in tree.items()}
    return {place: " ".join(sorted(found)) for place, found in names.items()}


def exit_statuses(folder):
    def status(*arguments):
        argv, sink = mock.patch.object(sys, "argv", ["svtbayes", *arguments]), io.StringIO()
        with argv, chdir(folder), redirect_stdout(sink), redirect_stderr(sink):
            try:
                run()
            except SystemExit as stop:
                return stop.code

    _small_study(folder, inference={"sensitivity": False})
    with mock.patch.object(svtbayes.Result, "converged", False):
        unconverged = status("invert", "--seed", "1")
    with mock.patch.object(svtbayes.Hypothesis, "__init__", side_effect=KeyboardInterrupt):
        interrupted = status("invert", "-o", "interrupted")
    return {
        "done": status("check"),
        "help": status("invert", "-h"),
        "bad input": status("check", "missing.toml"),
        "unknown option": status("check", "--no-such-option"),
        "not converged": unconverged,
        "interrupted": interrupted,
    }


def _print_table(heading, table):
    print(f"\n[{heading}]")
    for key, value in table.items():
        print(f'"{key}" = {toml_value(value)}')


def _in_new_folder(function, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        return function(*arguments, Path(folder))


if __name__ == "__main__":
    print("Recording", Path(svtbayes.__file__).parent, file=sys.stderr)
    print("# What a release promises, as recorded by running it. See README.md.")
    for part in (python_api, exit_statuses, outputs):
        _print_table(part.__name__, _in_new_folder(part))
    for name, usage in command_line().items():
        _print_table(f'commands."{name}"', usage)
    for name in example_names():
        _print_table(f"examples.{name}", _in_new_folder(example, name))
