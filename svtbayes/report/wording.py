"""What the numbers of a summary mean, in sentences that the terminal and the page share."""

import math
from collections.abc import Iterator, Sequence

from svtbayes.report.apparent_anisotropy import rival_explanations
from svtbayes.report.fit_wording import any_fits, fit_cautions, fit_verdict
from svtbayes.report.headline import called, headline
from svtbayes.report.layer_verdicts import failed_searches, layer_verdict, strength
from svtbayes.report.phrases import count, join, percent
from svtbayes.results.summary import HypothesisSummary, Summary, probabilities

_LATERAL = (".lateral", ".lateral_length")
_OVERTAKES = 1.5  # odds by which another hypothesis must lead under other priors to be mentioned


def conclusions(summary: Summary, *, by_layer: bool = True) -> list[str]:
    """The headline, and then how strongly the picks say so, overall and by layer."""
    if not any_fits(summary):
        return fit_verdict(summary)
    is_stack = len(summary.layer_probabilities) > 1
    if failed := failed_searches(summary):
        which = f"{len(failed)} of the combinations of symmetries" if is_stack else join(failed)
        withheld = (
            f"Undecided: the search for rays failed under {which}. That is no evidence "
            "against a hypothesis, so no symmetry is favoured."
        )
        return [withheld, *fit_verdict(summary)]
    lines = [headline(summary), _verdict(summary), *rival_explanations(summary)]
    if by_layer and is_stack:
        layers = summary.layer_probabilities.items()
        compared = [name for name, symmetries in layers if len(symmetries) > 1]
        lines += [f"Layer {name}: {layer_verdict(summary, name)}." for name in compared]
    return lines + fit_verdict(summary) + _unweighted(summary) + _robustness(summary)


def cautions(summary: Summary, *, rivals: bool = True) -> list[str]:
    """Every reason not to take the numbers at face value. `rivals` adds the runners-up's."""
    lines = list(fit_cautions(summary))
    for item in summary.ranked:
        if item.problems:
            state = "was ruled out" if item.converged else "did not converge"
            lines.append(f"{item.name} {state}: {'; '.join(item.problems)}.")
    if failed := failed_searches(summary):
        lines.append(
            f"Do not quote the probabilities or the averages, which leave out {join(failed)}. "
            "Narrow the priors to where rays exist, or drop a symmetry that cannot have them."
        )
    if not all(item.converged or item.search_failed for item in summary.hypotheses):
        lines.append(
            "Do not quote the probabilities, or the intervals of a hypothesis that did not "
            "converge. Raise budget under [inference] and run again with --overwrite, which "
            "carries on. Narrower priors or fewer unknowns (such as dip = 0) make the job easier."
        )
    for item in summary.leading[: None if rivals else 1]:
        lines += posterior_cautions(item)
    dropped = [
        [share for name, share in step.probabilities.items() if name not in step.kept]
        for step in summary.stripping
    ]
    if any(dropped):
        lines.append(
            "The probabilities and averages cover only the hypotheses that layer stripping kept. "
            f"The most that it dropped at one horizon was {percent(max(map(sum, dropped)))}, but "
            "deeper picks might have favoured those."
        )
    return lines + summary.notes


def posterior_cautions(item: HypothesisSummary) -> Iterator[str]:
    """Cautions on one hypothesis's intervals: several modes, relabelling and prior bounds."""
    if len(item.modes) > 1:
        weights = join(percent(mode.weight) for mode in item.modes)
        yield (
            f"{item.name} has {len(item.modes)} separate answers, with weights {weights}. "
            "A value taken over all of them may describe none, so quote each mode."
        )
    # Nobody quotes the size or length of lateral variation, whose posteriors are broad and lumpy.
    quoted = {k: v for k, v in item.parameters.items() if not k.endswith(_LATERAL)}
    if peaked := [name for name, numbers in quoted.items() if numbers.multimodal]:
        yield (
            f"Under {item.name}, there is more than one peak in {join(peaked)}. Do not quote "
            "a mean or sd for these."
        )
    if moved := [name for name, numbers in item.parameters.items() if numbers.relabelled]:
        yield (
            f"Under {item.name}, the interval of {join(moved)} reaches beyond the prior. That "
            "comes from naming equivalent axes alike in every draw, and not from the picks."
        )
    densities = {k: v for k, v in item.parameters.items() if k.endswith(".crack_density")}
    if negative := [k for k, v in densities.items() if v.q10 < 0 and not v.is_unresolved]:
        yield (
            f"Under {item.name}, {join(negative)} is negative in some draws. No cracks give those "
            "rocks, whose gamma is negative. If cracks are the cause, rule those out by the prior."
        )
    if at_bound := [name for name, numbers in item.parameters.items() if numbers.at_bound]:
        yield (
            f"Under {item.name}, the posterior piles up at a bound of the prior for "
            f"{join(at_bound)}. That bound, not the picks, sets the error bar."
        )


def workload(stage_sizes: Sequence[int]) -> str:
    """How many hypotheses will run."""
    if len(stage_sizes) == 1:
        return f"{count(stage_sizes[0], 'hypothesis', 'hypotheses')} will run."
    return (
        f"Layer stripping will screen at most {sum(stage_sizes[:-1])} hypotheses on the upper "
        f"picks, and then run at most {stage_sizes[-1]} on all of them."
    )


def _verdict(summary: Summary) -> str:
    best, *others = summary.ranked
    picks, name = count(summary.pick_count, "measurement"), called(summary, best)
    if not others:
        return "No other symmetry was tried, so that is not tested."
    if others[0].log_evidence is None:
        if any(item.log_evidence_bound is not None for item in others):
            return f"Only {name} has enough models with a ray for every pick to matter."
        return f"Only {name} has any model with a ray for every pick."
    if summary.is_weighted:
        picks += ", with the study's prior weights,"
    if close := summary.inseparable_from_best():
        rivals = join(item.name for item in close)
        if len(best.symmetry) > 1:
            low, high = percent(close[-1].probability), percent(best.probability)
            shares = f"{low} each" if low == high else f"{low} to {high}"
            rivals = f"the {len(close)} likeliest combinations of symmetries ({shares})"
        return f"The {picks} cannot choose between {rivals}."
    one, other = (f"{called(summary, x)} ({percent(x.probability)})" for x in (best, others[0]))
    if len(best.symmetry) > 1:
        other = f"{called(summary, others[0])}, which has {percent(others[0].probability)}"
    return f"The {picks} {strength(best.log_odds - others[0].log_odds)} favour {one} over {other}."


def _unweighted(summary: Summary) -> list[str]:
    """What the picks would say without the prior weights."""
    if not summary.is_weighted:
        return []
    shares = probabilities([x.log_odds - math.log(x.prior_weight) for x in summary.hypotheses])
    leader = summary.hypotheses[shares.index(max(shares))]
    if leader is summary.ranked[0]:
        return [f"With equal weights, {called(summary, leader)} would have {percent(max(shares))}."]
    name = called(summary, leader)
    return [f"With equal weights, the most probable would be {name} ({percent(max(shares))})."]


def _robustness(summary: Summary) -> list[str]:
    """Whether the best hypothesis stays the best when the anisotropy priors change."""
    best = summary.ranked[0]
    if any(found.search_failed for item in summary.ranked for found in item.sensitivity.values()):
        return ["A search under other prior widths failed, so their effect is not known."]
    rivals = (found for item in summary.ranked[1:] for found in item.sensitivity.values())
    if all(found.log_evidence is None for found in rivals):
        return []
    halved, doubled = (percent(best.sensitivity[k].probability) for k in ("halved", "doubled"))
    line = (
        f"The probability of {called(summary, best)} becomes {halved} if the anisotropy priors "
        f"are halved in width, and {doubled} if they are doubled."
    )
    for width, varied in best.sensitivity.items():
        leader = max(summary.ranked, key=lambda item: item.sensitivity[width].probability)
        if leader.sensitivity[width].probability > _OVERTAKES * varied.probability:
            name = called(summary, leader)
            line += f" With them {width}, {name} comes first: the priors decide the order."
    return [line]
