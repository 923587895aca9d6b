"""Synthetic surveys and studies, written as users would write them."""

import itertools
import json
import multiprocessing
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numba

import svtbayes

AZIMUTHS = (0, 60, 120)


def uniform(low: float, high: float) -> dict:
    return {"uniform": [low, high]}


def process_pool() -> ProcessPoolExecutor:
    """A process with one thread for each core."""
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(numba.get_num_threads(), spawn, numba.set_num_threads, (1,))


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def write_study(path: Path, layers: Sequence[dict], **top: object) -> Path:
    """A study about the origin (0, 0)."""
    keys = top | {"origin": [0, 0], "layer": list(layers)}
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in keys.items()))
    return path


def write_picks(
    folder: Path,
    truth: Sequence[dict],
    cmps: Iterable[tuple[float, float]],
    modes: Sequence[str],
    noise: dict,
    seed: int,
) -> None:
    """picks.csv, with noise, for every horizon and mode at each CMP, along three azimuths."""
    rows = itertools.product(cmps, truth, modes, AZIMUTHS)
    lines = [f"{e},{n},{layer['name']},{mode},{line}\n" for (e, n), layer, mode, line in rows]
    survey = folder / "survey.csv"
    survey.write_text("easting,northing,horizon,mode,azimuth\n" + "".join(lines))
    model = write_study(folder / "truth.toml", truth, noise=noise)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Left out")
        picks = svtbayes.predict(model, survey, noise=True, seed=seed)
    picks.to_csv(folder / "picks.csv", index=False)
