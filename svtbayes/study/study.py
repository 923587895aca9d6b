"""Loading a study: its layers, picks and noise, checked against each other."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from svtbayes.arrays import Floats
from svtbayes.errors import InputError
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.likelihood.likelihood import Likelihood
from svtbayes.likelihood.noise.settings import Noise
from svtbayes.parameters.model_map import ModelMap
from svtbayes.parameters.physical_prior import require_physical
from svtbayes.picks.cdp_coordinates import POINT
from svtbayes.picks.slope_hints import slope_hints
from svtbayes.picks.tabular.source import Source
from svtbayes.rays.measures import AMPLITUDES
from svtbayes.rays.requests import Hint, Request
from svtbayes.schema.specification import PathOrMapping, Specification, read_specification
from svtbayes.study.data.context import ReadContext
from svtbayes.study.data.dataset import Dataset, read_dataset
from svtbayes.study.ray_requests import (
    check_layers,
    fluids_above,
    make_requests,
    refuse_shear_in_fluids,
)
from svtbayes.study.structure import Structure
from svtbayes.study.surfaces import Site
from svtbayes.study.symmetry_combinations import (
    Choice,
    StrippingStages,
    Weights,
    covering,
    extend,
    plan_stripping,
    refuse_too_many,
    stage_sizes,
)
from svtbayes.units import Dimension, Units

MOST_MEASUREMENTS = 100_000  # in one inversion
# Keys that sampling does not see, or sees only through the data.
_INERT = "title", "truth", "plan", "weights", "inference", "picks", "velocities", "horizon", "well"


def load_study(path: PathOrMapping, *, picks: Any = None) -> "Study":
    """Read and check a study and its data.

    Parameters
    ----------
    path : str, path or mapping
        The study file, or a mapping with the file's keys. Files that a mapping names are relative
        to the working folder. It may hold tuples, NumPy numbers and arrays, and paths; a key whose
        value is None is left out.
    picks : pandas.DataFrame or path, or a list of them, optional
        In place of the study's own `picks`. If the study has one entry there, its options still
        apply. Messages count a DataFrame's rows from 0.

    Returns
    -------
    Study
        It holds its data, so later changes to the files or to the mapping do not reach it.

    Raises
    ------
    InputError
        If anything is wrong with the study or its data.

    Examples
    --------
    >>> import pandas as pd
    >>> import svtbayes
    >>> layer = {"name": "shale", "symmetry": ["isotropic", "vti"], "base": {"dip": 0}}
    >>> frame = pd.DataFrame({"horizon": ["shale"], "azimuth": 0, "t0": 1.0, "vnmo": 2.2})
    >>> noise = {"t0": "4 ms", "vnmo": "2%"}
    >>> study = svtbayes.load_study({"layer": [layer], "noise": noise}, picks=frame)
    >>> [hypothesis.name for hypothesis in study.hypotheses]
    ['isotropic', 'vti']
    """
    tables = None if picks is None else picks if isinstance(picks, list | tuple) else [picks]
    sources = None if tables is None else list(map(Source.of, tables))
    study = Study(read_specification(path), sources)
    for model_map in study.model_maps:
        require_physical(model_map)
    study.refuse_impossible(study.picks)
    # The truth is read with the rest, but only the jobs that use it complain of it.
    with suppress(InputError):
        _ = study.truth
    return study


def centre_of(rows: pd.DataFrame) -> tuple[float, float]:
    """The centre (east, north) of the CMPs' bounding box, or (0, 0) if there are none."""
    east, north = (0.5 * (rows[POINT].min() + rows[POINT].max())).fillna(0.0)
    return float(east), float(north)


class Study:
    """A study's layers, priors and data. `load_study` makes these.

    It pickles, and so can be sent to other processes, which need none of its data files.

    Attributes
    ----------
    title : str
        The study's title, or else its file's name.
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

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {len(self.horizons)} horizons>"

    @cached_property
    def data(self) -> Dataset:
        """The picks, velocity functions and wells."""
        return read_dataset(self._tables, self.context(), self._pick_sources)

    @cached_property
    def truth(self) -> "Study | None":
        """The known model that a synthetic study names, if any."""
        name = self._tables.truth
        return None if name is None else Study(read_specification(self.specification.locate(name)))

    def context(self) -> ReadContext:
        """A fresh context for reading tables."""
        return ReadContext(
            self.specification, self.units, self.noise, self.horizons, self._tables.layer[-1].name
        )

    @property
    def picks(self) -> pd.DataFrame:
        """Every measurement, each with an error."""
        return self.data.picks

    @cached_property
    def origin(self) -> tuple[float, float]:
        """Easting and northing, in km, of the point under which depths are given."""
        return self.origin_of(0) if self.states_origin else centre_of(self.data.seismic)

    @property
    def reached(self) -> set[str]:
        """The horizons that end the picks' `Request.reach`."""
        beneath, horizons = self.structure.beneath, self.picks["horizon"]
        feels = self.picks["column"].isin(AMPLITUDES)
        return {*horizons[~feels].unique(), *(beneath[name] for name in horizons[feels].unique())}

    @cached_property
    def stripping_plan(self) -> StrippingStages:
        """The stages in which symmetries are compared. There is one, unless layers are stripped."""
        if self.settings.strip:
            return plan_stripping(self.structure, self.reached)
        return [("", list(self.structure.choices))]

    @cached_property
    def stage_sizes(self) -> list[int]:
        """The most hypotheses that each stage runs. Raises if that is too many."""
        sizes = stage_sizes(self.stripping_plan, self.structure.choices)
        refuse_too_many(max(sizes), self.settings.strip, self.path)
        return sizes

    @cached_property
    def model_maps(self) -> list[ModelMap]:
        """Every combination of symmetries or, if layers are stripped, a few that show each."""
        options = self.structure.choices
        strips = len(self.stage_sizes) > 1
        return (
            self.samples if strips else [*map(self._model_map, extend([{}], [*options], options))]
        )

    @cached_property
    def samples(self) -> list[ModelMap]:
        """A few combinations that show each symmetry of each layer."""
        return list(map(self._model_map, covering(self.structure.choices)))

    @cached_property
    def _layouts(self) -> list[ModelMap]:
        """Likewise, without the noise's unknowns, which would need the data to be read."""
        return [self.structure.model_map(choice) for choice in covering(self.structure.choices)]

    @property
    def fluids(self) -> dict[str, str]:
        """For each horizon that shear waves cannot reach, the layer that stops them."""
        return fluids_above(self._layouts, self.structure.routes)

    @cached_property
    def hypotheses(self) -> list[Hypothesis]:
        """Every combination of the layers' symmetries, with the top layer's changing slowest."""
        options = self.structure.choices
        refuse_too_many(math.prod(map(len, options.values())), self.settings.strip, self.path)
        return [self.hypothesis(choice) for choice in extend([{}], list(options), options)]

    def hypothesis(self, choice: Choice) -> Hypothesis:
        """One hypothesis. A layer that is left out has its first symmetry."""
        symmetry = {
            layer: choice.get(layer, own[0]) for layer, own in self.structure.choices.items()
        }
        return Hypothesis(self._model_map(symmetry), self.likelihood, self.weights.of(symmetry))

    @cached_property
    def likelihood(self) -> Likelihood | None:
        """That of the picks, which every hypothesis shares; None if there are none."""
        if not len(self.picks):
            return None
        layout = self._layouts[0]
        requests = self.requests(self.picks, slope_hints(self.data.rows) if layout.curved else {})
        return Likelihood(self.picks, requests, layout, self.data.assumptions)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what each step of sampling depends on: not comments, the title or a budget."""
        settings = self._tables.model_copy(update=dict.fromkeys(_INERT))
        digest = hashlib.sha256(repr((settings, self.origin)).encode())
        picks = self.data.measured.drop(columns=["file", "place", "row", "origin", "stated"])
        radii = self.data.rows.reindex(columns=["slope_radius"]).dropna()
        for table in (picks, radii, self.data.assumptions.links):
            digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
        return digest.hexdigest()

    def require_picks(self, most: float = MOST_MEASUREMENTS) -> None:
        """Raise unless there is something to invert, and not too much."""
        if not len(self.picks):
            cure = 'Add picks = "picks.csv" at the top of the file, before any table.'
            raise InputError("the study names no picks", cure, file=self.path)
        if len(self.picks) > most:
            cause = (
                f"it has {len(self.picks):,} measurements, and one inversion takes at most {most:,}"
            )
            cure = "Use 'svtbayes map', or keep every few CMPs, since neighbours add little."
            raise InputError(cause, cure, file=self.path)

    @property
    def shown_origin(self) -> tuple[float, float]:
        """The origin in the study's unit."""
        size = self.units.of(Dimension.LENGTH).size
        return self.origin[0] / size, self.origin[1] / size

    @property
    def other_origins(self) -> dict[str, tuple[float, float]]:
        """In the study's unit, for each horizon whose block has an origin of its own."""
        stated = [None, *(block.origin for block in self._tables.block)]
        blocks = self.structure.blocks.items()
        return {name: (own[0], own[1]) for name, block in blocks if (own := stated[block])}

    def origin_of(self, block: int) -> tuple[float, float]:
        """A block's own origin, in km, or else the study's."""
        own = [self._tables, *self._tables.block][block].origin
        size = self.units.of(Dimension.LENGTH).size
        return self.origin if own is None else (own[0] * size, own[1] * size)

    def requests(self, cells: pd.DataFrame, hints: Mapping[int, Hint]) -> list[Request]:
        """What the rays must compute to predict each row's `column`. Hints go by its `origin`."""
        return list(make_requests(cells, self.from_origin(cells), self.structure, hints))

    def refuse_impossible(self, cells: pd.DataFrame) -> None:
        """Raise if some row's `column` could be predicted by no model."""
        refuse_shear_in_fluids(cells, self.fluids)
        check_layers(cells, self.structure, self._layouts)

    def _model_map(self, choice: Choice) -> ModelMap:
        return self.structure.model_map(choice, self.data.assumptions.nuisances)

    def from_origin(self, rows: pd.DataFrame) -> Floats:
        """Kilometres east and north, (n, 2), of the origin of each row's block."""
        points = rows[POINT].to_numpy(float, copy=True)
        blocks = rows["horizon"].map(self.structure.blocks).to_numpy(int)
        for block in np.unique(blocks):
            points[blocks == block] -= self.origin_of(block)
        return points

    def _site(self, block: int) -> Site:
        def reach() -> tuple[float, float]:
            rows, blocks = self.data.seismic, self.structure.blocks
            own = rows[rows["horizon"].isin([name for name in blocks if blocks[name] == block])]
            east, north = np.abs(self.from_origin(own)).max(axis=0, initial=0.0).tolist()
            return east, north

        return Site(lambda: self.origin_of(block), reach)
