"""Telling svtbayes's files from the user's in a folder that has no manifest."""

import base64
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from svtbayes.results.checksums import saved_checksum, with_plain_line_ends
from svtbayes.results.manifest import Checksums
from svtbayes.results.summary import FIGURES, REPORT

_DRAWN_BY = b"Matplotlib"  # which is in the metadata of every format


def embedded_figures(folder: Path, names: Iterable[str]) -> Checksums:
    """Those of some figures that the report holds too, which shows that svtbayes drew them."""
    page, found = _read(folder, REPORT) or b"", Checksums()
    for name in names:
        if (content := _read(folder, name)) is None:
            continue
        if not content or b"base64," + base64.b64encode(content) + b'"' in page:
            found[name] = saved_checksum(name, content)
    return found


def redrawn_report(folder: Path, render: Callable[[str], Mapping[str, bytes]]) -> Checksums:
    """What the report's files would be if untouched, given a way to make them in each format.

    A figure that differs may be edited, or from other libraries, but one that Matplotlib did not
    draw is the user's, and is left out.
    """
    files = dict(render("svg"))
    figures = [folder / name for name in files if name.startswith(f"{FIGURES}/")]
    for kind in ("pdf", "png"):
        if any(path.with_suffix(f".{kind}").exists() for path in figures):
            files |= render(kind)
    return {
        name: saved_checksum(name, content)
        for name, content in files.items()
        if not name.startswith(f"{FIGURES}/") or _DRAWN_BY in (_read(folder, name) or b"")
    }


def _read(folder: Path, name: str) -> bytes | None:
    with suppress(OSError):
        if (folder / name).is_file():
            return with_plain_line_ends(name, (folder / name).read_bytes())
    return None
