"""Unbroken runs of raw samples, and how those of different files are joined."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

SAME_RATE = 1e-4  # the relative difference up to which two rates can belong to one run
_SLIVER_S = 30.0


@dataclass(frozen=True)
class Run:
    """Samples with no gap. Sample `marks[i]` is at `times_s[i]`, and the rest follow at the rate.

    There are several marks where the time stamps drift or jump by less than half a sample.
    """

    samples: np.ndarray
    rate_hz: float
    marks: np.ndarray
    times_s: np.ndarray
    quality: int = 0  # a higher one replaces a lower; zero is unranked

    @classmethod
    def starting(cls, start_s: float, rate_hz: float, samples: np.ndarray) -> "Run":
        return cls(samples, rate_hz, np.zeros(1, np.int64), np.array([start_s]))

    @property
    def start_s(self) -> float:
        return float(self.times_s[0])

    @property
    def end_s(self) -> float:
        """When the next sample would be due."""
        return float(self.times_s[-1]) + (len(self.samples) - int(self.marks[-1])) / self.rate_hz

    def position(self, time_s: float) -> float:
        """A time as a fractional sample index."""
        mark = max(int(self.times_s.searchsorted(time_s, "right")) - 1, 0)
        return int(self.marks[mark]) + (time_s - float(self.times_s[mark])) * self.rate_hz

    def part(self, first: int, last: int) -> "Run":
        if first <= 0 and last >= len(self.samples):
            return self
        first = max(first, 0)
        begin = int(self.marks.searchsorted(first, "right")) - 1
        kept = slice(begin, max(int(self.marks.searchsorted(last)), begin + 1))
        marks, times_s = self.marks[kept] - first, self.times_s[kept].copy()
        times_s[0] -= marks[0] / self.rate_hz
        marks[0] = 0
        return Run(
            self.samples[first : max(first, last)], self.rate_hz, marks, times_s, self.quality
        )

    def between(self, start_s: float, end_s: float) -> "Run":
        """The samples from `start_s` up to, but without, `end_s`."""
        first, last = (math.ceil(self.position(time_s) - 1e-3) for time_s in (start_s, end_s))
        return self.part(first, last)


def join_runs(runs: Iterable[Run]) -> tuple[list[Run], int]:
    """Runs in order with no overlap, and the count of samples on which two copies disagreed.

    Those become infinite, since a third copy would fill NaN. Samples are changed in place.
    """
    groups: list[list[Run]] = []
    disagreed = 0
    for run in sorted(_best_copies(list(runs)), key=lambda run: (run.start_s, -run.end_s)):
        for group in reversed(groups):
            if group[-1].end_s <= run.start_s:
                break
            disagreed += sum(_reconcile(kept, run) for kept in group if kept.end_s > run.start_s)
        previous = groups[-1][-1] if groups else None
        if previous is not None and run.start_s < previous.end_s:
            run = run.part(round(run.position(previous.end_s)), len(run.samples))
        if not len(run.samples):
            continue
        if previous is not None and _continues(previous, run):
            groups[-1].append(run)
        else:
            groups.append([run])
    return [_concatenate(group) for group in groups], disagreed


def _best_copies(runs: list[Run]) -> list[Run]:
    """Each run without the times that one of higher quality covers."""
    if len({run.quality for run in runs} - {0}) < 2:
        return runs
    kept, qualities = [], np.array([run.quality for run in runs])
    spans_s = np.array([(run.start_s, run.end_s) for run in runs])
    for run in runs:
        from_s, half_s = run.start_s, 0.5 / run.rate_hz
        shared_s = np.minimum(spans_s[:, 1], run.end_s) - np.maximum(spans_s[:, 0], from_s)
        is_better = (qualities > (run.quality or math.inf)) & (shared_s > half_s)
        better = sorted(spans_s[is_better].tolist())
        for start_s, end_s in [*better, (run.end_s + half_s, math.inf)]:
            # A sliver that sticks out from under a better copy is only its clock's error.
            if not better or start_s - from_s > _SLIVER_S:
                kept.append(run.between(from_s, start_s - half_s))
            from_s = max(from_s, end_s - half_s)
    return [run for run in kept if len(run.samples)]


def _continues(before: Run, after: Run) -> bool:
    on_time = abs(after.start_s - before.end_s) * before.rate_hz <= 0.5
    return on_time and math.isclose(before.rate_hz, after.rate_hz, rel_tol=SAME_RATE)


def _reconcile(kept: Run, other: Run) -> int:
    """Fill the holes of `kept` from another copy, and blank what the two state differently."""
    if not math.isclose(kept.rate_hz, other.rate_hz, rel_tol=SAME_RATE):
        return 0
    start_s = max(kept.start_s, other.start_s)
    position = kept.position(start_s)
    first = round(position)
    shift = other.position(start_s) + first - position
    if abs(shift - round(shift)) > 0.1:
        return 0  # sampled at other instants, so the values cannot be compared
    ours, theirs = kept.samples[first:], other.samples[max(round(shift), 0) :]
    ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
    if np.array_equal(ours, theirs):
        return 0
    has_value = np.isfinite(theirs) & (theirs != 0)
    np.copyto(ours, theirs, where=np.isnan(ours) | (ours == 0) & has_value)
    # Rounding to float32 or to SAC's precision is not a disagreement.
    differs = np.flatnonzero(has_value & ~np.isclose(ours, theirs, rtol=1e-6, atol=0))
    if len(differs):
        ours[differs[0] : differs[-1] + 1] = np.inf
    return len(differs)


def _concatenate(group: list[Run]) -> Run:
    if len(group) == 1:
        return group[0]
    firsts = np.cumsum([0] + [len(run.samples) for run in group[:-1]])
    marks = np.concatenate([run.marks + first for run, first in zip(group, firsts, strict=True)])
    times_s = np.concatenate([run.times_s for run in group])
    return stamped_run(np.concatenate([r.samples for r in group]), group[0].rate_hz, marks, times_s)


def stamped_run(
    samples: np.ndarray, rate_hz: float, marks: np.ndarray, times_s: np.ndarray, quality: int = 0
) -> Run:
    """A run that keeps only the time stamps that say something new."""
    # miniSEED stamps are rounded to 100 µs, so less than that is not a change of the clock.
    steps = np.rint((times_s - times_s[0] - marks / rate_hz) / 2.5e-4)
    is_news = np.concatenate(([True], steps[1:] != steps[:-1]))
    return Run(samples, rate_hz, marks[is_news], times_s[is_news], quality)
