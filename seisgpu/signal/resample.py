"""Moves raw samples of any rate and start onto a time grid, with no delay and no aliasing."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisgpu.signal.host import host
from seisgpu.signal.runs import Run

_STOPBAND_DB = 110
_PHASES = 256
_TAP_MULTIPLE = 16


class TimeGrid(NamedTuple):
    """Sample k is at `start_s + k / rate_hz`."""

    start_s: float
    count: int  # type: ignore[assignment]
    rate_hz: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.count / self.rate_hz

    def first_from(self, time_s: float) -> int:
        """The first sample at or after a time, or `count` if there is none."""
        return math.ceil(min(max((time_s - self.start_s) * self.rate_hz - 1e-3, 0), self.count))

    def part(self, first: int, last: int) -> "TimeGrid":
        return TimeGrid(self.start_s + first / self.rate_hz, last - first, self.rate_hz)


def resample(
    run: Run, grid: TimeGrid, highest_hz: float, out: np.ndarray | None = None
) -> tuple[int, np.ndarray]:
    """The first grid sample that a run covers, and its values from there, less a constant.

    Frequencies up to `highest_hz`, which must be under both Nyquist frequencies, are exact.
    What is left above it is not, and is for the band-pass to remove. The values are put in their
    place in `out`, an array of the whole grid, if that is given.
    """
    # A grid time within one raw sample of the run counts as covered.
    first = grid.first_from(run.start_s - 0.99 / run.rate_hz)
    last = grid.first_from(run.end_s - 0.01 / run.rate_hz)
    result = np.empty(max(last - first, 0), np.float32) if out is None else out[first:last]
    if not len(result):
        return first, result
    factor = max(1, int(run.rate_hz / grid.rate_hz * 1.001))
    samples, level, highest = run.samples, float(run.samples[0]), highest_hz / run.rate_hz
    for step in _decimation_steps(factor):
        samples, level, highest = _decimate(samples, level, step, highest), 0.0, highest * step
    rate_hz = run.rate_hz / factor
    if rate_hz == grid.rate_hz and len(run.marks) == 1:
        position = (
            float(run.marks[0]) / factor
            + (first / rate_hz - (run.start_s - grid.start_s)) * rate_hz
        )
        on_grid = samples[max(0, int(position)) :][: len(result)]
        if position % 1 == 0 and position >= 0 and len(on_grid) == len(result):
            return first, np.subtract(on_grid, np.float32(level), out=result)

    table = _low_pass(highest_hz / rate_hz, min(1.0, grid.rate_hz / rate_hz), _PHASES)
    since_start_s = run.times_s - grid.start_s
    bounds = np.append(np.ceil(since_start_s * grid.rate_hz), last).clip(first, last)
    bounds[0] = first
    positions = run.marks / factor + (bounds[:-1] / grid.rate_hz - since_start_s) * rate_hz
    host().launch(
        "interpolate_samples",
        len(positions),
        x=samples,
        size=len(samples),
        level=level,
        table=table,
        phases=_PHASES,
        taps=table.shape[1],
        bounds=bounds.astype(np.int64) - first,
        positions=positions,
        step=rate_hz / grid.rate_hz,
        out=result,
    )
    return first, result


def _decimation_steps(factor: int) -> list[int]:
    """A coarse step first leaves the sharp, long filter to run at a few times the final rate."""
    last = next((step for step in (2, 3, 5) if factor % step == 0 and factor >= 8 * step), 1)
    return [step for step in (factor // last, last) if step > 1]


def _decimate(samples: np.ndarray, level: float, factor: int, highest: float) -> np.ndarray:
    weights = _low_pass(highest, 1 / factor, 1)[0]
    result = np.empty(len(samples) // factor + 1, np.float32)
    host().launch(
        "decimate_samples",
        len(result),
        x=samples,
        size=len(samples),
        level=level,
        weights=weights,
        taps=len(weights),
        factor=factor,
        out=result,
    )
    return result


def _low_pass(highest: float, new_rate: float, phases: int) -> np.ndarray:
    """Weights (phases + 1, tap) that keep `highest` and stop all that would alias below it.

    Both frequencies are in cycles a sample.
    """
    # Kaiser's estimate of the length that a transition band needs.
    taps = (_STOPBAND_DB - 8) / (2.285 * 2 * math.pi * (new_rate - 2 * highest))
    # Rounding lets stations whose true rates differ by parts in a million share one table.
    cutoff = float(f"{new_rate / 2:.4g}")
    return _windowed_sinc(cutoff, _TAP_MULTIPLE * math.ceil(taps / _TAP_MULTIPLE), phases)


@lru_cache(maxsize=64)
def _windowed_sinc(cutoff: float, taps: int, phases: int) -> np.ndarray:
    half = taps // 2
    offsets = np.arange(1 - half, half + 1) - np.linspace(0, 1, phases + 1)[:, None]
    window = np.i0(0.1102 * (_STOPBAND_DB - 8.7) * np.sqrt(1 - (offsets / half) ** 2))
    weights = np.sinc(2 * cutoff * offsets) * window
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
