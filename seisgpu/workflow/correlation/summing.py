"""The second round: a tile of pairs is summed over the days, and written to the store."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.compute.threads import thread_map
from seisgpu.correlations import WINDOW_COLUMNS, window_count_index
from seisgpu.io.spectra_files import SpectraFiles, SpectraHeader
from seisgpu.io.store_rows import StoreRows
from seisgpu.noise.products import CrossSpectra, Tile
from seisgpu.noise.recipe import Recipe


class Span(NamedTuple):
    """The days of one sub-stack, as columns of a task's `keys`."""

    old_plane: int | None  # the same sub-stack in the previous store
    removed: Sequence[int]
    added: Sequence[int]


class TileTask(NamedTuple):
    recipe: Recipe
    files: SpectraFiles
    tile: Tile
    spans: Sequence[Span]
    keys: np.ndarray  # (the tile's station, column): its file of spectra, or 0
    store: StoreRows
    rows: np.ndarray
    old_store: StoreRows | None
    old_rows: np.ndarray  # -1 where the previous store lacks the pair
    scratch_bytes: int


def sum_tile(task: TileTask, backend: Backend) -> None:
    """Fill the tile's rows of the store. Doing so twice, or in part and then again, is harmless."""
    sums = CrossSpectra(backend, task.recipe, task.tile, task.scratch_bytes)
    reader, writer = _SlabReader(task, backend.threads), _StackWriter(task, backend)
    total = np.zeros_like(reader.windows)
    for plane, span in enumerate(task.spans):
        for sign, columns in ((-1, span.removed), (1, span.added)):
            for spectra in backend.upload_each(reader.batches(columns, sign)):
                sums.add(spectra, sign)
        if task.recipe.substacks:
            stacks = {name: sums.substack(name) for name in task.recipe.substacked}
            writer.write("substacks", stacks, reader.windows - total, plane, span.old_plane)
            sums.start_substack()
            total = reader.windows.copy()
    stacks = {name: sums.totals(name) for name in task.recipe.products}
    writer.write("linear", stacks, reader.windows, 0, 0)
    task.store.write(
        "pairs/days", task.rows, reader.days + writer.old("pairs/days", slice(None), 0)
    )


class _SlabReader:
    """Reads the tile's spectra a batch at a time, and counts each pair's windows and days."""

    def __init__(self, task: TileTask, threads: int) -> None:
        self._task, self._threads = task, threads
        self.windows = np.zeros((len(task.rows), len(WINDOW_COLUMNS)), np.int32)
        self.days = np.zeros(len(task.rows), np.int32)
        shape = (task.recipe.batch_slabs, task.tile.channel_count, *task.recipe.slab_shape)
        # A vector that straddles two cache lines loads at half the speed.
        block = np.empty(np.prod(shape) + 16, np.float32)
        self._buffer = block[-block.ctypes.data % 64 // 4 :][: np.prod(shape)].reshape(shape)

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
            for slab, present in enumerate(usable[:, 0].any(axis=2).T):
                stop_if_abandoned()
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


class _StackWriter:
    """Stores means over windows: those just summed, with the previous store's."""

    def __init__(self, task: TileTask, backend: Backend) -> None:
        self._task, self._backend = task, backend

    def write(
        self,
        group: str,
        stacks: dict[str, Iterator[tuple[slice, DeviceArray]]],
        new_windows: np.ndarray,
        plane: int,
        old_plane: int | None,
    ) -> None:
        task = self._task
        counts = "pairs/windows" if group == "linear" else f"{group}/windows"
        old_windows = np.broadcast_to(self.old(counts, slice(None), old_plane), new_windows.shape)
        windows = old_windows + new_windows
        task.store.write(counts, task.rows, windows, plane)
        share = np.where(windows > 0, 1 / np.maximum(windows, 1), 0)
        for name, stretches in stacks.items():
            dataset, column = f"{group}/{name}", window_count_index(name)
            for some, summed in stretches:
                stop_if_abandoned()
                means = self._backend.download(summed)
                means *= share[some, column, None].astype(np.float32)
                if old_windows[some, column].any():
                    old_share = old_windows[some, column, None] * share[some, column, None]
                    means += old_share.astype(np.float32) * self.old(dataset, some, old_plane)
                task.store.write(dataset, task.rows[some], means, plane)

    def old(self, dataset: str, some: slice, plane: int | None) -> np.ndarray | int:
        """The previous store's values for these of the tile's pairs; 0 where it has none."""
        store, rows = self._task.old_store, self._task.old_rows[some]
        if store is None or plane is None:
            return 0
        held = store.read(dataset, rows[rows >= 0], plane)
        values = np.zeros((len(rows), *held.shape[1:]), held.dtype)
        values[rows >= 0] = held
        return values
