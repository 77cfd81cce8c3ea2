"""The spectra of a block of days: where they are, and the tasks that make them."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisgpu.compute import DeviceArray
from seisgpu.compute.cluster import LocalRunner, Runner
from seisgpu.compute.conveyor import Conveyor, Load
from seisgpu.compute.processes import Offload
from seisgpu.compute.workspace import Workspace
from seisgpu.data.records import DAY_S, day_label
from seisgpu.errors import InputError
from seisgpu.io.archive.reader import UNREADABLE
from seisgpu.io.correlations.spectra import SpectraFiles, SpectraHeader
from seisgpu.io.files import outgrows_cache
from seisgpu.noise.recipe import Recipe
from seisgpu.noise.schedule import Block, Day, PairBatch
from seisgpu.noise.station_days import StationDays
from seisgpu.workflow.correlate.job import Job
from seisgpu.workflow.correlate.reading import Filing, ReadingTask, StationDay

_TASKS_PER_SLOT = 8
_MOST_STATION_DAYS = {"cpu": 16, "gpu": 1024}  # in one task
_PACKED_SAMPLE_BYTES = 1.5  # as Steim-2 usually holds noise
_MOST_TASK_BYTES = 16e6  # of spectra in a CPU's task, unless one station-day has more


class InMemory(NamedTuple):
    """Every station's spectra, where the back end keeps its arrays."""

    spectra: DeviceArray  # (slab, set, station, component, *slab_shape)
    usable: np.ndarray  # (station, 2, slab, window)

    def batches(self, batches: Sequence[PairBatch], *_: object) -> Iterator[DeviceArray]:
        return (self.spectra[batch.slabs.start : batch.slabs.stop] for batch in batches)


class OnDisk:
    """The spectra of some stations, in their files. `keys` is (station, day), and 0 for none."""

    def __init__(self, recipe: Recipe, block: Block, files: SpectraFiles, keys: np.ndarray) -> None:
        self._recipe, self._files, self._keys = recipe, files, keys
        self._slabs = [(at, slab) for at, day in enumerate(block.days) for slab in day.slabs]
        self._headers = {key: files.header(key) for key in keys[keys > 0].tolist()}
        self.usable = np.zeros((len(keys), 2, len(self._slabs), recipe.slab_windows), bool)
        for at, (day, place) in enumerate(block.places()):
            for station in np.flatnonzero(keys[:, at]):
                self.usable[station, :, place] = self._headers[keys[station, at]].usable[
                    :, day.slabs
                ]

    def batches(
        self, batches: Sequence[PairBatch], conveyor: Conveyor, room: Workspace | None
    ) -> Iterator[DeviceArray]:
        recipe, stations = self._recipe, len(self._keys)
        shape = (recipe.sets, stations, len(recipe.components), *recipe.slab_shape)
        loads = (
            Load((len(slabs), *shape), [partial(self._fill, slabs, at) for at in range(stations)])
            for slabs, _, _ in batches
        )
        size = recipe.batch_slabs * stations * recipe.station_slab_bytes // 4
        floats = room.floats(size) if room else None
        return (spectra for spectra, _ in conveyor.uploads(loads, floats))

    def _fill(self, slabs: range, station: int, host: np.ndarray) -> None:
        for target, at in zip(host[:, :, station], slabs, strict=True):
            column, slab = self._slabs[at]
            key = int(self._keys[station, column])
            if self.usable[station, :, at].any():
                self._files.read_slab(key, self._headers[key], slab, target)
            else:
                target[...] = 0


class Reading:
    """Makes the tasks that read a block, and enters their results in the table of station-days."""

    def __init__(
        self,
        job: Job,
        table: StationDays,
        old: StationDays | None,
        folder: Path,
        runner: Runner,
        task_bytes: int,
        offload: Offload | None,
        most_edge_bytes: float,
    ) -> None:
        recipe = job.recipe
        self._job, self._table, self._old, self._offload = job, table, old, offload
        self._runner, self._task_bytes, self._most_edge_bytes = runner, task_bytes, most_edge_bytes
        self.files = SpectraFiles(
            folder, recipe.window_starts.shape, recipe.slab_bytes, recipe.sets
        )
        self.met_unreadable = False
        day_samples = DAY_S * sum(x.rate_hz * len(job.components_of(x)) for x in job.stations)
        self._is_streamed = outgrows_cache(_PACKED_SAMPLE_BYTES * day_samples * len(job.days))
        self._waiting: dict[int, list[tuple[Day, int, np.ndarray | None]]] = {}  # by key
        self._edge_columns = self._expected_edges()
        folder.mkdir(exist_ok=True)

    def keys(self, block: Block) -> np.ndarray:
        """(station, day of the block): the key of its spectra, or 0."""
        keys = np.zeros((len(self._job.stations), len(block.days)), np.uint64)
        for at, day in enumerate(block.days):
            if day.sign > 0:
                keys[:, at] = self._table.keys[: len(keys), day.column]
            elif self._old is not None:
                had_windows = self._old.windows[: len(keys), day.column].any(axis=1)
                keys[:, at] = self._old.keys[: len(keys), day.column] * had_windows
        return keys

    def tasks(self, block: Block, held: InMemory | None) -> list[ReadingTask]:
        """For the station-days that have no file yet. Without `held`, every one gets a file."""
        keys, filed, pending, targets = self.keys(block), self.files.keys(), [], []
        for at, (day, place) in enumerate(block.places()):
            filing = Filing.IF_UNFINISHED if day.column in self._edge_columns else Filing.NEVER
            for row, key in enumerate(keys[:, at].tolist()):
                target = held.spectra[place, :, row] if held else None
                flags = held.usable[row, :, place] if held else None
                header = self.files.finished(key) if key in filed else None
                # An unreadable file gets another try, unless these spectra are in the sums.
                if header and (UNREADABLE not in header.faults or day.sign < 0):
                    self._enter(day, row, flags, header)
                    if target is not None:
                        target[...] = self._from_file(key, header, day.slabs)
                elif key:
                    if held or key not in self._waiting:
                        pending.append(
                            self._station_day(day, row, filing if held else Filing.ALWAYS)
                        )
                        targets += [target] if held else []
                    self._waiting.setdefault(key, []).append((day, row, flags))
                elif target is not None:
                    target[...] = 0
        return self._tasks(pending, targets)

    def enter(self, task: ReadingTask, headers: list[SpectraHeader]) -> None:
        for one, header in zip(task.station_days, headers, strict=True):
            for day, row, flags in self._waiting.pop(one.key, ()):
                self._enter(day, row, flags, header)

    def release(self, block: Block) -> None:
        """Free the disk that a summed block takes, but for what the store may keep."""
        keys = self.keys(block)
        for at, day in enumerate(block.days):
            if day.sign > 0:
                stays = self._is_unfinished(day.column) & (day.column in self._edge_columns)
                for key in keys[~stays & (keys[:, at] > 0), at].tolist():
                    self.files.path(key).unlink(missing_ok=True)

    def edge_tasks(self, is_day_new: np.ndarray) -> list[ReadingTask]:
        """For the spectra that the store keeps, if some turn out to have no file."""
        pending = [
            self._station_day(
                Day(int(self._table.days[column]), column, 1, range(0)), row, Filing.ALWAYS
            )
            for row, column in self._edges()
            if is_day_new[column] and not self.files.finished(self._table.keys[row, column])
        ]
        return self._tasks(pending, [])

    def edge_sizes(self) -> dict[int, int]:
        """The bytes of those spectra, by key."""
        sizes = {}
        for place in self._edges():
            header = self.files.finished(key := int(self._table.keys[place]))
            if header and (header.usable.sum(axis=(1, 2)) == self._table.windows[place]).all():
                sizes[key] = self.files.path(key).stat().st_size
        return sizes

    def _edges(self) -> list[tuple[int, int]]:
        """Unfinished station-days at the archive's two ends, which new files may yet complete."""
        used = np.flatnonzero(self._table.is_day_used(self._job.recipe.least_stations)).tolist()
        columns = sorted({*used[:1], *used[-1:]})
        places = [
            (int(row), at) for at in columns for row in np.flatnonzero(self._is_unfinished(at))
        ]
        return places if self._are_few_bytes(places) else []

    def _expected_edges(self) -> set[int]:
        job, recorded_s = self._job, np.diff(self._job.recorded_s)[..., 0]
        stations = (recorded_s >= 0.9 * job.recipe.window_s).sum(axis=0)
        used = np.flatnonzero(stations >= job.recipe.least_stations).tolist()
        columns, is_short = {*used[:1], *used[-1:]}, (recorded_s > 0) & (recorded_s < DAY_S - 1)
        places = [(int(row), at) for at in columns for row in np.flatnonzero(is_short[:, at])]
        return columns if self._are_few_bytes(places) else set()

    def _are_few_bytes(self, places: list[tuple[int, int]]) -> bool:
        job, recipe = self._job, self._job.recipe
        channel_slabs = sum(
            len(recipe.slabs_within(*job.recorded_s[row, column]))
            * len(job.components_of(job.stations[row]))
            for row, column in places
        )
        return channel_slabs * recipe.sets * recipe.slab_bytes <= self._most_edge_bytes

    def _is_unfinished(self, column: int) -> np.ndarray:
        rows = slice(len(self._job.stations))
        has_fault = (self._table.faults[rows, column] != "").any(axis=1)
        return self._table.windows[rows, column].any(axis=1) & has_fault

    def _station_day(self, day: Day, row: int, filing: Filing) -> StationDay:
        job, station = self._job, self._job.stations[row]
        return StationDay(
            reader=job.archive.reader(station.name).on_day(day.day),
            day=day.day,
            key=int(self._table.keys[row, day.column]),
            components=job.components_of(station),
            has_vertical="Z" in station.components,
            samples=job.recipe.samples_around(*job.recorded_s[row, day.column]),
            slabs=day.slabs,
            filing=filing,
        )

    def _tasks(self, pending: list[StationDay], targets: list[DeviceArray]) -> list[ReadingTask]:
        recipe, runner = self._job.recipe, self._runner
        size = -(-len(pending) // (_TASKS_PER_SLOT * runner.slots if runner.slots > 1 else 1))
        if runner.device == "cpu":
            size = min(size, int(_MOST_TASK_BYTES / (recipe.day_slabs * recipe.station_slab_bytes)))
        size = max(1, min(size, _MOST_STATION_DAYS[runner.device]))
        return [
            ReadingTask(
                recipe,
                self.files,
                pending[some],
                self._task_bytes,
                targets[some],
                self._offload,
                self._is_streamed,
            )
            for some in (slice(first, first + size) for first in range(0, len(pending), size))
        ]

    def _from_file(self, key: int, header: SpectraHeader, slabs: range) -> DeviceArray:
        recipe = self._job.recipe
        shape = (len(slabs), recipe.sets, len(recipe.components), *recipe.slab_shape)
        host = np.zeros(shape, np.float32)
        for slab in set(header.stored_slabs()).intersection(slabs):
            self.files.read_slab(key, header, slab, host[slab - slabs.start])
        assert isinstance(self._runner, LocalRunner)
        return self._runner.backend.upload(host)

    def _enter(self, day: Day, row: int, flags: np.ndarray | None, header: SpectraHeader) -> None:
        windows, place = header.usable.sum(axis=(1, 2)), (row, day.column)
        self.met_unreadable |= UNREADABLE in header.faults
        if flags is not None:
            flags[...] = header.usable[:, day.slabs]
        if day.sign > 0:
            self._table.windows[place], self._table.faults[place] = windows, header.faults
        elif self._old is not None and (windows != self._old.windows[place]).any():
            raise InputError(
                f"{self._table.stations[row]} no longer gives the windows that the store has of "
                f"{day_label(day.day)}. See that its files can be read, or change --out."
            )
