"""Noisy picks of a known model, as a file."""

import itertools
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import svtbayes
from synthetic.studies import write_study

AZIMUTHS = (0, 60, 120)


def write_picks(
    folder: Path,
    truth: Sequence[dict],
    cmps: Iterable[tuple[float, float]],
    modes: Sequence[str],
    noise: dict,
    seed: int,
) -> None:
    """Write picks.csv, with noise, for every horizon and mode at each CMP, along three azimuths."""
    rows = itertools.product(cmps, truth, modes, AZIMUTHS)
    lines = [f"{e},{n},{layer['name']},{mode},{line}\n" for (e, n), layer, mode, line in rows]
    survey = folder / "survey.csv"
    survey.write_text("easting,northing,horizon,mode,azimuth\n" + "".join(lines))
    model = write_study(folder, truth, noise=noise, name="truth.toml", origin=[0, 0])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Left out")
        picks = svtbayes.predict(model, survey, noise=True, seed=seed)
    picks.to_csv(folder / "picks.csv", index=False)
