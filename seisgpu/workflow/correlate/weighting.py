"""The third round: phase-weighted stacks, from the sub-stacks that are already in the store."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.data.correlations import window_count_index
from seisgpu.io.correlations.rows import StoreRows
from seisgpu.noise.recipe import Recipe
from seisgpu.noise.stacking import pair_bytes, stack


class WeightingTask(NamedTuple):
    recipe: Recipe
    method: str
    power: float
    store: StoreRows
    substacks: int
    rows: np.ndarray
    batch: int  # pairs that may be in memory together


def weigh_rows(task: WeightingTask, backend: Backend) -> None:
    recipe, store = task.recipe, task.store
    size = max(16, backend.batch_size(pair_bytes(task.substacks, recipe.lags), task.batch))
    batches = [task.rows[first : first + size] for first in range(0, len(task.rows), size)]

    def by_substack(dataset: str) -> Iterator[np.ndarray]:
        for rows in batches:
            stop_if_abandoned()
            planes = [store.read(dataset, rows, plane) for plane in range(task.substacks)]
            yield np.stack(planes, axis=1)

    for name in recipe.substacked:
        traces = backend.upload_each(by_substack(f"substacks/{name}"))
        counts = by_substack("substacks/windows")
        for rows, substacks, windows in zip(batches, traces, counts, strict=True):
            stacked = stack(
                backend,
                task.method,
                substacks,
                windows[..., window_count_index(name)],
                rate_hz=recipe.rate_hz,
                band_s=recipe.band_s,
                power=task.power,
            )
            store.write(f"weighted/{name}", rows, backend.download(stacked))
