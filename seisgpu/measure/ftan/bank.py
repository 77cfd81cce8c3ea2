"""The filters, the folded spectra that they are applied to, and curves across them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.periods import measurable_periods_s
from seisgpu.signal.narrowband import transform_length

FILTERS_PER_OCTAVE = 8
KERNEL_PADDING = 16  # zeros after the last bin, for the widest vector
_MAX_PERIOD_RATIO = 1000
_SIDE_BLEND = 0.15  # in log period: a step from one side to both would ring


@dataclass(frozen=True)
class Bank:
    """Filters at rising frequencies, for the first `samples` lags of each side."""

    frequency_hz: np.ndarray
    delta_s: float
    samples: int

    @property
    def period_s(self) -> np.ndarray:
        return 1 / self.frequency_hz

    @property
    def length(self) -> int:
        """Of the transforms, with room for the longest filter's response to zero lag."""
        return transform_length(self.samples + 2.5 * self.period_s[0] / self.delta_s)

    @property
    def step_hz(self) -> float:
        return 1 / (self.length * self.delta_s)

    @property
    def bin_hz(self) -> np.ndarray:
        """The bins that some filter passes, from zero."""
        count = min(self.length // 2, int(2 * self.frequency_hz[-1] / self.step_hz) + 2)
        return np.arange(count) * self.step_hz

    @cached_property
    def integrals(self) -> np.ndarray:
        """The matrix (filter, bin) that turns group times at the filters into cycles of phase."""
        count = len(self.frequency_hz)
        bin_hz = np.broadcast_to(self.bin_hz, (count, len(self.bin_hz)))
        cycles = integrate_times(np.eye(count), self.frequency_hz, bin_hz)[1]
        return np.pad(cycles.astype(np.float32), ((0, 0), (0, KERNEL_PADDING)))


def design_bank(stacks: Stacks, settings: DispersionSettings) -> Bank:
    """Filters on a fixed ladder, reaching past the wanted periods to where cycles are few."""
    shortest, longest = measurable_periods_s(stacks)
    wanted = [period for period in settings.wanted_s if shortest <= period <= longest]
    if not wanted:
        raise InputError(
            f"The stacks' rate, band and lag allow periods of {shortest:.3g} to {longest:.3g} s "
            "only. Change --periods, or correlate again with another --rate, --band or --max-lag."
        )
    if max(wanted) > _MAX_PERIOD_RATIO * min(wanted):
        raise InputError(f"--periods may span a factor of {_MAX_PERIOD_RATIO} at most. Split it.")
    anchor_s = min(stacks.pairs["distance_km"].max() / 3, 16 * max(wanted), 100)
    ends_s = min(longest, max(2.5 * max(wanted), anchor_s)), max(shortest, min(wanted) / 1.4)
    first, last = -FILTERS_PER_OCTAVE * np.log2(ends_s)
    rungs = np.arange(np.floor(first) - 1, np.ceil(last) + 1)
    return Bank(2 ** (rungs / FILTERS_PER_OCTAVE), stacks.delta_s, len(stacks.lags_s) // 2 + 1)


def folded_spectra(
    backend: Backend,
    bank: Bank,
    traces: np.ndarray,
    side: np.ndarray | None = None,
    up_to_s: float = np.inf,
) -> DeviceArray:
    """Spectra (pair, bin) of the mean of two-sided traces' sides, each scaled to a peak of one.

    Where `side` (pair,) is 1 or -1, periods `up_to_s` come from positive or negative lags alone.
    """
    middle = traces.shape[1] // 2
    causal = traces[:, middle : middle + bank.samples]
    acausal = traces[:, middle::-1][:, : bank.samples]
    even = (causal + acausal).astype(np.float32, copy=False)
    scale = 1 / np.maximum(np.abs(even).max(axis=1, keepdims=True), np.float32(1e-37))
    even[:, 0] /= 2
    bins = len(bank.bin_hz)
    spectra = backend.rfft(backend.upload(even * scale), bank.length)[:, :bins]
    if side is None or not side.any():
        return spectra
    odd = ((causal - acausal) * side[:, None] * scale).astype(np.float32)
    beyond = -np.log(np.maximum(bank.bin_hz * up_to_s, 1e-9)) / (2 * _SIDE_BLEND)
    share = np.cos(np.pi / 2 * np.clip(beyond, 0, 1), dtype=np.float32) ** 2
    odd_spectra = backend.rfft(backend.upload(odd), bank.length)[:, :bins]
    return spectra + odd_spectra * backend.upload(share)


def smooth_curves(
    values: np.ndarray, weights: np.ndarray, frequency_hz: np.ndarray, width: float
) -> np.ndarray:
    """Local straight lines through (..., filter), in a Gaussian of `width` in log frequency.

    Gaps are bridged and ends held level. A curve without any weight comes out as zero.
    """
    offset = np.subtract.outer(np.log(frequency_hz), np.log(frequency_hz)) / width
    near = np.exp(-(offset**2) / 2)
    kernel = near + 1e-4 / (1 + offset**4)
    weighted = np.where(weights > 0, weights * values, 0)
    total, sum_y = weights @ kernel + 1e-30, weighted @ kernel
    mean_x, mean_y = weights @ (near * offset) / total, sum_y / total
    variance = weights @ (near * offset**2) / total - mean_x**2
    covariance = weighted @ (near * offset) / total - mean_x * mean_y
    slope = covariance / (variance + 0.02 + 0.01 * mean_x**4)
    return mean_y - slope * np.clip(mean_x, -1.5, 1.5)


def integrate_times(
    times_s: np.ndarray, node_hz: np.ndarray, frequency_hz: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Group times (curve, node), linear between rising nodes, at frequencies (curve, point).

    Returns the times there, and their integral over frequency, which is a phase in cycles.
    """
    steps = np.diff(node_hz) * (times_s[:, 1:] + times_s[:, :-1]) / 2
    at_nodes = np.cumsum(np.insert(steps, 0, node_hz[0] * times_s[:, 0], axis=1), axis=1)
    inside_hz = np.clip(frequency_hz, node_hz[0], node_hz[-1])
    below = np.clip(np.searchsorted(node_hz, inside_hz) - 1, 0, len(node_hz) - 2)
    low_s, high_s = (np.take_along_axis(times_s, below + step, axis=1) for step in (0, 1))
    beyond_hz = inside_hz - node_hz[below]
    time_s = low_s + (high_s - low_s) * beyond_hz / np.diff(node_hz)[below]
    cycles = np.take_along_axis(at_nodes, below, axis=1) + beyond_hz * (low_s + time_s) / 2
    return time_s, cycles + time_s * (frequency_hz - inside_hz)


def track_totals(scores: np.ndarray, step_cost: Callable[[int], np.ndarray]) -> np.ndarray:
    """The total of the best track through each state of `scores` (filter, ..., state).

    `step_cost(k)` has axes (..., state at filter k, state at filter k + 1). The best track is
    the largest total at every filter, and the other totals say how good its rivals are.
    """
    before, after = np.zeros_like(scores), np.zeros_like(scores)
    costs = [step_cost(k) for k in range(len(scores) - 1)]
    for k, cost in enumerate(costs):
        before[k + 1] = ((before[k] + scores[k])[..., None] - cost).max(axis=-2)
    for k, cost in reversed(list(enumerate(costs))):
        after[k] = ((after[k + 1] + scores[k + 1])[..., None, :] - cost).max(axis=-1)
    return before + scores + after


def nearest_whole_remainder(cycles: np.ndarray) -> np.ndarray:
    return cycles - np.rint(cycles)
