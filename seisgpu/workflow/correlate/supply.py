"""The spectra of a run: which station-days are still to be read, and which can be let go."""

from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from seisgpu.compute.cluster import Runner
from seisgpu.io.archive.reader import UNREADABLE
from seisgpu.io.correlations.spectra import SpectraFiles, SpectraHeader
from seisgpu.noise.account import Account
from seisgpu.noise.budget import Budget, station_day_bytes
from seisgpu.progress import log, progress_bar
from seisgpu.workflow.correlate.job import Job
from seisgpu.workflow.correlate.transforming import SpectraTask, StationDay, make_spectra

_TASKS_PER_SLOT = 8
_WORTH_PROCESSES = 400  # station-days
_MOST_STATION_DAYS = {"cpu": 16, "gpu": 256}  # in one task


class SpectraSupply:
    """Fills in the account as station-days are read. `days` are masks of the account's days."""

    def __init__(
        self, job: Job, account: Account, folder: Path, runner: Runner, budget: Budget
    ) -> None:
        self._job, self._account, self._runner, self._budget = job, account, runner, budget
        windows_shape = job.recipe.day_slabs, job.recipe.slab_windows
        self.files = SpectraFiles(folder, windows_shape, job.recipe.slab_bytes)
        self._edges = set[int]()
        folder.mkdir(exist_ok=True)

    def make(self, days: np.ndarray, is_summed: np.ndarray, title: str) -> None:
        """`is_summed` flags the pairs that have had these days added already."""
        if not (pending := self._pending(days, is_summed)):
            return
        each = station_day_bytes(self._job.recipe, self._job.stations)
        at_once = self._budget.tasks_at_once(each)
        tasks = self._tasks(pending, max(1, self._budget.task_bytes(at_once) // each))
        processes = len(pending) >= _WORTH_PROCESSES and self._budget.has_room_for_processes(each)
        with progress_bar(title, len(pending)) as advance:
            for task, headers in self._runner.map(make_spectra, tasks, at_once, processes):
                for one, header in zip(task.station_days, headers, strict=True):
                    self._enter(one.place, header)
                advance(len(headers))

    def release(self, days: np.ndarray) -> None:
        """Free the disk that these days take, and that earlier ends of the archive took."""
        keys, edges = self._account.keys[:, days], set(self.edge_sizes())
        for key in (self._edges | set(keys[keys > 0].tolist())) - edges:
            self.files.drop_spectra(key)
        self._edges = edges

    def edge_sizes(self) -> dict[int, int]:
        """Unfinished station-days at the archive's two ends, which new files may yet complete."""
        account, keys = self._account, list[int]()
        used = np.flatnonzero(account.is_day_used)
        for day in (*used[:1], *used[-1:]):
            is_open = account.has_windows[:, day] & (account.faults[:, day] != "").any(axis=-1)
            keys += account.keys[is_open, day].tolist()
        return {
            key: self.files.path(key).stat().st_size for key in keys if self.files.finished(key)
        }

    def _pending(self, days: np.ndarray, is_summed: np.ndarray) -> list[StationDay]:
        """Those still to be read. The rest are entered in the account."""
        account, pending, done = self._account, [], 0
        # An unreadable file gets another try only while every pair can still have its data.
        needs_spectra, may_retry = not is_summed.all(), not is_summed.any()
        for row, column in np.argwhere(days & (account.keys > 0)).tolist():
            key = int(account.keys[row, column])
            header = self.files.finished(key, spectra_too=needs_spectra)
            if header and not (may_retry and UNREADABLE in header.faults):
                self._enter((row, column), header)
                done += 1
            else:
                day = int(account.days[column])
                reader = self._job.archive.reader(account.stations[row]).on_day(day)
                pending.append(StationDay(reader, day, key, (row, column)))
        if done:
            log.info("Resuming: %d station-days are done and %d are left.", done, len(pending))
        return pending

    def _enter(self, place: tuple[int, int], header: SpectraHeader) -> None:
        self._account.windows[place] = header.usable.sum(axis=(1, 2))
        self._account.faults[place] = header.faults

    def _tasks(self, pending: list[StationDay], batch: int) -> Iterator[SpectraTask]:
        recipe, runner = self._job.recipe, self._runner
        even = -(-len(pending) // (_TASKS_PER_SLOT * runner.slots if runner.slots > 1 else 1))
        size = min(even, _MOST_STATION_DAYS[runner.device])

        def components(one: StationDay) -> str:
            has_three = len(self._job.stations[one.place[0]].components) == 3
            return recipe.components if has_three else "Z"

        for kind, alike in groupby(sorted(pending, key=components), key=components):
            while some := list(islice(alike, size)):
                yield SpectraTask(recipe, self.files, kind, some, batch)
