"""Users' names, such as those of layers, as names of files and of netCDF variables."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from svtbayes.files import checksum

_LONGEST = 255  # bytes, in the common file systems and in what the netCDF library reads back
_SUFFIX = len(".svg")
_HEAD, _TAIL = 100, 80  # bytes of a long name that are kept; its tail names the quantity
# Windows takes these for devices, whatever suffixes follow.
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_NETCDF_START = re.compile(r"(?!_nc4_non_coord_)[A-Za-z0-9_\x80-\U0010ffff]")


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, a stem of its own that any file system takes with a three-letter suffix."""

    def clean(name: str) -> str:
        stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name)
        return f"_{stem}" if stem.startswith(".") or _DEVICE.match(stem) else stem

    def key(stem: str) -> str:
        return unicodedata.normalize("NFD", stem.upper().casefold())

    return _distinct(names, clean, key, _LONGEST - _SUFFIX)


def variable_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, one of its own that the netCDF library takes."""

    def clean(name: str) -> str:
        legal = re.sub(r"[/\x00-\x1f\x7f]| $", "_", unicodedata.normalize("NFC", name))
        return legal if _NETCDF_START.match(legal) else f"_{legal}"

    return _distinct(names, clean, str, _LONGEST)


def _distinct(
    names: Iterable[str], clean: Callable[[str], str], key: Callable[[str], str], longest: int
) -> dict[str, str]:
    """Cleaned names. One that is too long, or has the `key` of another, gets a hash of its own."""
    chosen, taken = {}, set()
    # Names that need no cleaning have the first claim.
    for name in sorted(set(names), key=lambda name: (clean(name) != name, name)):
        safe, mark = clean(name), checksum(name.encode())
        while len(raw := safe.encode()) > longest or key(safe) in taken:
            if len(raw) > _HEAD + _TAIL:
                head, tail = (part.decode(errors="ignore") for part in (raw[:_HEAD], raw[-_TAIL:]))
                safe = f"{head}~{mark[:8]}~{tail}"
            else:
                safe = f"{safe}~{mark[:8]}"
            mark = checksum(mark.encode())
        chosen[name] = safe
        taken.add(key(safe))
    return chosen
