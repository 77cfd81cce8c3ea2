"""Smoothing, integrating and tracking curves over a bank of filters."""

from collections.abc import Callable

import numpy as np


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
