"""How far shear picks from PP and PS times lie from the truth, in units of their errors."""

import numpy as np
import pandas as pd
from scipy import stats

import svtbayes

MEASURES = ("t0", "slope", "slope_east", "slope_north", "vnmo", "w_nn", "w_ne", "w_ee", "time")


def beside_truth(model, table):
    """The table without the units in its headings, and what the model gives for its rows."""
    table = table.rename(columns=lambda heading: heading.split(" [")[0])
    rows = table.drop(columns=table.filter(regex="_err|_corr").columns)
    return table, svtbayes.predict(model, rows)


def scores(model, table):
    """Each value's miss in sigmas, and the quantile of each row's χ² under its correlations."""
    table, truth = beside_truth(model, table)
    names = [name for name in MEASURES if name in table]
    misses = pd.DataFrame({n: (table[n] - truth[n]) / table[f"{n}_err"] for n in names})
    chances = []
    for index, row in table.iterrows():
        miss = misses.loc[index].dropna()
        links = np.array([[row.get(f"{a}_{b}_corr", 0) for b in miss.index] for a in miss.index])
        square = miss @ np.linalg.solve(np.eye(len(miss)) + links + links.T, miss)
        chances.append(stats.chi2.cdf(square, len(miss)))
    return misses, np.array(chances)
