"""The zip archive that holds an xlsx, xlsb or ods file, read within a budget."""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from typing import Protocol
from xml.parsers import expat

from svtbayes.picks.tabular.spreadsheets.sheet import TooLargeError

# A real sheet unpacks to at most about 100 times its size, and a zip bomb to 1,000 times.
_ALWAYS_ALLOWED, _MOST_EXPANSION, _MOST_UNPACKED = 20 * 10**6, 250, 2 * 10**9
_CHUNK = 2**20  # bytes

Attributes = dict[str, str]


class XmlHandler(Protocol):
    """Receives the events of an XML stream. Tags come with any namespace prefix."""

    def start(self, tag: str, attributes: Attributes) -> None: ...
    def end(self, tag: str) -> None: ...
    def text(self, text: str) -> None: ...


class Archive:
    """The parts of a zip file, by their names in any letter case."""

    def __init__(self, raw: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(raw))
        self._parts = {_normalised(part.filename): part for part in self._zip.infolist()}
        self._limit = min(_ALWAYS_ALLOWED + _MOST_EXPANSION * len(raw), _MOST_UNPACKED)
        self._unpacked = 0

    def __contains__(self, name: str) -> bool:
        return _normalised(name) in self._parts

    def chunks(self, name: str) -> Iterator[bytes]:
        """A part's content, a piece at a time."""
        if name not in self:
            raise ValueError(f"it lacks {name[:80]}")
        part = self._parts[_normalised(name)]
        if part.flag_bits & 1 or part.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise ValueError("it is encrypted, or packed in an unusual way")
        # zipfile never returns more than the size that the archive declares.
        self._unpacked += part.file_size
        if self._unpacked > self._limit:
            raise TooLargeError(f"it unpacks to over {self._limit // 10**6:,} MB")
        with self._zip.open(part) as stream:
            while chunk := stream.read(_CHUNK):
                yield chunk

    def parse(self, name: str, handler: XmlHandler) -> None:
        """Stream an XML part through a handler."""
        self._parse(name, handler.start, handler.end, handler.text)

    def elements(self, name: str, *tags: str) -> list[tuple[str, Attributes]]:
        """The elements of a part that have one of these tags, in order and without prefixes."""
        found = []

        def start(tag: str, attributes: Attributes) -> None:
            if (tag := local_name(tag)) in tags:
                found.append((tag, {local_name(key): text for key, text in attributes.items()}))

        self._parse(name, start)
        return found

    def relationships(self, name: str) -> dict[str, tuple[str, str]]:
        """By identifier, the kind (such as "worksheet") and name of each part that one links to."""
        folder, base = posixpath.split(name)
        links = self.elements(posixpath.join(folder, "_rels", f"{base}.rels"), "Relationship")
        return {
            link["Id"]: (posixpath.basename(link["Type"]), posixpath.join(folder, link["Target"]))
            for _, link in links
        }

    def _parse(
        self,
        name: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        for chunk in self.chunks(name):
            parser.Parse(chunk)
        parser.Parse(b"", True)


def local_name(tag: str) -> str:
    """An XML name without its namespace prefix."""
    return tag.rpartition(":")[2]


def _normalised(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").casefold()


def _refuse_doctype(*_: object) -> None:
    """No spreadsheet declares entities, and they can expand without limit."""
    raise ValueError("its XML has a DOCTYPE")
