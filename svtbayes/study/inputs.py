"""What a study states and the data that it names, placed about its origin."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.likelihood.noise.settings import Noise
from svtbayes.picks.cdp_coordinates import POINT
from svtbayes.picks.tabular.source import Source
from svtbayes.rays.requests import Hint, Request
from svtbayes.schema.specification import Specification
from svtbayes.study.data.context import ReadContext
from svtbayes.study.data.dataset import Dataset, read_dataset
from svtbayes.study.fingerprint import fingerprint
from svtbayes.study.ray_requests import make_requests
from svtbayes.study.structure import Structure
from svtbayes.study.surfaces import Site
from svtbayes.study.symmetry_combinations import Weights
from svtbayes.units import Dimension, Units


def centre_of(rows: pd.DataFrame) -> tuple[float, float]:
    """The centre (east, north) of the CMPs' bounding box, or (0, 0) if there are none."""
    east, north = (0.5 * (rows[POINT].min() + rows[POINT].max())).fillna(0.0)
    return float(east), float(north)


class StudyInputs:
    """The part of a `Study` that no choice of symmetries affects. Its data are read on demand.

    Parameters
    ----------
    specification
        The study's validated keys.
    pick_sources
        Tables that replace the study's own `picks`.
    """

    def __init__(
        self, specification: Specification, pick_sources: Sequence[Source] | None = None
    ) -> None:
        self.specification, self._pick_sources = specification, pick_sources
        self.path = path = specification.path
        self._tables = tables = specification.tables
        self.title = tables.title or (path.name if specification.record else "Untitled study")
        self.units = Units(**dict(tables.units))
        self.noise = Noise(tables.noise, self.units, path)
        self.structure = Structure(tables, self.units, path, self._site)
        self.settings = tables.inference
        self.weights = Weights(tables.weights, self.structure.choices, path)
        self.states_origin = tables.origin is not None
        self.horizons = list(self.structure.routes)
        self.plans = tables.plan

    @cached_property
    def data(self) -> Dataset:
        """The picks, velocity functions and wells."""
        return read_dataset(self._tables, self.context(), self._pick_sources)

    def context(self) -> ReadContext:
        """A fresh context for reading tables."""
        return ReadContext(
            self.specification, self.units, self.noise, self.horizons, self._tables.layer[-1].name
        )

    @property
    def picks(self) -> pd.DataFrame:
        """A row for each measurement, with its `value` and `error` in km, s and degrees."""
        return self.data.picks

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what each step of sampling depends on: not comments, the title or a budget."""
        return fingerprint(self._tables, self.origin, self.data)

    @cached_property
    def origin(self) -> tuple[float, float]:
        """Easting and northing, in km, of the point under which depths are given."""
        return self.origin_of(0) if self.states_origin else centre_of(self.data.seismic)

    @property
    def shown_origin(self) -> tuple[float, float]:
        """The origin's easting and northing in the study's unit."""
        size = self.units.of(Dimension.LENGTH).size
        return self.origin[0] / size, self.origin[1] / size

    @property
    def other_origins(self) -> dict[str, tuple[float, float]]:
        """The origin, in the study's unit, of each horizon whose block states one."""
        stated = [None, *(block.origin for block in self._tables.block)]
        blocks = self.structure.blocks.items()
        return {name: (xy[0], xy[1]) for name, block in blocks if (xy := stated[block])}

    def origin_of(self, block: int) -> tuple[float, float]:
        """A block's own origin, in km, or else the study's."""
        stated = [self._tables, *self._tables.block][block].origin
        size = self.units.of(Dimension.LENGTH).size
        return self.origin if stated is None else (stated[0] * size, stated[1] * size)

    def from_origin(self, rows: pd.DataFrame) -> Floats:
        """Kilometres east and north, (n, 2), of the origin of each row's block."""
        points = rows[POINT].to_numpy(float, copy=True)
        blocks = rows["horizon"].map(self.structure.blocks).to_numpy(int)
        for block in np.unique(blocks):
            points[blocks == block] -= self.origin_of(block)
        return points

    def requests(self, cells: pd.DataFrame, hints: Mapping[int, Hint]) -> list[Request]:
        """The forward operator's request for each row's `column`. `hints` are by its `origin`."""
        return list(make_requests(cells, self.from_origin(cells), self.structure, hints))

    def _site(self, block: int) -> Site:
        def reach() -> tuple[float, float]:
            rows, blocks = self.data.seismic, self.structure.blocks
            in_block = rows[
                rows["horizon"].isin([name for name in blocks if blocks[name] == block])
            ]
            east, north = np.abs(self.from_origin(in_block)).max(axis=0, initial=0.0).tolist()
            return east, north

        return Site(lambda: self.origin_of(block), reach)
