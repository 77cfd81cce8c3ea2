"""The memory, disk and time that a run needs."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisgpu.compute.memory import describe_size, free_host_bytes
from seisgpu.compute.threads import available_cores
from seisgpu.data.records import DAY_S
from seisgpu.errors import InputError
from seisgpu.io.archive import Archive
from seisgpu.io.correlations.rows import blank_bytes
from seisgpu.io.safe.work_folder import held_bytes
from seisgpu.noise.budget import Budget, Layout, station_day_bytes, tile_bytes
from seisgpu.noise.schedule import Block, Day, join_steps, plan_steps
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.noise.stacking import pair_bytes
from seisgpu.workflow.correlate.job import Job, plan_job

_PAIR_TABLE_BYTES = 32
# On one core, from the profiles of docs/benchmarks.md.
_RAW_SAMPLE_S, _SAMPLE_S, _PRODUCT_S, _LAG_S = 6e-9, 15e-9, 0.11e-9, 12e-9


class Needs(NamedTuple):
    pairs: int
    memory_bytes: int
    store_bytes: int
    work_bytes: int  # beside the store, until the run ends


def estimate_needs(
    archive: Archive, settings: CorrelateSettings, threads: int | None = None
) -> Needs:
    """For a first run on this machine's processor."""
    job, threads = plan_job(archive, settings), threads or available_cores()
    steps = steps_of(job, job.planned_substacks_s, np.ones(len(job.days), bool))
    budget = plan_budget(job, free_host_bytes(), threads, on_gpu=False)
    slabs = [step.slab_count for step in steps]
    layout = budget.lay_out(job.recipe, job.stations, len(job.pairs), slabs, threads, threads, True)
    work = work_bytes(job, layout, join_steps(steps, layout.block_slabs))
    return Needs(len(job.pairs), layout.peak_bytes, store_bytes(job), work)


def steps_of(
    job: Job, substacks_s: np.ndarray, is_added: np.ndarray, is_removed: np.ndarray | None = None
) -> list[Block]:
    """The masks are of the job's days."""
    days = [
        Day(int(job.days[at]), at, 1, job.slabs_of(at)) for at in np.flatnonzero(is_added).tolist()
    ]
    for at in np.flatnonzero(is_removed) if is_removed is not None else ():
        days.append(Day(int(job.days[at]), int(at), -1, range(job.recipe.day_slabs)))
    positions = {start_s: at for at, start_s in enumerate(substacks_s.tolist())}
    return plan_steps(job.recipe, job.first_day, days, positions)


def plan_budget(
    job: Job, free_bytes: int, slots: int, on_gpu: bool, is_local: bool = True
) -> Budget:
    """A cluster's workers hold none of the tables of pairs and station-days."""
    least = max(
        station_day_bytes(job.recipe, job.stations),
        tile_bytes(job.recipe, 2, 1),
        pair_bytes(len(job.planned_substacks_s), job.recipe.lags) if job.weighted else 0,
    )
    sizes = (len(job.pairs), len(job.stations) * len(job.days)) if is_local else (0, 0)
    return Budget.plan(job.settings.memory, free_bytes, least, *sizes, slots, on_gpu)


class Seconds(NamedTuple):
    """Of one core, roughly."""

    reading: float
    summing: float


def core_seconds(job: Job, is_day_new: np.ndarray) -> Seconds:
    recipe, recorded_s = job.recipe, np.diff(job.recorded_s[:, is_day_new])[..., 0]
    each_s = [
        len(job.components_of(one)) * (one.rate_hz * _RAW_SAMPLE_S + recipe.rate_hz * _SAMPLE_S)
        for one in job.stations
    ]
    windows = recorded_s.max(axis=0, initial=0).sum() / DAY_S * recipe.day_windows
    products = len(recipe.products) * len(recipe.bins) * windows * recipe.window_copies
    traces = len(recipe.products) + len(recipe.substacked) * len(job.planned_substacks_s)
    summing = len(job.pairs) * (products * _PRODUCT_S + traces * recipe.lags * _LAG_S)
    return Seconds(float(recorded_s.sum(axis=1) @ each_s), float(summing))


def store_bytes(job: Job) -> int:
    blanks = job.blanks(len(job.planned_substacks_s))
    return blank_bytes(blanks) + _PAIR_TABLE_BYTES * len(job.pairs)


def saved_bytes(job: Job) -> int:
    """Of one copy of the sums."""
    return len(job.pairs) * job.recipe.sum_bytes


def work_bytes(job: Job, layout: Layout, blocks: Sequence[Block]) -> int:
    """Sums are saved to two files in turn, and spectra wait on disk if they are not in memory."""
    slabs = 0 if layout.buffers else max((block.slab_count for block in blocks), default=0)
    spectra = slabs * len(job.stations) * job.recipe.station_slab_bytes
    return spectra + int(np.clip(len(blocks) - 1, 0, 2)) * saved_bytes(job)


def check_disk(folder: Path, job: Job, layout: Layout, blocks: Sequence[Block]) -> bool:
    """Refuse a run that has more to write than there is room for. Say if sums can be saved."""
    store, work = store_bytes(job), work_bytes(job, layout, blocks)
    free = shutil.disk_usage(folder).free
    if store + work <= free or store + work <= (free := free + held_bytes(folder)):
        return True
    if layout.holds_sums and store <= free:
        return False
    work *= not layout.holds_sums
    raise InputError(
        f"The run needs {describe_size(store)} of disk for its store and "
        f"{describe_size(work)} more while it works, and {folder.parent} has room for "
        f"{describe_size(free)}. Move --out, lower --max-lag or --max-distance, or change "
        "--substack-days or --components."
    )
