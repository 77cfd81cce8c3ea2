"""Tasks that turn station-days' records into spectra, in memory or in files."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.cluster import stop_if_abandoned
from seisgpu.compute.conveyor import BATCHES_AHEAD, Conveyor, Load
from seisgpu.compute.processes import Offload
from seisgpu.data.records import DAY_S
from seisgpu.io.archive.reader import StationReader
from seisgpu.io.correlations.spectra import SpectraFiles, SpectraHeader
from seisgpu.io.files import streaming
from seisgpu.noise.correlate import Setup, usable_windows, window_spectra
from seisgpu.noise.recipe import CHUNK, Recipe
from seisgpu.noise.station_days import UNSOUND
from seisgpu.signal.resample import TimeGrid

# Of samples in a GPU's batch: enough to fill the device, and little enough to pin.
_BATCH_BYTES = 64 << 20
_DEVICE_COPIES = 12  # of a batch's samples, at the most
_PIECE_DAYS = 4  # that a thread or process reads at a time


class Filing(Enum):
    """When a station-day's spectra go to a file."""

    NEVER = auto()
    IF_UNFINISHED = auto()  # later records may complete the day, and these must then be taken out
    ALWAYS = auto()


class StationDay(NamedTuple):
    reader: StationReader
    day: int
    key: int
    components: str  # that it is read as
    has_vertical: bool
    samples: range  # of the day
    slabs: range  # of the day, that its target holds
    filing: Filing

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.components), len(self.samples) + -len(self.samples) % CHUNK


class ReadingTask(NamedTuple):
    recipe: Recipe
    files: SpectraFiles
    station_days: Sequence[StationDay]
    task_bytes: int
    # On this machine: a place (slab, set, component, *slab_shape) for each station-day.
    targets: Sequence[DeviceArray] = ()
    offload: Offload | None = None
    is_streamed: bool = False  # whether the archive outgrows the system's cache


def read_spectra(task: ReadingTask, backend: Backend) -> list[SpectraHeader]:
    """On the CPU a worker process may take the whole task. For a GPU, processes only read."""
    # A GPU's task is so long that its files would be gone again, and many threads read for it.
    days = task.station_days if task.is_streamed and backend.name == "cpu" else ()
    with streaming(x for one in days for x in one.reader.files(one.day)):
        if backend.name == "cpu" and task.offload:
            portable = task._replace(targets=(), offload=None)
            return task.offload.fill(make_spectra, task.targets, portable, backend)
        return make_spectra(task.targets, task, backend)


def make_spectra(
    targets: Sequence[DeviceArray], task: ReadingTask, backend: Backend
) -> list[SpectraHeader]:
    """While a device works on one batch, the next are read and the last one's files written."""
    batches, headers = list(_batches(task, backend)), dict[int, SpectraHeader]()
    with Conveyor(backend, task.task_bytes // 4) as conveyor:
        loads = conveyor.uploads(_load(task, batch) for batch in batches)
        for batch, (counts, pieces) in zip(batches, loads, strict=True):
            stop_if_abandoned()
            setups, found = zip(*(one for piece in pieces for one in piece), strict=True)
            headers |= zip(batch, found, strict=True)
            slabs, is_unsound = dict[int, DeviceArray](), backend.xp.zeros(len(batch), np.float32)
            if any(setup.usable.any() for setup in setups):
                first = task.station_days[batch[0]].samples.start
                slabs, is_unsound = window_spectra(backend, task.recipe, counts, setups, first)
            for row, at in enumerate(batch if targets else ()):
                _place(slabs, row, task.station_days[at].slabs, targets[at])
            if not any(_is_filed(task.station_days[at], headers[at]) for at in batch):
                slabs = {}
            finish = partial(_finish, task, batch, headers, list(slabs))
            conveyor.download([is_unsound, *slabs.values()], finish)
    for at, target in enumerate(targets):
        if UNSOUND in headers[at].faults:
            target[...] = 0
    return [headers[at] for at in range(len(headers))]


def _batches(task: ReadingTask, backend: Backend) -> Iterator[list[int]]:
    """Positions of station-days that are alike. The CPU takes one, which fills its cache."""

    def kind(at: int) -> tuple[tuple[int, int], int]:
        return task.station_days[at].shape, task.station_days[at].samples.start

    for ((components, samples), _), group in groupby(
        sorted(range(len(task.station_days)), key=kind), kind
    ):
        alike, size, each = list(group), 1, 4 * components * samples
        if backend.name == "gpu":
            wanted = max(_BATCH_BYTES // each, -(-backend.threads // BATCHES_AHEAD))
            copies = _DEVICE_COPIES * task.recipe.window_copies / (1 - task.recipe.overlap)
            size = max(1, min(wanted, int(task.task_bytes / (copies * each))))
        yield from (alike[first : first + size] for first in range(0, len(alike), size))


def _load(task: ReadingTask, batch: list[int]) -> Load:
    days, offload = [task.station_days[at] for at in batch], task.offload or Offload(0)
    size = min(_PIECE_DAYS, -(-len(days) // 16))

    def piece(first: int, host: np.ndarray) -> list[tuple[Setup, SpectraHeader]]:
        some = slice(first, first + size)
        return offload.fill(read_counts, list(host[some]), task.recipe, days[some])

    pieces = [partial(piece, first) for first in range(0, len(days), size)]
    return Load((len(days), *days[0].shape), pieces)


def read_counts(
    targets: Sequence[np.ndarray], recipe: Recipe, days: Sequence[StationDay]
) -> list[tuple[Setup, SpectraHeader]]:
    """All that the host does: decode, screen, resample and taper, into (channel, sample)."""
    results = []
    for counts, one in zip(targets, days, strict=True):
        first, count = one.samples.start, len(one.samples)
        grid = TimeGrid(one.day * DAY_S + first / recipe.rate_hz, count, recipe.rate_hz)
        record = one.reader.read_unfiltered(grid, recipe.band_s, one.components, counts[:, :count])
        counts[:, count:] = 0
        usable = usable_windows(record.valid, recipe, first, one.has_vertical)
        valid = None
        if any(record.reasons) or count < counts.shape[1]:
            padded = np.pad(record.valid, [(0, 0), (0, counts.shape[1] - count)])
            valid = np.packbits(padded, axis=1, bitorder="little")
        horizontal = next(filter(None, record.reasons[1:]), "")
        faults = record.reasons[0] if one.has_vertical else horizontal, horizontal
        header = SpectraHeader(3 if usable[1].any() else 1, faults, usable)
        results.append((Setup(record.filters, record.turn, valid, usable), header))
    return results


def _place(slabs: dict[int, DeviceArray], row: int, wanted: range, target: DeviceArray) -> None:
    for at, slab in enumerate(wanted):
        components = slabs[slab].shape[2] if slab in slabs else 0
        if components:
            target[at, :, :components] = slabs[slab][:, row]
        if components < target.shape[2]:
            target[at, :, components:] = 0


def _is_filed(one: StationDay, header: SpectraHeader) -> bool:
    is_unfinished = any(header.faults) and header.usable.any()
    return one.filing is Filing.ALWAYS or (
        one.filing is Filing.IF_UNFINISHED and bool(is_unfinished)
    )


def _finish(
    task: ReadingTask,
    batch: list[int],
    headers: dict[int, SpectraHeader],
    slabs: list[int],
    is_unsound: np.ndarray,
    *spectra: np.ndarray,
) -> None:
    """With a batch's results on the host: drop what is not finite, and write the files."""
    by_slab = dict(zip(slabs, spectra, strict=True))
    for row, at in enumerate(batch):
        if is_unsound[row]:
            headers[at] = SpectraHeader(1, (UNSOUND, UNSOUND), np.zeros_like(headers[at].usable))
        if _is_filed(one := task.station_days[at], header := headers[at]):
            own = (by_slab[slab][:, row, : header.components] for slab in header.stored_slabs())
            task.files.write(one.key, header, own)
