"""Finding the fundamental Rayleigh wave in one band, along one line across the array."""

from typing import NamedTuple

import numpy as np

_FLAT_WIDTHS, _END_WIDTHS = 2.0, 4.0
_WIDEST_PULSES = 4.0
_LEAST_PEAK = 0.1  # of the power of the records' own peaks
_SLOPE_FREEDOM_S_KM = 0.05  # how far the array's group slowness may be from the whole path's


class Window(NamedTuple):
    centre_s: np.ndarray  # (station,), after the origin
    width_s: float  # the standard deviation of the wave's envelope
    slowness_s_km: float  # of the group, from the event to the array
    line: tuple[float, float]  # the centre at zero distance, and its rise with each km

    @property
    def flat_s(self) -> float:
        """Half the length of the part that is kept whole."""
        return _FLAT_WIDTHS * self.width_s

    @property
    def reach_s(self) -> float:
        return _END_WIDTHS * self.width_s

    def gain(self, time_s: np.ndarray) -> np.ndarray:
        """At times (station, sample)."""
        beyond = np.abs(time_s - self.centre_s[:, None]).astype(np.float32) - self.flat_s
        return np.cos(np.pi / 2 * np.clip(beyond / (self.reach_s - self.flat_s), 0, 1)) ** 2


def find_window(
    power: np.ndarray,
    time_s: np.ndarray,
    distance_km: np.ndarray,
    pulse_s: float,
    group_km_s: tuple[float, ...],
) -> Window | None:
    """From squared envelopes (station, sample). None if they peak outside the allowed speeds.

    Every station has one vote, so a loud or broken one cannot move the window.
    """
    votes = power / np.maximum(power.max(axis=1, keepdims=True), 1e-30)
    middle_km, interval_s = float(np.median(distance_km)), time_s[0, 1] - time_s[0, 0]
    step = min(pulse_s / 4 / middle_km, 0.005)
    # A peak's time is known only to a part of the pulse, so the limits give that much.
    slack = min(pulse_s / 2 / middle_km, 0.05)
    slowness = np.arange(1 / group_km_s[1] - slack, 1 / group_km_s[0] + slack + step, step)
    place = (np.outer(distance_km, slowness) - time_s[:, :1]) / interval_s
    place = place.clip(0, votes.shape[1] - 1.001)
    before, after = (np.take_along_axis(votes, place.astype(int) + k, axis=1) for k in (0, 1))
    stack = (before + (after - before) * (place % 1)).mean(axis=0)
    # Only a true peak counts: a body wave just outside the limits may be the larger.
    peaks = np.where((stack[1:-1] > stack[:-2]) & (stack[1:-1] >= stack[2:]), stack[1:-1], 0)
    if peaks.max(initial=0) <= _LEAST_PEAK:
        return None
    best = int(peaks.argmax()) + 1
    low = np.flatnonzero(stack < stack[best] / 2)
    half_power_steps = low[low > best].min(initial=len(stack)) - low[low < best].max(initial=-1) - 1
    width_s = half_power_steps * step * middle_km / (2 * np.sqrt(np.log(2)))
    width_s = float(np.clip(width_s, pulse_s, _WIDEST_PULSES * pulse_s))
    group_s_km = float(slowness[best])
    window = Window(group_s_km * distance_km, width_s, group_s_km, (0.0, group_s_km))
    late_s, steeper_s_km = _tilt(window, votes, time_s, distance_km - middle_km)
    line = late_s - steeper_s_km * middle_km, group_s_km + steeper_s_km
    return window._replace(centre_s=line[0] + line[1] * distance_km, line=line)


def _tilt(
    window: Window, votes: np.ndarray, time_s: np.ndarray, along_km: np.ndarray
) -> np.ndarray:
    """What moves the line onto the envelopes' centroids: the array has its own group velocity."""
    inside = votes * window.gain(time_s)
    weight = inside.max(axis=1)
    late_s = (inside * (time_s - window.centre_s[:, None])).sum(axis=1) / (inside.sum(1) + 1e-30)
    design = np.stack([np.ones_like(along_km), along_km])
    prior = np.diag([1e-6, (window.width_s / _SLOPE_FREEDOM_S_KM) ** 2])
    return np.linalg.solve(design * weight @ design.T + prior, design * weight @ late_s)
