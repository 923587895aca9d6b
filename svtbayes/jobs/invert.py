"""The main job: from a study to a result."""

import os
from contextlib import ExitStack
from pathlib import Path

from svtbayes.jobs.display import compile_notice, progress_display
from svtbayes.jobs.result import Result
from svtbayes.jobs.seeds import checked_seed
from svtbayes.results.folder import check_destination
from svtbayes.results.inversion import invert_study
from svtbayes.study.study import Study, load_study


def invert(
    study: Study | str | os.PathLike[str],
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
        output: A folder to save the results in. It is checked before any sampling.
        overwrite: Whether earlier results in that folder may be replaced.
        progress: Whether to show progress on standard error.
    """
    with ExitStack() as context:
        if progress:
            context.enter_context(compile_notice())
        study = study if isinstance(study, Study) else load_study(study)
        study.require_picks()
        seed = checked_seed(seed)
        if output is not None:
            check_destination(Path(output), overwrite)
        shown = context.enter_context(progress_display(study.hypotheses)) if progress else None
        result = Result(invert_study(study, seed, shown or (lambda *_: None)))
    if output is not None:
        result.save(output, overwrite=overwrite)
    return result
