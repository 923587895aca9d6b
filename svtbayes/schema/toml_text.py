"""Parsing a study's TOML in bounded time and memory."""

import re
import tomllib
from pathlib import Path
from typing import Any

from svtbayes.errors import InputError

# tomllib's memory grows as the square of a dotted key's parts, and by a kilobyte for each table.
_MOST_KEY_PARTS = 10  # a study needs 5
_MOST_TABLES = 250_000  # a valid study spends at least 9 of its 2 million bytes on each

# The closing quotes are optional, so that no attempt fails after reading far ahead.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MOST_KEY_PARTS}}}")
_HEADER_OR_KEY = re.compile(
    r"^[ \t]*+\[\[?[\w. \t-]++\]|(?<![\w. \t-])[\w. \t-]++(?==)", re.MULTILINE
)
_LONG_INTEGER = re.compile(r"(?<![\w.])[0-9][0-9_]{600,}+(?![\w.]|[ \t]*+=)")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The tables of a study file. `path` names it in messages."""
    if not text.strip():
        raise InputError("the file is empty", "'svtbayes init' writes a study.", file=path)
    _refuse_costly_syntax(_STRING_OR_COMMENT.sub(_placeholder, text), path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        cure = "Check that each bracket and brace is closed."
        raise InputError("invalid TOML: it is nested too deeply", cure, file=path) from None
    except ValueError as error:
        cure = "A study is a TOML file: text needs quotes, and numbers are written like 0.5."
        if path.suffix.lower() in (".csv", ".tsv", ".txt"):
            cure = "This looks like a table. Give the study, which 'svtbayes init PICKS' writes."
        elif "hex value" in str(error) or "escaped" in str(error):
            cure = "Write paths with forward slashes, or put them in single quotes."
        raise InputError(f"invalid TOML: {error}", cure, file=path) from None


def _placeholder(match: re.Match[str]) -> str:
    """One letter for a string, which may be a part of a key, with its line breaks."""
    return "" if match[0].startswith("#") else "s" + "\n" * match[0].count("\n")


def _refuse_costly_syntax(bare: str, path: Path) -> None:
    """Raise for what would stall the parser. `bare` is the text without strings and comments."""

    def error(match: re.Match[str], cause: str, cure: str) -> InputError:
        line = bare.count("\n", 0, match.start()) + 1
        return InputError(cause, cure, file=path, place=f"line {line}")

    if key := _LONG_KEY.search(bare):
        cause = f"a key or table name has over {_MOST_KEY_PARTS} parts"
        raise error(key, cause, "Shorten it, or put it in quotes if the dots are part of a name.")
    if number := _LONG_INTEGER.search(bare):
        cause = f"a whole number of {len(number[0]):,} digits is too large"
        raise error(number, cause, "Check the number, or put it in quotes if it is a name.")
    keys = (match[0] for match in _HEADER_OR_KEY.finditer(bare))
    if sum(key.count(".") + key.endswith("]") for key in keys) > _MOST_TABLES:
        cause = f"it has over {_MOST_TABLES:,} tables"
        raise InputError(cause, "Check that it is the right file.", file=path)
