"""The second round: a tile of pairs is summed over the days, and written to the store."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.compute.threads import thread_map
from seisgpu.compute.workspace import Workspace
from seisgpu.data.correlations import WINDOW_COLUMNS, window_count_index
from seisgpu.io.correlations.rows import StoreRows
from seisgpu.io.correlations.spectra import SpectraFiles, SpectraHeader
from seisgpu.noise.products import CrossSpectra, Tile
from seisgpu.noise.recipe import Recipe


class Span(NamedTuple):
    """The days of one sub-stack, as columns of a task's `keys`."""

    plane: int
    old_plane: int | None  # the same sub-stack in the previous store
    removed: Sequence[int]
    added: Sequence[int]


class Rows(NamedTuple):
    """Where a tile's pairs lie in a store: -1 for a pair that it lacks."""

    store: StoreRows
    rows: np.ndarray


class TileTask(NamedTuple):
    recipe: Recipe
    files: SpectraFiles
    tile: Tile
    spans: Sequence[Span]
    keys: np.ndarray  # (the tile's station, column): its file of spectra, or 0
    old_substacks: Rows | None
    substacks: Rows
    old_totals: Rows | None
    totals: Rows
    scratch_bytes: int
    room_bytes: int  # for the largest tile's spectra and sums


def sum_tile(task: TileTask, backend: Backend) -> None:
    """Fill the tile's rows. Doing so twice, or in part and then again, is harmless."""
    recipe, room = task.recipe, Workspace(task.room_bytes)
    reader = _SlabReader(task, backend.threads, room)
    sums = CrossSpectra(backend, recipe, task.tile, task.scratch_bytes, room)
    for span in task.spans:
        earlier = reader.windows.copy()
        for sign, columns in ((-1, span.removed), (1, span.added)):
            for spectra in backend.upload_each(reader.batches(columns, sign)):
                sums.add(spectra, sign)
        if recipe.substacks:
            old = None if span.old_plane is None else task.old_substacks
            writer = _StackWriter(backend, task.substacks, span.plane, old, span.old_plane or 0)
            windows = writer.add_counts("substacks/windows", reader.windows - earlier)
            for name in recipe.substacked:
                writer.add_sums("substacks", name, sums.substack(name), *windows)
            sums.start_substack()
    writer = _StackWriter(backend, task.totals, 0, task.old_totals, 0)
    writer.add_counts("pairs/days", reader.days)
    windows = writer.add_counts("pairs/windows", reader.windows)
    for name in recipe.products:
        writer.add_sums("linear", name, sums.totals(name), *windows)


class _SlabReader:
    """Reads the tile's spectra a batch at a time, and counts each pair's windows and days."""

    def __init__(self, task: TileTask, threads: int, room: Workspace) -> None:
        self._task, self._threads = task, threads
        self.windows = np.zeros((len(task.tile.pairs), len(WINDOW_COLUMNS)), np.int32)
        self.days = np.zeros(len(task.tile.pairs), np.int32)
        shape = (task.recipe.batch_slabs, task.tile.channel_count, *task.recipe.slab_shape)
        self._buffer = room.floats(shape)

    def batches(self, columns: Sequence[int], sign: int) -> Iterator[np.ndarray]:
        """Batches are cut by the calendar, so a pair's sum is the same in any tile."""
        recipe, tile, filled, passed = self._task.recipe, self._task.tile, 0, 0
        for column in columns:
            keys = self._task.keys[:, column].tolist()
            headers = [self._task.files.header(key) if key else None for key in keys]
            nothing = np.zeros((2, recipe.day_slabs, recipe.slab_windows), bool)
            usable = np.stack([header.usable if header else nothing for header in headers])
            shared = tile.common_windows(usable.reshape(len(keys), 2, -1))
            self.windows += sign * shared
            self.days += sign * (shared[:, 0] > 0)
            for slab in range(recipe.day_slabs):
                stop_if_abandoned()
                present = np.asarray(usable[:, 0, slab].any(axis=1))
                if (present[tile.first] & present[tile.second]).any():
                    self._fill(self._buffer[filled], keys, headers, slab)
                    filled += 1
                passed += 1
                if filled and passed % recipe.batch_slabs == 0:
                    yield self._buffer[:filled]
                    filled = 0
        if filled:
            yield self._buffer[:filled]

    def _fill(
        self, target: np.ndarray, keys: list[int], headers: list[SpectraHeader | None], slab: int
    ) -> None:
        by_station = target.reshape(len(keys), -1, *target.shape[1:])

        def fill(station: int) -> None:
            header = headers[station]
            if header and header.usable[0, slab].any():
                self._task.files.read_slab(keys[station], header, slab, by_station[station])
            else:
                by_station[station] = 0

        thread_map(fill, range(len(keys)), self._threads)


class _StackWriter(NamedTuple):
    """Writes what was just summed, together with what an older store holds."""

    backend: Backend
    target: Rows
    plane: int
    old: Rows | None
    old_plane: int

    def add_counts(self, dataset: str, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The old counts, and the new ones."""
        old = self._read_old(dataset, slice(None)) if self.old else np.zeros_like(counts)
        self.target.store.write(dataset, self.target.rows, old + counts, self.plane)
        return old, old + counts

    def add_sums(
        self,
        group: str,
        name: str,
        stretches: Iterator[tuple[slice, DeviceArray]],
        old_windows: np.ndarray,
        windows: np.ndarray,
    ) -> None:
        """Stacks are stored as means over their windows."""
        dataset, column = f"{group}/{name}", [window_count_index(name)]
        share = np.where(windows[:, column] > 0, 1 / np.maximum(windows[:, column], 1), 0)
        share, old_share = (x.astype(np.float32) for x in (share, share * old_windows[:, column]))
        for some, summed in stretches:
            stop_if_abandoned()
            means = self.backend.download(summed)
            means *= share[some]
            if old_share[some].any():
                means += old_share[some] * self._read_old(dataset, some)
            self.target.store.write(dataset, self.target.rows[some], means, self.plane)

    def _read_old(self, dataset: str, some: slice) -> np.ndarray:
        assert self.old is not None
        rows = self.old.rows[some]
        held = self.old.store.read(dataset, rows[rows >= 0], self.old_plane)
        if len(held) == len(rows):
            return held
        values = np.zeros((len(rows), *held.shape[1:]), held.dtype)
        values[rows >= 0] = held
        return values
