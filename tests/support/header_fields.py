"""Editing any field of the trace headers of a file from `gather_files.make`."""

import numpy as np

from gather_files import traces_of

# The first byte and the type, from the SEG-Y standard, by the names in Seismic Unix.
FIELDS = {"trid": (29, "i2"), "gelev": (41, "i4"), "selev": (45, "i4"), "sdepth": (49, "i4")}
FIELDS |= {"gdel": (53, "i4"), "sdel": (57, "i4"), "scalel": (69, "i2"), "swevel": (93, "i2")}
FIELDS |= {"sstat": (99, "i2"), "gstat": (101, "i2"), "tstat": (103, "i2"), "laga": (105, "i2")}
FIELDS |= {"delrt": (109, "i2"), "time_scalar": (215, "i2"), "source_type": (217, "i2")}


def set_fields(path, **fields):
    """Each to one value, or to one for every trace."""
    traces = traces_of(path)
    raw = traces.view("u1").reshape(len(traces), -1)
    for name, values in fields.items():
        byte, kind = FIELDS[name]
        stored = np.broadcast_to(np.round(values), len(traces)).astype(">" + kind)
        raw[:, byte - 1 : byte - 1 + stored.itemsize] = stored.view("u1").reshape(len(traces), -1)
    return path
