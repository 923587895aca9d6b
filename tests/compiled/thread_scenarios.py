"""Threads and forks around a parallel kernel. `test_threads` runs each in a process of its own.

svtbayes is imported late, because some forks must come before that.
"""

import ctypes
import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba
import numpy as np

PATIENCE = 300  # seconds after which a process is taken to have hung
VALUES = np.arange(50_000.0)


def _square_roots(values, roots, threads):
    for thread in numba.prange(threads):
        for index in range(thread, len(values), threads):
            roots[index] = np.sqrt(values[index])


@cache
def kernel():
    from svtbayes.compiled.jit import parallel_kernel

    return parallel_kernel(_square_roots)


def check():
    from svtbayes.compiled.threads import thread_count

    roots = np.zeros_like(VALUES)
    kernel()(VALUES, roots, thread_count())
    assert np.array_equal(roots, np.sqrt(VALUES))


def in_threads(job=check, repeats=50):
    barrier = threading.Barrier(4)

    def repeat(_):
        barrier.wait()
        for _ in range(repeats):
            job()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(repeat, range(4)))


def in_child(job):
    if pid := os.fork():
        assert os.waitpid(pid, 0)[1] == 0
        return
    signal.alarm(PATIENCE)
    try:
        job()
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    os._exit(0)


def in_family():
    """In a child's main thread and in its new threads, and then in a grandchild."""
    in_child(lambda: (check(), in_threads(), in_child(check)))


def users_parallel_code():
    assert numba.njit(parallel=True)(lambda values: values.sum())(VALUES) == VALUES.sum()


def threads_from_the_first_call():
    kernel()
    in_threads()


def forks_before_and_after_the_pool_starts():
    from svtbayes.compiled.threads import thread_count

    def with_a_new_pool():
        assert thread_count() == 2
        check()
        in_family()

    kernel()
    in_child(with_a_new_pool)
    numba.set_num_threads(2)
    in_family()
    in_threads()
    in_family()
    assert thread_count() == 2


def forks_before_the_import():
    users_parallel_code()
    in_family()
    process = multiprocessing.get_context("fork").Process(target=check)
    process.start()
    process.join(PATIENCE)
    assert process.exitcode == 0

    from svtbayes.compiled.threads import thread_count

    assert thread_count() == 2


def forks_while_threads_work():
    """The first fork comes in the middle of a compilation, and the rest among calls."""
    from numba.core.compiler_lock import global_compiler_lock

    compiling, stop = threading.Event(), threading.Event()

    def work():
        with global_compiler_lock:
            compiling.set()
            users_parallel_code()
        while not stop.is_set():
            check()

    kernel()
    with ThreadPoolExecutor(1) as pool:
        worker = pool.submit(work)
        compiling.wait()
        try:
            for _ in range(8):
                in_child(lambda: in_threads(repeats=2))
        finally:
            stop.set()
        worker.result()
    check()


def fork_after_another_library_used_openmp():
    task = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
    kernel()
    ctypes.CDLL("libgomp.so.1").GOMP_parallel(task, None, 2, 0)
    in_family()


def fork_inside_a_cached_property():
    from functools import cached_property

    import svtbayes.arrays

    parent, entered, leave = os.getpid(), threading.Event(), threading.Event()

    class Lazy:
        @cached_property
        def value(self):
            entered.set()
            return os.getpid() != parent or leave.wait()

    kernel()
    svtbayes.arrays.Lazy = Lazy
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: Lazy().value)
        entered.wait()
        try:
            in_child(lambda: Lazy().value)
        finally:
            leave.set()


def likelihood_in_threads_and_forks():
    import svtbayes

    hypothesis = svtbayes.load_study(svtbayes.init_study(example="north-sea")).hypotheses[-1]
    unit = np.random.default_rng(1).random((2000, len(hypothesis.parameter_names)))
    theta = hypothesis.prior_transform(unit)
    expected = hypothesis.log_likelihood(theta)
    assert np.isfinite(expected).sum() > 100

    def compare():
        assert np.array_equal(hypothesis.log_likelihood(theta), expected)

    in_threads(compare)
    in_child(lambda: in_threads(compare, repeats=2))


if __name__ == "__main__":
    faulthandler.enable()
    signal.alarm(3 * PATIENCE)
    globals()[sys.argv[1]]()
    print("finished")
