"""A pandas DataFrame as a grid of cells."""

from typing import Any

import numpy as np
import pandas as pd

from svtbayes.picks.tabular.headings import Candidate, Headings
from svtbayes.picks.tabular.source import TEXT, RawTable, Source, refuse_too_large


def read_frame(source: Source, headings: Headings) -> RawTable:
    """The source's DataFrame as text. Its rows are numbered from 0, as `iloc` takes them."""
    frame, file = source.frame, str(source.file)
    refuse_too_large(file, *frame.shape)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    header = [_heading(name) for name in frame.columns]
    if headings.find([Candidate(0, header), Candidate(1, ["0"] * len(header))]) is None:
        raise headings.missing([Candidate(0, header)], file)
    cells = np.empty(frame.shape, TEXT)
    for position in range(len(header)):
        column = frame.iloc[:, position]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f" and (column % 1).any():
            cells[:, position] = np.where(column.isna(), "", column.to_numpy().astype(TEXT))
        else:
            cells[:, position] = ["" if pd.isna(value) else _text(value) for value in column]
    return RawTable(file, "row", header, 0, np.arange(len(frame)), np.strings.strip(cells))


def _heading(name: Any) -> str:
    """A column's label as a heading. The second level of a MultiIndex holds units."""
    if isinstance(name, tuple) and len(name) == 2:
        unit = "" if str(name[1]).startswith("Unnamed") else str(name[1]).strip("[]() ")
        return f"{name[0]} [{unit}]" if unit else str(name[0])
    return str(name).strip()


def _text(value: Any) -> str:
    """A cell as text. A whole number has no decimals, since it may name a horizon or a line."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
