"""The folder of a map: its netCDF, its text grids, and the blocks that are finished."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from svtbayes.errors import InputError
from svtbayes.files import flush, refuse_to_overwrite, write_bytes, write_text, writing_to
from svtbayes.maps.atlas import MAP_FORMAT, is_sound
from svtbayes.maps.findings import Findings, Status
from svtbayes.results.folder import staging
from svtbayes.results.summary import FIGURES, MAPS, REPORT, SUMMARY

GRIDS = "grids"

_MARKS = ("status", "misfit", "poor_fit")
_GRIDDED = ("median", "standard deviation", "value")
_SMALL = 8000  # bytes, of which the index of a compressed variable would take half


def check_destination(folder: Path, overwrite: bool) -> None:
    """Raise now if the maps could not be saved later."""
    if (folder / SUMMARY).exists():
        cure = "Choose another place with -o."
        raise InputError("the results of 'svtbayes invert' are here", cure, file=folder)
    if not overwrite:
        refuse_to_overwrite(*(folder / name for name in (MAPS, REPORT, GRIDS, FIGURES)))


def keep_block(steps: Path, findings: Findings) -> None:
    """Save one finished block."""
    write_text(steps / f"block-{findings.cell}.json", findings.model_dump_json())


def recall_block(steps: Path, cell: int, minutes: float) -> Findings | None:
    """A finished block; None if it is missing or damaged, or another budget might mend it."""
    with suppress(OSError, ValidationError):
        findings = Findings.model_validate_json((steps / f"block-{cell}.json").read_bytes())
        if findings.status != Status.NOT_CONVERGED or findings.minutes >= minutes:
            return findings
    return None


def save_maps(maps: xr.Dataset, folder: Path) -> None:
    """Write the netCDF and the grids, and remove what was made from earlier maps."""
    with writing_to(folder), staging(folder) as stage:
        packed = {name: {"compression": "gzip"} for name in maps if maps[name].nbytes > _SMALL}
        maps.to_netcdf(stage / MAPS, engine="h5netcdf", encoding=packed)
        flush(stage / MAPS)
        with suppress(InputError):
            for path, _ in _gridded(load_maps(folder)):
                (folder / path).unlink(missing_ok=True)
        (stage / MAPS).replace(folder / MAPS)
    east, north = np.meshgrid(maps["easting"], maps["northing"])
    places = pd.Series([f"{e:.12g} {n:.12g}" for e, n in zip(east.flat, north.flat, strict=True)])
    picked, sound = maps["status"].values.ravel() != Status.NO_PICKS, is_sound(maps).ravel()
    for path, name in _gridded(maps):
        values = maps[name].values.ravel()
        # A grid cannot carry a warning, so a block that is not sound is left out of it.
        shown = (picked if name in _MARKS else sound) & np.isfinite(values)
        lines = map("{} {:.7g}\n".format, places[shown], values[shown].tolist())
        write_text(folder / path, "".join(lines))


def save_report(files: Mapping[Path, bytes], folder: Path) -> None:
    """Write the page and its figures, in place of the earlier figures of that format."""
    for suffix in {path.suffix for path in files if path.parent.name == FIGURES}:
        with writing_to(folder):
            for stale in (folder / FIGURES).glob(f"map-*{suffix}"):
                stale.unlink()
    for path, content in files.items():
        write_bytes(folder / path, content)


def load_maps(folder: Path) -> xr.Dataset:
    """Read back what `save_maps` wrote."""
    path = folder / MAPS
    try:
        maps = xr.load_dataset(path, engine="h5netcdf")
        stamp = int(maps.attrs["format"])
    except (OSError, ValueError, KeyError):
        cure = "Restore it, or run 'svtbayes map' again."
        raise InputError("the file is missing or damaged", cure, file=path) from None
    if stamp > MAP_FORMAT:
        cause = f"it has format {stamp}, and this svtbayes reads up to {MAP_FORMAT}"
        raise InputError(cause, "Upgrade svtbayes.", file=path)
    return maps


def safe_stem(name: str) -> str:
    """A name that every file system takes."""
    return re.sub(r'[<>:"/\\|?*]', "_", name)


def _gridded(maps: xr.Dataset) -> Iterator[tuple[Path, str]]:
    for name, own in maps.data_vars.items():
        if name in _MARKS or own.attrs.get("statistic") in _GRIDDED:
            yield Path(GRIDS, f"{safe_stem(str(name))}.xyz"), str(name)
