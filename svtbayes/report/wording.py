"""What the numbers of a summary mean, in sentences that the terminal and the page share."""

import math
from collections.abc import Iterator, Sequence

from svtbayes.report.fit_wording import any_fits, fit_cautions, fit_verdict
from svtbayes.report.phrases import count, join, percent
from svtbayes.results.summary import LEAST_LOG_ODDS, HypothesisSummary, Summary, probabilities

# The least ln(odds) for each word, after Kass and Raftery (1995).
_STRENGTHS = ((5.0, "very strongly"), (3.0, "strongly"), (LEAST_LOG_ODDS, "moderately"))
_MOST_NAMED = 4
_OVERTAKES = 1.5  # odds by which another hypothesis must lead under other priors to be mentioned


def conclusions(summary: Summary, *, by_layer: bool = True) -> list[str]:
    """Which symmetry and how strongly, overall and by layer."""
    if not any_fits(summary):
        return fit_verdict(summary)
    best = summary.ranked[0]
    if failed := failed_searches(summary):
        withheld = (
            f"Undecided: the search for rays failed under {join(failed)}. That is no evidence "
            "against a hypothesis, so no symmetry is favoured."
        )
        return [withheld, *fit_verdict(summary)]
    lines = [_verdict(summary)]
    if by_layer and len(best.symmetry) > 1:
        layers = summary.layer_probabilities.items()
        compared = [name for name, symmetries in layers if len(symmetries) > 1]
        lines += [f"Layer {name}: {layer_verdict(summary, name)}." for name in compared]
    return lines + fit_verdict(summary) + _unweighted(summary) + _robustness(summary)


def failed_searches(summary: Summary) -> list[str]:
    """The hypotheses that are neither sampled nor ruled out, which leave the verdict open."""
    return [item.name for item in summary.hypotheses if item.search_failed]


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
    if peaked := [name for name, numbers in item.parameters.items() if numbers.multimodal]:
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
    picks = count(summary.pick_count, "measurement")
    if not others:
        return f"Only {best.name} was tried, so its symmetry is assumed and not tested."
    if others[0].log_evidence is None:
        if any(item.log_evidence_bound is not None for item in others):
            return f"Only {best.name} has enough models with a ray for every pick to matter."
        return f"Only {best.name} has any model with a ray for every pick."
    if summary.is_weighted:
        picks += ", with the study's prior weights,"
    if close := summary.inseparable_from_best():
        names = [_with_probability(item) for item in close[:_MOST_NAMED]]
        if len(close) > _MOST_NAMED:
            names.append(count(len(close) - _MOST_NAMED, "other"))
        return f"Undecided: the {picks} cannot choose between {join(names)}."
    strength = _strength(best.log_odds - others[0].log_odds)
    one, other = map(_with_probability, (best, others[0]))
    return f"The {picks} {strength} favour {one} over {other}."


def _with_probability(item: HypothesisSummary) -> str:
    return f"{item.name} ({percent(item.probability)})"


def _unweighted(summary: Summary) -> list[str]:
    """What the picks would say without the prior weights."""
    if not summary.is_weighted:
        return []
    evidence = [item.log_odds - math.log(item.prior_weight) for item in summary.hypotheses]
    share, name = max(
        zip(probabilities(evidence), (h.name for h in summary.hypotheses), strict=True)
    )
    return [f"With equal weights, the most probable would be {name} ({percent(share)})."]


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
        f"The probability of {best.name} becomes {halved} if the anisotropy priors are halved in "
        f"width, and {doubled} if they are doubled."
    )
    for width, varied in best.sensitivity.items():
        leader = max(summary.ranked, key=lambda item: item.sensitivity[width].probability)
        if leader.sensitivity[width].probability > _OVERTAKES * varied.probability:
            line += f" With them {width}, {leader.name} comes first: the priors decide the order."
    return [line]


def _strength(log_odds: float) -> str | None:
    return next((word for least, word in _STRENGTHS if log_odds >= least), None)


def layer_strength(summary: Summary, layer: str) -> str | None:
    """How strongly one of a layer's several symmetries is favoured; None if that is undecided."""
    if failed_searches(summary):
        return None
    first, second = sorted(summary.layer_probabilities[layer].values(), reverse=True)[:2]
    doubt = 2 * math.sqrt(2) * max(item.log_evidence_error for item in summary.leading)
    log_odds = math.log(first / max(second, 1e-300))
    return _strength(log_odds) if log_odds > doubt else None


def layer_verdict(summary: Summary, layer: str) -> str:
    """Such as "hti is strongly favoured (hti 97%, vti 3%)"."""
    ranked = sorted(summary.layer_probabilities[layer].items(), key=lambda option: -option[1])
    if len(ranked) == 1:
        return f"{ranked[0][0]} is assumed"
    if failed_searches(summary):
        return "undecided (a search for rays failed)"
    shares = ", ".join(f"{symmetry} {percent(share)}" for symmetry, share in ranked)
    strength = layer_strength(summary, layer)
    return f"{f'{ranked[0][0]} is {strength} favoured' if strength else 'undecided'} ({shares})"
