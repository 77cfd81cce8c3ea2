"""One event's records in one band: windowed, and ready to correlate."""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.events.surface_waves import (
    FEWEST_PERIODS_OF_TRAVEL,
    NEAR_FIELD,
    TOO_SHORT,
    outside_power,
)
from seisgpu.measure.delays.settings import DelaySettings
from seisgpu.measure.delays.wavelet import LAG_REACH
from seisgpu.measure.delays.window import Window, find_window
from seisgpu.signal.narrowband import filter_spectra, pulse_width_s, transform_length

LOW_SNR = "low snr"
_FEWEST_NOISE_SAMPLES = 4


class Spectra(NamedTuple):
    """The live records of one event."""

    values: DeviceArray  # (station, bin)
    step_hz: float
    start_s: np.ndarray  # (station,), after the origin
    span_s: np.ndarray  # (station, 2): the untapered part, after the origin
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
    backend: Backend, spectra: Spectra, period_s: float, settings: DelaySettings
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
    window = find_window(power, time_s, spectra.distance_km, pulse_s, settings.group_velocity_km_s)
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
    status = _judged(power, time_s, spectra.span_s, window, period_s, settings.min_snr)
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
