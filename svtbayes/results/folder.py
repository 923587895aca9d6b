"""The results folder: written whole or not at all, and read back."""

import hashlib
import json
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr
from pydantic import ValidationError

from svtbayes.errors import InputError
from svtbayes.files import as_csv, flush, read_text, refuse_to_overwrite, writing_to
from svtbayes.results.summary import (
    FIGURES,
    MAPS,
    POSTERIORS,
    REPORT,
    RESULT_FORMAT,
    SUMMARY,
    TABLE,
    WORKBOOK,
    Summary,
)

_RESTORE = "Restore it, or run 'svtbayes invert' again."
_STAGE = ".svtbayes-saving-"
_LONGEST_STEM = 240
_COLUMNS = [
    *("hypothesis", "probability", "log_evidence", "log_evidence_error", "converged"),
    *("parameter", "unit", "mean", "sd", "q05", "q10", "q50", "q90", "q95"),
    *("ess", "r_hat", "derived", "multimodal", "truth"),
]


@dataclass(frozen=True)
class Inversion:
    """All that is saved: the summary, and the ArviZ groups of each hypothesis that has draws."""

    summary: Summary
    trees: dict[str, xr.DataTree]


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
    if (folder / MAPS).exists():
        cure = "Choose another place with -o."
        raise InputError("the results of 'svtbayes map' are here", cure, file=folder)
    if not overwrite:
        ours = SUMMARY, TABLE, WORKBOOK, REPORT, POSTERIORS, FIGURES
        refuse_to_overwrite(*(folder / name for name in ours))
    with writing_to(folder):
        for wanted in (folder, folder / POSTERIORS, folder / FIGURES):
            nearest = next(own for own in (wanted, *wanted.absolute().parents) if own.exists())
            tempfile.TemporaryFile(dir=nearest).close()


def save_folder(
    inversion: Inversion,
    drawn: Mapping[Path, bytes],
    figure_files: Callable[[Summary], Iterable[Path]],
    folder: Path,
    overwrite: bool,
) -> None:
    """Write the results, with the report's files. Any that are not svtbayes's own are left alone.

    `figure_files` gives the files that an earlier run's figures may have.
    """
    check_destination(folder, overwrite)
    summary = inversion.summary
    posteriors = {_posterior_path(name): tree for name, tree in inversion.trees.items()}
    with writing_to(folder), staging(folder) as stage:
        table, whole = as_csv(as_table(summary)), summary.model_dump_json(indent=1) + "\n"
        contents = {**drawn, Path(TABLE): table.encode(), Path(SUMMARY): whole.encode()}
        for name in (*posteriors, *contents):
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            if name in posteriors:
                posteriors[name].to_netcdf(stage / name, engine="h5netcdf")
            else:
                (stage / name).write_bytes(contents[name])
            flush(stage / name)

        # summary.json goes first and comes back last, so it never describes a mixed folder.
        for name in [Path(SUMMARY), *_earlier_files(folder, figure_files)]:
            (folder / name).unlink(missing_ok=True)
            if len(name.parts) > 2:
                with suppress(OSError):
                    (folder / name).parent.rmdir()
        for name in (*posteriors, *contents):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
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


def file_stem(hypothesis: str) -> str:
    """A hypothesis's name as a file's: shortened if a deep stack makes it too long for one."""
    # An edited summary must not be able to point outside the folder.
    name = re.sub(r"[^a-z+]", "_", hypothesis)
    if len(name) <= _LONGEST_STEM:
        return name
    return f"{name[:40]}-{hashlib.sha256(name.encode()).hexdigest()[:12]}"


def _posterior_path(hypothesis: str) -> Path:
    return Path(POSTERIORS, f"{file_stem(hypothesis)}.nc")


def _read_summary(folder: Path) -> Summary:
    path = folder / SUMMARY
    if not path.is_file():
        cure = "Give the folder that 'svtbayes invert' or 'svtbayes map' wrote."
        raise InputError(f"there is no {SUMMARY} here", cure, file=folder)
    try:
        raw = json.loads(read_text(path))
        if raw["format"] > RESULT_FORMAT:
            cause = f"it has format {raw['format']}, and this svtbayes reads up to {RESULT_FORMAT}"
            raise InputError(cause, "Upgrade svtbayes.", file=path)
        return Summary.model_validate(raw)
    except (json.JSONDecodeError, ValidationError, KeyError, TypeError):
        raise InputError("this is not a whole svtbayes summary", _RESTORE, file=path) from None


def _earlier_files(folder: Path, figure_files: Callable[[Summary], Iterable[Path]]) -> list[Path]:
    try:
        summary = _read_summary(folder)
    except InputError:
        return []
    return [*(_posterior_path(item.name) for item in summary.hypotheses), *figure_files(summary)]


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden place in the folder, in which files are finished before they are moved."""
    folder.mkdir(parents=True, exist_ok=True)
    for abandoned in folder.glob(f"{_STAGE}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    stage = Path(tempfile.mkdtemp(prefix=_STAGE, dir=folder))
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)
