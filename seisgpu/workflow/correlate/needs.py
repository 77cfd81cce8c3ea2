"""The memory and disk that a run needs."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisgpu.compute.memory import describe_size, free_host_bytes
from seisgpu.compute.threads import available_cores
from seisgpu.errors import InputError
from seisgpu.io.archive import Archive
from seisgpu.io.correlations.rows import blank_bytes
from seisgpu.io.safe.work_folder import held_bytes
from seisgpu.noise.budget import Budget, station_day_bytes, tile_bytes, weighting_bytes
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.workflow.correlate.job import Job, plan_job
from seisgpu.workflow.correlate.periods import Periods, plan_periods, total_blanks

_PAIR_TABLE_BYTES = 32


class Needs(NamedTuple):
    pairs: int
    memory_bytes: int
    store_bytes: int
    work_bytes: int  # beside the store, until the run ends


def estimate_needs(
    archive: Archive, settings: CorrelateSettings, threads: int | None = None
) -> Needs:
    """For a first run on this machine's processor."""
    job = plan_job(archive, settings)
    budget = plan_budget(job, free_host_bytes(), threads or available_cores(), on_gpu=False)
    reading = station_day_bytes(job.recipe, job.stations)
    tiles = budget.tasks_at_once(tile_bytes(job.recipe, 2, 1))
    whole = tile_bytes(job.recipe, len(job.stations), len(job.pairs))
    memory = max(
        budget.peak_bytes(budget.tasks_at_once(reading), reading),
        budget.peak_bytes(tiles, min(whole, budget.task_bytes(tiles))),
    )
    periods = plan_periods(job, np.ones(len(archive.days), bool))
    return Needs(len(job.pairs), memory, store_bytes(job), work_bytes(job, periods))


def plan_budget(
    job: Job, free_bytes: int, slots: int, on_gpu: bool, is_local: bool = True
) -> Budget:
    """A cluster's workers hold none of the tables of pairs and station-days."""
    least = max(
        station_day_bytes(job.recipe, job.stations),
        tile_bytes(job.recipe, 2, 1),
        weighting_bytes(job.recipe, len(job.planned_substacks())) if job.weighted else 0,
    )
    sizes = (len(job.pairs), len(job.stations) * len(job.archive.days)) if is_local else (0, 0)
    return Budget.plan(job.settings.memory, free_bytes, least, *sizes, slots, on_gpu)


def store_bytes(job: Job) -> int:
    blanks = job.blanks(len(job.planned_substacks()))
    return blank_bytes(blanks) + _PAIR_TABLE_BYTES * len(job.pairs)


def work_bytes(job: Job, periods: Periods) -> int:
    return periods.largest_bytes + (len(periods) > 1) * blank_bytes(total_blanks(job))


def check_disk(folder: Path, job: Job, periods: Periods) -> None:
    """Refuse a run that still has more to write than there is room for."""
    store, work = store_bytes(job), work_bytes(job, periods)
    free = shutil.disk_usage(folder).free
    if store + work > free and store + work > (free := free + held_bytes(folder)):
        raise InputError(
            f"The run needs {describe_size(store)} of disk for its store and "
            f"{describe_size(work)} more while it works, and {folder.parent} has room for "
            f"{describe_size(free)}. Move --out, lower --max-lag or --max-distance, or change "
            "--substack-days or --components."
        )
