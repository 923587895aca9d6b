"""The folder of a map: its netCDF, its text grids, and the blocks that are finished."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from svtbayes.errors import InputError
from svtbayes.inversion.checkpoint import Checkpoint
from svtbayes.maps.assembling import MAP_FORMAT, is_reliable
from svtbayes.maps.findings import Findings, Status
from svtbayes.results.checksums import saved_checksum
from svtbayes.results.manifest import Checksums, SavedFiles, blaming, check_format, read_saved
from svtbayes.results.names import file_stems
from svtbayes.results.netcdf import netcdf_bytes, read_netcdf
from svtbayes.results.output import Layout
from svtbayes.results.recognising import embedded_figures, redrawn_report
from svtbayes.results.summary import FIGURES, GRIDS, MAPS, REPORT

MAPS_LAYOUT = Layout("map", (MAPS, REPORT), (GRIDS, FIGURES))

_MARKS = ("status", "misfit", "poor_fit")
_GRIDDED = ("median", "standard deviation", "value")
_PERCENTILES = ("_q05", "_q10", "", "_q90", "_q95")
_SMALL = 8000  # bytes, of which the index of a compressed variable would take half


def keep_block(checkpoint: Checkpoint, findings: Findings) -> None:
    """Save one finished block."""
    checkpoint.keep(f"block-{findings.cell}.json", findings.model_dump_json().encode())


def recall_block(checkpoint: Checkpoint, cell: int, minutes: float) -> Findings | None:
    """A finished block; None if there is none to trust, or a larger budget might mend it."""
    if (content := checkpoint.recall(f"block-{cell}.json")) is None:
        return None
    try:
        findings = Findings.model_validate_json(content)
    except ValueError:  # JSON has no infinity
        return None
    if findings.cell != cell:
        return None
    is_final = findings.status != Status.NOT_CONVERGED or findings.minutes >= minutes
    return findings if is_final else None


def maps_netcdf(maps: xr.Dataset) -> bytes:
    """The content of maps.nc."""
    return netcdf_bytes(maps, compress_over=_SMALL)


def grid_files(maps: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    """The name and content of each text grid."""
    names = [
        str(name)
        for name, variable in maps.data_vars.items()
        if name in _MARKS or variable.attrs.get("statistic") in _GRIDDED
    ]
    east, north = np.meshgrid(maps["easting"], maps["northing"])
    places = pd.Series([f"{e:.12g} {n:.12g}" for e, n in zip(east.flat, north.flat, strict=True)])
    picked, reliable = maps["status"].values.ravel() != Status.NO_PICKS, is_reliable(maps).ravel()
    for name, stem in file_stems(names).items():
        values = maps[name].values.ravel()
        # A grid cannot carry a warning, so an unreliable block is left out of it.
        shown = (picked if name in _MARKS else reliable) & np.isfinite(values)
        lines = map("{} {:.7g}\n".format, places[shown], values[shown].tolist())
        yield f"{GRIDS}/{stem}.xyz", "".join(lines).encode()


def figure_names(sheets: Iterable[str], kind: str) -> dict[str, str]:
    """The file of each of the report's figures."""
    stems = file_stems(f"map-{sheet}" for sheet in sheets)
    return {name.removeprefix("map-"): f"{FIGURES}/{stem}.{kind}" for name, stem in stems.items()}


def recognise_maps(
    folder: Path, render: Callable[[xr.Dataset, str], Mapping[str, bytes]]
) -> Checksums:
    """The files of a map in a folder without a manifest, as its maps.nc would give them.

    `render` makes the report's files, with figures of some format.
    """
    try:
        maps, suspect = _read_maps(SavedFiles(folder, MAPS_LAYOUT.command, {}, {}))
        with blaming(suspect):
            report = redrawn_report(folder, partial(render, maps))
    except InputError:
        return {}
    layers = json.loads(maps.attrs["layers"])
    sheets = ["fit", *map(str, maps.data_vars), *(f"{layer}.probability" for layer in layers)]
    figures = embedded_figures(folder, figure_names(sheets, "svg").values())
    grids = {name: saved_checksum(name, content) for name, content in grid_files(maps)}
    return report | figures | grids | {MAPS: None}


def load_maps(folder: Path) -> tuple[xr.Dataset, InputError | None]:
    """Read maps.nc. If it has no checksum, the error for when it proves unusable comes with it."""
    return read_saved(folder, MAPS_LAYOUT.command, _read_maps)


def _read_maps(saved: SavedFiles) -> tuple[xr.Dataset, InputError | None]:
    maps = read_netcdf(saved, [MAPS])[MAPS].to_dataset()
    suspect = None if saved.has_checksum(MAPS) else saved.error(MAPS)
    with blaming(suspect):
        check_format(int(maps.attrs["format"]), MAP_FORMAT, saved.folder / MAPS)
        if suspect and not _is_plausible(maps):
            raise suspect
    return maps, suspect


def _is_plausible(maps: xr.Dataset) -> bool:
    """Whether the codes, axes, probabilities and percentiles are such as a run could give."""
    for key in ("layers", "rocks", "horizons", "notes", "problems"):
        json.loads(maps.attrs[key])
    for key in maps.attrs.keys() & {"heterogeneity", "halo_averaged"}:
        json.loads(maps.attrs[key])
    size = maps.attrs["block_size"]
    checks = [np.isin(maps["status"], list(Status)), ~(maps["misfit"].values < 0)]
    checks += [np.isclose(np.diff(maps[axis]), size, atol=1e-8) for axis in ("easting", "northing")]
    for name, variable in maps.data_vars.items():
        if variable.attrs.get("statistic") == "median":
            ladder = np.array([maps[f"{name}{suffix}"].values for suffix in _PERCENTILES])
            checks += [~(ladder[1:] < ladder[:-1]), ~(maps[f"{name}_sd"].values < 0)]
        elif name == "probability" or variable.attrs.get("statistic") == "value":
            checks.append(~((variable.values < 0) | (variable.values > 1 + 1e-9)))
    return all(check.all() for check in checks)
