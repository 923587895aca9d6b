"""Blocks on a Dask cluster. This is the only module that imports Dask."""

import itertools
import logging
import os
import pickle
import sys
import types
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any

from svtbayes.errors import InputError
from svtbayes.extras import require
from svtbayes.maps.blocks import Block
from svtbayes.maps.findings import Findings
from svtbayes.maps.inverting import invert_block

_LOOPBACK = "127.0.0.1"
_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Dask's own setting returns freed memory at once, and the sampler would spend a tenth of its time
# fetching it back.
_ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": str(1 << 28), "MALLOC_MMAP_THRESHOLD_": str(1 << 25)}
# Dask's monitoring is turned down, since it takes time and memory from the blocks.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.low-level-log-length": 10,
}
# Ctrl-C reaches the whole process group, and it is for the driver to stop its workers.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"
_QUEUED = 3  # blocks in flight for each worker, so that none waits and memory stays flat
_CONNECT_TIMEOUT = 15  # seconds for a scheduler to answer
_RECOUNT = 20  # blocks after which the workers are counted again


def require_dask() -> Any:
    """The `distributed` module."""
    return require("distributed", "maps")


def local_workers(wanted: int | None) -> int:
    """How many workers to start: at most one for each core that this process may use."""
    from dask.system import CPU_COUNT

    if wanted is not None and wanted > CPU_COUNT:
        cause = f"More workers would only share the {CPU_COUNT} cores, so there is one for each."
        warnings.warn(cause, stacklevel=3)
    return min(wanted or CPU_COUNT, CPU_COUNT)


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    """A client of single-threaded processes that only this machine can reach."""
    import dask.config

    distributed = require_dask()
    with ExitStack() as contexts:
        contexts.enter_context(dask.config.set(_QUIET))
        contexts.enter_context(_worker_environment())
        cluster = distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            memory_limit=None,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            preload=[_IGNORE_CTRL_C],
            silence_logs=logging.CRITICAL,
        )
        contexts.enter_context(cluster)
        yield contexts.enter_context(distributed.Client(cluster, set_as_default=False))


@contextmanager
def _worker_environment() -> Iterator[None]:
    """Workers inherit one thread, and do not run the user's script again as they start."""
    main, environment = sys.modules["__main__"], dict(os.environ)
    sys.modules["__main__"] = types.ModuleType("__main__")
    os.environ.update(dict.fromkeys(_THREADS, "1") | _ALLOCATOR)
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        # Dask sets variables of its own, too.
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


@contextmanager
def existing_cluster(address: str, tell: Callable[[str], None]) -> Iterator[Any]:
    """A client of a running scheduler, which is left running."""
    distributed = require_dask()
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        cure = "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        cause = f"no scheduler answers at '{address}' ({error})"
        raise InputError(cause, cure, place="--scheduler") from None
    # Dask would log a traceback for a lost scheduler, which is reported plainly below.
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:
        threads = client.nthreads()
        if not threads:
            tell("The scheduler has no workers yet. Waiting for some to join.")
        elif max(threads.values()) > 1:
            cause = "A worker inverts one block at a time, so its other threads will be idle."
            warnings.warn(f"{cause} Start one for each core, with --nthreads 1.", stacklevel=3)
        yield client


def invert_blocks(client: Any, blocks: Iterator[Block]) -> Iterator[tuple[int, Findings | str]]:
    """Each block's cell and findings as it finishes, or why it has none.

    Dask gives the blocks of a worker that dies to the others.
    """
    finished, cells = require_dask().as_completed(loop=client.loop), dict[str, int]()
    driver_version = version("svtbayes")
    try:
        for number in itertools.count():
            if number % _RECOUNT == 0:
                most_in_flight = _QUEUED * max(len(client.nthreads()), 2)
            for block in itertools.islice(blocks, max(most_in_flight - len(cells), 0)):
                # Dask keeps its last messages, in which a block's tables would take 30 times more.
                work = _invert_packed, zlib.compress(pickle.dumps(block), 1), driver_version
                future = client.submit(*work, pure=False, priority=-block.cell)
                cells[future.key] = block.cell
                finished.add(future)
            if not cells:
                return
            future = next(finished)
            try:
                outcome = future.result()
            except Exception as error:
                if future.status != "error":
                    raise
                outcome = f"{type(error).__name__}: {error}"
            yield cells.pop(future.key), outcome
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        cure = "Finished blocks are kept: run the same command to carry on."
        raise InputError("the scheduler has stopped answering", cure) from None


def _invert_packed(block: bytes, wanted: str) -> Findings:
    if (installed := version("svtbayes")) != wanted:
        raise RuntimeError(f"a worker has svtbayes {installed}, and needs {wanted}")
    return invert_block(pickle.loads(zlib.decompress(block)))
