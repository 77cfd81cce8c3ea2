"""Parts of a large file, read and written past the system's cache.

Filling that cache costs the processor several times what the transfer does, and pushes the records
out of it. Only whole pages can go past it. So the two ends of a write, whose pages other writers
share, still go through the cache, and no page is ever written both ways at once.
"""

import errno
import mmap
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

_PAGE = max(4096, mmap.PAGESIZE)
_LEAST_BYTES, _PIECE_BYTES = 64 << 10, 2 << 20
# A slower disk does better behind the cache, which puts scattered writes in order.
_LEAST_BYTES_PER_S, _TRIAL_S = 100e6, 1.0
_this_thread = threading.local()


@dataclass
class _Pace:
    """How direct transfers to one folder have gone in this process."""

    moved_bytes: int = 0
    seconds: float = 0
    is_refused: bool = not hasattr(os, "O_DIRECT")

    @property
    def is_good(self) -> bool:
        is_quick = self.moved_bytes >= (self.seconds - _TRIAL_S) * _LEAST_BYTES_PER_S
        return is_quick and not self.is_refused


@lru_cache(maxsize=16)
def _pace(folder: Path, writes: bool) -> _Pace:
    return _Pace()


def _aligned_piece() -> np.ndarray:
    if not hasattr(_this_thread, "piece"):
        _this_thread.piece = np.frombuffer(mmap.mmap(-1, _PIECE_BYTES), np.uint8)
    return _this_thread.piece


def read_cached(descriptor: int, offset: int, values: np.ndarray, name: object) -> None:
    """Fill `values`, which are contiguous, from the open file of this `name`."""
    data, done = values.reshape(-1).view(np.uint8), 0
    while done < len(data):
        if not (moved := os.preadv(descriptor, [data[done:].data], offset + done)):
            raise OSError(f"{name} ends early")
        done += moved


class PartsFile:
    """An existing file, for one thread to read or to write. Without `direct` it is a plain one.

    It is never open for both: NFS would then write whole pages, over other workers' parts.
    """

    def __init__(self, path: Path, *, writes: bool, direct: bool) -> None:
        self._path, self._flags = path, os.O_WRONLY if writes else os.O_RDONLY
        self._pace = _pace(path.parent, writes) if direct else _Pace(is_refused=True)
        self._cached, self._direct = os.open(path, self._flags), -1
        if direct and hasattr(os, "posix_fadvise"):  # reading ahead would cache others' pages
            os.posix_fadvise(self._cached, 0, 0, os.POSIX_FADV_RANDOM)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._direct >= 0:
            os.close(self._direct)
        os.close(self._cached)

    def write(self, offset: int, values: np.ndarray) -> None:
        """`values` must be contiguous, here and for `read`."""
        data, done = values.reshape(-1).view(np.uint8), 0
        if len(data) >= _LEAST_BYTES and self._pace.is_good:
            done, end = -offset % _PAGE, len(data) - (offset + len(data)) % _PAGE
            self._write_cached(offset, data[:done])
            while len(piece := _aligned_piece()[: end - done]):
                piece[:] = data[done : done + len(piece)]
                done += (moved := self._move(os.pwritev, piece, offset + done))
                if moved < len(piece):
                    break
        self._write_cached(offset + done, data[done:])

    def read(self, offset: int, values: np.ndarray) -> None:
        data, done = values.reshape(-1).view(np.uint8), 0
        is_direct = len(data) >= _LEAST_BYTES and self._pace.is_good
        while is_direct and done < len(data):
            early, left = (offset + done) % _PAGE, len(data) - done
            piece = _aligned_piece()[: early + left + -(early + left) % _PAGE]
            moved = self._move(os.preadv, piece, offset + done - early)
            wanted = piece[early:moved][:left]
            data[done : done + len(wanted)] = wanted
            done, is_direct = done + len(wanted), moved == len(piece)
        read_cached(self._cached, offset + done, data[done:], self._path)

    def _write_cached(self, offset: int, data: np.ndarray) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(self._cached, data[done:].data, offset + done)

    def _move(self, transfer: Callable[[int, Any, int], int], piece: np.ndarray, at: int) -> int:
        """The bytes that went past the cache: none, on a file system that does not allow it."""
        began = time.monotonic()
        try:
            if self._direct < 0:
                self._direct = os.open(self._path, self._flags | os.O_DIRECT)
            moved = transfer(self._direct, [piece.data], at)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise
            self._pace.is_refused, moved = True, 0
        self._pace.moved_bytes += moved
        self._pace.seconds += time.monotonic() - began
        return moved
