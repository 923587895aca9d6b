"""What a run depends on besides its study and seed: the data files and the libraries."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from svtbayes.errors import InputError
from svtbayes.files import MOST_KEPT_BYTES, as_text
from svtbayes.results.summary import InputFile
from svtbayes.study.study import Study


def library_versions() -> dict[str, str]:
    """The versions of Python and of everything that svtbayes requires."""
    found = {"python": platform.python_version()}
    for line in requires("svtbayes") or ():
        if "extra" in line:
            continue
        with suppress(PackageNotFoundError):
            name = re.split(r"[^\w.-]", line)[0]
            found[name] = version(name)
    return found


def input_files(study: Study) -> list[InputFile]:
    """Each input as the study read it: its checksum, and its text while there is room."""
    records = [table.record or Path(table.file).name for table in study.data.tables]
    if study.truth and study.truth.specification.record:
        records.append(study.truth.specification.record)
    room, found = MOST_KEPT_BYTES, []
    for record in dict.fromkeys(records):
        if isinstance(record, str):
            found.append(InputFile(name=record, sha256=None, text=None))
            continue
        text = None
        if record.content is not None and len(record.content) <= room:
            with suppress(InputError):
                text = as_text(record.content, record.path)
                room -= len(text)
        name = _relative(record.path, study.specification.folder)
        found.append(InputFile(name=name, sha256=record.sha256, text=text))
    return found


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.name
