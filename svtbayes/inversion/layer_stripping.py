"""Layer stripping: symmetries are chosen from the top down (Pech's thesis, 4.3.2).

The thesis fixes each layer's values before it goes on. Here only the choice of symmetries is
narrowed, and the values stay unknown, so that their errors still reach the layers below.
"""

from collections.abc import Callable

from svtbayes.errors import InputError
from svtbayes.inversion.probabilities import failed_search, set_probabilities
from svtbayes.inversion.sample import estimate_evidence
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.starting_models import NO_RAYS_CURE, Horizons, NoRaysError
from svtbayes.results.summary import EvidenceSummary, StrippingStep
from svtbayes.sampling import tuning
from svtbayes.sampling.journal import Journal
from svtbayes.sampling.protocol import LostError
from svtbayes.study.study import Study
from svtbayes.study.symmetry_combinations import CARRIED, Choice, extend


def strip_layers(
    study: Study, journal: Journal, say: Callable[[str], None]
) -> tuple[list[Hypothesis], list[StrippingStep]]:
    """The hypotheses that are left to run on all the picks, and how the rest were dropped."""
    if not study.settings.strip:
        return study.hypotheses, []
    *upper, (_, last) = study.stripping_plan
    options, steps = study.structure.choices, []
    carried: list[Choice] = [{}]
    for horizon, layers in upper:
        rivals = {"+".join(choice.values()): choice for choice in extend(carried, layers, options)}
        say(f"Stripping down to horizon '{horizon}': {len(rivals)} hypotheses.")
        evidence = _screen(study, rivals, horizon, journal.section(f"down to {horizon}"))
        shares = {k: item.probability for k, item in evidence.items() if not item.search_failed}
        ranked = sorted(shares, key=lambda name: -shares[name])
        least = tuning.MIN_STRIPPING_ODDS * max(shares.values(), default=0.0)
        kept = [name for name in ranked[:CARRIED] if shares[name] > least]
        # A search that failed is no evidence against its choice.
        kept += [name for name, item in evidence.items() if item.search_failed]
        carried = [choice for name, choice in rivals.items() if name in kept]
        steps.append(
            StrippingStep(horizon=horizon, layers=list(carried[0]), probabilities=shares, kept=kept)
        )
    return [study.hypothesis(choice) for choice in extend(carried, last, options)], steps


def _screen(
    study: Study, rivals: dict[str, Choice], horizon: str, journal: Journal
) -> dict[str, EvidenceSummary]:
    """Each choice's quick ln Z and probability, from the picks down to a horizon."""
    evidence, no_rays = {}, []
    for name, choice in rivals.items():
        section = journal.section(name)
        hypothesis = _above(study, choice, horizon, section)
        evidence[name] = item = EvidenceSummary(
            log_evidence=None, log_evidence_error=0.0, probability=0.0
        )
        try:
            item.log_evidence, item.log_evidence_error = estimate_evidence(hypothesis, section)
        except NoRaysError as error:
            no_rays.append(str(error))
        except LostError as error:
            evidence[name] = failed_search(hypothesis, error)
    if len(no_rays) == len(rivals):
        raise InputError(no_rays[-1], NO_RAYS_CURE, file=study.path)
    weights = [study.weights.of(choice) for choice in rivals.values()]
    set_probabilities(list(evidence.values()), weights)
    return evidence


def _above(study: Study, choice: Choice, horizon: str, journal: Journal) -> Hypothesis:
    """A hypothesis for the picks down to a horizon. Other unknowns are fixed at any value."""
    whole, route = study.hypothesis(choice), study.structure.routes[horizon]
    model_map, likelihood = whole.model_map, whole.likelihood
    used = Horizons(model_map, likelihood).columns[likelihood.routes.index(route)]
    values = draw_prior(model_map, 1, journal.rng("below"))[0]
    fixed = {p.name: float(values[k]) for k, p in enumerate(model_map.free) if k not in used}
    return Hypothesis(model_map.with_settings(fixed), likelihood.down_to(route), 1.0)
