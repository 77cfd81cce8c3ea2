"""The first round: each station-day's records become a file of spectra."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.compute.threads import thread_map
from seisgpu.data.records import DAY_S
from seisgpu.io.archive.reader import StationReader
from seisgpu.io.correlations.spectra import SpectraFiles, SpectraHeader
from seisgpu.noise.recipe import Recipe
from seisgpu.noise.spectra import SpectraMaker, usable_windows


class StationDay(NamedTuple):
    reader: StationReader
    day: int
    key: int
    place: tuple[int, int]  # in the account


class SpectraTask(NamedTuple):
    recipe: Recipe
    files: SpectraFiles
    components: str  # that these stations can give
    station_days: Sequence[StationDay]
    batch: int  # station-days that may be in memory together


def make_spectra(task: SpectraTask, backend: Backend) -> list[SpectraHeader]:
    """Write each station-day's file. The next batch is read and uploaded during this one's work."""
    maker, headers = SpectraMaker(backend, task.recipe), list[SpectraHeader]()
    day_bytes = 32 * len(task.components) * task.recipe.day_samples
    size = backend.batch_size(day_bytes, min(task.batch, len(task.station_days)))
    uploaded: deque[list[tuple[int, SpectraHeader]]] = deque()

    def batches() -> Iterator[np.ndarray]:
        for first in range(0, len(task.station_days), size):
            stop_if_abandoned()
            some = task.station_days[first : first + size]
            records = thread_map(lambda one: _read(one, task), some, backend.threads)
            headers.extend(header for _, header in records)
            live = []
            for one, (samples, header) in zip(some, records, strict=True):
                if header.usable.any():
                    live.append((one.key, header, samples))
                else:
                    task.files.write(one.key, header, [])
            if live:
                uploaded.append([entry[:2] for entry in live])
                yield np.stack([entry[2] for entry in live]) if live[1:] else live[0][2][None]

    for samples in backend.upload_each(batches()):
        batch = uploaded.popleft()
        usable = np.stack([header.usable for _, header in batch])
        slabs = {slab: backend.download(spectra) for slab, spectra in maker.slabs(samples, usable)}
        for row, (key, header) in enumerate(batch):
            own = np.flatnonzero(header.usable[0].any(axis=1)).tolist()
            task.files.write(key, header, [slabs[slab][row, : header.components] for slab in own])
    return headers


def _read(one: StationDay, task: SpectraTask) -> tuple[np.ndarray, SpectraHeader]:
    recipe = task.recipe
    grid = one.day * DAY_S, recipe.day_samples, recipe.rate_hz
    record = one.reader.read(*grid, recipe.band_s, task.components)
    usable = usable_windows(record.valid, recipe)
    faults = record.reasons[0], next(filter(None, record.reasons[1:]), "")
    return record.samples, SpectraHeader(3 if usable[1].any() else 1, faults, usable)
