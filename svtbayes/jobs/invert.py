"""The main job: from a study to a result."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from svtbayes.errors import InputError
from svtbayes.inversion.checkpoint import Checkpoint
from svtbayes.inversion.run import invert_study
from svtbayes.jobs.display import compile_notice, say, step_display
from svtbayes.jobs.result import Result
from svtbayes.jobs.seeds import checked_seed
from svtbayes.report.wording import workload
from svtbayes.results.folder import check_destination
from svtbayes.results.summary import SUMMARY
from svtbayes.sampling.journal import Journal
from svtbayes.schema.specification import PathOrMapping
from svtbayes.study.study import Study, load_study


def invert(
    study: Study | PathOrMapping,
    *,
    seed: int | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Result:
    """Sample the posterior of every hypothesis and weigh them by their evidence.

    Args:
        study: A loaded study, or the path of its file.
        seed: Makes the run repeatable. If it is left out, one is drawn and recorded.
        output: A folder to save the results in. It is checked before any sampling. Finished steps
            are kept there meanwhile, and the same call takes up an interrupted run.
        overwrite: Whether earlier results in that folder, or another study's steps, may go.
        progress: Whether to show progress on standard error.
    """
    tell: Callable[[str], None] = say if progress else lambda _: None
    with compile_notice() if progress else nullcontext():
        study = study if isinstance(study, Study) else load_study(study)
        study.require_picks()
        fresh_seed = checked_seed(seed)
        if output is None:
            return _run(study, fresh_seed, None, tell, progress)

        folder, checkpoint = Path(output), Checkpoint(Path(output))
        finished = (folder / SUMMARY).exists()
        earlier = checkpoint.resumable_seed(study.fingerprint, seed, overwrite or finished)
        if earlier is not None and finished and not overwrite:
            cure = "Pass --overwrite (overwrite=True in Python) to carry on from its last step."
            raise InputError(
                "results are here already, with a run that can go on", cure, file=folder
            )
        # Without a summary, whatever else is there comes from a save that was cut short.
        overwrite = overwrite or (earlier is not None and not finished)
        check_destination(folder, overwrite)
        if earlier is None:
            checkpoint.begin(study.fingerprint, fresh_seed)
        else:
            tell(f"Resuming the run in {folder}, with seed {earlier}.")
        try:
            seed = fresh_seed if earlier is None else earlier
            result = _run(study, seed, checkpoint.folder, tell, progress)
        finally:
            checkpoint.discard_if_empty()
    result.save(folder, overwrite=overwrite)
    # The steps of a run that fell short are the start of one with a larger budget.
    if result.converged:
        checkpoint.discard()
    return result


def _run(
    study: Study, seed: int, steps: Path | None, tell: Callable[[str], None], progress: bool
) -> Result:
    tell(workload(study.stage_sizes))
    with step_display(progress) as announce:
        return Result(invert_study(study, Journal(seed, steps, announce), tell))
