"""A survey cut into patches that share no pick, so that their CMPs have independent errors."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.picking.converted.gathers import Gather, make_gather
from svtbayes.picking.converted.misfit import Misfit
from svtbayes.picking.converted.surface import Surface
from svtbayes.picking.converted.traces import Pair, Traces

TOO_FEW = "too few PP and PS picks lie together"
TOO_ALIKE = "the picks lack a range of CMPs, offsets or azimuths"

# Picks of each wave in a patch, by the number of coordinates.
FEWEST, _AMPLE = {1: 20, 2: 60}, {1: 60, 2: 400}
MOST = 40_000  # bounds the memory; more would hardly narrow the errors


class Patch(NamedTuple):
    """One patch's gather, or else why it has none."""

    centre: Floats  # easting and northing
    outcome: Gather | str
    misfits: dict[str, Misfit]  # of "PP" and "PS", if they were fitted


class Conversion(NamedTuple):
    """The patches of one pair of PP and PS picks."""

    pair: Pair
    patches: list[Patch]
    unused: int  # PS picks that are in no patch

    @property
    def gathers(self) -> list[Gather]:
        return [patch.outcome for patch in self.patches if isinstance(patch.outcome, Gather)]

    def misfits(self, wave: str) -> list[Misfit]:
        return [patch.misfits[wave] for patch in self.patches if patch.misfits]


def convert(pair: Pair, spacing: float | None) -> Conversion:
    """A gather for each patch. Without a `spacing` in km, patches are a spread wide or more."""
    if not len(pair.pp.times):
        return Conversion(pair, [Patch(pair.frame.origin, TOO_FEW, {})], 0)
    size, width = len(pair.frame.axes), spacing or max(pair.ps.longest, 1e-3)
    parts = _cut(pair, width)
    while spacing is None and len(parts) > 1:
        thin = sum(len(ps.times) for pp, ps in parts if _obstacle(pp, ps, _AMPLE[size]))
        if thin < len(pair.ps.times) / 2:
            break
        width *= 1.5
        parts = _cut(pair, width)
    patches = []
    for pp, ps in parts:
        centre = pair.frame.on_map(ps.midpoints.mean(axis=0))
        if obstacle := _obstacle(pp, ps, FEWEST[size]):
            patches.append(Patch(centre, obstacle, {}))
            continue
        pure, converted = Surface(pp, reciprocal=True).fit(), Surface(ps, reciprocal=False).fit()
        outcome = make_gather(pure, converted, pair.frame, ps.longest)
        patches.append(Patch(centre, outcome, {"PP": pure.misfit, "PS": converted.misfit}))
    unused = len(pair.ps.times) - sum(len(ps.times) for _, ps in parts)
    return Conversion(pair, patches or [Patch(pair.frame.origin, TOO_FEW, {})], unused)


def _obstacle(pp: Traces, ps: Traces, fewest: int) -> str:
    """Why these picks cannot be fitted, or "" if they can."""
    if min(len(pp.times), len(ps.times)) < fewest:
        return TOO_FEW
    surfaces = Surface(pp, reciprocal=True), Surface(ps, reciprocal=False)
    return "" if all(surface.is_determined for surface in surfaces) else TOO_ALIKE


def _cut(pair: Pair, width: float) -> list[tuple[Traces, Traces]]:
    """The picks by midpoint, in equal cells over the ground that both waves cover.

    Cells at the edge also take a fringe of half a spread.
    """
    cores, fringe = (pair.pp.core, pair.ps.core), 0.51 * pair.ps.longest
    low = np.max([core.min(axis=0) for core in cores], axis=0)
    extent: Floats = (np.min([core.max(axis=0) for core in cores], axis=0) - low).clip(1e-6)
    counts = np.maximum(np.floor(extent / width + 0.5001), 1)
    cells = []
    for cmps in (pair.pp.midpoints - low, pair.ps.midpoints - low):
        # Rounded, or the picks of a CMP on a boundary would fall on both sides of it.
        places = np.floor((cmps / extent * counts).round(4)).clip(0, counts - 1)
        keys = places @ [1.0, counts[0]][: len(counts)]
        near = ((cmps >= -fringe) & (cmps <= extent + fringe)).all(axis=1)
        cells.append(pd.Series(keys).groupby(np.where(near, keys, np.nan)).indices)
    return [
        (pair.pp.take(cells[0].get(key, members[:0])[:MOST]), pair.ps.take(members[:MOST]))
        for key, members in cells[1].items()
    ]
