"""The task that adds a block of days to a tile's sums, and writes the stacks that are finished."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.compute.conveyor import Conveyor, Load
from seisgpu.compute.workspace import Workspace, aligned_floats
from seisgpu.data.correlations import WINDOW_COLUMNS, window_count_index
from seisgpu.io.correlations.rows import StoreRows
from seisgpu.io.correlations.spectra import SpectraFiles
from seisgpu.noise.correlate import CrossSpectra
from seisgpu.noise.pairs import Pairs
from seisgpu.noise.recipe import Recipe
from seisgpu.noise.schedule import Block
from seisgpu.noise.tiles import Tile
from seisgpu.workflow.correlate.blocks import InMemory, OnDisk

# Columns of a tile's counts: windows of the totals, those of the sub-stack in progress, and days.
_TOTAL, _PART = slice(0, len(WINDOW_COLUMNS)), slice(len(WINDOW_COLUMNS), -1)
COUNT_COLUMNS = 2 * len(WINDOW_COLUMNS) + 1
_CPU_ROWS_BYTES = 2 << 20  # of rows that are transformed and written together
_VECTOR_ROWS = 16


class Older(NamedTuple):
    """The store that a run extends."""

    store: StoreRows
    rows: np.ndarray  # of the pairs; -1 for one that it lacks
    substacks: Mapping[int, int]  # its positions, by ours

    def read(self, dataset: str, some: slice = slice(None), substack: int = 0) -> np.ndarray:
        rows = self.rows[some]
        held = self.store.read(dataset, rows[rows >= 0], substack)
        values = np.zeros((len(rows), *held.shape[1:]), held.dtype)
        values[rows >= 0] = held
        return values


class Filed(NamedTuple):
    files: SpectraFiles
    keys: np.ndarray  # (the tile's station, day of the block)


class TileTask(NamedTuple):
    recipe: Recipe
    pairs: Pairs
    rows: np.ndarray  # of the store
    block: Block
    spectra: InMemory | Filed
    store: StoreRows
    older: Older | None
    untouched: Sequence[int]  # sub-stacks that only the older store has windows for
    saved: StoreRows | None  # the sums before this block, where they are not `held`
    save_to: StoreRows | None
    is_last: bool
    task_bytes: int
    room_bytes: int  # for the largest tile's sums, and its spectra if they are read
    # On this machine: every tile's sums by its first row, and the writers that all tasks share.
    held: "dict[int, TileSums] | None" = None
    conveyor: Conveyor | None = None


class TileSums(NamedTuple):
    tile: Tile
    spectra: CrossSpectra
    counts: np.ndarray  # (pair, COUNT_COLUMNS)


def sum_tile(task: TileTask, backend: Backend) -> None:
    """Unless the sums are `held`, doing this twice, or in part and then again, is harmless."""
    is_kept = task.held is not None
    room = Workspace(task.room_bytes) if backend.name == "cpu" and not is_kept else None
    with (
        nullcontext(task.conveyor)
        if task.conveyor
        else Conveyor(backend, task.task_bytes // 2, waits=task.store.is_large)
    ) as conveyor:
        name = int(task.rows[0])
        sums = (task.held or {}).pop(name, None) or _start(task, backend, conveyor, room)
        _add_block(task, sums, backend, conveyor, room)
        if task.is_last:
            _write_totals(task, sums, backend, conveyor)
        elif task.held is not None:
            task.held[name] = sums
        if task.save_to:
            _save(task, task.save_to, sums, backend, conveyor)
        # Only rows that are written may be marked as done. Others go on beside the next task.
        if task.is_last or task.save_to:
            conveyor.finish_writing()


def _start(
    task: TileTask, backend: Backend, conveyor: Conveyor, room: Workspace | None
) -> TileSums:
    recipe, saved = task.recipe, task.saved
    stations = len(task.spectra.usable) if isinstance(task.spectra, InMemory) else None
    tile, floats = Tile(task.pairs, recipe, stations), len(task.rows) * recipe.sum_bytes // 4
    if backend.name == "cpu":
        memory = room.floats(floats) if room else aligned_floats(floats)
    else:
        memory = backend.xp.empty(floats, np.float32)
    sums = CrossSpectra(backend, recipe, tile, memory)
    if saved is None:
        return TileSums(tile, sums, np.zeros((len(task.rows), COUNT_COLUMNS), np.int32))
    pieces = _pieces(task, sums, backend)
    loads = (
        Load((len(rows), recipe.spectrum_bytes // 4), [partial(saved.read, "sums", rows, position)])
        for position, rows, _ in pieces
    )
    for (_, rows, view), (values, _) in zip(pieces, conveyor.uploads(loads), strict=True):
        view[...] = values.reshape(len(rows), -1, *view.shape[2:]).swapaxes(0, 1)
    return TileSums(tile, sums, saved.read("counts", task.rows))


def _save(
    task: TileTask, target: StoreRows, sums: TileSums, backend: Backend, conveyor: Conveyor
) -> None:
    """By pair, so that a later run may cut other tiles."""
    target.write("counts", task.rows, sums.counts)

    def write(position: int, rows: np.ndarray, some: slice, values: np.ndarray) -> None:
        target.write("sums", rows[some], values, position)

    for position, rows, view in _pieces(task, sums.spectra, backend):
        stop_if_abandoned()
        by_pair = view.swapaxes(0, 1).copy().reshape(len(rows), -1)
        conveyor.download_rows(by_pair, partial(write, position, rows))


def _pieces(
    task: TileTask, sums: CrossSpectra, backend: Backend
) -> list[tuple[int, np.ndarray, DeviceArray]]:
    """Each component's sums in stretches: its position, the rows, and a view (chunk, pair, ...)."""
    pairs, size = len(task.rows), _rows_at_once(task, backend)
    components = [
        every[:, first : first + pairs]
        for every in (sums.totals, sums.parts)
        for first in range(0, every.shape[1], pairs)
    ]
    return [
        (position, task.rows[first : first + size], component[:, first : first + size])
        for position, component in enumerate(components)
        for first in range(0, pairs, size)
    ]


def _rows_at_once(task: TileTask, backend: Backend) -> int:
    room = _CPU_ROWS_BYTES if backend.name == "cpu" else task.task_bytes // 3
    rows = room // ((8 if backend.name == "cpu" else 24) * task.recipe.fft_length)
    return max(1, rows - rows % _VECTOR_ROWS if rows > _VECTOR_ROWS else rows)


def _add_block(
    task: TileTask, sums: TileSums, backend: Backend, conveyor: Conveyor, room: Workspace | None
) -> None:
    recipe, block, (tile, cross, counts) = task.recipe, task.block, sums
    given = task.spectra
    source = given if isinstance(given, InMemory) else OnDisk(recipe, block, *given)
    for day, place in block.places():
        counts[:, -1] += day.sign * tile.common_windows(source.usable[:, :, place]).any(axis=1)

    is_present = source.usable.max(axis=(1, 3))
    is_shared = (is_present[tile.first] & is_present[tile.second]).max(axis=0)
    wanted = [batch for batch in block.batches if is_shared[batch.slabs].any()]
    arriving = source.batches(wanted, conveyor, room)
    for slabs, sign, finishes in block.batches:
        stop_if_abandoned()
        if is_shared[slabs].any():
            cross.add(next(arriving).reshape(len(slabs), -1, *recipe.slab_shape), sign)
            windows = sign * tile.common_windows(source.usable[:, :, slabs])
            counts[:, _TOTAL] += windows
            counts[:, _PART] += windows
        if finishes is not None:
            _write_stacks(task, sums, backend, conveyor, substack=finishes)
            cross.parts.fill(0)
            counts[:, _PART] = 0


def _write_totals(task: TileTask, sums: TileSums, backend: Backend, conveyor: Conveyor) -> None:
    days, older, size = sums.counts[:, -1], task.older, _rows_at_once(task, backend)
    task.store.write("pairs/days", task.rows, days + older.read("pairs/days") if older else days)
    _write_stacks(task, sums, backend, conveyor, substack=None)
    for substack in task.untouched if older else ():
        assert older is not None
        for dataset in (f"substacks/{name}" for name in ("windows", *task.recipe.substacked)):
            stop_if_abandoned()
            for some in (slice(first, first + size) for first in range(0, len(task.rows), size)):
                values = older.read(dataset, some, older.substacks[substack])
                task.store.write(dataset, task.rows[some], values, substack)


def _write_stacks(
    task: TileTask, sums: TileSums, backend: Backend, conveyor: Conveyor, substack: int | None
) -> None:
    """A sub-stack or the totals, as means over their windows, together with an older store's."""
    older, recipe = task.older, task.recipe
    if substack is None:
        group, counted, names = "linear", "pairs/windows", recipe.products
        spectra, windows, layer, old_layer = sums.spectra.totals, sums.counts[:, _TOTAL], 0, 0
    else:
        group, counted, names = "substacks", "substacks/windows", recipe.substacked
        spectra, windows, layer = sums.spectra.parts, sums.counts[:, _PART], substack
        older = older if older and substack in older.substacks else None
        old_layer = older.substacks[substack] if older else 0
    old_windows = older.read(counted, substack=old_layer) if older else np.zeros_like(windows)
    windows = windows + old_windows
    task.store.write(counted, task.rows, windows, layer)
    shares = np.where(windows > 0, 1 / np.maximum(windows, 1), 0)
    old_shares = (shares * old_windows).astype(np.float32)

    def write(name: str, some: slice, means: np.ndarray) -> None:
        if older:
            old = older.read(f"{group}/{name}", some, old_layer)
            means += old_shares[some, window_count_index(name), None] * old
        task.store.write_finite(f"{group}/{name}", task.rows[some], means, layer)

    size = _rows_at_once(task, backend)
    for position, name in enumerate(names):
        scales = shares[:, window_count_index(name)]
        for some, means in sums.spectra.correlations(spectra, position, scales, size):
            stop_if_abandoned()
            conveyor.download_rows(means, partial(write, name), first=some.start)
