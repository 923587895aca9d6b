"""Compilation with numba: shared options, a cache that cannot go stale, and a first-run notice."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero must give inf or NaN, which the callers test for, and never raise.
_OPTIONS = {"error_model": "numpy", "nogil": True}
# Inner kernels allocate nothing, so they need not count references, which threads would fight over.
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call. It may not allocate arrays."""
    return numba.njit(**_INNER)(function)


def inlined(function: Function) -> Function:
    """As `kernel`, for a function whose arguments would cost more to pass than its work does."""
    return numba.njit(forceinline=True, **_INNER)(function)


def shared(function: Function) -> Function:
    """Let compiled functions call one that Python also calls as it is, on NumPy arrays."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def parallel_kernel(function: Function) -> Function:
    """Compile an entry point whose `prange` loop runs on all cores, and cache it on disk.

    A process that was forked after the threads began runs it on one core, since OpenMP would abort.
    """
    threaded, serial = _entry_point(function, True), _entry_point(function, False)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (serial if _threads_were_lost() else threaded)(*arguments)

    return cast(Function, call)


def _entry_point(function: Callable[..., Any], parallel: bool) -> Any:
    folder = _cache_folder()
    # numba reads this setting once, as it decorates, so other packages' caches are unaffected.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / ("threaded" if parallel else "serial")) if folder else ""
    try:
        return numba.njit(parallel=parallel, cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _owner_of_threads() -> int:
    """The process in which a kernel first ran. A forked one inherits the answer."""
    return os.getpid()


def _threads_were_lost() -> bool:
    return _owner_of_threads() != os.getpid()


def source_fingerprint(package: Path) -> str:
    """A hash of the package's sources. numba itself misses an edit to a callee in another file."""
    digest = hashlib.sha256()
    for source in sorted(package.rglob("*.py")):
        text = source.read_bytes()
        if b"numba" in text or b"svtbayes.jit" in text or source.parent.name in ("earth", "rays"):
            digest.update(text)
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> Path | None:
    """Where this version of the kernels is cached, or None if nowhere is writable."""
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("svtbayes")
    folder = Path(root) / f"kernels-{source_fingerprint(Path(__file__).parent)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self.pending = [announce]

    def on_start(self, happening: Any) -> None:
        # ArviZ compiles a little of its own on every run.
        if self.pending and happening.data["dispatcher"].__module__.startswith("svtbayes"):
            self.pending.pop()()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything has to be compiled, rather than loaded from the cache."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield
