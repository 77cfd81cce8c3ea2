"""One run of `correlate`: three rounds of independent tasks, each of which can be resumed."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from seisgpu.compute.cluster import Runner
from seisgpu.correlations import lag_axis
from seisgpu.io.archive.reader import UNREADABLE
from seisgpu.io.spectra_files import SpectraFiles, SpectraHeader
from seisgpu.io.store_ledger import EDGE_SPECTRA, Ledger
from seisgpu.io.store_rows import Blank, StoreRows, lay_out
from seisgpu.io.work_folder import PartialStore, clear
from seisgpu.noise.account import OK, Account
from seisgpu.noise.budget import split_into_tiles, station_day_bytes, tile_bytes, weighting_bytes
from seisgpu.noise.products import Tile
from seisgpu.progress import log, progress_bar
from seisgpu.workflow.correlation import needs
from seisgpu.workflow.correlation.job import Job, digest
from seisgpu.workflow.correlation.previous import Previous
from seisgpu.workflow.correlation.reporting import nothing_in_common
from seisgpu.workflow.correlation.summing import Span, TileTask, sum_tile
from seisgpu.workflow.correlation.transforming import SpectraTask, StationDay, make_spectra
from seisgpu.workflow.correlation.weighting import WeightingTask, weigh_rows

_SUMMED, _WEIGHTED = 1, 2
_TASKS_PER_SLOT = 8
_MOST_STATION_DAYS = {"cpu": 16, "gpu": 256}  # in one task
_MOST_WEIGHTED_TRACES = 100_000  # in one task
_EDGE_BYTES = 100e6  # of spectra that even a small store may hold
_READ_AGAIN = 1  # a key that matches no input


class Run:
    def __init__(
        self, job: Job, account: Account, previous: Previous | None, folder: Path, runner: Runner
    ) -> None:
        self._job, self._account, self._previous, self._runner = job, account, previous, runner
        self._folder, recipe = folder, job.recipe
        slots, on_gpu = runner.slots_per_process, runner.device == "gpu"
        self._budget = needs.plan_budget(job, runner.free_bytes(), slots, on_gpu)
        self._run_key = job.run_key(account)
        self._is_day_new = previous.is_day_changed if previous else np.ones(len(account.days), bool)

        spectra = folder / f"spectra-{digest(job.recipe_text)}"
        key = digest(self._run_key, previous.ledger.run_key if previous else "")
        if clear(folder, keep=lambda name: name == spectra.name or name.startswith(key)):
            log.warning("Settings or inputs changed since the last attempt: its sums are dropped.")
        spectra.mkdir(exist_ok=True)
        windows_shape = recipe.day_slabs, recipe.slab_windows
        self._files = SpectraFiles(spectra, windows_shape, recipe.slab_bytes)
        self._partial = PartialStore(folder, key, len(job.pairs))

    def complete(self, out: Path) -> Ledger:
        """Do what is left, and put the store in place."""
        self._transform()
        ledger = self._ledger()
        if OK not in ledger.status:
            clear(self._folder)
            raise nothing_in_common(self._job, ledger.status)
        if not self._partial.is_laid_out():
            self._partial.start(lambda path: self._lay_out(path, ledger))
        store = StoreRows.of(self._partial.path)
        self._sum(store, ledger.substack_starts)
        if not store.read("pairs/days", np.arange(len(self._job.pairs))).any():
            clear(self._folder)
            raise nothing_in_common(self._job, ledger.status)
        if self._job.weighted:
            self._weigh(store, len(ledger.substack_starts))
        self._partial.publish(out)
        return ledger

    def _transform(self) -> None:
        job, pending = self._job, self._pending_station_days()
        spectra = sum(needs.spectra_bytes(job, one.place[0], one.day) for one in pending)
        store = max(0, needs.store_bytes(job) - self._partial.allocated_bytes())
        needs.check_disk(self._folder, store, spectra)
        each = station_day_bytes(job.recipe, job.stations)
        at_once = self._budget.tasks_at_once(each)
        tasks = self._spectra_tasks(pending, max(1, self._budget.task_bytes(at_once) // each))
        with progress_bar("Reading and whitening", len(pending)) as advance:
            for task, headers in self._runner.map(make_spectra, tasks, at_once):
                for one, header in zip(task.station_days, headers, strict=True):
                    self._enter(one.place, header)
                advance(len(headers))

    def _pending_station_days(self) -> list[StationDay]:
        """Those still to be read. The rest are entered in the account."""
        account, pending, done = self._account, [], 0
        if self._previous:
            self._previous.restore_edges(self._files)
            kept = ~self._is_day_new & (account.keys > 0)
            account.windows[kept] = self._previous.account.windows[kept]
            account.faults[kept] = self._previous.account.faults[kept]
        for row, column in np.argwhere(self._is_day_new & (account.keys > 0)).tolist():
            key = int(account.keys[row, column])
            if (header := self._files.finished(key)) and UNREADABLE not in header.faults:
                self._enter((row, column), header)
                done += 1
            else:
                reader = self._job.archive.reader(account.stations[row])
                pending.append(StationDay(reader, int(account.days[column]), key, (row, column)))
        if done:
            log.info("Resuming: %d station-days are done and %d are left.", done, len(pending))
        return pending

    def _enter(self, place: tuple[int, int], header: SpectraHeader) -> None:
        self._account.windows[place] = header.usable.sum(axis=(1, 2))
        self._account.faults[place] = header.faults

    def _spectra_tasks(self, pending: list[StationDay], batch: int) -> Iterator[SpectraTask]:
        recipe, runner = self._job.recipe, self._runner
        even = -(-len(pending) // (_TASKS_PER_SLOT * runner.slots if runner.slots > 1 else 1))
        size = min(even, _MOST_STATION_DAYS[runner.device])

        def components(one: StationDay) -> str:
            return min(recipe.components, self._job.stations[one.place[0]].components, key=len)

        for kind, alike in groupby(sorted(pending, key=components), key=components):
            while some := list(islice(alike, size)):
                yield SpectraTask(recipe, self._files, "ZNE" if kind[2:] else "Z", some, batch)

    def _ledger(self) -> Ledger:
        job, account = self._job, self._account
        starts = np.unique(job.substack_starts(account.days[account.is_day_used]))
        if self._previous and job.recipe.substacks:
            starts = np.union1d(starts, self._previous.ledger.substack_starts)
        is_unread = (account.faults == UNREADABLE).any(axis=-1)
        entries = replace(account, keys=np.where(is_unread, np.uint64(_READ_AGAIN), account.keys))
        ends = job.pairs.station1, job.pairs.station2
        status, edges = account.status(job.pairs), self._edge_sizes()
        return Ledger(job.recipe_text, self._run_key, entries, status, *ends, starts, edges)

    def _edge_sizes(self) -> dict[int, int]:
        """Unfinished station-days at the archive's two ends, which new files may yet complete."""
        account = self._account
        used = np.flatnonzero(account.is_day_used)
        is_open = account.has_windows & (account.faults != "").any(axis=-1)
        keys = [
            key for day in (*used[:1], *used[-1:]) for key in account.keys[is_open[:, day], day]
        ]
        paths = {int(key): self._files.path(key) for key in keys}
        sizes = {key: path.stat().st_size for key, path in paths.items() if path.exists()}
        return (
            sizes if sum(sizes.values()) <= max(_EDGE_BYTES, needs.store_bytes(self._job)) else {}
        )

    def _lay_out(self, path: Path, ledger: Ledger) -> None:
        job, recipe = self._job, self._job.recipe
        tables = ledger.tables() | {f"pairs/{name}": x for name, x in job.pairs.columns().items()}
        tables["lag_s"] = lag_axis(recipe.max_lag_samples, recipe.rate_hz)
        for column, field in (("station", "name"), ("lat", "lat"), ("lon", "lon")):
            tables[f"stations/{column}"] = np.array([getattr(one, field) for one in job.stations])
        blanks = job.blanks(len(ledger.substack_starts))
        blanks[EDGE_SPECTRA] = Blank((sum(ledger.edge_sizes.values()),), "|u1")
        attributes = ledger.attributes() | {"band_s": recipe.band_s}
        lay_out(path, job.stored_settings(), attributes, tables, blanks)
        store, start = StoreRows.of(path), 0
        for key, size in ledger.edge_sizes.items():
            store.write_bytes(EDGE_SPECTRA, start, self._files.path(key).read_bytes())
            start += size

    def _sum(self, store: StoreRows, starts: np.ndarray) -> None:
        job, previous, recipe = self._job, self._previous, self._job.recipe
        pending = np.flatnonzero(self._partial.rounds() < _SUMMED)
        if done := len(job.pairs) - len(pending):
            log.info("Resuming: %d pairs are done and %d are left.", done, len(pending))
        spans, keys = self._spans(starts)
        at_once = self._budget.tasks_at_once(tile_bytes(recipe, 2, 1))
        limit = self._budget.task_bytes(at_once)

        def task_for(rows: np.ndarray) -> TileTask:
            tile = Tile(job.pairs.take(rows), recipe)
            old = (previous.store, previous.rows[rows]) if previous else (None, rows[:0])
            inputs = self._files, tile, spans, keys[tile.stations]
            return TileTask(recipe, *inputs, store, rows, *old, limit)

        tiles = split_into_tiles(job.pairs, pending, recipe, limit, self._runner.slots)
        bar = progress_bar("Correlating", len(pending))
        with bar as advance, self._partial.marking(_SUMMED) as mark:
            for task, _ in self._runner.map(sum_tile, map(task_for, tiles), at_once):
                mark(task.rows)
                advance(len(task.rows))

    def _spans(self, starts: np.ndarray) -> tuple[list[Span], np.ndarray]:
        """The days to take out and to add, and their keys: the new days', then the old ones'."""
        new, previous = self._account, self._previous
        old = previous.account if previous else Account.empty(new.stations, new.days)
        old_starts = previous.ledger.substack_starts.tolist() if previous else []
        start_of_day, spans = self._job.substack_starts(new.days), []
        is_added, is_removed = (self._is_day_new & one.is_day_used for one in (new, old))
        for start in starts.tolist():
            added = np.flatnonzero(is_added & (start_of_day == start))
            removed = np.flatnonzero(is_removed & (start_of_day == start)) + len(new.days)
            old_plane = old_starts.index(start) if start in old_starts else None
            spans.append(Span(old_plane, removed.tolist(), added.tolist()))
        return spans, np.hstack([one.keys * one.has_windows for one in (new, old)])

    def _weigh(self, store: StoreRows, substacks: int) -> None:
        job, pending = self._job, np.flatnonzero(self._partial.rounds() < _WEIGHTED)
        if substacks < 3:
            log.warning(
                "A phase-weighted stack of %d sub-stacks differs little from the linear one. "
                "Lower --substack-days.",
                substacks,
            )
        each = weighting_bytes(job.recipe, substacks)
        at_once = self._budget.tasks_at_once(each)
        batch = max(1, self._budget.task_bytes(at_once) // each)
        size = max(
            1, min(-(-len(pending) // self._runner.slots), _MOST_WEIGHTED_TRACES // substacks)
        )
        shared = job.recipe, job.settings.stack, job.settings.power, store, substacks
        tasks = (
            WeightingTask(*shared, pending[first : first + size], batch)
            for first in range(0, len(pending), size)
        )
        bar = progress_bar("Phase weighting", len(pending))
        with bar as advance, self._partial.marking(_WEIGHTED) as mark:
            for task, _ in self._runner.map(weigh_rows, tasks, at_once):
                mark(task.rows)
                advance(len(task.rows))
