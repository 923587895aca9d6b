"""The blocks' findings, put together as one xarray Dataset."""

import json
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from svtbayes.arrays import Bools
from svtbayes.maps.blocks import Division
from svtbayes.maps.findings import GROSS_MISFIT, Doubt, Findings, Status
from svtbayes.units import Dimension

MAP_FORMAT = 1
PLACE = ("northing", "easting")

# The suffix of each statistic's variable, with its field of an `Estimate` and its meaning.
_STATISTICS = {
    "": ("q50", "median"),
    "_sd": ("sd", "standard deviation"),
    "_mean": ("mean", "mean"),
    **{f"_q{n:02}": (f"q{n:02}", f"P{n}") for n in (5, 10, 90, 95)},
}
_EVIDENCE = ("probability", "log_evidence", "log_evidence_error")


@cache
def _flag_attributes(kind: type[Status] | type[Doubt], key: str) -> dict[str, Any]:
    """The attributes by which the CF conventions describe codes."""
    names = " ".join(str(code.name).lower() for code in kind)
    return {key: np.array(list(kind), np.int8), "flag_meanings": names}


def is_reliable(maps: xr.Dataset) -> Bools:
    """Which blocks converged without a gross misfit."""
    return np.asarray((maps["status"] == Status.CONVERGED) & (maps["misfit"] <= GROSS_MISFIT))


class MapAssembler:
    """Gathers blocks' findings, in any order, into an array for each mapped quantity."""

    def __init__(self, division: Division) -> None:
        self._division, self._grid = division, division.grid
        self._length = division.study.units.of(Dimension.LENGTH)
        self._maps: dict[str, tuple[NDArray[Any], dict[str, Any]]] = {}
        self._hypotheses: dict[str, NDArray[Any]] = {}
        self._problems: dict[int, str] = {}
        self._map("status", np.int8, **_flag_attributes(Status, "flag_values"))
        self._map("pick_count", np.int32, long_name="measurements in the block")
        self._map("misfit", long_name="RMS misfit of the most probable hypothesis, in sigmas")
        self._map("poor_fit", np.int8, long_name="1 if the misfit is more than the errors allow")
        if division.halo:
            self._map("halo_count", np.int32, long_name="measurements from around the block")

    def add(self, findings: Findings) -> None:
        """Enter one block's values in the maps."""
        cell = findings.cell
        for name in ("status", "pick_count", "halo_count", "misfit", "poor_fit"):
            if name in self._maps and (value := getattr(findings, name)) is not None:
                self._maps[name][0][cell] = value
        if findings.problem:
            self._problems[cell] = findings.problem
        for name, evidence in findings.hypotheses.items():
            if name not in self._hypotheses:
                self._hypotheses[name] = np.full((3, len(self._maps["status"][0])), np.nan)
            self._hypotheses[name][:, cell] = [getattr(evidence, key) for key in _EVIDENCE]
        for layer, found in findings.symmetries.items():
            options = self._division.study.structure.choices[layer]
            for symmetry in options if len(options) > 1 else ():
                name = f"{layer}.{symmetry}.probability"
                self._map(name, np.float64, statistic="value")[cell] = found.get(symmetry, 0.0)
        for name, estimate in findings.estimates.items():
            for suffix, (field, meaning) in _STATISTICS.items():
                values = self._map(name + suffix, units=estimate.unit, statistic=meaning)
                values[cell] = getattr(estimate, field)
            doubts = self._map(f"{name}_doubts", np.int8, **_flag_attributes(Doubt, "flag_masks"))
            doubts[cell] = estimate.doubts

    def dataset(self, seed: int, notes: Sequence[str]) -> xr.Dataset:
        """The contents of maps.nc, which do not depend on the order in which blocks came."""
        grid, study, length = self._grid, self._division.study, self._length
        shape, options = (grid.rows, grid.columns), study.structure.choices
        variables: dict[str, Any] = {
            name: (PLACE, values.reshape(shape), attributes)
            for name, (values, attributes) in sorted(self._maps.items())
        }

        def rank(name: str) -> list[int]:
            return list(map(list.index, options.values(), name.split("+")))

        names = sorted(self._hypotheses, key=rank)
        table = np.stack([self._hypotheses[name] for name in names], axis=1)
        # Where layer stripping dropped a hypothesis, it has no evidence and no probability.
        table[0] = np.where(np.isnan(table[0]).all(axis=0), np.nan, np.nan_to_num(table[0]))
        for key, values in zip(_EVIDENCE, table, strict=True):
            variables[key] = ("hypothesis", *PLACE), values.reshape(len(names), *shape)
        coordinates = {
            key: (key, np.round(values / length.size, 9), {"units": length.name, "axis": axis})
            for key, axis, values in zip(PLACE, "YX", (grid.northings, grid.eastings), strict=True)
        }
        attributes = {
            "format": MAP_FORMAT,
            "title": study.title,
            "version": version("svtbayes"),
            "seed": str(seed),
            "block_size": round(grid.size / length.size, 9),
            "layers": json.dumps({k: options[rock] for k, rock in study.structure.rocks.items()}),
            "rocks": json.dumps(study.structure.rocks),
            "horizons": json.dumps(study.horizons),
            "notes": json.dumps(list(notes)),
            "problems": json.dumps(self.problems),
            "study_file": study.specification.file_name,
            "study": study.specification.text,
        }
        if any(self._division.varying.values()):
            attributes["heterogeneity"] = json.dumps(self._division.varying)
        if halo := self._division.halo:
            attributes["halo_width"] = float(f"{halo.width / length.size:.3g}")
            attributes["halo_averaged"] = json.dumps(halo.averaged)
        return xr.Dataset(variables, coordinates | {"hypothesis": names}, attributes)

    @property
    def problems(self) -> list[tuple[float, float, str]]:
        """The easting and northing of each block that is not reliable, and why."""
        size, found = self._length.size, []
        for cell, problem in sorted(self._problems.items()):
            east, north = self._grid.centre(cell)
            found.append((round(east / size, 9), round(north / size, 9), problem))
        return found

    @property
    def is_blank(self) -> bool:
        """Whether every block failed."""
        return not self._hypotheses

    def _map(self, name: str, kind: Any = np.float32, **attributes: Any) -> NDArray[Any]:
        if name not in self._maps:
            blank = np.nan if np.issubdtype(kind, np.floating) else 0
            self._maps[name] = (
                np.full(self._grid.rows * self._grid.columns, blank, kind),
                attributes,
            )
        return self._maps[name][0]
