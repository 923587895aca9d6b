"""How far picks from gathers lie from the truth, in units of their stated errors."""

import warnings

import numpy as np
from scipy import stats

import svtbayes

GROUPS = {
    "t0": "t0",
    "velocities": "vnmo|vfast|vslow",
    "fast azimuth": "fast_azimuth",
    "W": "w_..",
    "a4": "a4",
    "slopes": "slope(_east|_north)?",
}
NINETY = stats.norm.ppf(0.95)


def without_units(picks):
    return picks.rename(columns=lambda name: name.split(" [")[0])


def scores(model, picks):
    """(picked − true)/error for each measured cell, with repeats left empty."""
    picks = without_units(picks).drop(columns="slope_radius", errors="ignore")
    names = [name for name in picks if f"{name}_err" in picks]
    places = picks.filter(regex="^(easting|northing|horizon|azimuth|m.._offset)$")
    with warnings.catch_warnings(action="ignore"):
        truth = svtbayes.predict(model, places.assign(**dict.fromkeys(names, np.nan)))
    gaps = picks[names] - truth[names]
    if "fast_azimuth" in gaps:
        gaps["fast_azimuth"] = (gaps["fast_azimuth"] + 90) % 180 - 90
    for name in set(names) - {"a4"}:
        gaps.loc[picks.duplicated(["easting", "northing", name]), name] = np.nan
    return gaps / picks[[f"{name}_err" for name in names]].to_numpy()


def joint_scores(picks, found):
    """The chance of a lower χ² for t0 and the velocities of each row, under their correlations."""
    picks = without_units(picks)
    names = ["t0", "w_nn", "w_ne", "w_ee"] if "w_nn" in picks else ["t0", "vnmo"]
    matrices = np.tile(np.eye(len(names)), (len(picks), 1, 1))
    for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
        matrices[:, i, j] = matrices[:, j, i] = picks[f"{names[i]}_{names[j]}_corr"]
    complete = found[names].notna().all(axis=1).to_numpy()
    values = found.loc[complete, names].to_numpy()
    squares = (values * np.linalg.solve(matrices[complete], values[..., None])[..., 0]).sum(axis=1)
    return stats.chi2.cdf(squares, len(names))


def grouped(found):
    """The scores of each group of columns that has any."""
    groups = {
        name: found.filter(regex=f"^({pattern})$").stack().dropna()
        for name, pattern in GROUPS.items()
    }
    return {name: values.to_numpy() for name, values in groups.items() if len(values)}
