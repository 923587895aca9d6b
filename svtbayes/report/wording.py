"""What the numbers of a summary mean, in sentences that the terminal and the page share."""

import math
from collections.abc import Iterable

from scipy.special import chdtrc

from svtbayes.results.summary import HypothesisSummary, Summary

# The least ln(odds) for each word, after Kass and Raftery (1995).
_STRENGTHS = ((5.0, "very strongly"), (3.0, "strongly"), (1.0, "moderately"))
_MISFIT = 1e-3  # chance of so large a chi-squared, below which nothing is said to fit


def percent(probability: float) -> str:
    """A probability that is never rounded to a certainty."""
    if probability < 0.001:
        return "<0.1%"
    if probability > 0.999:
        return ">99.9%"
    return f"{probability:.0%}" if 0.01 <= probability <= 0.99 else f"{probability:.1%}"


def count(number: int, noun: str, plural: str = "") -> str:
    """Such as "1 pick" or "2 picks"."""
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def origin_line(summary: Summary) -> str:
    """Where the depths are measured."""
    (east, north), unit = summary.origin, summary.units["length"]
    return f"Depths are under the origin, at easting {east:.10g} and northing {north:.10g} {unit}."


def conclusions(summary: Summary) -> list[str]:
    """Which symmetry and how strongly, overall and by layer, and what the picks cannot tell."""
    misfits = (item.best_chi_squared for item in summary.hypotheses)
    least = min(value for value in misfits if value is not None)
    if chdtrc(summary.pick_count, least) < _MISFIT:
        return [
            "No hypothesis fits: the best model misses the picks by "
            f"{math.sqrt(least / summary.pick_count):.1f} sigma (rms).",
            "So neither the probabilities nor the error bars can be trusted. Check the picks, "
            "their errors and units, the priors and the layers.",
        ]
    best, *others = summary.ranked
    rival = next((item for item in others if item.log_evidence is not None), None)
    picks = count(summary.pick_count, "measurement")
    if not others:
        lines = [f"Only {best.name} was tried, so its symmetry is assumed and not tested."]
    elif rival is None:
        lines = [f"Only {best.name} has any model with a ray for every pick."]
    else:
        log_odds = _log_odds(best) - _log_odds(rival)
        doubt = 2 * math.hypot(best.log_evidence_error, rival.log_evidence_error)
        one, other = (f"{item.name} ({percent(item.probability)})" for item in (best, rival))
        strength = _strength(log_odds) if log_odds > doubt else None
        lines = [
            f"The {picks} {strength} favour {one} over {other}."
            if strength
            else f"Undecided: the {picks} cannot choose between {one} and {other}."
        ]
    if len(best.symmetry) > 1:
        layers = summary.layer_probabilities.items()
        lines += [_layer_verdict(name, options) for name, options in layers if len(options) > 1]
    for item in summary.leading:
        vague = [
            name
            for name, numbers in item.parameters.items()
            if numbers.is_unresolved and not numbers.derived
        ]
        if vague:
            lines.append(
                f"Under {item.name}, the picks say next to nothing about {_join(vague)}: "
                "the interval is about as wide as the prior."
            )
    return lines


def cautions(summary: Summary) -> list[str]:
    """Every reason not to take the numbers at face value."""
    lines = []
    for item in summary.ranked:
        if item.problems:
            state = "was ruled out" if item.converged else "did not converge"
            lines.append(f"{item.name} {state}: {'; '.join(item.problems)}.")
    if not all(item.converged for item in summary.hypotheses):
        lines.append(
            "Do not quote the probabilities, or the intervals of a hypothesis that did not "
            "converge. Narrower priors or fewer unknowns (such as dip = 0) make the job easier."
        )
    for item in summary.leading:
        if len(item.modes) > 1:
            weights = _join(percent(mode.weight) for mode in item.modes)
            lines.append(
                f"{item.name} has {len(item.modes)} separate answers, with weights {weights}. "
                "A value taken over all of them may describe none, so quote each mode."
            )
        if leaning := [name for name, numbers in item.parameters.items() if numbers.at_bound]:
            lines.append(
                f"Under {item.name}, the posterior piles up at a bound of the prior for "
                f"{_join(leaning)}. That bound, not the picks, sets the error bar."
            )
    return lines + summary.notes


def _log_odds(item: HypothesisSummary) -> float:
    return (item.log_evidence or 0.0) + math.log(item.prior_weight)


def _strength(log_odds: float) -> str | None:
    return next((word for least, word in _STRENGTHS if log_odds >= least), None)


def _layer_verdict(layer: str, options: dict[str, float]) -> str:
    ranked = sorted(options.items(), key=lambda option: -option[1])
    shares = ", ".join(f"{symmetry} {percent(share)}" for symmetry, share in ranked)
    strength = _strength(math.log(ranked[0][1] / max(ranked[1][1], 1e-300)))
    verdict = f"{ranked[0][0]} is {strength} favoured" if strength else "undecided"
    return f"Layer {layer}: {verdict} ({shares})."


def _join(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last
