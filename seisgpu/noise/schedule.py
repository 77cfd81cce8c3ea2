"""The order in which a run's windows are summed.

The calendar alone cuts the windows into batches, and each batch is added to the sums as one. So no
digit depends on how many days are in memory together, on the tiles, or on where a run was stopped.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from seisgpu.data.records import DAY_S
from seisgpu.noise.recipe import Recipe


class Day(NamedTuple):
    """A day's spectra: to be added or, if its records have changed since, first taken out."""

    day: int
    column: int  # in the table of station-days
    sign: int
    slabs: range  # those of the day that a station may fill


class PairBatch(NamedTuple):
    slabs: range  # of its block
    sign: int
    finishes: int | None  # the position of the sub-stack that is complete after it


class Block(NamedTuple):
    """Days whose spectra are kept together, their slabs one after another."""

    days: Sequence[Day]
    batches: Sequence[PairBatch]
    end: int  # steps that are done after it; a step is the smallest block

    @property
    def slab_count(self) -> int:
        return sum(len(day.slabs) for day in self.days)

    def places(self) -> list[tuple[Day, slice]]:
        """Each day, with its slabs in the block."""
        ends = accumulate(len(day.slabs) for day in self.days)
        return [(x, slice(end - len(x.slabs), end)) for x, end in zip(self.days, ends, strict=True)]


def substack_start_s(recipe: Recipe, first_day: int, day: int, slab: int = 0) -> int:
    """When the sub-stack starts that holds this slab of a day. They count from `first_day`."""
    if not recipe.substacks:
        return first_day * DAY_S
    part = slab // recipe.part_slabs
    return (day - (day - first_day) % recipe.substack_days) * DAY_S + part * recipe.part_s


def plan_steps(
    recipe: Recipe, first_day: int, days: Iterable[Day], positions: Mapping[int, int]
) -> list[Block]:
    """At least one step. `positions` has each sub-stack of the store, by its start in seconds."""

    def step_of(one: Day) -> tuple[int, int]:
        start_s = substack_start_s(recipe, first_day, one.day)
        return start_s, (one.day - start_s // DAY_S) // recipe.batch_days

    ordered = sorted(days, key=lambda one: (step_of(one), one.sign, one.day))
    steps = [list(some) for _, some in groupby(ordered, key=step_of)] or [[]]
    cuts = [_cut(recipe, first_day, step, positions) for step in steps]
    last = {position: (at, slabs) for at, cut in enumerate(cuts) for position, _, slabs in cut}
    blocks = []
    for at, (step, cut) in enumerate(zip(steps, cuts, strict=True)):
        batches = [
            PairBatch(
                slabs,
                sign,
                position if recipe.substacks and last[position] == (at, slabs) else None,
            )
            for position, sign, slabs in cut
        ]
        blocks.append(Block(step, batches, at + 1))
    return blocks


def _cut(
    recipe: Recipe, first_day: int, days: list[Day], positions: Mapping[int, int]
) -> list[tuple[int, int, range]]:
    """A step's batches as (sub-stack, sign, slabs). A sub-stack that no pair can fill gets none."""
    keys = [
        (
            positions.get(substack_start_s(recipe, first_day, one.day, slab), -1),
            one.sign,
            slab % recipe.part_slabs // recipe.batch_slabs,
        )
        for one in days
        for slab in one.slabs
    ]
    batches, start = [], 0
    for (position, sign, _), alike in groupby(keys):
        slabs = range(start, start := start + len(list(alike)))
        if position >= 0:
            batches.append((position, sign, slabs))
    return sorted(batches, key=lambda batch: batch[:2])


def join_steps(steps: Sequence[Block], most_slabs: int) -> list[Block]:
    """Blocks of as many whole steps as `most_slabs` holds, and at least one."""
    blocks: list[Block] = []
    held = 0
    for step in steps:
        if not blocks or held + step.slab_count > most_slabs:
            blocks.append(Block([], [], 0))
            held = 0
        moved = [
            batch._replace(slabs=range(batch.slabs.start + held, batch.slabs.stop + held))
            for batch in step.batches
        ]
        days, batches, _ = blocks[-1]
        blocks[-1] = Block([*days, *step.days], [*batches, *moved], step.end)
        held += step.slab_count
    return blocks
