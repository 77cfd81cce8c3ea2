"""The task that makes phase-weighted or robust stacks of the sub-stacks in the store."""

from functools import partial
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.compute.conveyor import Conveyor, Load
from seisgpu.data.correlations import window_count_index
from seisgpu.io.correlations.rows import StoreRows
from seisgpu.noise.recipe import CHUNK, Recipe
from seisgpu.noise.stacking import pair_bytes, stack

_CPU_BATCH_BYTES = 32e6


class WeightingTask(NamedTuple):
    recipe: Recipe
    method: str
    power: float
    store: StoreRows
    substacks: int
    rows: np.ndarray
    task_bytes: int


def weigh_rows(task: WeightingTask, backend: Backend) -> None:
    recipe, store = task.recipe, task.store
    room: float = task.task_bytes
    if backend.name == "cpu":  # a large store's next batches are read meanwhile
        room = min(room / 2 if store.is_large else room, _CPU_BATCH_BYTES)
    size = max(1, int(room // pair_bytes(task.substacks, recipe.lags)))
    size -= size % CHUNK if size > CHUNK else 0
    batches = [
        (name, task.rows[first : first + size])
        for name in recipe.substacked
        for first in range(0, len(task.rows), size)
    ]

    def read(name: str, rows: np.ndarray, substack: int, host: np.ndarray) -> np.ndarray:
        store.read(f"substacks/{name}", rows, substack, host[substack])
        return store.read("substacks/windows", rows, substack)[:, window_count_index(name)]

    def write(name: str, rows: np.ndarray, some: slice, traces: np.ndarray) -> None:
        store.write_finite(f"weighted/{name}", rows[some], traces)

    loads = (
        Load(
            (task.substacks, len(rows), recipe.lags),
            [partial(read, name, rows, substack) for substack in range(task.substacks)],
        )
        for name, rows in batches
    )
    with Conveyor(backend, task.task_bytes // 4, waits=store.is_large) as conveyor:
        for (name, rows), (traces, windows) in zip(batches, conveyor.uploads(loads), strict=True):
            stop_if_abandoned()
            stacked = stack(
                backend,
                task.method,
                traces.swapaxes(0, 1),
                np.stack(windows, axis=1),
                rate_hz=recipe.rate_hz,
                band_s=recipe.band_s,
                power=task.power,
            )
            conveyor.download_rows(stacked, partial(write, name, rows))
