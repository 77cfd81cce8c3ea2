"""Finds input files, and reads their bytes whether or not they are gzipped."""

import glob
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any, NamedTuple

from seisgpu.compute.memory import free_host_bytes
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike

_STREAMED_BYTES = 1 << 20  # of a file; the system reads ahead in longer ones by itself
_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_FORMAT = 16 + zlib.MAX_WBITS
_INFLATE_BYTES = 32 << 10


class FoundFile(NamedTuple):
    path: str  # absolute
    state: list[int]  # size and times, which change when the content does


def find_files(sources: Iterable[PathLike]) -> tuple[list[FoundFile], dict[str, str]]:
    """The files in any mix of files, folders and patterns, once each; and what cannot be read."""
    unreadable: dict[str, str] = {}
    return sorted(walk_files(sources, unreadable, once_each=True)), unreadable


def walk_files(
    sources: Iterable[PathLike], unreadable: dict[str, str], once_each: bool = False
) -> Iterator[FoundFile]:
    """The same, one at a time. Without `once_each` only folders are remembered, to save memory."""
    seen: set[object] = set()
    pending = [os.path.abspath(path) for source in sources for path in _expand(source)]
    if not once_each:
        pending.sort(key=os.path.split, reverse=True)
    while pending:
        path = pending.pop()
        try:
            status = os.stat(path)
            # Links may lead to a file twice, or round in a circle.
            identity = (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
            if identity in seen:
                continue
            if once_each or stat.S_ISDIR(status.st_mode):
                seen.add(identity)
            if stat.S_ISDIR(status.st_mode):
                pending += sorted(_visible_entries(path), reverse=True)
            elif stat.S_ISREG(status.st_mode):
                yield FoundFile(path, [status.st_size, status.st_mtime_ns, status.st_ctime_ns])
        except OSError as error:
            unreadable[path] = f"cannot be read ({error.strerror})"


def _expand(source: PathLike) -> list[str]:
    path = os.path.expanduser(os.fspath(source))
    matches = [path] if os.path.exists(path) else glob.glob(path, recursive=True)
    if not matches:
        raise InputError(f"There is no file or folder {path}. Check the path or pattern.")
    return matches


def _visible_entries(folder: str) -> list[str]:
    with os.scandir(folder) as entries:
        return [entry.path for entry in entries if not (entry.name[0] == "." and entry.is_dir())]


def outgrows_cache(size_bytes: float) -> bool:
    """Whether the system would drop these files from its cache before they are read again."""
    return size_bytes > 0.5 * free_host_bytes()


@contextmanager
def streaming(paths: Iterable[str]) -> Iterator[None]:
    """Around the reading of small files of such an archive, which this makes twice as quick.

    The system fetches them together, where each would wait for the disk, and then reuses their
    pages for the next ones.
    """
    listed = list(paths) if hasattr(os, "posix_fadvise") else []
    for path in listed:
        _advise(path, os.POSIX_FADV_WILLNEED)
    yield
    for path in listed:
        _advise(path, os.POSIX_FADV_DONTNEED)


def _advise(path: str, advice: int) -> None:
    with suppress(OSError):  # whoever reads the file reports that
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            os.posix_fadvise(descriptor, 0, _STREAMED_BYTES, advice)
        finally:
            os.close(descriptor)


class ByteFile:
    """A file's content at any offset. A damaged gzip stream is an OSError; a cut one ends."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __enter__(self) -> "ByteFile":
        self._descriptor = os.open(self.path, os.O_RDONLY)
        try:
            self._status = os.fstat(self._descriptor)
            self.is_gzipped = os.pread(self._descriptor, 3, 0) == _GZIP_MAGIC
        except OSError:
            os.close(self._descriptor)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._descriptor)

    def size(self) -> int:
        if not self.is_gzipped:
            return self._status.st_size
        return max((at + len(block) for at, block in self._inflate(1 << 62)), default=0)

    def read(self, offset: int, count: int) -> bytes:
        if not self.is_gzipped:
            count = max(0, min(count, self._status.st_size - offset))
            return os.pread(self._descriptor, count, offset)
        parts = []
        for at, block in self._inflate(offset):
            parts.append(block[max(offset - at, 0) : offset + count - at])
            if at + len(block) >= offset + count:
                break
        return b"".join(parts)

    def read_parts(self, parts: list[tuple[int, int]]) -> bytes:
        """Rising ranges of bytes, as (start, end), joined."""
        if not self.is_gzipped:
            return b"".join(self.read(start, end - start) for start, end in parts)
        first = parts[0][0]
        whole = self.read(first, parts[-1][1] - first)
        return b"".join(whole[start - first : end - first] for start, end in parts)

    def _inflate(self, wanted: int) -> Iterator[tuple[int, bytes]]:
        """Blocks and their offsets, from the last bookmark before `wanted`."""
        bookmarks = _bookmarks(self.path, self._status.st_size, self._status.st_mtime_ns)
        spacing = max(1 << 19, self._status.st_size // 16)
        at, source, saved = max((b for b in bookmarks if b[0] <= wanted), key=lambda b: b[0])
        inflater = saved.copy()
        while packed := os.pread(self._descriptor, _INFLATE_BYTES, source):
            if inflater.eof:
                if not packed.startswith(_GZIP_MAGIC):
                    return
                inflater = zlib.decompressobj(_GZIP_FORMAT)
            elif source >= bookmarks[-1][1] + spacing:
                bookmarks.append((at, source, inflater.copy()))
            try:
                block = inflater.decompress(packed)
            except zlib.error:
                raise OSError(0, "its gzip stream is damaged") from None
            yield at, block
            at += len(block)
            source += len(packed) - len(inflater.unused_data)


@lru_cache(maxsize=256)
def _bookmarks(path: str, size: int, modified_ns: int) -> list[tuple[int, int, Any]]:
    """Places from which a gzip file can be inflated, so that each day does not start it afresh."""
    return [(0, 0, zlib.decompressobj(_GZIP_FORMAT))]
