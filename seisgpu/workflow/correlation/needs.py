"""The memory and disk that a run needs."""

import math
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisgpu.compute.memory import describe_size, free_host_bytes
from seisgpu.compute.threads import available_cores
from seisgpu.errors import InputError
from seisgpu.io.archive import Archive
from seisgpu.io.store_rows import blank_bytes
from seisgpu.noise.budget import Budget, station_day_bytes, tile_bytes, weighting_bytes
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.workflow.correlation.job import Job, plan_job

_PAIR_TABLE_BYTES = 32
_FILE_BYTES = 4096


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
    work = sum(
        spectra_bytes(job, index, day)
        for index, station in enumerate(job.stations)
        for day in archive.coverage[station.name]
        if station.name not in job.left_out
    )
    return Needs(len(job.pairs), memory, store_bytes(job), work)


def _substack_count(job: Job) -> int:
    return len(set(job.substack_starts(np.array(job.archive.days))))


def plan_budget(job: Job, free_bytes: int, slots: int, on_gpu: bool) -> Budget:
    least = max(
        station_day_bytes(job.recipe, job.stations),
        tile_bytes(job.recipe, 2, 1),
        weighting_bytes(job.recipe, _substack_count(job)) if job.weighted else 0,
    )
    sizes = len(job.pairs), len(job.stations) * len(job.archive.days)
    return Budget.plan(job.settings.memory, free_bytes, least, *sizes, slots, on_gpu)


def store_bytes(job: Job) -> int:
    return blank_bytes(job.blanks(_substack_count(job))) + _PAIR_TABLE_BYTES * len(job.pairs)


def spectra_bytes(job: Job, station: int, day: int) -> int:
    recipe, about = job.recipe, job.stations[station]
    components = len(recipe.components) if len(about.components) == 3 else 1
    slabs = math.ceil(min(1.0, job.archive.coverage[about.name][day]) * recipe.day_slabs)
    return components * slabs * recipe.slab_bytes + _FILE_BYTES


def check_disk(folder: Path, store: int, spectra: int) -> None:
    """Refuse a run that still has more to write than there is room for."""
    free = shutil.disk_usage(folder).free
    if store + spectra > free:
        raise InputError(
            f"The run needs {describe_size(store)} of disk for its store and "
            f"{describe_size(spectra)} while it works, and {folder.parent} has "
            f"{describe_size(free)} free. Move --out, or lower --max-lag or --max-distance, or "
            "raise --substack-days; or step --end forward over several runs, which add up."
        )
