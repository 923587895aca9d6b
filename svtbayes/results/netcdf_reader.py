"""Parsing netCDF. As a script, it is the child process for files that may be damaged.

The script takes a pickled list of files' contents on standard input. It writes `READY`, and then a
pickled DataTree for each, until one fails. It imports nothing from svtbayes, to start quickly.
"""

import _thread
import faulthandler
import importlib
import io
import pickle
import signal
import sys
import threading
import time

import xarray as xr

READY = b"svtbayes netCDF reader\n"

_STALL = 8  # seconds within one call to HDF5; a sound file needs milliseconds


def read(content: bytes) -> xr.DataTree:
    """Every group of a file, in memory."""
    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
        tree.load()
    # A copy has no tie to the closed file, nor to its content.
    return xr.DataTree.from_dict(
        {node.path: node.to_dataset(inherit=False).drop_encoding() for node in tree.subtree}
    )


def _exit_if_stalled() -> None:
    """Python runs a signal's handler only between calls into C, so a stall leaves the timer on."""

    def restart_timer(*_: object) -> None:
        faulthandler.dump_traceback_later(_STALL, exit=True)

    def prompt() -> None:
        while True:
            time.sleep(1)
            _thread.interrupt_main()

    signal.signal(signal.SIGINT, restart_timer)
    restart_timer()
    threading.Thread(target=prompt, daemon=True).start()


def _main() -> None:
    # Slow imports must not count as a stall, nor a missing library as damage.
    for library in ("h5netcdf", "h5py"):
        importlib.import_module(library)
    contents, output = pickle.load(sys.stdin.buffer), sys.stdout.buffer
    output.write(READY)
    output.flush()
    _exit_if_stalled()
    for content in contents:
        pickle.dump(read(content), output)
        output.flush()


if __name__ == "__main__":
    _main()
