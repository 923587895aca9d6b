"""Safe use of numba's thread pool from several Python threads, and in forked processes.

Three things would abort or hang a process, with no exception to catch:

- The workqueue threading layer cannot serve two callers at once. So callers take turns there.
- A fork copies a pool's bookkeeping but not its threads. So a process that inherits a started
  pool never touches it, and runs serial builds of the kernels.
- A lock that another thread holds at a fork stays locked in the child. So a fork waits for
  numba's locks, and the child renews ours.
"""

import ctypes
import multiprocessing
import os
import sys
import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, cached_property
from pathlib import Path

import numba
from llvmlite.binding import ffi
from numba.core.compiler_lock import global_compiler_lock
from numba.np.ufunc import parallel

# Only taken once the pool has started, so a process that inherits it locked never asks for it.
_WORKQUEUE_LOCK = threading.Lock()
# In the order in which a compilation takes them. All are reentrant.
_NUMBA_LOCKS = (global_compiler_lock, parallel._backend_init_thread_lock, ffi.lib._lock._lock)
_PF_FORKNOEXEC = 0x40  # Linux's flag for a process that was forked and has not called exec


def pool_is_inherited() -> bool:
    """Whether the thread pool may have been started by a process that this one was forked from."""
    return _inherited


def thread_count() -> int:
    """The number of threads among which a parallel kernel's work is divided, for this caller."""
    return 1 if _inherited else int(numba.get_num_threads())


@cache
def pool_access() -> AbstractContextManager[object]:
    """The context in which to call a parallel kernel: a lock, if the threading layer needs one."""
    numba.get_num_threads()  # starts the pool, which chooses the layer
    return _WORKQUEUE_LOCK if numba.threading_layer() == "workqueue" else nullcontext()


def _pool_has_started() -> bool:
    """Whether numba has started its pool, or another library has loaded the OpenMP that it uses."""
    with suppress(ValueError):
        return bool(numba.threading_layer())
    with suppress(OSError):
        return bool(ctypes.CDLL("libgomp.so.1", os.RTLD_NOLOAD))
    return False


def _was_forked() -> bool:
    """Whether this process began as a fork. Outside Linux, only multiprocessing's are seen."""
    if multiprocessing.parent_process() and multiprocessing.get_start_method(True) != "spawn":
        return True
    with suppress(OSError):
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
        return bool(int(flags) & _PF_FORKNOEXEC)
    return False


def _before_fork() -> None:
    """Wait for other threads to finish compiling: in the child, none would release the locks."""
    for lock in _NUMBA_LOCKS:
        lock.acquire()


def _after_fork() -> None:
    for lock in reversed(_NUMBA_LOCKS):
        lock.release()


def _after_fork_in_child() -> None:
    global _inherited
    _inherited = _pool_has_started()
    _after_fork()
    if sys.version_info < (3, 12):
        _unlock_cached_properties()


def _unlock_cached_properties() -> None:
    """Python 3.11 locks a `cached_property` while it computes, perhaps in a thread that is gone."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("svtbayes.")]
    classes = {value for m in modules for value in vars(m).values() if isinstance(value, type)}
    for member in (member for cls in classes for member in vars(cls).values()):
        if isinstance(member, cached_property):
            vars(member)["lock"] = threading.RLock()


_inherited = False
if hasattr(os, "fork"):
    # The fork may have come before this import. Then nothing records who started the pool.
    _inherited = _pool_has_started() and _was_forked()
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child
    )
