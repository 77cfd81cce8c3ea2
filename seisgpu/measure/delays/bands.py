"""One event's records in one band, windowed round the fundamental mode."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.events.surface_waves import (
    FEWEST_PERIODS_OF_TRAVEL,
    NEAR_FIELD,
    TOO_SHORT,
    judged_span,
    outside_power,
)
from seisgpu.measure.delays.settings import DelaySettings
from seisgpu.measure.delays.wavelet import LAG_REACH
from seisgpu.signal.narrowband import filter_spectra, pulse_width_s, transform_length

_FLAT_WIDTHS, _END_WIDTHS = 2.0, 4.0
_WIDEST_PULSES = 4.0
_LEAST_PEAK = 0.1  # of the power of the records' own peaks
_SLOPE_FREEDOM_S_KM = 0.05  # how far the array's group slowness may be from the whole path's
LOW_SNR = "low snr"
_FEWEST_NOISE_SAMPLES = 8  # about three that are independent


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


class EventSpectra(NamedTuple):
    """The live records of one event."""

    values: DeviceArray  # (station, bin)
    step_hz: float
    start_s: np.ndarray  # (station,), after the origin
    span_s: np.ndarray  # (station, 2): the recorded part, after the origin
    distance_km: np.ndarray


class WindowedBand(NamedTuple):
    """Spectra of unit energy. Their envelopes count time from the window, their phases do not."""

    spectra: DeviceArray  # (station, bin)
    detuning_hz: np.ndarray  # (bin,)
    size: np.ndarray  # (station,): what each was divided by
    window: Window
    wavelet_s: float  # the width of an undispersed correlation
    status: np.ndarray  # (station,)


def windowed_band(
    backend: Backend, spectra: EventSpectra, period_s: float, settings: DelaySettings
) -> WindowedBand | None:
    """None if the array shows no wave at an allowed group velocity."""
    xp, alpha = backend.xp, np.full(len(spectra.start_s), settings.alpha)
    band = filter_spectra(backend, spectra.values, spectra.step_hz, period_s, alpha)
    bins = len(band.frequency_hz)
    length = transform_length(1.5 * bins)
    signal = backend.ifft(band.spectra, length)
    power = backend.download(xp.square(signal.real) + xp.square(signal.imag))
    time_s = spectra.start_s[:, None] + np.arange(length) / (length * spectra.step_hz)
    pulse_s = float(pulse_width_s(period_s, settings.alpha))
    speeds_km_s = settings.group_velocity_km_s
    span_s = judged_span(spectra.span_s.T, spectra.distance_km, period_s, speeds_km_s).T
    power *= (time_s > span_s[:, :1] - period_s / 2) & (time_s < span_s[:, 1:] + period_s / 2)
    window = find_window(power, time_s, spectra.distance_km, pulse_s, speeds_km_s)
    if window is None:
        return None
    gain, wavelet_s = window.gain(time_s), pulse_s * np.sqrt(2)
    # The windowed wave is short, so a few of the bins describe it in full.
    longest_s = 2 * window.reach_s + LAG_REACH * wavelet_s
    kept = slice(0, bins, max(1, int(1 / (spectra.step_hz * longest_s))))
    windowed = backend.fft(signal * backend.upload(gain))[:, kept]
    detuning_hz = band.frequency_hz[kept] - 1 / period_s
    size = backend.download(xp.sqrt(xp.square(xp.abs(windowed)).sum(axis=1))).astype(float) + 1e-30
    cycles = np.outer(window.centre_s - spectra.start_s, detuning_hz)
    cycles -= spectra.start_s[:, None] / period_s
    shift = (np.exp(2j * np.pi * cycles) / size[:, None]).astype(np.complex64)
    status = _judged(power, time_s, span_s, window, period_s, settings.min_snr)
    return WindowedBand(
        windowed * backend.upload(shift), detuning_hz, size, window, wavelet_s, status
    )


def _judged(
    power: np.ndarray,
    time_s: np.ndarray,
    span_s: np.ndarray,
    window: Window,
    period_s: float,
    min_snr: float,
) -> np.ndarray:
    away_s = np.abs(time_s - window.centre_s[:, None])
    peak = np.where(away_s <= window.flat_s, power, 0).max(axis=1)
    is_noise = (away_s > window.reach_s) & (time_s > span_s[:, :1]) & (time_s < span_s[:, 1:])
    # Where the window fills the record, coherence alone must judge.
    noise = np.nan_to_num(outside_power(power, is_noise, _FEWEST_NOISE_SAMPLES), posinf=0)
    room_s = np.minimum(window.centre_s - span_s[:, 0], span_s[:, 1] - window.centre_s)
    failures = [
        window.centre_s < FEWEST_PERIODS_OF_TRAVEL * period_s,
        room_s < window.flat_s,
        peak <= min_snr**2 * noise,
    ]
    return np.select(failures, [NEAR_FIELD, TOO_SHORT, LOW_SNR], "ok").astype(object)
