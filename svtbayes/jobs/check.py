"""What was read and assumed, and what the picks can resolve, before any sampling."""

import os
from collections import defaultdict

import numpy as np

from svtbayes.errors import InputError
from svtbayes.picks.columns import ERROR_SUFFIX, MEASURED
from svtbayes.picks.measurements import Measurement, spread_of
from svtbayes.picks.table import Table
from svtbayes.report.tables import TextTable
from svtbayes.report.terminal import render_list, render_sections, render_table
from svtbayes.report.wording import count, workload
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.parameters import Parameter
from svtbayes.study.resolution import resolve
from svtbayes.study.starts import NO_RAYS_CURE, NoRaysError
from svtbayes.study.study import Study, load_study
from svtbayes.units import Dimension


def check_study(study: Study | str | os.PathLike[str]) -> str:
    """Describe a study: its picks and units, its priors, and what the picks can resolve."""
    study = study if isinstance(study, Study) else load_study(study)
    length = study.units.of(Dimension.LENGTH)
    east, north = (f"{value / length.size:.10g}" for value in study.origin)
    facts = [
        f"Units: {study.units.length}, {study.units.time} and {study.units.velocity}.",
        f"Depths are under the origin, at easting {east} and northing {north} {length.name}.",
        *map(_describe_file, study.tables),
    ]
    no_picks = "There are no picks, so this study can predict but not invert."
    facts.append(workload(study.stage_sizes) if study.picks else no_picks)
    tables = [_parameter_table(study)]
    if study.picks:
        tables = [_pick_table(study), *tables, _resolution_table(study)]
    sections = [render_list(study.title, facts), *map(render_table, tables)]
    return render_sections([*sections, render_list("Take care", study.notes)])


def _describe_file(table: Table) -> str:
    columns = ", ".join(f"{name} [{unit.name}]" for name, unit in table.units.items())
    return f"{table.file}: {count(len(table.rows), 'row')}, read as {columns}."


def _span(values: list[float]) -> str:
    low, high = f"{min(values):.5g}", f"{max(values):.5g}"
    return low if low == high else f"{low} to {high}"


def _pick_table(study: Study) -> TextTable:
    groups: dict[tuple[str, str, str], list[Measurement]] = defaultdict(list)
    for pick in sorted(study.picks, key=lambda pick: study.horizons.index(pick.row.event.horizon)):
        groups[pick.row.event.horizon, pick.row.event.mode, pick.column].append(pick)
    rows = []
    for (horizon, mode, column), picks in groups.items():
        unit = study.units.of(MEASURED[column].dimension)
        stated = all(column + ERROR_SUFFIX in pick.row.values for pick in picks)
        level = None if stated else study.noise.describe(column)
        length = study.units.of(Dimension.LENGTH)
        reach = [(spread_of(pick.row, column) or (0.0, 0.0))[1] for pick in picks]
        reach = [pick.row.offset or 0.0 for pick in picks] if column == "time" else reach
        rows.append(
            [
                *(horizon, mode, column, str(len(picks))),
                str(len({pick.row.event for pick in picks})),
                _span([value / length.size for value in reach]),
                _span([pick.value / unit.size for pick in picks]),
                _span([(pick.error or 0.0) / unit.size for pick in picks]),
                unit.name + (f" (error from [noise]: {level})" if level else ""),
            ]
        )
    headings = ["horizon", "mode", "column", "count", "CMPs", "offsets", "values", "errors", "unit"]
    return TextTable(count(len(study.picks), "measurement"), headings, rows, range(3, 8))


def _parameter_table(study: Study) -> TextTable:
    rows = []
    for options in zip(*(stack.parts for stack in study.stacks), strict=True):
        users: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
        for part in options:
            for item in part.parameters:
                users[item.name, item.unit.name, _describe_setting(item)][part.symmetry or ""] = (
                    None
                )
        ordered = sorted(users.items(), key=lambda entry: ".base." in entry[0][0])
        rows += [[*setting, ", ".join(symmetries)] for setting, symmetries in ordered]
    return TextTable("Parameters", ["parameter", "unit", "prior", "under"], rows)


def _describe_setting(item: Parameter) -> str:
    text = f"fixed at {item.setting:g}" if isinstance(item.setting, float) else str(item.setting)
    return text + ", wraps" * item.wraps + " (default)" * item.is_default


def _resolution_table(study: Study) -> TextTable:
    rows, failures = [], []
    for stack in study.stacks:
        hypothesis = Hypothesis(stack, study.likelihood, 1.0)
        unknowns = str(len(hypothesis.parameter_names))
        try:
            resolution = resolve(hypothesis, np.random.default_rng(0))
        except NoRaysError as error:
            failures.append(str(error))
            rows.append([hypothesis.name, unknowns, "", "no model has rays"])
        else:
            resolved = str(resolution.combinations)
            rows.append([hypothesis.name, unknowns, resolved, ", ".join(resolution.unseen)])
    if len(failures) == len(rows):
        raise InputError(failures[0], NO_RAYS_CURE, file=study.path)
    title = "What the picks can resolve"
    title += ", under a few of the hypotheses" if len(study.stage_sizes) > 1 else ""
    headings = ["hypothesis", "unknowns", "combinations resolved", "no effect on any pick"]
    return TextTable(title, headings, rows, range(1, 3))
