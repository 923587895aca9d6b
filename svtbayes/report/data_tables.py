"""A study's data as tables of text, in which a wrong unit or column is easy to see."""

from collections.abc import Iterable

import numpy as np

from svtbayes.picks.columns import MEASURED, ON_TRACES
from svtbayes.picks.tabular.table import Table
from svtbayes.report.phrases import count, rounded
from svtbayes.report.tables import TextTable
from svtbayes.study.checks.consistency import dix
from svtbayes.study.study import Study
from svtbayes.units import Dimension


def _span(values: Iterable[float], digits: int = 5) -> str:
    values = np.asarray(values)
    ends = (f"{end:.{digits}g}" for end in (values.min(), values.max())) if len(values) else ()
    return " to ".join(dict.fromkeys(ends)) or "empty"


def column_table(table: Table) -> TextTable:
    """Each numeric column of a file: its meaning, its unit and where that came from."""
    rows = []
    for name, own in table.readings.items():
        source = "stated in the file" if own.labelled else "set for this file" * own.is_set
        source = source or "the study's, assumed" if own.unit.name not in ("", "deg") else ""
        rows.append([own.heading, name, _span(own.extremes, 8), own.unit.name, source])
    headings = ["column", "read as", "values", "unit", ""]
    return TextTable(f"{table.file}: {count(len(table.rows), 'row')}", headings, rows, range(2, 3))


def pick_table(study: Study) -> TextTable:
    """The measurements by horizon, mode and column, in the study's units."""
    picks, length, rows = study.picks, study.units.of(Dimension.LENGTH).size, []
    groups = picks.groupby(["horizon", "mode", "column"], observed=True)
    for (horizon, mode, column), own in sorted(groups, key=lambda g: study.horizons.index(g[0][0])):
        unit = study.units.of(MEASURED[column].dimension)
        level = None if own["stated"].all() else study.noise.level(column)
        reach = own["offset" if column in ON_TRACES else "max_offset"].fillna(0.0)
        places = own["well" if own["well"].iloc[0] else "event"].nunique()
        rows.append(
            [
                *("" if column in ("checkshot", "direct_time") else horizon, mode, column),
                *(str(len(own)), str(places), _span(reach / length)),
                *(_span(own[key] / unit.size) for key in ("value", "error")),
                unit.name + (f" (error from [noise]: {level.text})" if level else ""),
            ]
        )
    headings = ["horizon", "mode", "column", "count", "places", "offsets", "values", "errors"]
    return TextTable(count(len(picks), "measurement"), [*headings, "unit"], rows, range(3, 8))


def dix_table(study: Study) -> TextTable:
    """Rough interval velocities and depths."""
    dimensions = Dimension.TIME, Dimension.VELOCITY, Dimension.VELOCITY, Dimension.LENGTH
    units = list(map(study.units.of, dimensions))
    values = dix(study.picks, study.structure.routes) / [unit.size for unit in units]
    rows = [
        [name, *(rounded(value, 4) if value > 0 else "not real" for value in own)]
        for name, *own in values.itertuples()
    ]
    names = ("t0", "vnmo", "interval velocity", "depth")
    headings = [f"{name} [{unit.name}]" for name, unit in zip(names, units, strict=True)]
    title = "If the layers were level and isotropic, the median P picks would give"
    return TextTable(title, ["horizon", *headings], rows, range(1, 5))
