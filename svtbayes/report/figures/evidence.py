"""The probability and evidence of each hypothesis, and of each layer's symmetry."""

from svtbayes.earth.symmetries import SYMMETRIES
from svtbayes.report.figures.style import COLOURS, INK, Plate, short
from svtbayes.report.phrases import percent
from svtbayes.results.summary import Summary

_MOST_ROWS = 16
_FAR = 30.0  # ln Z behind the best, beyond which a linear axis would hide the close rivals


def evidence_figure(summary: Summary) -> Plate:
    """Bars of probability beside ln Z, both with errors, the best hypothesis on top."""
    solved = [hypothesis for hypothesis in summary.ranked if hypothesis.log_evidence is not None]
    shown = solved[:_MOST_ROWS]
    figure = Plate(0.8 + 0.34 * len(shown))
    left, right = figure.subplots(1, 2, sharey=True)
    rows = range(len(shown))
    errors = [200 * summary.probability_error([hypothesis]) for hypothesis in shown]
    shares = [100 * hypothesis.probability for hypothesis in shown]
    bars = left.barh(rows, shares, 0.6, xerr=errors, color=COLOURS[0], ecolor=INK)
    words = [percent(hypothesis.probability) for hypothesis in shown]
    left.bar_label(bars, words if len(summary.hypotheses) > 1 else ["assumed"], padding=3)
    left.set(xlim=(0, 122), xticks=range(0, 101, 25), xlabel="probability [%], ± 2 sigma")
    left.set_yticks(rows, [short(hypothesis.name, 44) for hypothesis in shown])
    left.set_ylim(len(shown) - 0.5, -0.5)

    highest = max(hypothesis.log_evidence or 0.0 for hypothesis in shown)
    behind = [(hypothesis.log_evidence or 0.0) - highest for hypothesis in shown]
    errors = [2 * hypothesis.log_evidence_error for hypothesis in shown]
    right.errorbar(behind, rows, xerr=errors, fmt="o", color=INK, ms=4)
    right.axvspan(-1, 0, color="0.9", zorder=0)
    right.set_xlabel("ln Z relative to the highest, ± 2 sigma")
    if min(behind) < -_FAR:
        right.set_xscale("symlog", linthresh=1)
        right.set_xlabel("ln Z relative to the highest, on a logarithmic scale")
        right.set_xlim(2 * min(behind), 0.5)
        right.xaxis.set_major_formatter("{x:g}")
    return figure


def layers_figure(summary: Summary) -> Plate:
    """For each layer, the probability of each symmetry, whatever the other layers are."""
    layers = summary.layer_probabilities
    compared = {name: options for name, options in layers.items() if len(options) > 1}
    layers = dict(list((layers if len(layers) <= _MOST_ROWS else compared or layers).items())[:40])
    figure = Plate(0.7 + sum(0.24 * len(options) + 0.1 for options in layers.values()))
    axes, row, ticks = figure.subplots(), 0.0, {}
    for layer, options in layers.items():
        ticks[row + (len(options) - 1) / 2] = short(layer)
        for symmetry, share in options.items():
            with_symmetry = [h for h in summary.hypotheses if h.symmetry[layer] == symmetry]
            colour = COLOURS[list(SYMMETRIES).index(symmetry) % len(COLOURS)]
            colour = colour if len(options) > 1 else "0.8"
            error = 200 * summary.probability_error(with_symmetry)
            bar = axes.barh(row, 100 * share, 0.8, xerr=error, color=colour, ecolor=INK)
            words = f"{symmetry}, {percent(share) if len(options) > 1 else 'assumed'}"
            axes.bar_label(bar, [words], padding=4)
            row += 1
        row += 0.45
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set(xlim=(0, 125), xticks=range(0, 101, 25), ylim=(row - 0.8, -0.6))
    axes.set_xlabel("probability [%], ± 2 sigma")
    return figure
