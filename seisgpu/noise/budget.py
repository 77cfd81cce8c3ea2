"""How a run keeps to its memory: where its spectra and sums are, and how large its tasks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from seisgpu.compute.conveyor import BATCHES_AHEAD
from seisgpu.compute.memory import describe_size
from seisgpu.compute.processes import WORKER_BYTES
from seisgpu.data.records import DAY_S, Station
from seisgpu.errors import InputError
from seisgpu.noise.recipe import Recipe
from seisgpu.progress import log

_DEFAULT_SHARE_OF_FREE = 0.5
_PROGRAM_BYTES = 200e6  # the interpreter and its libraries
_PAIR_BYTES = 150  # tables that last the whole run
_STATION_DAY_BYTES = 2000  # the archive's index and the table of station-days
_TILE_PAIR_BYTES = 400  # a tile's own tables
_WORKING_COPIES = 8  # of a day's samples at the working rate
_RAW_COPIES = 3  # of one channel's raw samples
_SCRATCH_BYTES = 12e6  # of each task: transform plans and cache-sized batches
_GPU_TASK_SHARE, _GPU_TASK_BYTES = 0.25, 2e9  # for its batches, which are large
# Larger tiles read the spectra hardly less often, and an interruption would cost more.
_DISK_TILE_BYTES = 1.5e9
_MEMORY_TILE_BYTES = {False: 128e6, True: 1e9}  # on the CPU, and on a GPU
_LEAST_TILE_BYTES = 32e6
_TILES_PER_SLOT = 2
_BLOCK_BYTES = 200e6  # of spectra: enough that the threads seldom wait for each other
_LONE_BLOCK_BYTES = 6e9  # nothing is saved while a block is read
_DISK_BLOCK_BYTES = 4e9
# Sums that do not stay in memory cross the disk twice a block, which should cost less than spectra.
_DISK_BLOCK_SUMS, _MEMORY_BLOCK_SUMS = 2, 0.5


def station_day_bytes(recipe: Recipe, stations: Sequence[Station]) -> int:
    """What it takes to turn one station-day into spectra."""
    raw = _RAW_COPIES * 4 * DAY_S * max(station.rate_hz for station in stations)
    spectra = (recipe.day_slabs + 5) * recipe.station_slab_bytes
    samples = 4 * len(recipe.components) * recipe.day_samples
    return int(raw + spectra + _WORKING_COPIES * recipe.window_copies * samples)


def tile_bytes(recipe: Recipe, stations: int, pairs: int) -> int:
    """For a tile that reads the spectra of so many stations from the disk, a batch at a time."""
    spectra = stations * recipe.batch_slabs * recipe.station_slab_bytes
    return spectra + pairs * (recipe.sum_bytes + _TILE_PAIR_BYTES)


class Layout(NamedTuple):
    """Where a run keeps things. On a GPU, memory is the device's."""

    block_slabs: int  # the most that a block of days holds
    buffers: int  # blocks of spectra in memory: with two, one is read as one is summed; or none
    holds_sums: bool  # whether all sums stay in memory, or those of a tile at a time
    at_once: int  # tasks
    task_bytes: int  # for a task's batches of samples, of lags and of transfers
    tile_bytes: int
    tile_pairs: int
    has_room_for_processes: bool
    peak_bytes: int

    def fits(self, recipe: Recipe, stations: int, pairs: int) -> bool:
        """Whether that is small enough for a tile."""
        size = tile_bytes(recipe, 0 if self.buffers else stations, pairs)
        return pairs <= self.tile_pairs and size <= self.tile_bytes


@dataclass(frozen=True)
class Budget:
    """One process's memory: what the run holds throughout, and what is left to work in."""

    fixed_bytes: int
    working_bytes: int
    slots: int  # tasks that the process could run at once
    on_gpu: bool

    @classmethod
    def plan(
        cls,
        asked_bytes: int | None,
        free_bytes: int,
        least_task_bytes: int,
        pairs: int,
        station_days: int,
        slots: int,
        on_gpu: bool,
    ) -> "Budget":
        fixed = int(_PROGRAM_BYTES + _PAIR_BYTES * pairs + _STATION_DAY_BYTES * station_days)
        least = int(least_task_bytes + _SCRATCH_BYTES)
        total = asked_bytes or max(int(_DEFAULT_SHARE_OF_FREE * free_bytes), fixed + least)
        if min(total, free_bytes) < least:
            have = f"--memory is {describe_size(total)}" if total < least else "less is free"
            raise InputError(
                f"The run needs {describe_size(fixed + least)} of memory, and {have}. "
                "Allow more, or lower --rate."
            )
        if total < fixed + least:
            log.warning(
                "--memory cannot be kept: the run needs %s, the program included. "
                "Its arrays stay within the limit.",
                describe_size(fixed + least),
            )
        elif total > free_bytes:
            log.warning("--memory is more than the %s that is free.", describe_size(free_bytes))
        return cls(fixed, max(least, min(total, free_bytes) - fixed), slots, on_gpu)

    def tasks_at_once(self, least_task_bytes: float) -> int:
        fitting = self.working_bytes // (least_task_bytes + _SCRATCH_BYTES)
        return int(min(self.slots, max(1, fitting)))

    def has_room_for_processes(self, task_bytes: int) -> bool:
        """Whether every slot could have a worker process of its own, with a task of this size."""
        return self.tasks_at_once(task_bytes + WORKER_BYTES) == self.slots

    def task_bytes(self, at_once: int) -> int:
        """What each of so many tasks may hold. On a GPU, batches under way multiply much of it."""
        share = self.working_bytes / at_once - _SCRATCH_BYTES
        return int(share / (BATCHES_AHEAD + 2) if self.on_gpu else min(share, _DISK_TILE_BYTES))

    def lay_out(
        self,
        recipe: Recipe,
        stations: Sequence[Station],
        pairs: int,
        step_slabs: Sequence[int],
        all_slots: int,
        threads: int,
        is_local: bool,
    ) -> Layout:
        """The first of these that fits: all spectra and a tile of sums, if that is the smaller;
        all sums and a block of spectra; a long block and a tile; a tile, with spectra on disk.
        """
        reading = station_day_bytes(recipe, stations)
        slab = len(stations) * recipe.station_slab_bytes
        step, spectra = slab * max(step_slabs), slab * sum(step_slabs)
        sums = tile_bytes(recipe, 0, pairs)
        at_once = self.tasks_at_once(max(reading, tile_bytes(recipe, 2, 1)))
        tasks = at_once * (reading + _SCRATCH_BYTES)
        if self.on_gpu:
            tasks = max(tasks, min(_GPU_TASK_SHARE * self.working_bytes, _GPU_TASK_BYTES))
        room = self.working_bytes - tasks if is_local else -1
        least_tiles = min(sums, at_once * max(_LEAST_TILE_BYTES, tile_bytes(recipe, 0, 1)))

        tile, buffers = _MEMORY_TILE_BYTES[self.on_gpu], 1
        is_short = spectra <= min(sums, _LONE_BLOCK_BYTES) and spectra + least_tiles <= room
        if holds_sums := not is_short and sums + step <= room:
            buffers += at_once > 1 and spectra > max(step, _BLOCK_BYTES) and sums + 2 * step <= room
            block = min(spectra, max(step, min(_BLOCK_BYTES, (room - sums) / buffers)))
            used = tasks + sums + buffers * block
        elif room - least_tiles >= min(spectra, max(step, _MEMORY_BLOCK_SUMS * sums)):
            block = min(spectra, room - least_tiles)
            tile = min(tile, (room - block) / at_once)
            used = tasks + block + min(sums, at_once * tile)
        else:
            block, buffers = max(_DISK_BLOCK_BYTES, _DISK_BLOCK_SUMS * sums), 0
            tile = self.task_bytes(at_once)
            whole = tile_bytes(recipe, len(stations), pairs)
            used = max(tasks, at_once * (min(tile, whole) + _SCRATCH_BYTES))
        # A tile on disk takes its room only after the reading.
        reading_bytes = used if buffers else tasks
        return Layout(
            block_slabs=int(block // slab),
            buffers=buffers,
            holds_sums=holds_sums,
            at_once=at_once,
            task_bytes=int(tasks / at_once),
            tile_bytes=int(tile),
            tile_pairs=pairs if all_slots == 1 else -(-pairs // (_TILES_PER_SLOT * all_slots)),
            has_room_for_processes=reading_bytes + threads * WORKER_BYTES <= self.working_bytes,
            peak_bytes=int(self.fixed_bytes + used),
        )
