"""From a whole survey's picks to maps."""

import math
import operator
import os
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from pathlib import Path

import xarray as xr

from svtbayes.errors import InputError
from svtbayes.inversion.checkpoint import Checkpoint
from svtbayes.jobs.display import compile_notice, count_display, say
from svtbayes.jobs.options import amount
from svtbayes.jobs.seeds import checked_seed
from svtbayes.maps import cluster
from svtbayes.maps.atlas import Atlas
from svtbayes.maps.blocks import Division
from svtbayes.maps.findings import Findings, Status
from svtbayes.maps.folder import (
    check_destination,
    keep_block,
    load_maps,
    recall_block,
    save_maps,
    save_report,
)
from svtbayes.report.map_page import render_map_report
from svtbayes.report.phrases import count
from svtbayes.schema.specification import PathOrMapping
from svtbayes.study.checks.notes import study_notes
from svtbayes.study.study import Study, load_study
from svtbayes.units import Dimension

_FEW_DEFAULTS = 12  # unknowns with default priors; more than one layer has
_SLOW = (
    "With so many default priors a block may take minutes: narrower ones, and fewer symmetries, "
    "make that seconds."
)


def map_study(
    study: Study | PathOrMapping,
    *,
    output: str | os.PathLike[str],
    block_size: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Invert a survey in square blocks of neighbouring CMPs, each under every hypothesis.

    Args:
        study: A loaded study, or the path of its file. Its priors hold under each block's centre.
        output: A folder for maps.nc, which is also returned, the grids and the report. Blocks are
            saved there as they finish, and the same call takes up an interrupted run.
        block_size: The side of a block, such as "500 m". By default, three CMPs.
        seed: Makes the run repeatable. If it is left out, one is drawn and recorded.
        workers: Processes on this machine. By default, one for each core.
        scheduler: The address of a running Dask scheduler, to use instead.
        overwrite: Whether another study's maps or blocks in that folder may go.
        progress: Whether to show progress on standard error.
    """
    fresh_seed, folder = checked_seed(seed), Path(output)
    _check_workers(workers, scheduler)
    tell: Callable[[str], None] = say if progress else lambda _: None
    with compile_notice() if progress else nullcontext():
        study = study if isinstance(study, Study) else load_study(study)
    study.require_picks(most=math.inf)
    size = amount(block_size, "--block-size", Dimension.LENGTH, "500 m", study.units.length)
    division = Division(study, size)
    notes = study_notes(study, as_one=False) + division.notes

    checkpoint = Checkpoint(folder, "the study, its picks or the size of its blocks")
    earlier = checkpoint.resumable_seed(division.fingerprint, seed, overwrite)
    check_destination(folder, overwrite or earlier is not None)
    seed = fresh_seed if earlier is None else earlier
    if earlier is None:
        checkpoint.begin(division.fingerprint, seed)
    atlas, waiting = Atlas(division), []
    for cell in division.cells:
        if findings := recall_block(checkpoint.folder, cell, division.minutes):
            atlas.add(findings)
        else:
            waiting.append(cell)
    tell(_workload(division, len(waiting), seed))
    for note in notes if waiting else ():
        tell(f"Take care: {note}")
    try:
        outcomes = _invert(division, waiting, seed, (workers, scheduler), tell)
        with count_display(len(waiting), "blocks", progress) as advance, closing(outcomes):
            for cell, outcome in outcomes:
                if isinstance(outcome, Findings):
                    keep_block(checkpoint.folder, outcome)
                else:
                    # It is not kept, since the machine may be to blame.
                    outcome = Findings(cell=cell, status=Status.FAILED, problem=outcome)
                atlas.add(outcome)
                advance()
    finally:
        checkpoint.discard_if_empty()
    if atlas.is_blank:
        checkpoint.discard()
        cause = f"every block failed, the first because {atlas.problems[0][2]}"
        cure = "'svtbayes check' shows how the study is read. Workers need this svtbayes installed."
        raise InputError(cause, cure, file=study.path)
    maps = atlas.dataset(seed, notes)
    save_maps(maps, folder)
    save_report(render_map_report(maps, "svg"), folder)
    return maps


def redraw_maps(folder: Path, kind: str) -> xr.Dataset:
    """Write the report and its figures again, from the maps that are saved in a folder."""
    maps = load_maps(folder)
    save_report(render_map_report(maps, kind), folder)
    return maps


def _check_workers(workers: int | None, scheduler: str | None) -> None:
    cluster.require_dask()
    if workers is not None and scheduler is not None:
        cause = "a running scheduler has workers of its own"
        raise InputError(cause, "Give either this or --scheduler.", place="--workers")
    if workers is not None and operator.index(workers) < 1:
        raise InputError(f"{workers} is too few", "Give 1 or more.", place="--workers")
    if scheduler is not None and not scheduler.strip():
        raise InputError("the address is empty", "Give one, or leave it out.", place="--scheduler")


def _workload(division: Division, waiting: int, seed: int) -> str:
    study, total = division.study, len(division.cells)
    unit = study.units.of(Dimension.LENGTH)
    rivals = count(sum(study.stage_sizes), "hypothesis", "hypotheses")
    unknowns = max(sum(own.is_default for own in model_map.free) for model_map in study.model_maps)
    is_vague = unknowns > _FEW_DEFAULTS
    return (
        f"{count(total, 'block')} of {unit.show(division.grid.size / unit.size)}, each under "
        f"{'up to ' * (len(study.stage_sizes) > 1)}{rivals}, with seed {seed}."
        + f" Resuming: {total - waiting:,} finished already." * (waiting < total)
        + f" {_SLOW}" * (is_vague and waiting > 0)
    )


def _invert(
    division: Division,
    cells: Sequence[int],
    seed: int,
    place: tuple[int | None, str | None],
    tell: Callable[[str], None],
) -> Generator[tuple[int, Findings | str]]:
    workers, scheduler = place
    if not cells:
        return
    with (
        cluster.existing_cluster(scheduler, tell)
        if scheduler
        else cluster.local_cluster(min(cluster.local_workers(workers), len(cells)))
    ) as client:
        yield from cluster.invert_blocks(client, (division.block(cell, seed) for cell in cells))
