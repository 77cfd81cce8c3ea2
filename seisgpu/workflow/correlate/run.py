"""One run of `correlate`: rounds of independent tasks, each of which can be resumed."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from seisgpu.compute.cluster import Runner
from seisgpu.data.correlations import lag_axis
from seisgpu.io.archive.reader import UNREADABLE
from seisgpu.io.correlations.ledger import EDGE_SPECTRA, Ledger
from seisgpu.io.correlations.partial import PartialStore
from seisgpu.io.correlations.rows import Blank, StoreRows, add_to_store, lay_out
from seisgpu.io.safe.work_folder import clear
from seisgpu.noise.account import Account
from seisgpu.noise.budget import split_into_tiles, tile_bytes, weighting_bytes
from seisgpu.noise.products import Tile
from seisgpu.progress import log, progress_bar
from seisgpu.workflow.correlate import needs
from seisgpu.workflow.correlate.job import Job, digest
from seisgpu.workflow.correlate.periods import plan_periods, total_blanks
from seisgpu.workflow.correlate.previous import Previous
from seisgpu.workflow.correlate.reporting import nothing_in_common
from seisgpu.workflow.correlate.summing import Rows, Span, TileTask, sum_tile
from seisgpu.workflow.correlate.supply import SpectraSupply
from seisgpu.workflow.correlate.weighting import WeightingTask, weigh_rows

_MOST_WEIGHTED_TRACES = {"cpu": 10_000, "gpu": 100_000}  # in one task
_WORTH_PROCESSES = 50_000  # traces to weigh
_EDGE_BYTES = 100e6  # of spectra that even a small store may hold
_READ_AGAIN = 1  # a key that matches no input


class Run:
    def __init__(
        self, job: Job, account: Account, previous: Previous | None, folder: Path, runner: Runner
    ) -> None:
        self._job, self._account, self._previous, self._runner = job, account, previous, runner
        slots, on_gpu = runner.slots_per_process, runner.device == "gpu"
        self._budget = needs.plan_budget(job, runner.free_bytes(), slots, on_gpu, runner.is_local)
        self._folder, self._run_key = folder, job.run_key(account)
        self._is_day_new = previous.is_day_changed if previous else np.ones(len(account.days), bool)
        self._periods = plan_periods(job, self._is_day_new)
        self._starts = job.planned_substacks()
        if previous and job.recipe.substacks:
            self._starts = np.union1d(self._starts, previous.ledger.substack_starts)

        spectra = folder / f"spectra-{digest(job.recipe_text)}"
        key = digest(self._run_key, previous.ledger.run_key if previous else "")
        if clear(folder, keep=lambda name: name == spectra.name or name.startswith(key)):
            log.warning("Settings or inputs changed since the last attempt: its sums are dropped.")
        self._supply = SpectraSupply(job, account, spectra, runner, self._budget)
        self._partial = PartialStore(folder, key, len(job.pairs))

    def complete(self, out: Path) -> Ledger:
        """Do what is left, and put the store in place."""
        job, account, count = self._job, self._account, len(self._periods)
        needs.check_disk(self._folder, job, self._periods)
        self._partial.open(self._lay_out)
        store, carry = StoreRows.of(self._partial.path), StoreRows.of(self._partial.carry)
        if self._previous:
            self._previous.restore(account, self._supply.files)
        for period in range(count):
            days = self._is_day_new & (self._periods.of(account.days) == period)
            is_summed = self._partial.steps() > period
            part = f" ({period + 1} of {count})" * (count > 1)
            self._supply.make(days, is_summed, f"Reading and whitening{part}")
            before, after = (carry, store) if (count - period) % 2 else (store, carry)
            self._sum(period, days, store, before, after, f"Correlating{part}")
            if count > 1:
                self._supply.release(days)
        ledger = self._ledger()
        if not store.read("pairs/days", np.arange(len(job.pairs))).any():
            clear(self._folder)
            raise nothing_in_common(job, ledger.status)
        if job.weighted:
            self._weigh(store, len(self._starts))
        self._enter_ledger(ledger)
        self._partial.publish(out)
        return ledger

    def _lay_out(self) -> None:
        job, recipe = self._job, self._job.recipe
        tables = {f"pairs/{name}": column for name, column in job.pairs.columns().items()}
        tables["lag_s"] = lag_axis(recipe.max_lag_samples, recipe.rate_hz)
        tables["substacks/start_day"] = self._starts
        for column, field in (("station", "name"), ("lat", "lat"), ("lon", "lon")):
            tables[f"stations/{column}"] = np.array([getattr(one, field) for one in job.stations])
        contents = {"band_s": recipe.band_s}, tables, job.blanks(len(self._starts))
        lay_out(self._partial.path, job.stored_settings(), *contents)
        carried = total_blanks(job) if len(self._periods) > 1 else {}
        lay_out(self._partial.carry, {}, {}, {}, carried)

    def _sum(
        self,
        period: int,
        days: np.ndarray,
        store: StoreRows,
        before: StoreRows,
        after: StoreRows,
        title: str,
    ) -> None:
        """Add `days` to the totals in `before`, or in the first period to the previous store's."""
        job, previous, recipe = self._job, self._previous, self._job.recipe
        pending = np.flatnonzero(self._partial.steps() <= period)
        if not len(pending):
            return
        if done := len(job.pairs) - len(pending):
            log.info("Resuming: %d pairs are done and %d are left.", done, len(pending))
        spans, keys = self._spans(period, days)
        at_once = self._budget.tasks_at_once(tile_bytes(recipe, 2, 1))
        limit = self._budget.task_bytes(at_once)

        tiles = list(split_into_tiles(job.pairs, pending, recipe, limit, self._runner.slots))
        ends = np.array([job.pairs.station1, job.pairs.station2])
        room = max(tile_bytes(recipe, len(np.unique(ends[:, rows])), len(rows)) for rows in tiles)

        def task_for(rows: np.ndarray) -> TileTask:
            tile = Tile(job.pairs.take(rows), recipe)
            old = Rows(previous.store, previous.rows[rows]) if previous else None
            inputs = self._supply.files, tile, spans, keys[tile.stations]
            totals = Rows(before, rows) if period else old, Rows(after, rows)
            return TileTask(recipe, *inputs, old, Rows(store, rows), *totals, limit, room)

        with (
            progress_bar(title, len(pending)) as advance,
            self._partial.marking(period + 1) as mark,
        ):
            for task, _ in self._runner.map(sum_tile, map(task_for, tiles), at_once):
                mark(task.totals.rows)
                advance(len(task.totals.rows))

    def _spans(self, period: int, days: np.ndarray) -> tuple[list[Span], np.ndarray]:
        """The days to take out and to add, and their keys: the new days', then the old ones'."""
        new, previous, job = self._account, self._previous, self._job
        old = previous.account if previous else Account.empty(new.stations, new.days)
        old_starts = previous.ledger.substack_starts.tolist() if previous else []
        start_of_day, spans = job.substack_starts(new.days[days]), []
        for plane, start in enumerate(self._starts.tolist()):
            if self._periods.of(start) == period or not job.recipe.substacks:
                added = np.flatnonzero(new.is_day_used[days] & (start_of_day == start))
                removed = np.flatnonzero(old.is_day_used[days] & (start_of_day == start))
                old_plane = old_starts.index(start) if start in old_starts else None
                columns = (removed + len(start_of_day)).tolist(), added.tolist()
                spans.append(Span(plane, old_plane, *columns))
        return spans, np.hstack([(one.keys * one.has_windows)[:, days] for one in (new, old)])

    def _weigh(self, store: StoreRows, substacks: int) -> None:
        job, steps = self._job, len(self._periods) + 1
        pending = np.flatnonzero(self._partial.steps() < steps)
        if substacks < 3:
            log.warning(
                "A phase-weighted stack of %d sub-stacks differs little from the linear one. "
                "Lower --substack-days.",
                substacks,
            )
        each = weighting_bytes(job.recipe, substacks)
        at_once = self._budget.tasks_at_once(each)
        batch = max(1, self._budget.task_bytes(at_once) // each)
        even = -(-len(pending) // self._runner.slots)
        size = max(1, min(even, _MOST_WEIGHTED_TRACES[self._runner.device] // substacks))
        shared = job.recipe, job.settings.stack, job.settings.power, store, substacks
        tasks = (
            WeightingTask(*shared, pending[first : first + size], batch)
            for first in range(0, len(pending), size)
        )
        is_long = len(pending) * substacks >= _WORTH_PROCESSES
        processes = is_long and self._budget.has_room_for_processes(each)
        bar = progress_bar("Phase weighting", len(pending))
        with bar as advance, self._partial.marking(steps) as mark:
            for task, _ in self._runner.map(weigh_rows, tasks, at_once, processes):
                mark(task.rows)
                advance(len(task.rows))

    def _ledger(self) -> Ledger:
        job, account, edges = self._job, self._account, self._supply.edge_sizes()
        is_unread = (account.faults == UNREADABLE).any(axis=-1)
        entries = replace(account, keys=np.where(is_unread, np.uint64(_READ_AGAIN), account.keys))
        if sum(edges.values()) > max(_EDGE_BYTES, needs.store_bytes(job)):
            edges = {}
        ends, status = (job.pairs.station1, job.pairs.station2), account.status(job.pairs)
        return Ledger(job.recipe_text, self._run_key, entries, status, *ends, self._starts, edges)

    def _enter_ledger(self, ledger: Ledger) -> None:
        edges = {EDGE_SPECTRA: Blank((sum(ledger.edge_sizes.values()),), "|u1")}
        add_to_store(self._partial.path, ledger.attributes(), ledger.tables(), edges)
        store, start = StoreRows.of(self._partial.path), 0
        for key, size in ledger.edge_sizes.items():
            store.write_bytes(EDGE_SPECTRA, start, self._supply.files.path(key).read_bytes())
            start += size
