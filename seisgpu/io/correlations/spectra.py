"""Packed spectra on disk between the rounds of a run: one file for each station-day.

A file is named by the digest of its inputs, so one made from other inputs is never picked up.
"""

import math
import os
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
    usable: np.ndarray  # bool (2, slab, window): the vertical, then all three components

    def offset(self, slab: int, slab_bytes: int) -> int:
        """Slabs without a usable window are not stored."""
        earlier = np.count_nonzero(self.usable[0, :slab].any(axis=1))
        return _HEADER.size + self.usable.size + int(earlier) * self.components * slab_bytes


@dataclass(frozen=True)
class SpectraFiles:
    folder: Path
    windows_shape: tuple[int, int]  # (slab, window)
    slab_bytes: int  # of one channel

    def path(self, key: int) -> Path:
        return self.folder / f"{int(key) >> 60:x}/{int(key):016x}"

    def write(self, key: int, header: SpectraHeader, slabs: Iterable[np.ndarray]) -> None:
        """`slabs` are those in use, each with the header's components along its first axis."""
        fixed = _HEADER.pack(header.components, *(fault.encode() for fault in header.faults))
        self.write_bytes(key, [fixed + header.usable.tobytes(), *(slab.data for slab in slabs)])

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
        size = _HEADER.size + 2 * math.prod(self.windows_shape)
        with self.path(key).open("rb", buffering=0) as file:
            head = file.read(size)
        if len(head) < size:
            raise OSError(f"{self.path(key)} ends early")
        components, vertical, horizontal = _HEADER.unpack_from(head)
        faults = vertical.rstrip(b"\0").decode(), horizontal.rstrip(b"\0").decode()
        usable = np.frombuffer(head, bool, offset=_HEADER.size).reshape(2, *self.windows_shape)
        return SpectraHeader(components, faults, usable)

    def finished(self, key: int, *, spectra_too: bool = True) -> SpectraHeader | None:
        """The header of a file that is there in full, as it may not be after a power cut."""
        try:
            header, size = self.header(key), self.path(key).stat().st_size
        except (OSError, UnicodeDecodeError):
            return None
        is_whole = size == header.offset(self.windows_shape[0], self.slab_bytes)
        return header if header.components and (is_whole or not spectra_too) else None

    def drop_spectra(self, key: int) -> None:
        """Keep only the header, which is the station-day's entry in the account."""
        os.truncate(self.path(key), _HEADER.size + 2 * math.prod(self.windows_shape))

    def read_slab(self, key: int, header: SpectraHeader, slab: int, channels: np.ndarray) -> None:
        """Fill `channels` (component, ...), with zeros for the components that are not stored."""
        with self.path(key).open("rb") as file:
            file.seek(header.offset(slab, self.slab_bytes))
            stored = channels[: header.components]
            if file.readinto(stored.data) != stored.nbytes:
                raise OSError(f"{self.path(key)} ends early")
        channels[header.components :] = 0
