"""How a run keeps to its memory: tasks of bounded size, and only so many at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from seisgpu.compute.memory import describe_size
from seisgpu.compute.processes import WORKER_BYTES
from seisgpu.data.records import DAY_S, Station
from seisgpu.errors import InputError
from seisgpu.noise.pairs import Pairs
from seisgpu.noise.recipe import Recipe
from seisgpu.progress import log

_DEFAULT_SHARE_OF_FREE = 0.5
_PROGRAM_BYTES = 200e6  # the interpreter and its libraries
_PAIR_BYTES = 150  # tables that last the whole run
_STATION_DAY_BYTES = 2000  # the archive's index and the account
_TILE_PAIR_BYTES = 400  # a tile's own tables
_WORKING_COPIES = 8  # of a day's samples at the working rate
_RAW_COPIES = 3  # of one channel's raw samples
_SCRATCH_BYTES = 12e6  # of each task: transform plans and cache-sized batches
# Larger tiles read the spectra hardly less often, and an interruption would cost more.
_LARGEST_TILE_BYTES = 1.5e9
_TILES_PER_SLOT = 2


def station_day_bytes(recipe: Recipe, stations: Sequence[Station]) -> int:
    """What it takes to turn one station-day into spectra."""
    components = len(recipe.components)
    raw = _RAW_COPIES * 4 * DAY_S * max(station.rate_hz for station in stations)
    spectra = components * (recipe.day_slabs + 5) * recipe.slab_bytes
    return int(raw + spectra + _WORKING_COPIES * 4 * components * recipe.day_samples)


def tile_bytes(recipe: Recipe, stations: int, pairs: int) -> int:
    spectra = stations * len(recipe.components) * recipe.batch_slabs * recipe.slab_bytes
    sums = (len(recipe.products) + len(recipe.substacked)) * recipe.spectrum_bytes
    return spectra + pairs * (sums + _TILE_PAIR_BYTES)


def weighting_bytes(recipe: Recipe, substacks: int) -> int:
    """What the phase-weighted stack of one pair takes."""
    return 4 * recipe.lags * (8 * substacks + 12)


@dataclass(frozen=True)
class Budget:
    """One process's memory: what the run holds throughout, and what its tasks share."""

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

    def tasks_at_once(self, least_task_bytes: int) -> int:
        fitting = self.working_bytes // (least_task_bytes + _SCRATCH_BYTES)
        return int(min(self.slots, max(1, fitting)))

    def has_room_for_processes(self, task_bytes: int) -> bool:
        """Whether every slot could have a worker process of its own, with a task of this size."""
        return self.tasks_at_once(int(task_bytes + WORKER_BYTES)) == self.slots

    def task_bytes(self, at_once: int) -> int:
        """What each of so many tasks may hold. On a GPU, uploads under way double much of it."""
        share = self.working_bytes / at_once - _SCRATCH_BYTES
        return int(share / 3 if self.on_gpu else min(share, _LARGEST_TILE_BYTES))

    def peak_bytes(self, at_once: int, task_bytes: int) -> int:
        return int(self.fixed_bytes + at_once * (task_bytes + _SCRATCH_BYTES))


def split_into_tiles(
    pairs: Pairs, rows: np.ndarray, recipe: Recipe, limit_bytes: int, slots: int
) -> Iterator[np.ndarray]:
    """Halve the pair matrix until its pieces fit and keep every slot busy; empty ones vanish."""
    most_pairs = len(rows) if slots == 1 else -(-len(rows) // (_TILES_PER_SLOT * slots))
    waiting = [rows] if len(rows) else []
    while waiting:
        rows = waiting.pop()
        ends = pairs.station1[rows], pairs.station2[rows]
        sides = [np.flatnonzero(np.bincount(end)) for end in ends]
        size = tile_bytes(recipe, len(np.union1d(*sides)), len(rows))
        if len(rows) == 1 or (size <= limit_bytes and len(rows) <= most_pairs):
            yield rows
            continue
        longer = int(len(sides[1]) > len(sides[0]))
        is_early = ends[longer] < sides[longer][len(sides[longer]) // 2]
        waiting += [rows[~is_early], rows[is_early]]
