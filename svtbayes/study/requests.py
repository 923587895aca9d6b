"""Picks as requests to the rays, and those that no ray could serve."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.picks.table import error_at, first_of
from svtbayes.rays.codes import Route
from svtbayes.rays.requests import Hint, Request
from svtbayes.rays.spreads import FITTED
from svtbayes.study.stack import Stack


def make_requests(
    cells: pd.DataFrame, places: Floats, routes: Mapping[str, Route], hints: Mapping[int, Hint]
) -> Iterator[Request]:
    """One for each row's `column`. `places` are km east and north of the rows' origins."""
    none = Hint()
    for cell, (east, north) in zip(cells.itertuples(), places.tolist(), strict=True):
        fitted = cell.column in FITTED and cell.max_offset > 0
        yield Request(
            *(routes[cell.horizon], cell.mode, north, east, cell.column),
            azimuth=None if math.isnan(cell.azimuth) else cell.azimuth,
            offset=cell.offset if cell.column == "time" else 0.0,
            spread=(cell.min_offset, cell.max_offset) if fitted else None,
            hint=hints.get(cell.origin, none),
            depth=cell.depth if cell.column == "checkshot" else 0.0,
        )


def fluids_above(stacks: Sequence[Stack], routes: Mapping[str, Route]) -> dict[str, str]:
    """For each horizon under a layer that is a fluid in all the stacks, that layer's name."""
    fluids = [k for k in stacks[0].layers if all(stack.is_fluid(k) for stack in stacks)]
    return {
        name: stacks[0].parts[index].name
        for name, route in routes.items()
        for index in reversed(fluids)
        if route.first <= index <= route.last
    }


def refuse_shear_in_fluids(rows: pd.DataFrame, fluids: Mapping[str, str]) -> None:
    """Raise if a shear wave must cross one of `fluids_above`."""
    for row in first_of(rows, rows["horizon"].isin(list(fluids)) & (rows["mode"] != "P")):
        cause = f"{row['mode']} waves cannot cross the fluid '{fluids[row['horizon']]}'"
        cure = "Use P picks alone, or refer all picks to the sea floor and drop the water."
        raise error_at(row, cause, cure)
