"""The results folder: written whole or not at all, and read back."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import xarray as xr
from pydantic import ValidationError

from svtbayes.errors import InputError
from svtbayes.files import flush, read_text, refuse_to_overwrite, writing_to
from svtbayes.results.inversion import Inversion
from svtbayes.results.summary import POSTERIORS, REPORT, RESULT_FORMAT, SUMMARY, TABLE, Summary

_RESTORE = "Restore it, or run 'svtbayes invert' again."
_STAGE = ".svtbayes-saving-"
_COLUMNS = [
    *("hypothesis", "probability", "log_evidence", "log_evidence_error", "converged"),
    *("parameter", "unit", "mean", "sd", "q05", "q50", "q95", "ess", "r_hat", "derived"),
    "multimodal",
]


def as_table(summary: Summary) -> pd.DataFrame:
    """A row for each quantity under each hypothesis, or one if it has none; then the averages."""
    rows = []
    for item in summary.hypotheses:
        shared = dict(item) | {"hypothesis": item.name}
        own = [dict(numbers) | {"parameter": name} for name, numbers in item.parameters.items()]
        rows += [shared | row for row in own or [{}]]
    rows += [
        dict(numbers) | {"hypothesis": "averaged", "parameter": name}
        for name, numbers in summary.averaged.items()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def check_destination(folder: Path, overwrite: bool) -> None:
    """Raise now if the results could not be saved later."""
    if not overwrite:
        refuse_to_overwrite(*(folder / name for name in (SUMMARY, TABLE, REPORT, POSTERIORS)))
    with writing_to(folder):
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()


def save_folder(inversion: Inversion, page: str, folder: Path, overwrite: bool) -> None:
    """Write the results. Files in the folder that are not svtbayes's own are left alone."""
    check_destination(folder, overwrite)
    summary = inversion.summary
    with writing_to(folder), _staging(folder) as stage:
        (stage / POSTERIORS).mkdir()
        posteriors = [_posterior_path(name) for name in inversion.trees]
        for path, tree in zip(posteriors, inversion.trees.values(), strict=True):
            tree.to_netcdf(stage / path, engine="h5netcdf")
        as_table(summary).to_csv(stage / TABLE, index=False, float_format="%.8g")
        (stage / REPORT).write_text(page, encoding="utf-8")
        (stage / SUMMARY).write_text(summary.model_dump_json(indent=1) + "\n", encoding="utf-8")
        names = [*posteriors, Path(TABLE), Path(REPORT), Path(SUMMARY)]
        for name in names:
            flush(stage / name)

        # summary.json goes first and comes back last, so it never describes a mixed folder.
        for name in [Path(SUMMARY), *_earlier_posteriors(folder)]:
            (folder / name).unlink(missing_ok=True)
        (folder / POSTERIORS).mkdir(exist_ok=True)
        for name in names:
            (stage / name).replace(folder / name)


def load_folder(folder: Path) -> Inversion:
    """Read back what `save_folder` wrote."""
    summary = _read_summary(folder)
    trees = {}
    for item in summary.hypotheses:
        if item.log_evidence is None:
            continue
        path = folder / _posterior_path(item.name)
        try:
            with xr.open_datatree(path, engine="h5netcdf") as tree:
                trees[item.name] = tree.load()
        except (OSError, ValueError):
            raise InputError("the file is missing or damaged", _RESTORE, file=path) from None
    return Inversion(summary, trees)


def _posterior_path(hypothesis: str) -> Path:
    # Only the last part counts, so that an edited summary cannot point outside the folder.
    return Path(POSTERIORS, Path(f"{hypothesis}.nc").name)


def _read_summary(folder: Path) -> Summary:
    path = folder / SUMMARY
    if not path.is_file():
        cure = "Give the folder that 'svtbayes invert' wrote."
        raise InputError(f"there is no {SUMMARY} here", cure, file=folder)
    try:
        raw = json.loads(read_text(path))
        if raw["format"] > RESULT_FORMAT:
            cause = f"it has format {raw['format']}, and this svtbayes reads up to {RESULT_FORMAT}"
            raise InputError(cause, "Upgrade svtbayes.", file=path)
        return Summary.model_validate(raw)
    except (json.JSONDecodeError, ValidationError, KeyError, TypeError):
        raise InputError("this is not a whole svtbayes summary", _RESTORE, file=path) from None


def _earlier_posteriors(folder: Path) -> list[Path]:
    try:
        return [_posterior_path(item.name) for item in _read_summary(folder).hypotheses]
    except InputError:
        return []


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    for abandoned in folder.glob(f"{_STAGE}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    stage = Path(tempfile.mkdtemp(prefix=_STAGE, dir=folder))
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)
