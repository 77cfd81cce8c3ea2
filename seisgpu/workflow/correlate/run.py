"""One run of `correlate`: block after block of days is read, and added to the tiles' sums.

While one block is summed the next is read, where memory has room for both. What stays in memory
between blocks is the `Layout`'s choice. What does not is saved after each block, and what does is
saved now and then, so that a killed run goes on from the last save.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from heapq import merge
from pathlib import Path
from typing import Any

import numpy as np

from seisgpu.compute import Backend
from seisgpu.compute.cluster import LocalRunner, Runner
from seisgpu.compute.conveyor import Conveyor
from seisgpu.compute.processes import Offload
from seisgpu.compute.workspace import aligned_floats
from seisgpu.data.correlations import lag_axis
from seisgpu.data.records import DAY_S
from seisgpu.errors import InputError
from seisgpu.io.archive.reader import UNREADABLE
from seisgpu.io.correlations.history import EDGE_SPECTRA, History
from seisgpu.io.correlations.partial import PartialStore, Progress
from seisgpu.io.correlations.rows import Blank, StoreRows, add_to_store, lay_out
from seisgpu.io.safe.work_folder import clear
from seisgpu.noise.budget import tile_bytes
from seisgpu.noise.schedule import Block, join_steps
from seisgpu.noise.stacking import METHODS, pair_bytes
from seisgpu.noise.station_days import StationDays
from seisgpu.noise.tiles import split_into_tiles
from seisgpu.progress import Advance, log, progress_bar
from seisgpu.workflow.correlate import needs
from seisgpu.workflow.correlate.blocks import InMemory, Reading
from seisgpu.workflow.correlate.job import Job, digest
from seisgpu.workflow.correlate.previous import Previous
from seisgpu.workflow.correlate.reading import ReadingTask, read_spectra
from seisgpu.workflow.correlate.reporting import nothing_in_common
from seisgpu.workflow.correlate.summing import (
    COUNT_COLUMNS,
    Filed,
    Older,
    TileSums,
    TileTask,
    sum_tile,
)
from seisgpu.workflow.correlate.weighting import WeightingTask, weigh_rows

# Sums in memory are saved as often as costs a twentieth of the time, on a disk of 300 MB/s.
_SAVED_BYTES_PER_S, _SAVE_EVERY_S = 15e6, (2.0, 900.0)
_WORTH_PROCESSES_S = 2.0  # of reading, for each thread: a process takes half a second to start
_MOST_WEIGHTED_TRACES = {"cpu": 10_000, "gpu": 1_000_000}  # in one task
_WORTH_PROCESSES_TRACES = 200_000
_EDGE_BYTES = 100e6  # of spectra that even a small store may hold
_READ_AGAIN = 1  # a key that matches no input


def run_task(task: ReadingTask | TileTask, backend: Backend) -> Any:
    return read_spectra(task, backend) if isinstance(task, ReadingTask) else sum_tile(task, backend)


class CorrelationRun:
    """A pair's mark counts the steps that it has on disk, and is one more once it is weighted."""

    def __init__(
        self, job: Job, table: StationDays, previous: Previous | None, folder: Path, runner: Runner
    ) -> None:
        self._job, self._table, self._previous, self._runner = job, table, previous, runner
        self._backend = runner.backend if isinstance(runner, LocalRunner) else None
        self._threads = self._backend.threads if self._backend else 1
        self._plan()
        self._folder, self._run_key = folder, job.run_key(table)
        self._spectra_folder = folder / f"spectra-{digest(job.recipe.text)}"
        key = digest(self._run_key, previous.history.run_key if previous else "")
        if clear(
            folder, keep=lambda name: name == self._spectra_folder.name or name.startswith(key)
        ):
            log.warning(
                "Settings, inputs or seisgpu changed since the last attempt: its sums are dropped."
            )
        recipe, pairs = job.recipe, len(job.pairs)
        components = len(recipe.products) + len(recipe.substacked)
        sums = {
            "sums": Blank((components, pairs, recipe.spectrum_bytes // 4), "<f4"),
            "counts": Blank((pairs, COUNT_COLUMNS), "<i4"),
        }
        self._partial = PartialStore(folder, key, pairs, sums)

    def _plan(self) -> None:
        job, previous, runner = self._job, self._previous, self._runner
        self._is_day_new = previous.is_day_changed if previous else np.ones(len(job.days), bool)
        self._starts_s, is_removed, self._old_substacks = job.planned_substacks_s, None, {}
        if previous:
            is_removed = self._is_day_new & previous.table.is_day_used(job.recipe.least_stations)
        if previous and job.recipe.substacks:
            old_s = previous.history.substack_starts_s
            self._starts_s = np.union1d(self._starts_s, old_s)
            self._old_substacks = {
                int(x): at for at, x in enumerate(self._starts_s.searchsorted(old_s))
            }
        self._steps = needs.steps_of(job, self._starts_s, self._is_day_new, is_removed)
        finished = {batch.finishes for step in self._steps for batch in step.batches}
        self._untouched = sorted(self._old_substacks.keys() - finished)
        self._budget = needs.plan_budget(
            job,
            runner.free_bytes(),
            runner.slots_per_process,
            runner.device == "gpu",
            runner.is_local,
        )
        self._layout = self._budget.lay_out(
            job.recipe,
            job.stations,
            len(job.pairs),
            step_slabs=[step.slab_count for step in self._steps],
            all_slots=runner.slots,
            threads=self._threads,
            is_local=runner.is_local,
        )
        self._seconds = needs.core_seconds(job, self._is_day_new)

    def complete(self) -> tuple[PartialStore, History]:
        """Do what is left. The store is then whole, and has only to be put in place."""
        job, layout = self._job, self._layout
        blocks = join_steps(self._steps, layout.block_slabs)
        self._can_save = needs.check_disk(self._folder, job, layout, blocks)
        if not self._can_save:
            log.warning("The disk has no room to save the sums, so an interrupted run starts over.")
        with self._partial.opened(self._lay_out) as self._store:
            self._read_and_sum()
            history = self._history()
            if history.pairs_stacked and job.weighted:
                self._weigh()
        if not history.pairs_stacked:
            clear(self._folder)
            raise nothing_in_common(job, history.status)
        self._enter_history(history)
        return self._partial, history

    def _read_and_sum(self) -> None:
        job, layout, previous = self._job, self._layout, self._previous
        is_long = self._seconds.reading >= _WORTH_PROCESSES_S * self._threads
        processes = (self._threads - 1) * (is_long and layout.has_room_for_processes)
        with ExitStack() as stack:
            self._reading = Reading(
                job,
                self._table,
                previous.table if previous else None,
                self._spectra_folder,
                self._runner,
                layout.task_bytes,
                stack.enter_context(Offload(processes)) if self._backend else None,
                most_edge_bytes=max(_EDGE_BYTES, needs.store_bytes(job)),
            )
            self._conveyor = None
            if self._backend and self._backend.name == "gpu":
                self._conveyor = stack.enter_context(
                    Conveyor(self._backend, layout.task_bytes // 2)
                )
            if previous:
                previous.restore(self._table, self._reading.files)
            self._sum_days()
            edges = self._reading.edge_tasks(self._is_day_new)
            list(self._runner.map(run_task, edges, layout.at_once))

    def _lay_out(self) -> None:
        job, recipe = self._job, self._job.recipe
        tables = {f"pairs/{name}": column for name, column in job.pairs.columns().items()}
        tables["lag_s"] = lag_axis(recipe.max_lag_samples, recipe.rate_hz)
        tables["substacks/start_day"] = self._starts_s // DAY_S
        if recipe.substack_hours:
            tables["substacks/start_s"] = self._starts_s
        for column, field in (("station", "name"), ("lat", "lat"), ("lon", "lon")):
            tables[f"stations/{column}"] = np.array([getattr(one, field) for one in job.stations])
        attributes = {"band_s": recipe.band_s, "format_version": job.format_version}
        blanks = job.blanks(len(self._starts_s))
        lay_out(self._partial.path, job.stored_settings(), attributes, tables, blanks)

    def _sum_days(self) -> None:
        layout, end = self._layout, len(self._steps)
        progress = self._partial.load_progress(self._table)
        if not (blocks := join_steps(self._steps[progress.steps :], layout.block_slabs)):
            return
        # Pairs that were ahead of the last save stay so only if the same block is to be done.
        self._partial.forget_marks(
            progress.steps, keep=(end, end if layout.holds_sums else blocks[0].end)
        )
        self._has_old_marks = bool((self._partial.marks > progress.steps).any())
        if progress.steps or self._has_old_marks:
            days = sum(day.sign > 0 for block in blocks for day in block.days)
            left = np.count_nonzero(self._partial.marks < end)
            log.info(
                "Resuming: %d of %d days are left, for %d pairs.",
                days,
                self._is_day_new.sum(),
                left,
            )

        held: dict[int, TileSums] | None = {} if layout.holds_sums else None
        every_s = np.clip(needs.saved_bytes(self._job) / _SAVED_BYTES_PER_S, *_SAVE_EVERY_S)
        saved_at, buffers = time.monotonic(), self._buffers(blocks)
        days = sum(len(block.days) for block in blocks)
        with progress_bar("Correlating", 1) as advance:
            is_read, following = False, next(buffers)
            for block, later in zip(blocks, [*blocks[1:], None], strict=True):
                spectra, following = following, next(buffers, None)
                report = partial(_advance_by_share, advance, len(block.days) / max(days, 1))
                if not is_read:
                    self._run(block, [], self._reading.tasks(block, spectra), report)
                is_due = self._can_save and time.monotonic() - saved_at >= every_s
                saves = later is not None and (held is None or is_due)
                if saves:  # to the file that the save before the last would be taken from
                    self._partial.wait()
                sums = self._tile_tasks(block, spectra, progress, held, saves)
                is_read = later is not None and layout.buffers == 2
                reads = self._reading.tasks(later, following) if later and is_read else []
                self._run(block, sums, reads, report, marks=held is None or later is None)
                if saves or later is None:
                    progress = Progress(block.end, 1 - progress.side)
                    self._partial.save_progress(progress, self._table)
                    saved_at, self._has_old_marks = (
                        time.monotonic(),
                        self._has_old_marks and bool(later),
                    )
                if not layout.buffers:
                    self._partial.wait()
                    self._reading.release(block)

    def _buffers(self, blocks: Sequence[Block]) -> Iterator[InMemory | None]:
        """Each block's place in memory. One that is in use is never that of the block before."""
        recipe, stations, backend = self._job.recipe, len(self._job.stations), self._backend
        shape = (recipe.sets, stations, len(recipe.components), *recipe.slab_shape)
        slabs = max(block.slab_count for block in blocks)
        floats, arrays = slabs * stations * recipe.station_slab_bytes // 4, []
        for _ in range(min(self._layout.buffers, len(blocks))):
            assert backend is not None
            is_cpu = backend.name == "cpu"
            flat = aligned_floats(floats) if is_cpu else backend.xp.empty(floats, np.float32)
            arrays.append(flat.reshape(slabs, *shape))
        for at, block in enumerate(blocks):
            usable = np.zeros((stations, 2, block.slab_count, recipe.slab_windows), bool)
            yield InMemory(arrays[at % len(arrays)], usable) if arrays else None

    def _tile_tasks(
        self,
        block: Block,
        spectra: InMemory | None,
        progress: Progress,
        held: dict[int, TileSums] | None,
        saves: bool,
    ) -> list[TileTask]:
        job, recipe, previous, layout = self._job, self._job.recipe, self._previous, self._layout
        pending = np.flatnonzero(self._partial.marks < block.end)
        tiles = list(split_into_tiles(job.pairs, pending, partial(layout.fits, recipe)))
        pairs = [job.pairs.take(rows) for rows in tiles]
        stations = [
            np.union1d(x.station1, x.station2) if not spectra else pending[:0] for x in pairs
        ]
        sizes = (tile_bytes(recipe, len(x), len(y)) for x, y in zip(stations, tiles, strict=True))
        keys, room_bytes = self._reading.keys(block), max(sizes, default=0)
        return [
            TileTask(
                recipe=recipe,
                pairs=own_pairs,
                rows=rows,
                block=block,
                spectra=spectra or Filed(self._reading.files, keys[own_stations]),
                store=self._store,
                older=Older(previous.store, previous.rows[rows], self._old_substacks)
                if previous
                else None,
                untouched=self._untouched,
                saved=self._partial.sums(progress.side) if progress.steps else None,
                save_to=self._partial.sums(1 - progress.side) if saves else None,
                is_last=block.end == len(self._steps),
                task_bytes=layout.task_bytes,
                room_bytes=room_bytes,
                held=held,
                conveyor=self._conveyor,
            )
            for rows, own_pairs, own_stations in zip(tiles, pairs, stations, strict=True)
        ]

    def _run(
        self,
        block: Block,
        sums: list[TileTask],
        reads: list[ReadingTask],
        report: Callable[[float], None],
        marks: bool = False,
    ) -> None:
        """The two kinds take turns, so that threads seldom wait for the disk or the GIL together.

        The short ones come last, so that the threads end together.
        """
        turns = merge(
            ((at / len(sums) * 0.8, task) for at, task in enumerate(sums)),
            (((at + 1) / len(reads), task) for at, task in enumerate(reads)),
            key=lambda turn: turn[0],
        )
        tasks: Iterator[Any] = (task for _, task in turns)
        reading_share = self._seconds.reading / max(sum(self._seconds), 1e-9)
        for task, headers in self._runner.map(run_task, tasks, self._layout.at_once):
            if isinstance(task, ReadingTask):
                self._reading.enter(task, headers)
                report(reading_share / len(reads))
                continue
            # A file may be readable next time, and then every pair should have its windows.
            if marks and not self._reading.met_unreadable:
                self._partial.mark(task.rows, block.end)
            report((1 - reading_share) / len(sums))
        if self._reading.met_unreadable and self._has_old_marks:
            self._partial.forget_marks(0, keep=())
            raise InputError(
                "A file that the interrupted run had read cannot be read now, so some pairs have "
                "its windows. Give the command again, with or without that file."
            )

    def _weigh(self) -> None:
        job, runner, substacks = self._job, self._runner, len(self._starts_s)
        title, done = METHODS[job.settings.stack].title, len(self._steps) + 1
        pending = np.flatnonzero(self._partial.marks < done)
        if substacks < 3:
            log.warning(
                "A %s of %d sub-stacks has little to go by. Lower --substack-days, or give "
                "--substack-hours.",
                title,
                substacks,
            )
        each = pair_bytes(substacks, job.recipe.lags)
        at_once = self._budget.tasks_at_once(each)
        even = -(-len(pending) // runner.slots)
        size = max(1, min(even, _MOST_WEIGHTED_TRACES[runner.device] // substacks))
        shared = job.recipe, job.settings.stack, job.settings.power, self._store, substacks
        room = min(self._budget.task_bytes(at_once), self._layout.task_bytes)
        tasks = (
            WeightingTask(*shared, pending[at : at + size], room)
            for at in range(0, len(pending), size)
        )
        is_long = len(pending) * substacks >= _WORTH_PROCESSES_TRACES
        processes = is_long and self._budget.has_room_for_processes(each)
        with progress_bar("Stacking", len(pending)) as advance:
            for task, _ in runner.map(weigh_rows, tasks, at_once, processes):
                self._partial.mark(task.rows, done)
                advance(len(task.rows))

    def _history(self) -> History:
        job, table = self._job, self._table
        is_unread = (table.faults == UNREADABLE).any(axis=-1)
        days = self._store.read("pairs/days", np.arange(len(job.pairs)))
        return History(
            recipe=job.recipe.text,
            run_key=self._run_key,
            settings=job.stored_settings(),
            station_days=replace(
                table, keys=np.where(is_unread, np.uint64(_READ_AGAIN), table.keys)
            ),
            status=table.status(job.pairs),
            places=np.array([(station.lat, station.lon) for station in job.stations]),
            station1=job.pairs.station1,
            station2=job.pairs.station2,
            pairs_stacked=int(np.count_nonzero(days)),
            substack_starts_s=self._starts_s,
            edge_sizes=self._reading.edge_sizes(),
        )

    def _enter_history(self, history: History) -> None:
        edges = {EDGE_SPECTRA: Blank((sum(history.edge_sizes.values()),), "|u1")}
        add_to_store(self._partial.path, history.attributes(), history.tables(), edges)
        store, start = StoreRows.of(self._partial.path), 0
        for key, size in history.edge_sizes.items():
            store.write_bytes(EDGE_SPECTRA, start, self._reading.files.path(key).read_bytes())
            start += size


def _advance_by_share(advance: Advance, share: float, amount: float) -> None:
    advance(share * amount)
