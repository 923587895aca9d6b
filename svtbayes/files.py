"""Reading users' text, and writing files so that a reader never sees half of one."""

import codecs
import os
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from svtbayes.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The text of a UTF-8 file, or of one with a byte-order mark, with plain line ends."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError(cause, "Check the path.", file=path) from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    cure = "Save it as plain text in UTF-8 (in a spreadsheet: 'CSV UTF-8')."
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError("this is not UTF-8 text", cure, file=path, place=f"line {line}") from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text", cure, file=path)
    # An accent can be stored in two ways, and names must match across files.
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure to write under `path` into a message for the user."""
    try:
        yield
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file stands where a folder is needed" if in_the_way else error.strerror
        cause = f"cannot be written ({reason or error})"
        cure = "Check the path, its permissions and the free space, or choose another place."
        raise InputError(cause, cure, file=path) from None


def flush(path: Path) -> None:
    """Force a finished file to disk, so that renaming it cannot expose an empty one."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    """Write atomically: the file is either what it was or complete."""
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            flush(draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def refuse_to_overwrite(*paths: Path) -> None:
    """Raise if any of the paths exists."""
    for path in paths:
        if os.path.lexists(path):
            cure = "Choose another place with -o, or pass --overwrite (overwrite=True in Python)."
            raise InputError("already exists", cure, file=path)
