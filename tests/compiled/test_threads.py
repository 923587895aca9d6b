"""Parallel kernels under threads and forks. A failure aborts or hangs, hence the subprocesses."""

import ctypes.util
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")]

SCENARIOS = Path(__file__).with_name("thread_scenarios.py")


def run(scenario, layer, folder, cache=None):
    if layer != "workqueue":
        try:
            importlib.import_module(f"numba.np.ufunc.{layer}pool")
        except ImportError:
            pytest.skip(f"numba's {layer} layer is not installed")
    variables = {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "2"}
    if cache:
        variables["NUMBA_CACHE_DIR"] = str(cache)
    outcome = subprocess.run(
        [sys.executable, SCENARIOS, scenario],
        env=os.environ | variables,
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert (outcome.returncode, outcome.stdout) == (0, "finished\n"), outcome.stderr


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("kernels")


@pytest.mark.parametrize("layer", ["workqueue", "omp", "tbb"])
def test_threads_may_all_make_the_first_call(layer, tmp_path):
    run("threads_from_the_first_call", layer, tmp_path, cache=tmp_path)


@pytest.mark.parametrize("layer", ["workqueue", "omp", "tbb"])
@pytest.mark.parametrize(
    "scenario",
    [
        "forks_before_and_after_the_pool_starts",
        "forks_before_the_import",
        "forks_while_threads_work",
    ],
)
def test_forked_processes_get_the_right_answer(scenario, layer, tmp_path, cache):
    run(scenario, layer, tmp_path, cache)


@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="no GNU OpenMP here")
def test_a_fork_survives_another_librarys_openmp_threads(tmp_path, cache):
    run("fork_after_another_library_used_openmp", "omp", tmp_path, cache)


def test_a_fork_does_not_inherit_a_locked_property(tmp_path, cache):
    run("fork_inside_a_cached_property", "workqueue", tmp_path, cache)


def test_the_likelihood_is_the_same_in_threads_and_forks(tmp_path):
    run("likelihood_in_threads_and_forks", "workqueue", tmp_path)
