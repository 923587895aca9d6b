"""What a run depends on besides its study and seed: the data files and the libraries."""

import hashlib
import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from svtbayes.errors import InputError
from svtbayes.files import read_text
from svtbayes.results.summary import InputFile
from svtbayes.study.study import Study

_MOST_KEPT = 100_000  # bytes of text, over all the files


def library_versions() -> dict[str, str]:
    """Those of Python and of everything that svtbayes requires."""
    found = {"python": platform.python_version()}
    for line in (line for line in requires("svtbayes") or () if "extra" not in line):
        with suppress(PackageNotFoundError):
            name = re.split(r"[^\w.-]", line)[0]
            found[name] = version(name)
    return found


def input_files(study: Study) -> list[InputFile]:
    """Each file that the study reads, with its checksum, and its text while there is room."""
    paths = [Path(table.file) for table in study.data.tables]
    room, found = _MOST_KEPT, []
    for path in dict.fromkeys([*paths, *filter(None, [study.truth_path])]):
        if not path.is_file():
            found.append(InputFile(name=path.name, sha256=None, text=None))
            continue
        with path.open("rb") as stream:
            digest, text = hashlib.file_digest(stream, "sha256").hexdigest(), None
        if path.stat().st_size <= room:
            with suppress(InputError):
                text = read_text(path)
                room -= len(text)
        found.append(InputFile(name=_beside(study.path, path), sha256=digest, text=text))
    return found


def _beside(study: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, study.parent)).as_posix()
    except ValueError:  # on another drive
        return path.name
