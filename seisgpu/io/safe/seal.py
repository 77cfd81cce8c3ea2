"""A checksum of a whole HDF5 file, checked before the library sees the file.

HDF5's own checksums are not enough: they leave out its heaps and indexes, a chunk of zeros passes
them, and a zeroed heap makes it loop for ever. The seal lies after the end that the file declares.
Other programs pass over it, and HDF5 cuts it off when it edits the file, so an edit is no damage.
"""

import os
import struct
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARK = b"seisgpu1"
_SPAN = struct.Struct("<QQ")  # the start and end of bytes that the checksum covers
_END = struct.Struct("<II8s")  # the number of spans, their CRC-32, and the mark
_BLOCK_BYTES = 1 << 20
_SEARCHED_BYTES = 16 << 20
_HEAP = b"GCOL\x01\0\0\0"
_HEAP_OBJECT = struct.Struct("<H6xQ")  # its index and size


def seal(path: Path, spans: Sequence[tuple[int, int]] | None = None) -> None:
    """Seal a closed file: all of it, or only these (start, end) bytes if it is too large."""
    with path.open("r+b") as file:
        end = _declared_end(file) or file.seek(0, os.SEEK_END)
        spans = [(min(start, end), min(stop, end)) for start, stop in spans or [(0, end)]]
        checksum = _checksum(file, spans)
        file.truncate(end)
        file.seek(end)
        file.write(b"".join(_SPAN.pack(*span) for span in spans))
        file.write(_END.pack(len(spans), checksum, _MARK))


def find_damage(path: str) -> str:
    """What is wrong with an HDF5 file, or nothing. A file is read again only when it changes."""
    state = os.stat(path)
    return _damage(path, state.st_size, state.st_ino, state.st_mtime_ns, state.st_ctime_ns)


def is_sealed(path: str | Path) -> bool:
    with open(path, "rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - len(_MARK), 0))
        return file.read() == _MARK


@lru_cache(maxsize=256)
def _damage(path: str, size: int, *state: int) -> str:
    with open(path, "rb") as file:
        end = _declared_end(file)
        if end is not None and size < end:
            return f"it ends after {size:,} of its {end:,} bytes"
        file.seek(max(size - _END.size, 0))
        tail = file.read().rjust(_END.size)
        count, checksum, mark = _END.unpack(tail)
        if mark == _MARK:
            table_at = size - _END.size - count * _SPAN.size
            if table_at == end:
                file.seek(table_at)
                spans = list(_SPAN.iter_unpack(file.read(count * _SPAN.size)))
                is_inside = bool(spans) and all(start <= stop <= end for start, stop in spans)
                if is_inside and _checksum(file, spans) == checksum:
                    return ""
            return "its checksum is wrong"
        if end == size - _SPAN.size - _END.size:
            return "its checksum is wiped out"
        file.seek(0)
        return "a block of it is wiped out" if _has_endless_heap(file.read(_SEARCHED_BYTES)) else ""


def _declared_end(file: BinaryIO) -> int | None:
    """From a superblock at the start, with the 8-byte addresses that nearly every file has."""
    file.seek(0)
    head = file.read(64)
    if len(head) < 64 or not head.startswith(SIGNATURE) or head[8] > 3:
        return None
    width_at, end_at = {0: (13, 40), 1: (13, 44)}.get(head[8], (9, 28))
    return int.from_bytes(head[end_at : end_at + 8], "little") if head[width_at] == 8 else None


def _checksum(file: BinaryIO, spans: Sequence[tuple[int, int]]) -> int:
    checksum = 0
    for start, end in spans:
        file.seek(start)
        for at in range(start, end, _BLOCK_BYTES):
            checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, end - at)), checksum)
    return checksum


def _has_endless_heap(content: bytes) -> bool:
    """Free space of no size in a global heap, over which HDF5 would never step."""
    start = content.find(_HEAP)
    while start >= 0:
        end = min(start + int.from_bytes(content[start + 8 : start + 16], "little"), len(content))
        at = start + 16
        while at + _HEAP_OBJECT.size <= end:
            index, size = _HEAP_OBJECT.unpack_from(content, at)
            if not index and not size:
                return True
            at += _HEAP_OBJECT.size + -(-size // 8) * 8 if index else size
        start = content.find(_HEAP, start + 1)
    return False
