"""The results folder of an inversion: saving it, and reading it back."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from svtbayes.errors import InputError
from svtbayes.files import as_csv, checksum
from svtbayes.results.checksums import saved_checksum
from svtbayes.results.manifest import Checksums, SavedFiles, check_format, read_saved
from svtbayes.results.netcdf import netcdf_bytes, read_netcdf
from svtbayes.results.output import Layout, OutputFolder
from svtbayes.results.posterior_checks import (
    disagreement,
    has_consistent_probabilities,
    run_attributes,
)
from svtbayes.results.recognising import embedded_figures, redrawn_report
from svtbayes.results.summary import (
    FIGURES,
    POSTERIORS,
    REPORT,
    RESULT_FORMAT,
    SUMMARY,
    TABLE,
    WORKBOOK,
    Summary,
)

RESULTS_LAYOUT = Layout("invert", (SUMMARY, TABLE, WORKBOOK, REPORT), (POSTERIORS, FIGURES))

_NOT_A_SUMMARY = "this is not a whole svtbayes summary"
_LONGEST_STEM = 240
_COLUMNS = [
    *("hypothesis", "probability", "log_evidence", "log_evidence_error", "converged"),
    *("parameter", "unit", "mean", "sd", "q05", "q10", "q50", "q90", "q95"),
    *("ess", "r_hat", "derived", "multimodal", "truth"),
]


@dataclass(frozen=True)
class Inversion:
    """All that is saved of an inversion.

    Attributes
    ----------
    summary
        The contents of summary.json.
    trees
        The ArviZ groups of each hypothesis that has draws.
    suspect
        If they were read from files without checksums, the error for when they prove unusable.
    """

    summary: Summary
    trees: dict[str, xr.DataTree]
    suspect: InputError | None = None

    def tie_posteriors(self) -> None:
        """Mark each posterior with its study, seed and hypothesis."""
        for name, tree in self.trees.items():
            tree.attrs.update(run_attributes(self.summary, name))


def as_table(summary: Summary) -> pd.DataFrame:
    """A row for each quantity under each hypothesis, or one if it has none; then the averages."""
    rows = []
    for item in summary.hypotheses:
        shared = dict(item) | {"hypothesis": item.name}
        quantities = [
            dict(numbers) | {"parameter": name} for name, numbers in item.parameters.items()
        ]
        rows += [shared | row for row in quantities or [{}]]
    rows += [
        dict(numbers) | {"hypothesis": "averaged", "parameter": name}
        for name, numbers in summary.averaged.items()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def result_files(inversion: Inversion, report: Mapping[str, bytes]) -> Iterator[tuple[str, bytes]]:
    """The folder's files, given those of the report.

    The likeliest to be held open by another program come first, and summary.json comes last.
    """
    yield from report.items()
    yield TABLE, _table_bytes(inversion.summary)
    for name, tree in inversion.trees.items():
        yield _posterior_name(name), netcdf_bytes(tree)
    yield SUMMARY, _summary_bytes(inversion.summary)


def recognise_results(
    output: OutputFolder,
    figure_names: Callable[[Summary], Iterable[str]],
    report_of: Callable[[Inversion], Callable[[str], Mapping[str, bytes]]],
) -> Checksums:
    """The files of an inversion in a folder without a manifest, as its results would give them.

    `figure_names` gives the files that its figures may have, and `report_of` a way to make its
    report's files in each format.
    """
    saved, found = SavedFiles(output.path, RESULTS_LAYOUT.command, {}, {}), Checksums()
    # Whatever damage keeps from being recognised is treated as the user's.
    with suppress(ValueError):
        summary = _read_summary(saved)
        found = embedded_figures(output.path, figure_names(summary))
        found[TABLE] = saved_checksum(TABLE, _table_bytes(summary))
        if output.holds(SUMMARY, saved_checksum(SUMMARY, _summary_bytes(summary))):
            found[SUMMARY] = None
        inversion = _read_inversion(saved)
        found |= dict.fromkeys(_posterior_names(summary).values())
        found = redrawn_report(output.path, report_of(inversion)) | found
    return found


def load_folder(folder: Path) -> Inversion:
    """Read back the files of `result_files`, refusing any that is damaged or from another run."""
    return read_saved(folder, RESULTS_LAYOUT.command, _read_inversion)


def file_stem(hypothesis: str) -> str:
    """A hypothesis's name as a file's: shortened if many layers make it too long for one."""
    # An edited summary must not be able to point outside the folder.
    name = re.sub(r"[^a-z+]", "_", hypothesis)
    if len(name) <= _LONGEST_STEM:
        return name
    return f"{name[:40]}-{checksum(name.encode())[:12]}"


def _table_bytes(summary: Summary) -> bytes:
    return as_csv(as_table(summary)).encode()


def _summary_bytes(summary: Summary) -> bytes:
    return (summary.model_dump_json(indent=1) + "\n").encode()


def _posterior_name(hypothesis: str) -> str:
    return f"{POSTERIORS}/{file_stem(hypothesis)}.nc"


def _posterior_names(summary: Summary) -> dict[str, str]:
    sampled = (item.name for item in summary.hypotheses if item.log_evidence is not None)
    return {name: _posterior_name(name) for name in sampled}


def _read_inversion(saved: SavedFiles) -> Inversion:
    summary = _read_summary(saved)
    names = _posterior_names(summary)
    files = read_netcdf(saved, list(names.values()))
    trees = {hypothesis: files[name] for hypothesis, name in names.items()}
    if all(map(saved.has_checksum, (SUMMARY, *files))):
        return Inversion(summary, trees)
    for item in summary.hypotheses:
        if item.name in trees and (what := disagreement(trees[item.name], summary, item)):
            cause = f"{what} does not match {SUMMARY}, so one is damaged or from another run"
            raise saved.error(names[item.name], cause)
    drawn = " or ".join(names[item.name] for item in summary.leading if item.name in names)
    return Inversion(summary, trees, saved.error(SUMMARY, f"this file or {drawn} is damaged"))


def _read_summary(saved: SavedFiles) -> Summary:
    path = saved.folder / SUMMARY
    if not (saved.has_checksum(SUMMARY) or saved.path(SUMMARY).is_file()):
        cure = "Give the folder that 'svtbayes invert' or 'svtbayes map' wrote."
        raise InputError(f"there is no {SUMMARY} here", cure, file=saved.folder)
    content = saved.read(SUMMARY)
    try:
        # Unlike a user's text, this must not be normalised: its names are those of the posteriors.
        fields = json.loads(content)
        check_format(fields["format"], RESULT_FORMAT, path)
        summary = Summary.model_validate(fields)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise saved.error(SUMMARY, _NOT_A_SUMMARY) from None
    saved.verify(SUMMARY, content)
    if not (saved.has_checksum(SUMMARY) or has_consistent_probabilities(summary)):
        raise saved.error(SUMMARY, "the file is damaged: its probabilities do not match its ln Z")
    return summary
