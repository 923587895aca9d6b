"""Measuring the time and memory of commands and functions."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import svtbayes

CASES = Path(__file__).parents[1] / "tests/reference/inverse"


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak
    busy_seconds: float  # of processor time, without that of any workers
    worker_megabytes: float  # at the peak of the largest


def command_cost(*arguments: object, folder: Path, **environment: str) -> Cost:
    """The cost of one svtbayes command, from start-up to exit. It needs Linux."""
    command, peaks = [sys.executable, "-m", "svtbayes", *map(str, arguments)], {}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    began = time.perf_counter()
    child = psutil.Popen(command, cwd=folder, env=os.environ | environment, **quiet)
    while child.poll() is None:
        with suppress(psutil.NoSuchProcess, OSError):
            busy = sum(child.cpu_times()[:2])
            for process in (child, *child.children()):
                # The peak that wait4 gives would include this process's peak, from before the exec.
                peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
                if peak:
                    peaks[process.pid] = int(peak[1]) / 1024
        time.sleep(0.1)
    assert child.returncode in (0, 3), command
    seconds, megabytes = time.perf_counter() - began, peaks.pop(child.pid)
    return Cost(seconds, megabytes, busy, max(peaks.values(), default=0))


def best_seconds(*jobs: Callable[[], object], repeats: int = 15) -> list[float]:
    """Each job's shortest time. They take turns, so that a busy moment hurts them alike."""
    seconds = np.empty((repeats + 1, len(jobs)))
    for repeat, index in np.ndindex(seconds.shape):
        began = time.perf_counter()
        jobs[index]()
        seconds[repeat, index] = time.perf_counter() - began
    return list(seconds[1:].min(axis=0))


def traceable_models(case: str, name: str, count: int) -> tuple[svtbayes.Hypothesis, np.ndarray]:
    """A hypothesis, and draws from its prior in which every pick has a ray: none is cut short."""
    study = svtbayes.load_study(CASES / case / "study.toml")
    hypothesis = next(item for item in study.hypotheses if item.name == name)
    rng, kept = np.random.default_rng(1), []
    while sum(map(len, kept)) < count:
        theta = hypothesis.prior_transform(rng.random((count, len(hypothesis.parameter_names))))
        kept.append(theta[np.isfinite(hypothesis.log_likelihood(theta))])
    return hypothesis, np.concatenate(kept)[:count]
