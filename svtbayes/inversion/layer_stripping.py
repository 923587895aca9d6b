"""Layer stripping: symmetries are chosen from the top down (Pech's thesis, 4.3.2).

The thesis fixes each layer's values before it goes on. Here only the choice of symmetries is
narrowed, and the values stay unknown, so that their errors still reach the layers below.
"""

import math
from collections.abc import Callable

from svtbayes.errors import InputError
from svtbayes.inversion.sample import estimate_evidence
from svtbayes.likelihood.hypothesis import Hypothesis
from svtbayes.parameters.physical_prior import draw_prior
from svtbayes.posterior.starting_models import NO_RAYS_CURE, Horizons, NoRaysError
from svtbayes.results.summary import StrippingStep, probabilities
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
        rivals = {"+".join(own.values()): own for own in extend(carried, layers, options)}
        say(f"Stripping down to horizon '{horizon}': {len(rivals)} hypotheses.")
        log_odds, failure = dict.fromkeys(rivals, -math.inf), ""
        unjudged = []
        for name, choice in rivals.items():
            section = journal.section(f"down to {horizon}").section(name)
            try:
                log_evidence, _ = estimate_evidence(
                    _above(study, choice, horizon, section), section
                )
            except NoRaysError as error:
                failure = str(error)
            except LostError:
                unjudged.append(name)
            else:
                log_odds[name] = log_evidence + math.log(study.weights.of(choice))
        if max(log_odds.values()) == -math.inf and not unjudged:
            raise InputError(failure, NO_RAYS_CURE, file=study.path)
        shares = dict(zip(rivals, probabilities(list(log_odds.values())), strict=True))
        ranked = sorted(shares, key=lambda name: -shares[name])
        kept = [
            name
            for name in ranked[:CARRIED]
            if shares[name] > tuning.MIN_STRIPPING_ODDS * shares[ranked[0]]
        ]
        # A search that failed is no evidence against its choice.
        kept += unjudged
        shares = {name: share for name, share in shares.items() if name not in unjudged}
        carried = [choice for name, choice in rivals.items() if name in kept]
        steps.append(
            StrippingStep(horizon=horizon, layers=list(carried[0]), probabilities=shares, kept=kept)
        )
    return [study.hypothesis(choice) for choice in extend(carried, last, options)], steps


def _above(study: Study, choice: Choice, horizon: str, journal: Journal) -> Hypothesis:
    """A hypothesis for the picks down to a horizon. What they cannot feel is fixed anywhere."""
    whole, route = study.hypothesis(choice), study.structure.routes[horizon]
    model_map, likelihood = whole.model_map, whole.likelihood
    felt = Horizons(model_map, likelihood).columns[likelihood.routes.index(route)]
    values = draw_prior(model_map, 1, journal.rng("below"))[0]
    fixed = {item.name: float(values[k]) for k, item in enumerate(model_map.free) if k not in felt}
    return Hypothesis(model_map.with_settings(fixed), likelihood.down_to(route), 1.0)
