"""What was read and assumed, and what the picks can resolve, before any sampling."""

import os
from collections import defaultdict

import numpy as np

from svtbayes.errors import InputError
from svtbayes.picks.table import Table
from svtbayes.report.data_tables import column_table, dix_table, pick_table
from svtbayes.report.fit_wording import assumptions
from svtbayes.report.phrases import origin_line
from svtbayes.report.tables import TextTable
from svtbayes.report.terminal import render_list, render_sections, render_table
from svtbayes.report.wording import workload
from svtbayes.results.assumed import summarise_noise
from svtbayes.study.hypothesis import Hypothesis
from svtbayes.study.parameters import Parameter
from svtbayes.study.resolution import resolve
from svtbayes.study.starts import NO_RAYS_CURE, NoRaysError
from svtbayes.study.study import MOST_MEASUREMENTS, Study, load_study


def check_study(study: Study | str | os.PathLike[str]) -> str:
    """Describe a study: its files and units, its noise and priors, and what the picks resolve."""
    study = study if isinstance(study, Study) else load_study(study)
    units, count, notes = study.units, len(study.picks), study.notes
    no_picks = "There are no picks, so this study can predict but not invert."
    facts = [
        f"Units: {units.length}, {units.time} and {units.velocity}.",
        origin_line(study.shown_origin, units.length),
        workload(study.stage_sizes) if count else no_picks,
    ]
    sections = [render_list(study.title, facts), *map(_describe_file, study.data.tables)]
    if count:
        sections += [render_table(own) for own in (pick_table(study), dix_table(study)) if own.rows]
        sections.append(render_list("Noise", assumptions(summarise_noise(study), units.length)))
    sections.append(render_table(_parameter_table(study)))
    if count > MOST_MEASUREMENTS:
        notes.append(f"One inversion takes at most {MOST_MEASUREMENTS:,} measurements.")
    elif count:
        sections.append(render_table(_resolution_table(study)))
    return render_sections([*sections, render_list("Take care", notes)])


def _describe_file(table: Table) -> str:
    remarks = (remark[0].upper() + remark[1:] for remark in dict.fromkeys(table.remarks))
    return render_table(column_table(table)) + render_list("", remarks)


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
    for item in study.data.assumptions.nuisances:
        rows.append([item.name, item.unit.name, _describe_setting(item), ""])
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
