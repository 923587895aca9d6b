"""Small files of gathers whose moveout is an exact ellipse."""

import warnings

import numpy as np

import svtbayes
from synthetic.gather_scores import without_units
from synthetic.segy import trace_type, write_gathers

VFAST, VSLOW, FAST = 2.7, 2.4, 150.0
ORIGIN = 6000 + 500j  # north + i·east, in km
SAMPLES = 376


def star(azimuths, count=8, far=1.4):
    """Offsets as north + i·east."""
    return np.outer(np.exp(1j * np.radians(azimuths)), np.linspace(0.1, far, count)).ravel()


WIDE, LINE = star(range(0, 180, 30)), star([40], 24)


def grid(side, spacing=0.1):
    steps = spacing * (np.arange(side) - (side - 1) / 2)
    return (steps[:, None] + 1j * steps).ravel()


def vnmo(azimuth):
    turn = np.radians(azimuth - FAST)
    return np.hypot(np.cos(turn) / VFAST, np.sin(turn) / VSLOW) ** -1


def make(path, offsets=WIDE, places=(0,), t0=1.0, moveout=1.0, **options):
    """`t0` is for all gathers, for each, or (gathers, events). `moveout` scales the slownesses."""
    cdps, offsets = np.arange(len(places)).repeat(len(offsets)), np.tile(offsets, len(places))
    t0 = np.reshape(t0, (len(places), -1))[cdps] if np.ndim(t0) else t0
    slowness = moveout / vnmo(np.angle(offsets, deg=True))
    times = np.hypot(t0, (np.abs(offsets) * slowness)[:, None])
    middles = ORIGIN + np.asarray(places)[cdps]
    ends = (
        np.column_stack([z.imag, z.real]) for z in (middles - offsets / 2, middles + offsets / 2)
    )
    return write_gathers(path, *ends, 101 + cdps, times, **({"length": 1.5} | options))


def traces_of(path, order=">"):
    """The file's traces, to be edited in place."""
    return np.memmap(path, trace_type(SAMPLES, order), offset=0 if path.suffix == ".su" else 3600)


def put(path, byte, value):
    """Set a two-byte field of a big-endian file's header."""
    with path.open("rb+") as stream:
        stream.seek(byte - 1)
        stream.write(value.to_bytes(2, "big", signed=True))


def picked(path, horizons=None, **options):
    """The picks under their bare names, and all the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = svtbayes.pick_gathers(path, horizons or {"top": 1.01}, **options)
    return without_units(table), "\n".join(str(warning.message) for warning in caught)
