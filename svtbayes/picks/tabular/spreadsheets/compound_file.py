"""The compound file that holds an xls workbook (Microsoft's MS-CFB specification)."""

import struct

import numpy as np

_LAST_SECTOR = 0xFFFFFFFA  # higher numbers end a chain, or mark a free sector
_ENTRY, _MINI_SECTOR, _MINI_STREAM = 128, 64, 4096  # bytes


def read_stream(raw: bytes, names: tuple[str, ...]) -> bytes:
    """The content of the first of these streams that the file has."""
    (shift,) = struct.unpack_from("<H", raw, 30)
    if shift not in (9, 12):
        raise ValueError("its header is damaged")
    size = 2**shift
    body = raw[size:]
    directory_start, _, _, mini_table_start, _, more = struct.unpack_from("<6I", raw, 48)

    # The header lists the first sectors of the allocation table, and a chain lists the rest.
    table_sectors = _integers(raw[76:512])
    while more < _LAST_SECTOR and len(table_sectors) * size <= len(raw):
        *listed, more = _integers(body[more * size : (more + 1) * size])
        table_sectors += listed
    table_sectors = table_sectors[: 1 + len(raw) // size]
    table = _integers(b"".join(body[k * size : (k + 1) * size] for k in table_sectors))

    directory, entries = _chain(body, size, table, directory_start), dict[str, tuple[int, int]]()
    for offset in range(0, len(directory) - _ENTRY + 1, _ENTRY):
        name = directory[offset : offset + 64].decode("utf-16-le", "replace").partition("\0")[0]
        entries.setdefault(name.casefold(), struct.unpack_from("<II", directory, offset + 116))
    present = [entries[name] for name in names if name in entries]
    if not present:
        raise ValueError("it has a password, or holds no workbook")
    start, length = present[0]
    if length >= _MINI_STREAM:
        return _chain(body, size, table, start)[:length]
    # Short streams are packed into one that belongs to the root entry.
    packed = _chain(body, size, table, next(iter(entries.values()))[0])
    mini_table = _integers(_chain(body, size, table, mini_table_start))
    return _chain(packed, _MINI_SECTOR, mini_table, start)[:length]


def _integers(raw: bytes) -> list[int]:
    return np.frombuffer(raw, "<u4", len(raw) // 4).tolist()


def _chain(body: bytes, size: int, table: list[int], sector: int) -> bytes:
    """The sectors of `size` bytes that the allocation table links, from a first one."""
    pieces = list[bytes]()
    while sector < _LAST_SECTOR:
        if max(len(pieces), sector) * size >= len(body):
            raise ValueError("it is cut short or damaged")
        pieces.append(body[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(pieces)
