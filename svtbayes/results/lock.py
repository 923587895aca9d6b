"""One writer at a time in an output folder."""

import errno
import itertools
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from svtbayes.errors import InputError
from svtbayes.files import writing_to

LOCK = ".svtbayes-lock"

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder and hold its lock, or raise at once if a process or thread holds it.

    The lock is the operating system's, so it ends with its process however that ends, and child
    processes do not inherit it. Folders that were created here are removed if they stay empty.
    """
    absolute = folder.absolute()
    ancestry = absolute, *absolute.parents
    created = list(itertools.takewhile(lambda path: not os.path.lexists(path), ancestry))
    # A soft lock, which is only a file's presence, would outlive a killed run.
    # The file does outlive one, so every user of a shared folder must be able to open it.
    lock = FileLock(absolute / LOCK, mode=0o666, blocking=False, fallback_to_soft=False)
    try:
        with writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            _acquire(lock, folder)
        yield
    finally:
        if lock.is_locked:
            _release(lock, absolute / LOCK)
        for path in created:
            with suppress(OSError):
                path.rmdir()


def _acquire(lock: FileLock, folder: Path) -> None:
    try:
        lock.acquire()
    except Timeout:
        cure = "Wait for it to finish, or stop it, or choose another place with -o."
        raise InputError("another svtbayes run is using this folder", cure, file=folder) from None
    except OSError as error:
        if isinstance(error, PermissionError) and os.path.lexists(folder / LOCK):
            cause = f"this lock cannot be opened ({error.strerror})"
            cure = "Delete it if no run is using the folder, or choose another place with -o."
            raise InputError(cause, cure, file=folder / LOCK) from None
        if error.errno not in _UNSUPPORTED:
            raise
        _remove(folder / LOCK)
        cause = f"{folder} is on a file system without locks"
        warnings.warn(f"{cause}, so take care to run one command at a time in it.", stacklevel=1)


def _release(lock: FileLock, path: Path) -> None:
    """Only POSIX can remove the file while it is held, and only there is a later removal a race."""
    try:
        if os.name == "posix":
            _remove(path)
    finally:
        lock.release()
    if os.name != "posix":
        _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
