"""Checksums of saved files, blind to what copying or reformatting them changes."""

import json
from contextlib import suppress

from svtbayes.files import checksum

_TEXT = (".csv", ".html", ".json", ".svg", ".xyz")


def with_plain_line_ends(name: str, content: bytes) -> bytes:
    """A file's content as it was before any copy to Windows, such as git's, altered its text."""
    return content.replace(b"\r\n", b"\n") if name.endswith(_TEXT) else content


def saved_checksum(name: str, content: bytes) -> str:
    """The SHA-256 of a file with plain line ends or, for JSON, of its values in a fixed layout."""
    if name.endswith(".json"):
        with suppress(ValueError, RecursionError):
            content = json.dumps(json.loads(content, parse_float=_number), sort_keys=True).encode()
    return checksum(with_plain_line_ends(name, content))


def matches(name: str, content: bytes, recorded: str) -> bool:
    """Whether a file has a recorded checksum, which may also be that of its very bytes."""
    if checksum(with_plain_line_ends(name, content)) == recorded:
        return True
    return name.endswith(".json") and saved_checksum(name, content) == recorded


def _number(text: str) -> int | float:
    """Some programs write 1.0 as 1."""
    value = float(text)
    return int(value) if value.is_integer() else value
