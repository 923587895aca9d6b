"""A pool of processes for independent trials."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numba


def process_pool() -> ProcessPoolExecutor:
    """A process with one thread for each core."""
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(numba.get_num_threads(), spawn, numba.set_num_threads, (1,))
