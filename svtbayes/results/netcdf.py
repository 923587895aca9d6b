"""netCDF files, kept away from the two ways in which HDF5 fails.

HDF5 may crash when a write fails, so it writes only to memory. It may crash or loop for ever on a
damaged file, so it reads in this process only what has passed its checksum.
"""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import h5netcdf
import xarray as xr
from xarray.backends import H5NetCDFStore

from svtbayes.results import netcdf_reader
from svtbayes.results.manifest import SavedFiles
from svtbayes.results.names import variable_names

ORIGINAL_NAME = "original_name"  # the attribute of a variable that had to be renamed

# A limit for a reader that keeps busy without ever finishing: seconds, and more for each byte.
_PATIENCE, _PER_BYTE = 120, 1e-4


def netcdf_bytes(data: xr.Dataset | xr.DataTree, compress_over: int | None = None) -> bytes:
    """The file's content. Variables of over `compress_over` bytes are compressed."""
    buffer, tree = io.BytesIO(), data if isinstance(data, xr.DataTree) else xr.DataTree(data)
    with h5netcdf.File(buffer, "w") as file:
        for node in tree.subtree:
            group = _legally_named(node.to_dataset(inherit=False))
            large = [name for name in group if compress_over and group[name].nbytes > compress_over]
            # `to_netcdf` would ask a user's Dask cluster for a lock on the buffer, and fail.
            store = H5NetCDFStore(file, group=node.path, mode="w", lock=False)
            group.dump_to_store(store, encoding={name: {"compression": "gzip"} for name in large})
    return buffer.getvalue()


def read_netcdf(saved: SavedFiles, names: Sequence[str]) -> dict[str, xr.DataTree]:
    """Some of a folder's files, in memory, with their variables under their original names."""
    trees = _read_in_child(saved, [name for name in names if not saved.has_checksum(name)])
    for name in names:
        if name not in trees:
            content = saved.read(name)
            saved.verify(name, content)
            try:
                trees[name] = netcdf_reader.read(content)
            except (OSError, ValueError):
                raise saved.error(name) from None
    return {name: _originally_named(trees[name]) for name in names}


def _read_in_child(saved: SavedFiles, names: Sequence[str]) -> dict[str, xr.DataTree]:
    """Files that may be damaged; none of them if a child process cannot be started."""
    if not names:
        return {}
    contents = [saved.read(name) for name in names]
    try:
        output = subprocess.run(
            [sys.executable, "-P", str(Path(netcdf_reader.__file__))],
            input=pickle.dumps(contents),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
            timeout=_PATIENCE + _PER_BYTE * sum(map(len, contents)),
            check=False,
        ).stdout
    except subprocess.TimeoutExpired as error:
        output = error.stdout or netcdf_reader.READY
    except OSError:
        output = b""
    _, ready, pickles = output.partition(netcdf_reader.READY)
    if not ready:
        return {}
    stream, trees = io.BytesIO(pickles), {}
    for name in names:
        with suppress(EOFError, pickle.UnpicklingError):
            trees[name] = pickle.load(stream)
        if name not in trees:
            raise saved.error(name)
    return trees


def _legally_named(group: xr.Dataset) -> xr.Dataset:
    legal = variable_names(map(str, group.variables))
    changed = {name: safe for name, safe in legal.items() if safe != name}
    group = group.copy().rename_vars(changed)
    for name, safe in changed.items():
        group.variables[safe].attrs[ORIGINAL_NAME] = name
    return group


def _originally_named(tree: xr.DataTree) -> xr.DataTree:
    for node in tree.subtree:
        variables = node.variables.items()
        changed = {
            safe: variable.attrs.pop(ORIGINAL_NAME)
            for safe, variable in variables
            if ORIGINAL_NAME in variable.attrs
        }
        if changed:
            node.dataset = node.to_dataset(inherit=False).rename_vars(changed)
    return tree
