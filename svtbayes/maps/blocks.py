"""A study cut into blocks, each of which is a small study about its own centre."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from svtbayes.arrays import Ints
from svtbayes.errors import InputError
from svtbayes.files import checksum
from svtbayes.inversion.varying_keys import varying_keys
from svtbayes.maps.grid import cover
from svtbayes.maps.halo import Halo
from svtbayes.maps.known_parts import known_planes, known_values, known_velocities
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
    halo_count: int = 0  # how many of its study's picks lie around it


class Division:
    """A study's picks, by the cell of a grid in which they lie. `size` is in km.

    Attributes
    ----------
    cells
        The cells that hold seismic picks.
    minutes
        The budget of each hypothesis in each block.
    varying
        For each solid layer, its keys of heterogeneity.
    halo
        The picks around each block, or None if no layer has lateral variation.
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
        self._picks_cells, self._link_ends = cells, links[["first", "second"]].to_numpy(int)
        self._members = [
            _by_cell(self.grid.cells(study.data.rows[POINT].to_numpy(float))),
            _by_cell(cells),
            _by_cell(cells[self._link_ends[:, 0]]),
        ]
        if (most := max(map(len, self._members[1].values()))) > MOST_MEASUREMENTS:
            cause = f"a block has {most:,} measurements, and the limit is {MOST_MEASUREMENTS:,}"
            raise InputError(cause, "Make the blocks smaller.", place="--block-size")
        self.minutes, self.varying = study.settings.budget, varying_keys(study.model_maps[0])
        is_lateral = any("lateral" in keys for keys in self.varying.values())
        self.halo = Halo(picks, study.structure, self.grid) if is_lateral else None

    @property
    def notes(self) -> list[str]:
        """A caution for each well that no block uses."""
        is_used = np.isin(self._picks_cells, self.cells)
        if self.halo and not is_used.all():
            for cell in self.cells:
                is_used[self.halo.wells_around(cell)] = True
        names = self.study.data.measured.loc[~is_used, "well"].unique()
        return [f"Well '{name}' has data in no block with picks." for name in names]

    @property
    def fingerprint(self) -> str:
        """A hash of what the blocks' results depend on, besides the seed and the budget."""
        study = self.study
        content = study.fingerprint, self.grid, study.weights, study.settings.strip
        return checksum(repr(content).encode())

    def block(self, cell: int, seed: int) -> Block:
        """The work for one of `cells`."""
        whole = self.study.data
        rows, picks, links = (by_cell.get(cell, _NONE) for by_cell in self._members)
        halo = self.halo.around(cell, picks) if self.halo else _NONE
        if len(halo):
            rows = np.union1d(rows, whole.measured["origin"].to_numpy()[halo])
            picks = np.union1d(picks, halo)
            links = self._links_among(picks)
        data = whole.part(rows, picks, links)
        halo_count = int(data.picks.index.isin(halo).sum()) if len(halo) else 0
        study = BlockStudy(self.study, data, self.grid.centre(cell))
        return Block(cell, study, self.minutes, seed, halo_count)

    def _links_among(self, picks: Ints) -> Ints:
        """The correlations both of whose picks are among some."""
        cells = np.unique(self._picks_cells[picks]).tolist()
        links = np.concatenate([self._members[2].get(cell, _NONE) for cell in cells])
        return np.sort(links[np.isin(self._link_ends[links], picks).all(axis=1)])


def _by_cell(cells: Ints) -> dict[int, Ints]:
    return pd.Series(cells).groupby(cells).indices


class BlockStudy(Study):
    """A study of one block's data. Its priors hold under `centre`, in km east and north.

    Surfaces and graded rocks that are known stay where they are.
    """

    def __init__(self, whole: Study, data: Dataset, centre: tuple[float, float]) -> None:
        self._moved = centre[0] - whole.origin[0], centre[1] - whole.origin[1]
        self.data, self.origin = data, centre
        self._depths = known_planes(whole.model_maps[0], np.array(self._moved))
        self._at_origin = known_values(whole.model_maps[0])
        super().__init__(whole.specification)

    def origin_of(self, block: int) -> tuple[float, float]:
        """The block's centre, under which its depths are given."""
        return self.origin

    def _site(self, block: int) -> Site:
        return replace(super()._site(block), moved=self._moved)

    def _model_map(self, choice: Choice) -> ModelMap:
        model_map = super()._model_map(choice)
        if self._depths:
            model_map = model_map.with_settings(self._depths)
        velocities = known_velocities(model_map, self._moved, self._at_origin)
        return model_map.with_settings(velocities) if velocities else model_map
