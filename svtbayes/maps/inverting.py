"""One block under every hypothesis, on one core. This is what the workers run."""

import threading
from collections.abc import Set
from functools import cache

import numba
from threadpoolctl import ThreadpoolController

from svtbayes.errors import InputError
from svtbayes.inference.journal import Journal
from svtbayes.inference.standards import LEAN
from svtbayes.maps.blocks import Block, BlockStudy
from svtbayes.maps.estimates import estimate_all
from svtbayes.maps.findings import Findings, Status
from svtbayes.rays.survey import surfaces_of
from svtbayes.results.averaging import layer_of
from svtbayes.results.draws import Series
from svtbayes.results.judging import judge, weigh
from svtbayes.results.stripping import strip_layers
from svtbayes.results.summary import EvidenceSummary, layer_probabilities
from svtbayes.study.study import Study

# Threads of one worker would gain nothing under the GIL, and numba may abort if they overlap.
_ONE_AT_A_TIME = threading.Lock()
_libraries = cache(ThreadpoolController)


def invert_block(block: Block) -> Findings:
    """The findings, which depend on nothing but the block."""
    with _ONE_AT_A_TIME, _libraries().limit(limits=1):
        usual = numba.get_num_threads()
        numba.set_num_threads(1)
        try:
            return _invert(block)
        except InputError as error:
            return Findings(cell=block.cell, status=Status.FAILED, problem=str(error))
        finally:
            numba.set_num_threads(usual)


def _invert(block: Block) -> Findings:
    study, journal = BlockStudy(block), Journal(block.seed).section(f"block {block.cell}")
    summaries, draws = [], dict[str, dict[str, Series]]()
    for hypothesis in strip_layers(study, journal, lambda _: None)[0]:
        summary, sampled = judge(hypothesis, journal.section(hypothesis.name), block.minutes, LEAN)
        summaries.append(summary)
        draws |= {hypothesis.name: sampled.draws} if sampled else {}
    if not draws:
        raise InputError(summaries[0].problems[0])

    weigh(summaries, [item.prior_weight for item in summaries])
    solved = [item for item in summaries if item.name in draws]
    fit, unfelt = max(solved, key=lambda item: item.log_odds).fit, _unfelt(study)
    assert fit is not None
    problems = [f"{item.name}: {item.problems[0]}" for item in summaries if not item.converged]
    felt_rocks = {rock for layer, rock in study.structure.rocks.items() if layer not in unfelt}
    return Findings(
        cell=block.cell,
        status=Status.NOT_CONVERGED if problems else Status.CONVERGED,
        problem="; ".join(problems),
        minutes=block.minutes,
        pick_count=len(study.picks),
        misfit=fit.rms,
        poor_fit=fit.too_large or any(own.too_large for own in fit.kinds.values()),
        hypotheses={item.name: EvidenceSummary(**dict(item)) for item in summaries},
        symmetries={k: own for k, own in layer_probabilities(summaries).items() if k in felt_rocks},
        estimates={
            name: estimate
            for name, estimate in estimate_all(solved, draws, study.structure).items()
            if layer_of(name, study.horizons) not in unfelt
        },
    )


def _unfelt(study: Study) -> Set[str]:
    """The layers and reflectors that no ray of the block meets, which keep their priors."""
    routes = study.structure.routes
    felt = set().union(*(surfaces_of(routes[name]) for name in study.reached))
    return {name for name, route in routes.items() if route.reflector not in felt}
