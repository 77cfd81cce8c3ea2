"""A long run goes through its days a period at a time, so that few spectra wait on disk."""

import math
from dataclasses import dataclass

import numpy as np

from seisgpu.io.correlations.rows import Blank, blank_bytes, blank_datasets
from seisgpu.workflow.correlate.job import Job

_PERIOD_BYTES = 4e9
# Every period rewrites the totals, which should cost less than writing its spectra.
_PERIOD_TOTALS = 2
_FILE_BYTES = 4096


@dataclass(frozen=True)
class Periods:
    """Stretches of whole sub-stacks. They follow from the job alone, never from the machine."""

    first_days: np.ndarray  # of each period but the first
    largest_bytes: int  # of one period's spectra

    def __len__(self) -> int:
        return len(self.first_days) + 1

    def of(self, days: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.first_days, days, side="right")


def plan_periods(job: Job, is_day_new: np.ndarray) -> Periods:
    days = np.array(job.archive.days)
    starts = job.substack_starts(days) if job.recipe.substacks else days
    day_bytes = _day_bytes(job) * is_day_new
    limit = max(_PERIOD_BYTES, _PERIOD_TOTALS * blank_bytes(total_blanks(job)))
    first_days, sizes = [], [0]
    for start in np.unique(starts):
        size = int(day_bytes[starts == start].sum())
        if size and sizes[-1] and sizes[-1] + size > limit:
            first_days.append(start)
            sizes.append(0)
        sizes[-1] += size
    headers = _FILE_BYTES * len(job.stations) * np.count_nonzero(is_day_new)
    return Periods(np.array(first_days, np.int64), int(max(sizes) + headers))


def total_blanks(job: Job) -> dict[str, Blank]:
    """The datasets that each period adds to."""
    return blank_datasets(len(job.pairs), job.recipe.lags, job.recipe.products, (), (), 0)


def _day_bytes(job: Job) -> np.ndarray:
    recipe, slabs = job.recipe, dict.fromkeys(job.archive.days, 0)
    for station in job.stations:
        if station.name not in job.left_out:
            components = len(recipe.components) if len(station.components) == 3 else 1
            for day, share in job.archive.coverage[station.name].items():
                slabs[day] += components * math.ceil(min(1.0, share) * recipe.day_slabs)
    return np.array(list(slabs.values())) * recipe.slab_bytes
