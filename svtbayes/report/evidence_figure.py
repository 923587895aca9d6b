"""The probability and evidence of each hypothesis."""

from matplotlib.figure import Figure

from svtbayes.report.phrases import percent
from svtbayes.report.style import COLOURS, INK, WIDTH
from svtbayes.results.summary import Summary

_MOST_ROWS = 16


def evidence_figure(summary: Summary) -> Figure:
    """Bars of probability beside ln Z with its error, the best hypothesis on top."""
    shown = [item for item in summary.ranked if item.log_evidence is not None][:_MOST_ROWS]
    figure = Figure(figsize=(WIDTH, 0.8 + 0.34 * len(shown)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    names = [item.name for item in shown]
    bars = left.barh(names, [100 * item.probability for item in shown], 0.6, color=COLOURS[0])
    left.bar_label(bars, [percent(item.probability) for item in shown], padding=3)
    left.set(xlim=(0, 115), xticks=range(0, 101, 25), xlabel="probability [%]")
    left.invert_yaxis()

    values = [item.log_evidence or 0.0 for item in shown]
    errors = [2 * item.log_evidence_error for item in shown]
    right.errorbar([v - max(values) for v in values], names, xerr=errors, fmt="o", color=INK, ms=4)
    right.axvspan(-1, 0, color="0.9", zorder=0)
    right.set_xlabel("ln Z relative to the highest, ± 2 sigma")
    return figure
