"""A study cut into blocks, each of which is a small study about its own centre."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats, Ints
from svtbayes.errors import InputError
from svtbayes.files import checksum
from svtbayes.maps.grid import cover
from svtbayes.parameters.model_map import ModelMap
from svtbayes.picks.cdp_coordinates import POINT
from svtbayes.study.data.dataset import Dataset
from svtbayes.study.study import MOST_MEASUREMENTS, Study
from svtbayes.study.surfaces import Site
from svtbayes.study.symmetry_combinations import Choice
from svtbayes.units import Dimension

_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Block:
    """All that a worker needs, since it may not see the study's files."""

    cell: int
    study: "BlockStudy"
    minutes: float
    seed: int


class Division:
    """A study's picks, by the cell of a grid in which they lie. `size` is in km.

    Attributes
    ----------
    cells
        The cells that hold seismic picks.
    minutes
        The budget of each hypothesis in each block.
    """

    def __init__(self, study: Study, size: float | None) -> None:
        if any(study.structure.blocks.values()):
            cause = "a map makes its own blocks, so it cannot take the study's [[block]] tables"
            cure = "Remove them: each block of a map has its own rocks and depths anyway."
            raise InputError(cause, cure, file=study.path)
        self.study, picks, links = study, study.data.measured, study.data.assumptions.links
        assert links is not None
        seismic = (picks["well"] == "").to_numpy()
        if not seismic.any():
            raise InputError("there are only wells to map", "Add picks.", file=study.path)
        points = picks[POINT].to_numpy(float)
        self.grid = cover(points[seismic], size, study.units.of(Dimension.LENGTH))
        cells = self.grid.cells(points)
        self.cells: list[int] = np.unique(cells[seismic]).tolist()
        self._left_out = picks.loc[~np.isin(cells, self.cells), "well"].unique().tolist()
        self._members = [
            _by_cell(self.grid.cells(study.data.rows[POINT].to_numpy(float))),
            _by_cell(cells),
            _by_cell(cells[links["first"].to_numpy(int)]),
        ]
        if (most := max(map(len, self._members[1].values()))) > MOST_MEASUREMENTS:
            cause = f"a block has {most:,} measurements, and the limit is {MOST_MEASUREMENTS:,}"
            raise InputError(cause, "Make the blocks smaller.", place="--block-size")
        self.minutes = study.settings.budget

    @property
    def notes(self) -> list[str]:
        """A caution for each well that lies in no block with picks."""
        return [f"Well '{name}' has data in no block with picks." for name in self._left_out]

    @property
    def fingerprint(self) -> str:
        """A hash of what the blocks' results depend on, besides the seed and the budget."""
        study = self.study
        content = study.fingerprint, self.grid, study.weights, study.settings.strip
        return checksum(repr(content).encode())

    def block(self, cell: int, seed: int) -> Block:
        """The work for one of `cells`."""
        study = self.study
        data = study.data.part(*(by_cell.get(cell, _NONE) for by_cell in self._members))
        centre = self.grid.centre(cell)
        depths = _known_planes(study.model_maps[0], np.subtract(centre, study.origin))
        return Block(cell, BlockStudy(study, data, centre, depths), self.minutes, seed)


def _known_planes(model_map: ModelMap, place: Floats) -> dict[str, float]:
    """The depths of wholly known planes, in the study's unit, under `place`.

    That is in km east and north of the origin. A known curved surface is moved by its `Site`.
    """
    depths, size = {}, model_map.units.of(Dimension.LENGTH).size
    for part in model_map.parts:
        names = [f"{part.name}.{part.prefix}{key}" for key in ("depth", "dip", "azimuth")]
        depth, dip, azimuth = (model_map.values[name] for name in names)
        bends = (model_map.values[f"{part.name}.{key}"].factors for key in part.weights)
        is_plane = part.shape is None or any(bends)
        if is_plane and not (depth.factors or dip.factors or azimuth.factors):
            bearing = math.radians(azimuth.constant)
            run = float(place @ [math.sin(bearing), math.cos(bearing)])
            depths[names[0]] = (depth.constant + run * math.tan(math.radians(dip.constant))) / size
    return depths


def _by_cell(cells: Ints) -> dict[int, Ints]:
    return pd.Series(cells).groupby(cells).indices


class BlockStudy(Study):
    """A study of one block's data. Its priors hold under `centre`, in km east and north.

    A surface that is known stays where it is: `depths` are those of the known planes under the
    centre, in the study's unit.
    """

    def __init__(
        self, whole: Study, data: Dataset, centre: tuple[float, float], depths: dict[str, float]
    ) -> None:
        self._moved = centre[0] - whole.origin[0], centre[1] - whole.origin[1]
        self.data, self.origin, self._depths = data, centre, depths
        super().__init__(whole.specification)

    def origin_of(self, block: int) -> tuple[float, float]:
        """The block's centre, under which its depths are given."""
        return self.origin

    def _site(self, block: int) -> Site:
        return replace(super()._site(block), moved=self._moved)

    def _model_map(self, choice: Choice) -> ModelMap:
        model_map = super()._model_map(choice)
        return model_map.with_settings(self._depths) if self._depths else model_map
