"""Laying out a correlation store, and filling its rows from many threads or machines at once.

Every large dataset is contiguous and placed when the file is made. Rows are then written straight
to their offsets, so no crash during the work can damage HDF5's own structures.
"""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from seisgpu.data.correlations import WINDOW_COLUMNS
from seisgpu.errors import InputError
from seisgpu.io.direct import PartsFile
from seisgpu.io.safe.hdf5 import open_hdf5
from seisgpu.io.safe.provenance import stamp

KIND = "correlations"
VERSION = 1
# Self-pairs, sub-stacks shorter than a day and pairs without ZZ would mislead a reader of 1.
NEWEST_VERSION = 2
_METADATA_BYTES = 1 << 20
_CACHED_BYTES = 1e9  # a smaller store is left in the system's cache, for the next stage


class Blank(NamedTuple):
    """A dataset whose rows are written later."""

    shape: tuple[int, ...]
    dtype: str


def blank_datasets(
    pairs: int,
    lags: int,
    components: Sequence[str],
    weighted: Sequence[str],
    substacked: Sequence[str],
    substacks: int,
) -> dict[str, Blank]:
    """The datasets that hold a row for each pair."""
    counts = len(WINDOW_COLUMNS)
    blanks = {"pairs/windows": Blank((pairs, counts), "<i4"), "pairs/days": Blank((pairs,), "<i4")}
    blanks |= {f"linear/{name}": Blank((pairs, lags), "<f4") for name in components}
    blanks |= {f"weighted/{name}": Blank((pairs, lags), "<f4") for name in weighted}
    blanks |= {f"substacks/{name}": Blank((substacks, pairs, lags), "<f4") for name in substacked}
    if substacked:
        blanks["substacks/windows"] = Blank((substacks, pairs, counts), "<i4")
    return blanks


def blank_bytes(blanks: Mapping[str, Blank]) -> int:
    return sum(math.prod(one.shape) * np.dtype(one.dtype).itemsize for one in blanks.values())


def lay_out(
    path: Path,
    settings: Mapping[str, Any],
    attributes: Mapping[str, Any],
    tables: Mapping[str, np.ndarray],
    blanks: Mapping[str, Blank],
) -> None:
    """Make a store with its small `tables` filled in and room for its `blanks`."""
    path.write_bytes(b"")
    _add(path, "w", stamp(KIND, VERSION, settings) | dict(attributes), tables, blanks)


def add_to_store(
    path: Path,
    attributes: Mapping[str, Any],
    tables: Mapping[str, np.ndarray],
    blanks: Mapping[str, Blank],
) -> None:
    """A crash in here can damage the store's `structures`, but none of its earlier datasets."""
    _add(path, "r+", attributes, tables, blanks)


def _add(
    path: Path,
    mode: str,
    attributes: Mapping[str, Any],
    tables: Mapping[str, np.ndarray],
    blanks: Mapping[str, Blank],
) -> None:
    # HDF5 does not survive a full disk gracefully, so meet that fault here first.
    small = _METADATA_BYTES + sum(table.nbytes for table in tables.values())
    _try_to_grow(path, small, blank_bytes(blanks))
    with h5py.File(path, mode, locking=False) as file:
        file.attrs.update(attributes)
        for name, table in tables.items():
            if table.dtype.kind in "UO":
                file.create_dataset(name, data=table.astype(object), dtype=h5py.string_dtype())
            else:
                file[name] = table
        for name, blank in blanks.items():
            creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            file.create_dataset(name, blank.shape, blank.dtype, dcpl=creation, fill_time="never")


def _try_to_grow(path: Path, written: int, blank: int) -> None:
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(bytes(written))
            file.truncate(size + written + blank)
    finally:
        os.truncate(path, size)


def runs_of(rows: np.ndarray) -> list[slice]:
    """The stretches of `rows` whose values are consecutive."""
    breaks = np.flatnonzero(np.diff(rows) != 1) + 1
    return [slice(a, b) for a, b in pairwise([0, *breaks.tolist(), len(rows)]) if b > a]


@dataclass(frozen=True)
class StoreRows:
    """Direct access to a store's contiguous datasets. It can be pickled and shared by threads.

    `layer` is the position along the first of three axes: for the store, a sub-stack.
    """

    path: Path
    places: Mapping[str, tuple[int, Blank]]  # byte offset and form of each dataset

    @classmethod
    def of(cls, path: Path) -> "StoreRows":
        places = {}

        def note(name: str, node: Any) -> None:
            is_numeric = isinstance(node, h5py.Dataset) and node.dtype.kind != "O"
            if is_numeric and node.id.get_offset() is not None:
                places[name] = (node.id.get_offset(), Blank(node.shape, node.dtype.str))

        with open_hdf5(path) as file:
            file.visititems(note)
        return cls(path.absolute(), places)

    @classmethod
    def bare(cls, path: Path, blanks: Mapping[str, Blank]) -> "StoreRows":
        """Datasets one after another, in a file with nothing else."""
        starts = accumulate((blank_bytes({name: one}) for name, one in blanks.items()), initial=0)
        return cls(
            path.absolute(), {x: (at, blanks[x]) for x, at in zip(blanks, starts, strict=False)}
        )

    def spans_between(self, least_bytes: float = 0) -> list[tuple[int, int]]:
        """The (start, end) of all that lies between the datasets of at least this size."""
        spans = sorted((at, at + blank_bytes({"": form})) for at, form in self.places.values())
        spans = [(start, end) for start, end in spans if end - start >= least_bytes]
        starts = [0, *(end for _, end in spans)]
        ends = [*(start for start, _ in spans), self.path.stat().st_size]
        return list(zip(starts, ends, strict=True))

    def structures(self) -> Iterator[tuple[int, bytes]]:
        """What lies between the datasets, by offset. The last piece reaches the end of the file."""
        with self.path.open("rb") as file:
            for start, end in self.spans_between():
                file.seek(start)
                yield start, file.read(end - start)

    def write(self, name: str, rows: np.ndarray, values: np.ndarray, layer: int = 0) -> None:
        values = np.ascontiguousarray(values, self.places[name][1].dtype)
        with self._open(writes=True) as file:
            for run, offset in self._runs(name, layer, rows):
                file.write(offset, values[run])

    def write_finite(self, name: str, rows: np.ndarray, traces: np.ndarray, layer: int = 0) -> None:
        """The last guard: station-days whose spectra are not finite have been dropped before."""
        if not np.isfinite(traces).all():
            raise InputError(
                f"{name} would hold numbers that are not finite, and is not written. If an older "
                "store is being extended, it has them: change --out. Otherwise check the records' "
                "units and responses, or leave --normalise and --whiten at their defaults."
            )
        self.write(name, rows, traces, layer)

    def read(
        self, name: str, rows: np.ndarray, layer: int = 0, out: np.ndarray | None = None
    ) -> np.ndarray:
        shape, dtype = self.places[name][1]
        values = np.empty((len(rows), *shape[1:][-1:]), dtype) if out is None else out
        with self._open(writes=False) as file:
            for run, offset in self._runs(name, layer, rows):
                file.read(offset, values[run])
        return values

    def write_bytes(self, name: str, start: int, data: bytes) -> None:
        with self._open(writes=True) as file:
            file.write(self.places[name][0] + start, np.frombuffer(data, np.uint8))

    def read_bytes(self, name: str, start: int, count: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.places[name][0] + start)
            return file.read(count)

    @cached_property
    def is_large(self) -> bool:
        """Then rows go past the system's cache, and whoever moves them waits for the disk."""
        return blank_bytes({name: form for name, (_, form) in self.places.items()}) > _CACHED_BYTES

    def _open(self, *, writes: bool) -> PartsFile:
        return PartsFile(self.path, writes=writes, direct=self.is_large)

    def _runs(self, name: str, layer: int, rows: np.ndarray) -> Iterator[tuple[slice, int]]:
        """Each stretch of consecutive rows, with its offset in the file."""
        offset, (shape, dtype) = self.places[name]
        row_bytes = np.dtype(dtype).itemsize * math.prod(shape[1:][-1:])
        earlier = int(layer) * shape[1] if len(shape) == 3 else 0
        return (
            (run, offset + (earlier + int(rows[run.start])) * row_bytes) for run in runs_of(rows)
        )
