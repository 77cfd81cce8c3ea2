"""Packed spectra on disk, where memory cannot hold them: one file for each station-day.

A file is named by the digest of its inputs, so one made from other inputs is never picked up.
"""

import math
import struct
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

_HEADER = struct.Struct("<q60s60s")  # components, and the two faults


class SpectraHeader(NamedTuple):
    components: int
    faults: tuple[str, str]  # of the vertical, and of the horizontals
    usable: np.ndarray  # bool (2, slab, window): the vertical, then the horizontals

    def stored_slabs(self) -> list[int]:
        """Slabs without a usable window are not stored."""
        return np.flatnonzero(self.usable.any(axis=(0, 2))).tolist()

    def offset(self, slab: int, slab_bytes: int) -> int:
        earlier = np.count_nonzero(self.usable[:, :slab].any(axis=(0, 2)))
        return _HEADER.size + self.usable.size + int(earlier) * self.components * slab_bytes


def header_size(windows_shape: tuple[int, ...]) -> int:
    return _HEADER.size + 2 * math.prod(windows_shape)


def parse_header(head: bytes, windows_shape: tuple[int, ...]) -> SpectraHeader:
    components, vertical, horizontal = _HEADER.unpack_from(head)
    faults = vertical.rstrip(b"\0").decode(), horizontal.rstrip(b"\0").decode()
    usable = np.frombuffer(head, bool, offset=_HEADER.size).reshape(2, *windows_shape)
    return SpectraHeader(components, faults, usable)


@dataclass(frozen=True)
class SpectraFiles:
    folder: Path
    windows_shape: tuple[int, ...]  # (slab, window)
    slab_bytes: int  # of one channel
    sets: int

    def keys(self) -> set[int]:
        return {int(path.name, 16) for path in self.folder.glob("?/" + "?" * 16)}

    def path(self, key: int) -> Path:
        return self.folder / f"{int(key) >> 60:x}/{int(key):016x}"

    def write(self, key: int, header: SpectraHeader, slabs: Iterable[np.ndarray]) -> None:
        """`slabs` are those in use, each (set, the header's components, ...)."""
        fixed = _HEADER.pack(header.components, *(fault.encode() for fault in header.faults))
        self.write_bytes(
            key, [fixed + header.usable.tobytes(), *(x.data for slab in slabs for x in slab)]
        )

    def write_bytes(self, key: int, parts: Sequence[bytes | memoryview]) -> None:
        path = self.path(key)
        path.parent.mkdir(exist_ok=True)
        partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            with partial.open("wb") as file:
                file.writelines(parts)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def header(self, key: int) -> SpectraHeader:
        with self.path(key).open("rb", buffering=0) as file:
            head = file.read(size := header_size(self.windows_shape))
        if len(head) < size:
            raise OSError(f"{self.path(key)} ends early")
        return parse_header(head, self.windows_shape)

    def finished(self, key: int) -> SpectraHeader | None:
        """The header of a file that is there in full, as it may not be after a power cut."""
        try:
            header, size = self.header(key), self.path(key).stat().st_size
        except (OSError, UnicodeDecodeError):
            return None
        is_whole = size == header.offset(self.windows_shape[0], self.sets * self.slab_bytes)
        return header if header.components and is_whole else None

    def read_slab(self, key: int, header: SpectraHeader, slab: int, target: np.ndarray) -> None:
        """Fill `target` (set, component, ...), with zeros for components that are not stored."""
        with self.path(key).open("rb") as file:
            file.seek(header.offset(slab, self.sets * self.slab_bytes))
            for stored in target[:, : header.components]:
                if file.readinto(stored.data) != stored.nbytes:
                    raise OSError(f"{self.path(key)} ends early")
        target[:, header.components :] = 0
