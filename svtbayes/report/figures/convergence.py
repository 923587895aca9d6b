"""Convergence diagnostics: R-hat, effective sample size, and the independent runs side by side."""

import numpy as np
import xarray as xr

from svtbayes.report.figures import style
from svtbayes.results.summary import HypothesisSummary
from svtbayes.sampling.presets import THOROUGH

_STUCK = 2.0  # the R-hat that is drawn for a run that never moved
_BLOCKS = 20


def convergence_figure(hypothesis: HypothesisSummary, tree: xr.DataTree) -> style.Plate | None:
    """Every quantity against the targets, and the runs side by side; None without unknowns."""
    if not hypothesis.parameters:
        return None
    figure, (targets, worst, trace) = style.panels(3)
    r_hats = {name: quantity.r_hat or _STUCK for name, quantity in hypothesis.parameters.items()}
    sizes = np.array([quantity.ess for quantity in hypothesis.parameters.values()])
    heights = np.array([*r_hats.values()])
    least_ess, most_r_hat = THOROUGH.least_ess, THOROUGH.largest_r_hat
    passed = (sizes >= least_ess) & (heights <= most_r_hat)
    colours = [style.COLOURS[0 if passes else 1] for passes in passed]
    targets.scatter(sizes, heights, 16, colours, zorder=3)
    right, bottom = 1.1 * max(sizes.max(), 2 * least_ess), min(heights.min(), 1) - 0.001
    targets.fill_between([least_ess, right], bottom, most_r_hat, color="0.93", lw=0)
    top = max(heights.max(), most_r_hat)
    targets.set(xlim=(0, right), ylim=(bottom, top + 0.2 * (top - 1)), title="Each quantity")
    targets.set(xlabel="effective draws", ylabel="R-hat")

    name = max(r_hats, key=r_hats.__getitem__)
    runs = tree["posterior"].dataset[name].values
    edges = np.histogram_bin_edges(runs, 20)
    for run in runs:
        counts = np.histogram(run, edges)[0]
        worst.plot((edges[1:] + edges[:-1]) / 2, counts, color=style.COLOURS[0], lw=1, alpha=0.6)
    worst.locator_params("x", nbins=3)
    worst.set(title="The least settled, in each run", yticks=[])
    worst.set_xlabel(style.labelled(style.short(name), hypothesis.parameters[name].unit))

    for run in tree["sample_stats"].dataset["log_likelihood_total"].values:
        blocks = np.array_split(np.c_[np.arange(len(run)), run], min(_BLOCKS, len(run)))
        means = np.array([block.mean(axis=0) for block in blocks])
        trace.plot(*means.T, color=style.COLOURS[0], lw=1, alpha=0.6)
    trace.set(title="The fit along each run", xlabel="draw", ylabel="mean log likelihood")
    return figure
